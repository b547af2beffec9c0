"""Settings of the simulation."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from neurospd.core.settings import Settings
from neurospd.geocca.objective_settings import EpsilonSweep, OptimizerSettings

Size = Annotated[int, Field(ge=2)]


class GeneratorSettings(Settings):
    """The generative model; see `neurospd.studies.simulation.data.simulate_pairs`."""

    fingerprint_name: ClassVar = "neurospd.geocca.simulation.settings.GeneratorSettings"

    pairs: Annotated[int, Field(ge=20)]
    size: Size
    distractor: NonNegativeFloat
    noise: NonNegativeFloat
    mean_level: PositiveFloat
    mean_spread: NonNegativeFloat


class NetworkSettings(Settings):
    """Each view's SPDNet (Figure 12), and how the two are trained."""

    sizes: Annotated[tuple[Size, ...], Field(min_length=1)]
    floor: PositiveFloat
    validation_share: Annotated[float, Field(gt=0, le=0.5)]
    optimizer: OptimizerSettings


class SimulationStudySettings(Settings):
    """The ``geocca.simulation`` section of the parameters."""

    data: GeneratorSettings
    folds: Size
    networks: NetworkSettings
    eps_sweep: EpsilonSweep

    @model_validator(mode="after")
    def _equal_folds(self) -> Self:
        if self.data.pairs % self.folds or self.data.pairs < 3 * self.folds:
            raise ValueError(
                f"{self.data.pairs} pairs do not split into {self.folds} equal folds of three or "
                "more. Make data.pairs a larger multiple of folds."
            )
        return self
