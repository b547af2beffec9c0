"""The admissible parameters of the two VAEs. Importing them does not import torch."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from neurospd.core.settings import Settings

Initialisation = Literal["matched", "xavier"]
Widths = Annotated[tuple[PositiveInt, ...], Field(min_length=1)]


class Architecture(Settings):
    """What decides the shape of a network."""

    latent_size: PositiveInt
    encoder_widths: Widths
    decoder_widths: Widths
    leaky_slope: Annotated[float, Field(ge=0, le=1)]


class ModelSettings(Architecture):
    """The parameters that `RiemannianVAE` and `EuclideanVAE` share."""

    epochs: NonNegativeInt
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

    def batch_size_for(self, n_features: int) -> int:
        """Return ``batch_size``, or the thesis's: 32 if that exceeds a vector's length, or 128."""
        return self.batch_size or (32 if n_features < 32 else 128)
