"""The ``congruence`` section of the parameters file."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from neurospd.congruence.hyperparameters import DCNetSettings, DCRSettings, UNetSettings
from neurospd.core.settings import Protocol, Settings
from neurospd.datasets.settings import SimulationSettings
from neurospd.preprocessing.settings import CovarianceSettings, EpochSettings


class SeedCounts(Settings):
    """How often each training stage repeats a fold with another seed."""

    prealigners: PositiveInt
    networks: PositiveInt
    tsmnet: PositiveInt


class AlignmentSettings(Settings):
    """Whether Procrustes analysis rotates, and whether aligned matrices get unit trace again."""

    rotate: bool
    unit_trace: bool


class ClassifierSettings(Settings):
    """The classical classifiers. Each ``c`` is an inverse penalty."""

    logistic_c: PositiveFloat
    svm_c: PositiveFloat
    csp_filters: PositiveInt


class TSMNetSettings(Settings):
    """The rate in Hz of TSMNet's input, and the parameters of its classifier."""

    rate: PositiveFloat | None
    epochs: PositiveInt
    batch_size: Annotated[int, Field(ge=2)]
    learning_rate: PositiveFloat
    weight_decay: NonNegativeFloat


class CongruenceSettings(Settings):
    """The whole study."""

    dataset: str
    protocol: Protocol
    seeds: SeedCounts
    simulation: SimulationSettings
    epochs: EpochSettings
    covariance: CovarianceSettings
    alignment: AlignmentSettings
    classifiers: ClassifierSettings
    dcr: DCRSettings
    rifu: UNetSettings
    rifunet: UNetSettings
    spd_dcnet: DCNetSettings
    tsmnet: TSMNetSettings | None
