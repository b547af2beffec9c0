"""Extracting one run's regional BOLD signals, as a job for the fold runner."""

from typing import Any

from neurospd.core.checked import CheckedReader
from neurospd.datasets.files.bold import Bold
from neurospd.datasets.public.atlas import Atlas
from neurospd.preprocessing.fmri.regions import extract_regions
from neurospd.preprocessing.fmri.settings import ExtractionSettings


def extract_run(
    reader: CheckedReader[tuple[Bold, Atlas]], settings: ExtractionSettings
) -> dict[str, Any]:
    """Return the fields of a `RunFmri`."""
    with reader.open() as (bold, atlas):
        return vars(extract_regions(bold, atlas, settings))
