"""What is kept of a file after one reading: enough to describe and check a whole data set."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.hashing import fingerprint
from neurospd.datasets.channels import channel_key
from neurospd.datasets.files.manifest import Entry
from neurospd.datasets.recordings import MICROVOLTS_PER_UNIT, Kind, Recording

# A trial of a continuous recording is recognised by this much of the signal after its cue.
_TRIAL_SECONDS = 1.0
# Rank and amplitude are estimated from about this many samples.
_SAMPLES = 20_000
_RANK_TOLERANCE = 1e-10
_LARGEST = 1e30  # single precision must hold it in microvolts


@dataclass(frozen=True)
class Survey:
    """The facts about one file, from its default channels.

    Attributes
    ----------
    amplitude
        The typical step between samples, which offsets and drift do not affect. It is in
        microvolts if the file states a unit.
    signal_hash, trial_hashes
        Equal for equal values in single precision, in whatever order the channels are stored.
        A flat trial has an empty hash.
    identity
        Changes with anything in the file that a result can depend on.
    levels
        The amplitude of each channel that is not flat, in the file's own unit.
    outline
        The recording without its signals.
    """

    entry: Entry
    name: str
    kind: Kind
    channels: tuple[str, ...]
    other_channels: tuple[str, ...]
    rate: float
    unit: str
    labels: tuple[str, ...]
    amplitude: float
    rank: int
    non_finite: tuple[str, ...]
    flat: tuple[str, ...]
    marked_bad: tuple[str, ...]
    signal_hash: str
    trial_hashes: tuple[str, ...]
    identity: str
    files: tuple[Path, ...]
    remarks: tuple[str, ...]
    levels: dict[str, float]
    outline: Recording

    @classmethod
    def of(cls, recording: Recording, entry: Entry) -> Self:
        names = sorted(recording.default_channels, key=channel_key)
        rows = {name: row for row, name in enumerate(recording.channels)}
        data = recording.rows([rows[name] for name in names])
        finite = np.isfinite(data)
        if not finite.all():
            data = np.where(finite, data, 0)
        if max(data.max(), -data.min()) > _LARGEST:
            raise InputError(
                f"{recording.name} holds values beyond {_LARGEST:g}, which no amplifier gives. "
                "Check that the file is sound, and export it again."
            )
        trials = _trials(recording, data)
        scatter = _scatter(data, recording.kind)
        deviations = np.sqrt(np.abs(np.diag(scatter)))
        usable = np.asarray(_by_channel(finite).all(axis=1))

        def named(mask: np.ndarray) -> tuple[str, ...]:
            return tuple(name for name, chosen in zip(names, mask, strict=True) if chosen)

        return cls(
            entry=entry,
            name=recording.name,
            kind=recording.kind,
            channels=recording.default_channels,
            other_channels=tuple(name for name in recording.channels if name not in names),
            rate=recording.rate,
            unit=recording.unit,
            labels=tuple(recording.labels.tolist()),
            amplitude=float(np.median(deviations[deviations > 0]) if deviations.any() else 0)
            * MICROVOLTS_PER_UNIT.get(recording.unit, 1),
            rank=_rank(scatter, deviations),
            non_finite=named(~usable),
            flat=named(usable & np.any([_is_flat(t, recording.kind) for t in trials], axis=0)),
            marked_bad=tuple(name for name in names if name in recording.bad_channels),
            signal_hash=_hash(data),
            trial_hashes=tuple(
                "" if _is_flat(trial, recording.kind).all() else _hash(trial) for trial in trials
            ),
            identity=fingerprint(
                *(recording.data, recording.channels, recording.default_channels, recording.rate),
                *(recording.labels, recording.cues, recording.bad_spans, recording.start),
                *(recording.unit, entry.subject, entry.session),
                # Only if there are any, so that stored scores still match unbroken recordings.
                *([recording.breaks] if recording.breaks.size else []),
            ),
            files=recording.files,
            remarks=recording.remarks,
            levels={name: float(d) for name, d in zip(names, deviations, strict=True) if d > 0},
            outline=recording.without_signals(),
        )


def _trials(recording: Recording, data: np.ndarray) -> list[np.ndarray]:
    if recording.kind != "continuous":
        return list(data)
    length = max(2, round(_TRIAL_SECONDS * recording.rate))
    firsts = np.rint(recording.cues * recording.rate).clip(0, max(0, data.shape[1] - length))
    return [data[:, first : first + length] for first in firsts.astype(int)]


def _by_channel(data: np.ndarray) -> np.ndarray:
    return np.moveaxis(data, -2, 0).reshape(data.shape[-2], -1)


def _scatter(data: np.ndarray, kind: Kind) -> np.ndarray:
    if kind == "covariances":
        return data.mean(axis=0)
    stride = max(1, data.size // data.shape[-2] // _SAMPLES)
    steps = _by_channel(data[..., 1::stride] - data[..., :-1:stride])
    return steps @ steps.T / steps.shape[1]


def _rank(scatter: np.ndarray, deviations: np.ndarray) -> int:
    scale = np.where(deviations > 0, deviations, 1)
    return int(np.sum(np.linalg.eigvalsh(scatter / np.outer(scale, scale)) > _RANK_TOLERANCE))


def _is_flat(trial: np.ndarray, kind: Kind) -> np.ndarray:
    return np.diag(trial) == 0 if kind == "covariances" else np.ptp(trial, axis=1) == 0


def _hash(data: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(data, dtype=np.float32).data).hexdigest()[:24]
