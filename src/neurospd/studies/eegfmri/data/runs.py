"""One run's clean EEG and regional BOLD signals, and the relation between their two clocks."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from neurospd.core.codec import Codec
from neurospd.core.errors import InputError
from neurospd.studies.eegfmri.settings import PairingSettings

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
    """Clean EEG (channels, samples), with each marker's name and onset in seconds.

    ``bad_spans`` (n, 2) are in seconds too. ``unused_channels`` gives the reason for each channel
    that is gone, and ``left_out`` counts the events that reading left out.
    """

    kind = "clean EEG"

    onsets: np.ndarray
    markers: np.ndarray
    bad_spans: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    unused_channels: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class RunFmri(_RunSignals):
    """Regional signals (regions, samples) from the start of the first of ``volumes``."""

    kind = "regional BOLD"

    volumes: int
    repetition_time: float


_SPACING_TOLERANCE = 0.02  # of the repetition time
_JITTER = 0.1  # likewise


@dataclass(frozen=True)
class Clock:
    """EEG time = ``start`` + ``pace`` × scanner time. ``marked`` volumes have a marker."""

    start: float
    pace: float
    marked: int

    @classmethod
    def fit(cls, eeg: RunEeg, fmri: RunFmri, settings: PairingSettings) -> Self:
        """Take the first marker after the dummies as the first volume, and fit a line to all.

        Markers may be lost on the way, and may stop early with the EEG. Whatever leaves the
        first volume in doubt is refused, since a shift would pass unseen.
        """
        marker = settings.volume_marker
        onsets = marker_onsets(eeg, marker)[settings.dummy_volumes :]
        if len(onsets) < 2:
            raise InputError(
                f"The EEG has {len(onsets)} volume markers {marker!r}. Set pairing.volume_marker "
                f"to the scanner's. {describe_markers(eeg)}"
            )
        period, spacing = fmri.repetition_time, np.median(np.diff(onsets))
        if abs(spacing / period - 1) > _SPACING_TOLERANCE:
            raise InputError(
                f"The markers {marker!r} are {spacing:.3f} s apart, but the repetition time is "
                f"{period:g} s. Set pairing.volume_marker to one that comes once a volume."
            )
        volumes = np.r_[0, np.cumsum(np.round(np.diff(onsets) / spacing))]
        pace, start = np.polyfit(volumes * period, onsets, 1)
        if (error := np.abs(start + pace * volumes * period - onsets).max()) > _JITTER * period:
            raise InputError(
                f"The markers {marker!r} stray up to {error:.2f} s from a regular beat, as when "
                "the EEG was paused or spans two scans. Give one unbroken recording for each scan."
            )
        spanned = int(volumes[-1]) + 1
        if spanned > fmri.volumes:
            raise InputError(
                f"The markers {marker!r} span {spanned} volumes, but the image has {fmri.volumes}. "
                "If the first ones were not saved, raise pairing.dummy_volumes by "
                f"{spanned - fmri.volumes}; else delete the last markers from events.tsv."
            )
        outlasts = eeg.signals.shape[1] / eeg.rate > onsets[-1] + 2 * period
        if spanned < fmri.volumes and outlasts and not settings.trust_first_marker:
            raise InputError(
                f"The markers {marker!r} span {spanned} of {fmri.volumes} volumes although the EEG "
                "goes on, so the first may be missing. Lower pairing.dummy_volumes, add the "
                "markers to events.tsv, or set pairing.trust_first_marker if only the last are."
            )
        return cls(float(start), float(pace), len(onsets))

    def to_eeg(self, scanner_time: np.ndarray) -> np.ndarray:
        return self.start + self.pace * scanner_time

    def to_scanner(self, eeg_time: np.ndarray) -> np.ndarray:
        return (eeg_time - self.start) / self.pace


def marker_onsets(eeg: RunEeg, marker: str) -> np.ndarray:
    """Return a marker's onsets in order. ``R128`` also matches ``Response/R128``."""
    wanted = f"/{_key(marker)}/"
    chosen = np.array([wanted in f"/{_key(name)}/" for name in eeg.markers], dtype=bool)
    return np.unique(eeg.onsets[chosen])


def describe_markers(eeg: RunEeg) -> str:
    names, counts = np.unique(eeg.markers, return_counts=True)
    found = ", ".join(f"{str(name)!r} ({n})" for name, n in zip(names, counts, strict=True))
    return f"The EEG's markers: {found or 'none'}."


def _key(name: str) -> str:
    return "".join(name.split()).casefold()
