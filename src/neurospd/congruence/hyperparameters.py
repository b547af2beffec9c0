"""The admissible parameters of the estimators, in Python and in the parameters file."""

from typing import Annotated, Literal

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
)

from neurospd.core.settings import Settings, Share

Initialization = Literal["eigenvectors", "random"]


class DCRSettings(Settings):
    """See `neurospd.congruence.DCR`."""

    steps: PositiveInt
    learning_rate: PositiveFloat
    clip_norm: PositiveFloat | None
    class_weight: NonNegativeFloat
    subject_weight: NonNegativeFloat
    identity_weight: NonNegativeFloat


class PrintedDCRSettings(Settings):
    """See `neurospd.congruence.PrintedDCR`."""

    steps: PositiveInt
    learning_rate: PositiveFloat
    fisher_weight: NonNegativeFloat
    centre_weight: NonNegativeFloat
    scale_weight: NonNegativeFloat
    identity_weight: NonNegativeFloat


class NetworkSettings(Settings):
    """What the three congruence networks share."""

    steps: PositiveInt
    batch_size: Annotated[int, Field(ge=2)]
    learning_rate: PositiveFloat
    weight_decay: NonNegativeFloat
    clip_norm: PositiveFloat | None
    jitter: PositiveFloat
    init: Initialization
    class_weight: NonNegativeFloat
    subject_weight: float


class UNetSettings(NetworkSettings):
    """See `neurospd.congruence.RiFU` and `neurospd.congruence.RiFUNetClassifier`."""

    widths: tuple[Share, Share]
    reconstruction_weight: NonNegativeFloat


class DCNetSettings(NetworkSettings):
    """See `neurospd.congruence.SPDDCNetClassifier`."""

    widths: Annotated[tuple[Annotated[float, Field(gt=0, le=16)], ...], Field(min_length=1)]
    head_widths: tuple[PositiveInt, ...]
