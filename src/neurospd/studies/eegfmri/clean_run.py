"""Cleaning one run's EEG, as a job for the fold runner."""

import logging
from typing import Any

from neurospd.core.checked import CheckedReader
from neurospd.datasets.files.bold import Run
from neurospd.datasets.files.scanner_eeg import read_eeg
from neurospd.preprocessing.cleaning.chain import clean_eeg
from neurospd.preprocessing.cleaning.settings import CleaningSettings
from neurospd.studies.eegfmri.run_files import RunEeg

logger = logging.getLogger(__name__)


def clean_run(reader: CheckedReader[Run], settings: CleaningSettings, seed: int) -> dict[str, Any]:
    """Return the fields of a `RunEeg`, the quality record and the spectra."""
    with reader.open() as run:
        raw = read_eeg(run)
    if raw.loops is None:
        logger.warning(
            "Run %s has no loops (CW1, ...), so no pulse artefact is regressed.", run.name
        )
    cleaned = clean_eeg(
        raw.eeg, raw.channels, raw.rate, settings, loops=raw.loops, known_bad=raw.bad, seed=seed
    )
    eeg = RunEeg(cleaned.signals, cleaned.channels, settings.rate, raw.onsets, raw.markers)
    return {"eeg": vars(eeg), "quality": cleaned.quality, "spectra": cleaned.spectra}
