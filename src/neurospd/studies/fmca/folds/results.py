"""What the SinWav and mapping experiments hand to tables and figures."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from neurospd.core.codec import Codec
from neurospd.core.files import PathLike
from neurospd.core.origin import Origin

_VERSION = 1


class _Stored:
    def save(self, path: PathLike) -> None:
        Codec().save(path, type(self).__name__, _VERSION, vars(self))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        return cls(**Codec().load(path, cls.__name__, _VERSION))


@dataclass(frozen=True)
class SinWavResults(_Stored):
    """SinWav's results.

    Attributes
    ----------
    robustness
        The mean ``value`` of each ``measure`` by ``corruption`` and ``level``.
    responses
        ``signal`` and localised ``ratio`` by ``corruption``, ``level``, ``side`` and ``sample``.
    frequencies
        Their number, which is the true density ratio of a pair.
    """

    robustness: pd.DataFrame
    responses: pd.DataFrame
    frequencies: int


@dataclass(frozen=True)
class Maps(_Stored):
    """What FMCA-T learns from all trials.

    Attributes
    ----------
    trials
        Each trial's description, ``movement`` and density ``ratio``; its place ``x``, ``y`` in its
        subject's t-SNE; and its ``cluster`` there, numbered from 1 by rising mean ratio.
    movement_maps
        ``x`` and ``y`` in the t-SNE of each ``movement`` over the first ten subjects.
    channel_dependence
        Trials × ``channels``.
    example, temporal_dependence, window
        The trials of one cluster; their trials × channels × positions; and the seconds spanned.
    baselines, coherence_channel
        The other measures for the first subject's trials, and the EEG channel of the coherences.
    curves
        The costs of ``FMCA-T``, ``MINE`` and the movement ``classifier`` at each iteration.
    """

    trials: pd.DataFrame
    movement_maps: pd.DataFrame
    channels: tuple[str, ...]
    channel_dependence: np.ndarray
    example: np.ndarray
    temporal_dependence: np.ndarray
    window: tuple[float, float]
    baselines: pd.DataFrame
    coherence_channel: str
    curves: dict[str, np.ndarray]
    source: dict[str, Any]

    @property
    def origin(self) -> Origin:
        """The data set, whose fields ``source`` holds."""
        return Origin(**self.source)
