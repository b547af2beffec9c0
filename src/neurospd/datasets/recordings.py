"""What a source hands to preprocessing: the content of one file or run."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from neurospd.datasets.channels import channel_key

MICROVOLTS = "uV"
UNKNOWN_UNIT = "unknown"
MICROVOLTS_PER_UNIT = {"V": 1e6, "mV": 1e3, MICROVOLTS: 1.0}

Kind = Literal["continuous", "epochs", "covariances"]

_SAME_INSTANT = 0.01  # seconds
_PREFERRED_TYPES = ("eeg", "seeg", "ecog", "dbs", "mag", "megmag", "grad", "emg")
# EDF, GDF and BrainVision files give no types, so MNE calls every channel EEG.
_NOT_EEG = re.compile(r"[hv]?eog|ecg|ekg|emg|exg\d|resp|gsr|trig|status|marker", re.IGNORECASE)


def default_channels(names: Sequence[str], types: Sequence[str]) -> tuple[str, ...]:
    """Return the EEG channels or, if there are none, those of the next type of signal."""
    for preferred in _PREFERRED_TYPES:
        chosen = [name for name, kind in zip(names, types, strict=True) if kind == preferred]
        if chosen:
            return tuple([name for name in chosen if not _NOT_EEG.match(name)] or chosen)
    return ()


@dataclass(frozen=True, eq=False)
class Recording:
    """One unfiltered run, or one file of epochs or covariance matrices.

    Attributes
    ----------
    name
        What a message calls it.
    data
        Shape (channels, samples) if continuous, else (trials, channels, samples or channels).
    channels
        The name of every row of ``data``.
    default_channels
        Those to use when the settings name none: EEG without EOG, for instance.
    labels
        A string for each trial.
    cues
        For continuous data, the time of each trial's cue in seconds after the first sample.
    start
        For epochs, the time of their first sample in seconds after the cue.
    bad_spans, bad_channels
        What the file marks as bad. Spans are rows of a start and an end, timed like ``cues``.
    breaks
        The times, like ``cues``, at which a new unbroken stretch begins.
    left_out
        The number of events that the reader found and that give no trial, by reason.
    unused_channels
        Why each channel of the file that is no default is none, such as ``"eye"``.
    files, remarks
        The user's files that hold it, and what their reader found amiss.
    """

    name: str
    kind: Kind
    data: np.ndarray
    channels: tuple[str, ...]
    default_channels: tuple[str, ...]
    rate: float
    unit: str
    labels: np.ndarray
    session: str = "1"
    cues: np.ndarray = field(default_factory=lambda: np.empty(0))
    start: float = 0.0
    bad_spans: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    bad_channels: tuple[str, ...] = ()
    files: tuple[Path, ...] = ()
    remarks: tuple[str, ...] = ()
    breaks: np.ndarray = field(default_factory=lambda: np.empty(0))
    left_out: Mapping[str, int] = field(default_factory=dict)
    unused_channels: Mapping[str, str] = field(default_factory=dict)

    def channels_besides(self, used: Iterable[str]) -> dict[str, str]:
        """Return the file's other channels, each with the reason why it is not used."""
        keys = set(map(channel_key, used))
        others = dict.fromkeys(self.channels, "not chosen") | dict(self.unused_channels)
        return {name: why for name, why in others.items() if channel_key(name) not in keys}

    def repeats(self) -> np.ndarray:
        """Tell which cues follow one of the same label within a sample or 10 ms."""
        order = np.lexsort((self.cues, self.labels))
        near = np.diff(self.cues[order]) <= 1.001 * max(1 / self.rate, _SAME_INSTANT)
        repeated = np.zeros(len(order), dtype=bool)
        repeated[order[1:]] = near & (self.labels[order[1:]] == self.labels[order[:-1]])
        return repeated

    def rows(self, index: list[int]) -> np.ndarray:
        """Return the data of the channels at these positions."""
        data = self.data[..., index, :]
        return data[..., index] if self.kind == "covariances" else data

    def in_microvolts(self) -> Recording:
        """Convert from the stated unit."""
        factor = MICROVOLTS_PER_UNIT[self.unit] ** (2 if self.kind == "covariances" else 1)
        return replace(self, data=self.data * factor, unit=MICROVOLTS)
