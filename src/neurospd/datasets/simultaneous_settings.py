"""Settings of the sources of simultaneous EEG-fMRI."""

import re
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from neurospd.core.settings import Settings

# A BIDS label, which YAML reads as a number if it looks like one.
Label = Annotated[str, Field(coerce_numbers_to_str=True)]
Labels = Annotated[tuple[Label, ...], Field(min_length=1)]
SliceOrder = Literal["ascending", "descending", "interleaved"]


class SimulationSettings(Settings):
    """The stand-in's subjects (of the real set's 1-8), EEG rate in Hz and atlas size."""

    fingerprint_name: ClassVar = "neurospd.datasets.eegfmri.settings.SimulationSettings"

    subjects: Annotated[tuple[Annotated[int, Field(ge=1, le=8)], ...], Field(min_length=1)]
    rate: Annotated[float, Field(ge=250, le=5000)]
    regions: Annotated[int, Field(ge=8, le=512)]


class FmriprepSettings(Settings):
    """The container engine, its image, and whether FreeSurfer reconstructs surfaces."""

    engine: Literal["docker", "apptainer"]
    image: str
    surfaces: bool

    @model_validator(mode="after")
    def _pinned(self) -> Self:
        if self.engine == "docker" and not re.search(r":\d[^/]*$|@sha256:", self.image):
            raise ValueError(f"pin the image {self.image!r} to a release's tag or to a digest.")
        return self


class SourceSettings(Settings):
    """Which recordings to use, and where they are."""

    dataset: str
    derivatives: str | None
    archives: str | None
    atlas: str
    subjects: Labels | None
    task: str | None
    slice_order: SliceOrder
    fmriprep: FmriprepSettings
