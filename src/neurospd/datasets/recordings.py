"""What a source hands to preprocessing: the content of one file or run."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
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


@dataclass(frozen=True, eq=False)
class Timeline:
    """How times that were noted elsewhere relate to the stored samples.

    Attributes
    ----------
    first_sample, date
        The number that MNE gives the first stored sample, and the time stamp of its sample 0.
    pauses
        A row for each pause: the seconds of signal stored before it, and the seconds that had
        elapsed when the recording went on.
    """

    first_sample: int = 0
    date: float = 0.0
    pauses: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))

    def stored(self, elapsed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the place of each time in the stored signal, and which times lie in a pause."""
        stored, resumed = np.vstack([[0, 0], self.pauses]).T
        stretch = np.searchsorted(resumed[1:], elapsed + 1e-6, "right")
        ends = np.r_[stored[1:], np.inf][stretch]
        places = elapsed + (stored - resumed)[stretch]
        return np.minimum(places, ends), places >= ends - 1e-6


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
    epoch_onsets
        For epochs with bad spans or breaks, the time of each one's first sample on their scale.
    cut_short
        Whether the file holds fewer samples than it should.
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
    epoch_onsets: np.ndarray | None = None
    timeline: Timeline = field(default_factory=Timeline)
    cut_short: bool = False

    def leaving_out(self, channels: Mapping[str, str]) -> Recording:
        """Take channels out of the defaults, each for its reason."""
        defaults = tuple(name for name in self.default_channels if name not in channels)
        unused = {**self.unused_channels, **channels}
        return replace(self, default_channels=defaults, unused_channels=unused)

    def without_signals(self) -> Recording:
        """Return all but the values, which read as zeros and take no memory."""
        return replace(self, data=np.broadcast_to(np.float32(0), self.data.shape))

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
