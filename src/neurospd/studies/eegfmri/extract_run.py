"""Extracting one run's regional BOLD signals, as a job for the fold runner."""

from typing import Any

from neurospd.datasets.files.bold import Bold
from neurospd.datasets.public.atlas import Atlas
from neurospd.preprocessing.fmri.regions import extract_regions
from neurospd.preprocessing.fmri.settings import ExtractionSettings


def extract_run(
    bold: Bold, atlas: Atlas, settings: ExtractionSettings, checksums: object
) -> dict[str, Any]:
    """Return the fields of a `RunFmri`.

    ``checksums`` only ties a stored result to the content of the run's files.
    """
    return vars(extract_regions(bold, atlas, settings))
