"""Preprocessing each modality of one run, as jobs for the fold runner.

Each job imports its own libraries, which take seconds to load.
"""

import logging
from typing import Any

from neurospd.core.checked import CheckedReader
from neurospd.datasets.files.bold import Bold, Run
from neurospd.datasets.public.atlas import Atlas
from neurospd.datasets.settings import ReadingSettings
from neurospd.preprocessing.cleaning.settings import CleaningSettings
from neurospd.preprocessing.fmri.settings import ExtractionSettings
from neurospd.studies.eegfmri.data.runs import RunEeg

logger = logging.getLogger(__name__)


def clean_run(
    reader: CheckedReader[Run], reading: ReadingSettings, settings: CleaningSettings, seed: int
) -> dict[str, Any]:
    """Return the fields of a `RunEeg`, the quality record and the spectra."""
    from neurospd.datasets.files.scanner_eeg import read_eeg
    from neurospd.preprocessing.cleaning.chain import clean_eeg

    with reader.open() as run:
        raw = read_eeg(run, reading)
    if raw.loops is None:
        logger.warning(
            "Run %s has no loops (CW1, ...), so no pulse artefact is regressed.", run.name
        )
    cleaned = clean_eeg(
        raw.eeg, raw.channels, raw.rate, settings, loops=raw.loops, known_bad=raw.bad, seed=seed
    )
    excluded = {
        name: "in cleaning.exclude" for name in raw.channels if name not in cleaned.channels
    }
    signals, events = (cleaned.signals, cleaned.channels, settings.rate), (raw.onsets, raw.markers)
    eeg = RunEeg(*signals, *events, raw.bad_spans, raw.unused_channels | excluded, raw.left_out)
    return {"eeg": vars(eeg), "quality": cleaned.quality, "spectra": cleaned.spectra}


def extract_run(
    reader: CheckedReader[tuple[Bold, Atlas]], settings: ExtractionSettings
) -> dict[str, Any]:
    """Return the fields of a `RunFmri`."""
    from neurospd.preprocessing.fmri.regions import extract_regions

    with reader.open() as (bold, atlas):
        return vars(extract_regions(bold, atlas, settings))
