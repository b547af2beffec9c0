"""The ``rvae`` section of the parameters."""

from typing import Annotated, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from neurospd.core.settings import Protocol, Settings
from neurospd.datasets.settings import SimulationSettings
from neurospd.preprocessing.settings import CovarianceSettings, EpochSettings, Window
from neurospd.preprocessing.standardisation import Standardisation
from neurospd.rvae.settings import ModelSettings


class EpochsByRole(Settings):
    """How the recordings of each of the two data sets become trials."""

    main: EpochSettings
    appendix: EpochSettings


class MovingSettings(Settings):
    """Exponential moving standardisation."""

    factor: Annotated[float, Field(gt=0, le=1)]
    initial_block: NonNegativeInt


class TrainedModelSettings(ModelSettings):
    """The Riemannian VAE. Its untrained control is always run, so it needs at least one epoch."""

    epochs: PositiveInt


class EuclideanSettings(Settings):
    """Where the Euclidean VAE differs from the Riemannian one. None takes that one's value."""

    epochs: PositiveInt | None
    learning_rate: PositiveFloat | None
    kl_end: NonNegativeFloat | None
    diversity_weight: NonNegativeFloat | None
    noise_scale: NonNegativeFloat | None


class ExperimentSettings(Settings):
    """How much a fold generates, and how it judges the result."""

    prior_per_class: Annotated[int, Field(ge=2)]
    posterior_per_trial: PositiveInt
    n_neighbors: PositiveInt
    svc_c: PositiveFloat
    distance_pairs: PositiveInt
    folds_together: PositiveInt
    shuffles: PositiveInt
    shuffled_per_class: Annotated[int, Field(ge=2)] | None


class FoldSettings(Settings):
    """All that a fold needs to know."""

    model: ModelSettings
    euclidean: EuclideanSettings
    experiment: ExperimentSettings


class EmbeddingSettings(Settings):
    """The UMAP pictures."""

    points: Annotated[int, Field(ge=10)]
    n_neighbors: Annotated[int, Field(ge=2)]
    min_dist: Annotated[float, Field(ge=0, le=1)]


class RvaeSettings(Settings):
    """The whole section."""

    dataset: str | None
    appendix_dataset: str | None
    protocol: Protocol
    standardisation: Standardisation
    audited: tuple[Standardisation, ...]
    simulation: SimulationSettings
    epochs: EpochsByRole
    published_windows: dict[str, Window]
    moving: MovingSettings
    covariance: CovarianceSettings
    model: TrainedModelSettings
    euclidean: EuclideanSettings
    experiment: ExperimentSettings
    embedding: EmbeddingSettings

    @model_validator(mode="after")
    def _has_data(self) -> Self:
        if self.dataset is None and self.appendix_dataset is None:
            raise ValueError("dataset and appendix_dataset are both null. Name at least one")
        return self
