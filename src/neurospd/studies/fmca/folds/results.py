"""What the folds hand to tables and figures, besides scores."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
import pandas as pd

from neurospd.core.codec import Codec
from neurospd.core.errors import InputError
from neurospd.core.files import PathLike
from neurospd.core.origin import Origin
from neurospd.evaluation.curves import curve_rows

_VERSION = 2
_WARM_UP_SHARE = 0.1


def cost_rows(model: Any, method: str, unit: str) -> pd.DataFrame:
    """Return a fitted model's ``cost_curve_`` in the format of all training curves.

    FMCA's first costs rest on too few pairs and are far too low, so its curve starts at its
    highest point in the first tenth.
    """
    costs = model.cost_curve_
    start = costs[: 1 + int(_WARM_UP_SHARE * len(costs))].argmax() * hasattr(model, "eigenvalues_")
    return loss_rows(costs, method, unit, start)


def loss_rows(losses: np.ndarray, method: str, unit: str, start: int = 0) -> pd.DataFrame:
    """Return the loss of each iteration in the format of all training curves."""
    history = pd.DataFrame({"step": np.arange(1, len(losses) + 1), "loss": losses})
    return curve_rows(history[start:], method=method, unit=unit)


@dataclass(frozen=True)
class _Stored:
    def save(self, path: PathLike) -> None:
        Codec().save(path, type(self).__name__, _VERSION, vars(self))

    @classmethod
    def load(cls, path: PathLike) -> Self:
        content = Codec().load(path, cls.__name__, _VERSION)
        if set(content) != {field.name for field in fields(cls)}:
            raise InputError(f"{path} is of an older format. Run its stage again.")
        return cls(**content)


@dataclass(frozen=True)
class SinWavResults(_Stored):
    """SinWav's results.

    Attributes
    ----------
    robustness
        The mean ``value`` of each ``measure`` by ``corruption`` and ``level``, with its standard
        ``error`` over so many ``pairs``.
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


@dataclass(frozen=True)
class Controls(_Stored):
    """What the maps show without dependence, and what they show by permutation.

    Attributes
    ----------
    shuffled_channels
        Like ``channel_dependence``, for a model trained on shuffled pairs.
    courses
        The mean temporal map, channels × positions, of the ``paired`` and the ``shuffled`` model.
    ratios
        The density ratio of each held-out pair, ``paired`` and ``shuffled``, under a model of the
        other pairs; and the same for the ``untrained`` network.
    losses
        What each held-out pair loses when a channel is permuted: pairs × channels, for ``paired``
        and ``shuffled`` partners.
    window_losses
        The mean loss when one window of a channel is permuted: channels × windows, likewise.
    """

    shuffled_channels: np.ndarray
    courses: dict[str, np.ndarray]
    ratios: pd.DataFrame
    losses: dict[str, np.ndarray]
    window_losses: dict[str, np.ndarray]


def standardised(courses: np.ndarray) -> np.ndarray:
    """Turn each trial's temporal map into z-scores over its channels and positions."""
    deviation = courses.std(axis=(1, 2), keepdims=True)
    return (courses - courses.mean(axis=(1, 2), keepdims=True)) / np.where(deviation, deviation, 1)
