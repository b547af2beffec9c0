"""The ``congruence`` section of the parameters file, and the description of its trials."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt

from neurospd.congruence.hyperparameters import (
    DCNetSettings,
    DCRSettings,
    PrintedDCRSettings,
    UNetSettings,
)
from neurospd.core.files import write_json
from neurospd.core.origin import Origin
from neurospd.core.settings import Protocol, Settings, Share, distinct
from neurospd.datasets.settings import SimulationSettings
from neurospd.preprocessing.settings import CovarianceSettings, EpochSettings
from neurospd.studies.congruence.methods import BEST, BEST_UNTUNED, METHODS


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


class TuningSettings(Settings):
    """The candidates for the tuned baselines, and the splits of the training subjects."""

    splits: Annotated[int, Field(ge=2)]
    logistic_c: Annotated[tuple[PositiveFloat, ...], Field(min_length=1)]
    svm_c: Annotated[tuple[PositiveFloat, ...], Field(min_length=1)]
    shrinkage: Annotated[tuple[Share, ...], Field(min_length=1)]


class OwnMethod(Settings):
    """A user's estimator. ``estimator`` is the import path of its class, or of a function."""

    name: Annotated[str, Field(pattern=r"^\S(.*\S)?$")]
    estimator: str
    arguments: dict[str, Any]
    input: Literal["aligned", "raw", "signals"]


def _named_apart(methods: tuple[OwnMethod, ...]) -> tuple[OwnMethod, ...]:
    taken = {name for method in METHODS for name in (method.name, method.classifier.name)}
    for name in distinct(tuple(method.name for method in methods)):
        if name in taken | {BEST, BEST_UNTUNED}:
            raise ValueError(f"the study uses the name {name!r} itself. Choose another")
    return methods


OwnMethods = Annotated[tuple[OwnMethod, ...], AfterValidator(_named_apart)]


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
    tuning: TuningSettings | None
    controls: bool
    methods: OwnMethods
    dcr: DCRSettings
    printed_dcr: PrintedDCRSettings | None
    rifu: UNetSettings
    rifunet: UNetSettings
    spd_dcnet: DCNetSettings
    tsmnet: TSMNetSettings | None


_PAPER_DATA = Origin("BNCI2014_001", "public")


@dataclass(frozen=True)
class Description:
    """The data's origin, a fingerprint of its trials, the matrices' size and the class counts."""

    origin: Origin
    fingerprint: str
    subjects: int
    size: int
    counts: dict[str, int]

    @property
    def paper_data(self) -> bool:
        return self.origin == _PAPER_DATA

    @property
    def chance(self) -> str:
        """The accuracy of guessing, and that of naming the largest class if it is higher."""
        guessing = 100 / len(self.counts)
        largest = 100 * max(self.counts.values()) / sum(self.counts.values())
        remark = f" (largest class: {largest:.3g} %)" if largest > guessing + 0.5 else ""
        return f"{guessing:.3g} %{remark}"

    @property
    def sentence(self) -> str:
        return (
            f"{sum(self.counts.values())} trials of {self.subjects} subjects in "
            f"{len(self.counts)} classes, as {self.size} × {self.size} covariances."
        )

    def save(self, path: Path) -> None:
        write_json(path, asdict(self))

    @classmethod
    def load(cls, path: Path) -> Self:
        fields = json.loads(path.read_text(encoding="utf-8"))
        return cls(**{**fields, "origin": Origin(**fields["origin"])})
