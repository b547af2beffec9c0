"""What preprocessing hands to pairing: one file for each run and modality."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from neurospd.core.codec import Codec

_VERSION = 1


@dataclass(frozen=True)
class _RunSignals:
    kind: ClassVar[str]

    signals: np.ndarray
    names: tuple[str, ...]
    rate: float

    def save(self, path: Path) -> None:
        Codec().save(path, self.kind, _VERSION, vars(self))

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(**Codec().load(path, cls.kind, _VERSION))


@dataclass(frozen=True)
class RunEeg(_RunSignals):
    """Clean EEG (channels, samples), with each marker's name and onset in seconds."""

    kind = "clean EEG"

    onsets: np.ndarray
    markers: np.ndarray


@dataclass(frozen=True)
class RunFmri(_RunSignals):
    """Regional signals (regions, samples) from the start of the first of ``volumes``."""

    kind = "regional BOLD"

    volumes: int
    repetition_time: float
