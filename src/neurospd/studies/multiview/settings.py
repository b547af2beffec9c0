"""Settings of the multi-view experiment."""

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from neurospd.core.origin import Origin
from neurospd.core.settings import Settings, distinct
from neurospd.datasets.settings import SimulationSettings
from neurospd.geocca.objective_settings import EpsilonSweep, OptimizerSettings
from neurospd.preprocessing.settings import Names, Window

Scenario = Literal["S1", "S2", "S1_to_S2"]
WeightSweep = Annotated[tuple[NonNegativeFloat, ...], Field(min_length=1), AfterValidator(distinct)]


class ViewSettings(Settings):
    """The channels and the time segments of one data set's two views (appendix J.3)."""

    few: Names | None
    all: Names | None
    paired: bool
    classes: Names | None
    window: Window
    segments: PositiveInt
    step: PositiveFloat

    @property
    def spans(self) -> list[tuple[float, float]]:
        """Each segment's start and end, in seconds from the start of the window."""
        length = self.window[1] - self.window[0] - (self.segments - 1) * self.step
        return [(i * self.step, i * self.step + length) for i in range(self.segments)]

    @model_validator(mode="after")
    def _segments_fit(self) -> Self:
        if self.spans[0][1] <= 0:
            raise ValueError(
                f"{self.segments} segments that start {self.step:g} s apart do not fit the window "
                f"{list(self.window)}. Widen it, or lower segments or step."
            )
        return self


class ViewsBySet(Settings):
    """The views of the paper's two sets, and of any other."""

    Lee2019_MI: ViewSettings
    BNCI2015_001: ViewSettings
    other: ViewSettings

    def entry(self, origin: Origin) -> str:
        """Name the field that serves a data set."""
        known = origin.kind != "own" and origin.name in type(self).model_fields
        return origin.name if known else "other"


class BankSettings(Settings):
    """Adjacent bands of one width, and the shrinkage of their covariances."""

    low: PositiveFloat
    high: PositiveFloat
    width: PositiveFloat
    shrinkage: Annotated[float, Field(ge=0, lt=1)]

    @property
    def bands(self) -> list[tuple[float, float]]:
        """Each band's edges in Hz."""
        count = round((self.high - self.low) / self.width)
        return [(self.low + i * self.width, self.low + (i + 1) * self.width) for i in range(count)]

    @model_validator(mode="after")
    def _whole_bands(self) -> Self:
        if not self.bands or abs(self.bands[-1][1] - self.high) > 1e-6:
            raise ValueError(
                f"Bands of {self.width:g} Hz do not fill {self.low:g} to {self.high:g} Hz. "
                "Make high exceed low by a multiple of width."
            )
        return self


class NetworkSettings(Settings):
    """Tensor-CSPNet's sizes (Figures 7 and 8)."""

    hidden_size: PositiveInt
    floor: PositiveFloat
    head_size: PositiveInt


class SecondTraining(Settings):
    """Other optimisers, under which the headline rows are shown once more."""

    name: Annotated[str, Field(min_length=1)]
    pretraining: OptimizerSettings
    downstream: OptimizerSettings


class EvaluationSettings(Settings):
    """The scenarios, the network and its two trainings, which all methods share."""

    scenarios: Annotated[tuple[Scenario, ...], Field(min_length=1), AfterValidator(distinct)]
    folds: Annotated[int, Field(ge=2)]
    network: NetworkSettings
    pretraining: OptimizerSettings
    downstream: OptimizerSettings
    fine_tune: bool
    seeds: PositiveInt
    second_training: SecondTraining | None

    @property
    def second_name(self) -> str | None:
        """The name of the second training, if there is one."""
        return None if self.second_training is None else self.second_training.name


class MultiviewSettings(Settings):
    """The ``geocca.multiview`` section of the parameters."""

    stand_in: SimulationSettings
    views: ViewsBySet
    bank: BankSettings
    evaluation: EvaluationSettings
    eps_sweep: EpsilonSweep
    alpha3_sweep: WeightSweep
