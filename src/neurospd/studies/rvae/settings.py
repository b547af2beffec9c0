"""The ``rvae`` section of the parameters."""

from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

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


class ExperimentSettings(Settings):
    """How much a fold generates, and how it judges the result."""

    prior_per_class: Annotated[int, Field(ge=2)]
    posterior_per_trial: PositiveInt
    n_neighbors: PositiveInt
    svc_c: PositiveFloat
    distance_pairs: PositiveInt


class EmbeddingSettings(Settings):
    """The UMAP pictures."""

    points: Annotated[int, Field(ge=10)]
    n_neighbors: Annotated[int, Field(ge=2)]
    min_dist: Annotated[float, Field(ge=0, le=1)]


class RvaeSettings(Settings):
    """The whole section."""

    dataset: str
    appendix_dataset: str | None
    protocol: Protocol
    standardisation: Standardisation
    simulation: SimulationSettings
    epochs: EpochsByRole
    published_windows: dict[str, Window]
    moving: MovingSettings
    covariance: CovarianceSettings
    model: ModelSettings
    experiment: ExperimentSettings
    embedding: EmbeddingSettings
