"""The admissible parameters of the two VAEs."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from neurospd.core.settings import Settings

Initialisation = Literal["matched", "xavier"]


class ModelSettings(Settings):
    """The parameters that `RiemannianVAE` and `EuclideanVAE` share."""

    latent_size: PositiveInt
    epochs: PositiveInt
    batch_size: Annotated[int, Field(ge=2)] | None
    learning_rate: PositiveFloat
    weight_decay: NonNegativeFloat
    clip_norm: PositiveFloat
    patience: PositiveInt
    kl_start: NonNegativeFloat
    kl_end: NonNegativeFloat
    diversity_weight: NonNegativeFloat
    noise_scale: NonNegativeFloat
    keep_mean: bool
    initialisation: Initialisation
