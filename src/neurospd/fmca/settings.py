"""The admissible parameters of FMCA and of its baselines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PositiveFloat, PositiveInt

from neurospd.core.settings import Settings
from neurospd.preprocessing.settings import Band

Decay = Annotated[float, Field(ge=0, lt=1)]
Sizes = tuple[PositiveInt, ...]
_MOST_NARROW_FILTERS = 64


def _odd(size: int) -> int:
    if size % 2 == 0:
        raise ValueError(f"{size} is even. An odd size keeps the length of the signal")
    return size


class NetworkSettings(Settings):
    """The temporal network (``widths`` to ``dense``) and the channel network (``hidden``)."""

    n_components: PositiveInt
    widths: Annotated[Sizes, Field(min_length=1)]
    kernel_size: Annotated[PositiveInt, AfterValidator(_odd)]
    pool_size: Annotated[int, Field(ge=2)]
    dense: Sizes
    hidden: Sizes

    @property
    def is_wide(self) -> bool:
        """Whether the blocks have so many filters that they are trained by tiles."""
        return max(self.widths) > _MOST_NARROW_FILTERS


class TrainingSettings(Settings):
    """Adam on batches drawn with replacement. Batch norm needs two trials."""

    iterations: PositiveInt
    batch_size: Annotated[int, Field(ge=2)]
    learning_rate: PositiveFloat
    betas: tuple[Decay, Decay]

    def lengthened(self, factor: float) -> "TrainingSettings":
        """Return the same schedule with ``factor`` times the iterations."""
        return self.model_copy(update={"iterations": max(1, round(self.iterations * factor))})


class MomentSettings(Settings):
    """The adaptive estimators of Appendix A: β and ε."""

    smoothing: Decay | None
    ridge: PositiveFloat


@dataclass(frozen=True)
class Recipe:
    """All that defines an FMCA model, bar its cost."""

    network: NetworkSettings
    training: TrainingSettings
    moments: MomentSettings

    def lengthened(self, factor: float) -> "Recipe":
        return replace(self, training=self.training.lengthened(factor))

    def parameters(self, cost: str) -> dict[str, Any]:
        """Return the arguments of `FMCA`."""
        return {**dict(self.network), **dict(self.training), **dict(self.moments), "cost": cost}

    def step_bytes(self, *shapes: Sequence[int]) -> int:
        """Estimate a training step's peak, for trials × channels × samples of each modality."""
        network, weights, values = self.network, 0, 0.0
        for _, channels, samples in shapes:
            sizes = [channels * network.n_components, *network.hidden, network.n_components]
            flat = network.widths[-1] * (samples // network.pool_size ** len(network.widths))
            for layers in (sizes, [flat, *network.dense, network.n_components]):
                weights += sum(before * after for before, after in pairwise(layers))
            filters = sum(w / network.pool_size**depth for depth, w in enumerate(network.widths))
            values += self.training.batch_size * channels * samples * filters
        # Wide blocks keep little but pooled outputs; narrow ones keep whole convolutions.
        kept = 0.6 if network.is_wide else 2.5
        return int(4 * (kept * values + 4 * weights))  # a weight, its gradient and Adam's two


class EegNetSettings(Settings):
    """EEGNet-F₁,D, whose learning rate falls tenfold every ``decay_epochs``."""

    filters: PositiveInt
    depth: PositiveInt
    dropout: Decay
    decay_epochs: PositiveInt
    training: TrainingSettings


class MeasureSettings(Settings):
    """The baseline measures of dependence."""

    kernel_width: PositiveFloat
    kernel_ridge: PositiveFloat
    neighbours: PositiveInt
    mine_learning_rate: PositiveFloat


class CoherenceSettings(Settings):
    """Where cortico-muscular coherence is taken. ``segment`` is in seconds."""

    channel: str
    band: Band
    segment: PositiveFloat
