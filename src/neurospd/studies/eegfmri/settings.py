"""The type of the ``geocca.eegfmri`` section of the parameters."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from neurospd.core.settings import Settings
from neurospd.datasets.simultaneous_settings import SimulationSettings, SourceSettings
from neurospd.geocca.objective_settings import OptimizerSettings
from neurospd.preprocessing.cleaning.settings import CleaningSettings
from neurospd.preprocessing.fmri.settings import ExtractionSettings


class PairingSettings(Settings):
    """The markers that align the two recordings, and the epochs cut at them (seconds)."""

    volume_marker: str
    dummy_volumes: NonNegativeInt
    trust_first_marker: bool
    conditions: tuple[str, ...]
    offset: float
    length: PositiveFloat


class WindowSettings(Settings):
    """Sliding windows within an epoch (seconds), and the bound on robust z-scores."""

    length: PositiveFloat
    step: PositiveFloat
    clip: PositiveFloat


class SplitSettings(Settings):
    """The number of stratified folds, and the share of each run that chooses the epoch."""

    folds: Annotated[int, Field(ge=2)]
    validation_share: Annotated[float, Field(gt=0, lt=1)]


class TransformerSettings(Settings):
    """The one encoder layer that reads fMRI volumes as tokens."""

    width: PositiveInt
    heads: PositiveInt
    feedforward: PositiveInt
    dropout: Annotated[float, Field(ge=0, lt=1)]

    @model_validator(mode="after")
    def _divisible(self) -> Self:
        if self.width % self.heads:
            raise ValueError(f"choose heads that divide the width {self.width}, not {self.heads}.")
        return self


class SPDNetSettings(Settings):
    """The sizes between the channels and the latent, and ReEig's floor."""

    hidden_sizes: tuple[PositiveInt, ...]
    floor: PositiveFloat


class TSMNetSettings(Settings):
    """TSMNet's two convolutions and ReEig's floor."""

    temporal_filters: PositiveInt
    kernel_size: PositiveInt
    spatial_filters: PositiveInt
    floor: PositiveFloat


class NetworkSettings(Settings):
    """The encoders, their training, and the ridge of the CCA that scores their latents."""

    latent_size: Annotated[int, Field(ge=2)]
    spdnet: SPDNetSettings
    tsmnet: TSMNetSettings
    transformer: TransformerSettings
    optimizer: OptimizerSettings
    ridge: NonNegativeFloat


class LinearSettings(Settings):
    """What CCA and RieCCA see of an fMRI window, and their ridge."""

    fmri: Literal["mean", "covariance"]
    ridge: NonNegativeFloat


class EegFmriSettings(SourceSettings):
    """The whole experiment, from the recordings to the subjects that Table 7 leaves out."""

    simulation: SimulationSettings
    cleaning: CleaningSettings
    fmri: ExtractionSettings
    pairing: PairingSettings
    windows: WindowSettings
    splits: SplitSettings
    networks: NetworkSettings
    linear: LinearSettings
    outliers: tuple[str, ...]
