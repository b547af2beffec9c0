"""The ``decoding`` section of the parameters file."""

from typing import Annotated

from pydantic import Field, PositiveFloat, PositiveInt

from neurospd.core.settings import Settings
from neurospd.datasets.settings import SimulationSettings
from neurospd.preprocessing.settings import Band, EpochSettings, Window


class NetworkBudget(Settings):
    """How long SPD-DCNet and RiFUNet train. All else is as published."""

    steps: PositiveInt
    batch_size: Annotated[int, Field(ge=2)]


class TSMNetBudget(Settings):
    """How long TSMNet trains, and the rate in Hz of its input. All else is as published."""

    epochs: PositiveInt
    rate: PositiveFloat | None


class RivalSettings(Settings):
    """The methods that the decoder is compared with, which are told their bands and window."""

    bands: tuple[Band, ...]
    window: Window | None
    networks: NetworkBudget
    tsmnet: TSMNetBudget | None


class DecodingSettings(Settings):
    """The whole experiment. The decoder itself has no settings here: it runs on its defaults."""

    dataset: str
    simulation: SimulationSettings
    epochs: EpochSettings
    rivals: RivalSettings
    draws: PositiveInt
