"""Cutting simultaneous epochs from each run's clean EEG and regional BOLD signals."""

import logging
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from neurospd.core.codec import Codec
from neurospd.core.errors import InputError
from neurospd.datasets.channels import match_channels
from neurospd.datasets.files.bids import entities
from neurospd.datasets.files.bold import about
from neurospd.datasets.intake import IN_BAD_SPAN, OUTSIDE, FileIntake, Intake
from neurospd.preprocessing.epochs import overlaps
from neurospd.studies.eegfmri.data.runs import (
    Clock,
    RunEeg,
    RunFmri,
    describe_markers,
    marker_onsets,
)
from neurospd.studies.eegfmri.settings import PairingSettings

logger = logging.getLogger(__name__)

_KIND, _VERSION = "paired epochs", 1
_FEWEST_EPOCHS = 3  # one each to train, validate and test


@dataclass(frozen=True)
class PairedEpochs:
    """Epochs of both modalities, (epochs, channels or regions, samples), not yet scaled.

    ``runs`` and ``conditions`` have a name for each epoch. The conditions train nothing.
    """

    eeg: np.ndarray
    fmri: np.ndarray
    eeg_rate: float
    fmri_rate: float
    runs: np.ndarray
    conditions: np.ndarray

    @property
    def subjects(self) -> np.ndarray:
        return np.array([entities(run)["sub"] for run in self.runs])

    def save(self, path: Path) -> None:
        Codec().save(path, _KIND, _VERSION, vars(self))

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(**Codec().load(path, _KIND, _VERSION))


def pair_runs(
    recordings: Iterable[tuple[str, RunEeg, RunFmri]],
    settings: PairingSettings,
    intake: Intake | None = None,
) -> tuple[PairedEpochs, dict[str, Any]]:
    """Cut the epochs of named runs, and say how each was aligned. ``intake`` gets their losses."""
    eeg_parts, fmri_parts, runs, conditions, record = [], [], [], [], {}
    channels: tuple[str, ...] = ()
    for name, eeg, fmri in recordings:
        channels = channels or eeg.names
        with about(name):
            order = _channel_order(eeg.names, channels)
            clock = Clock.fit(eeg, fmri, settings)
            length = max(round(settings.length * fmri.rate), 1) / fmri.rate
            onsets, labels = _epoch_onsets(eeg, clock, length, settings)
            first, second, reasons = _cut(eeg, fmri, clock, onsets, length)
        kept = reasons == ""
        if settings.conditions and not kept.all():
            lost = zip(onsets[~kept], reasons[~kept], strict=True)
            places = ", ".join(f"{onset:.0f} s ({reason})" for onset, reason in lost)
            logger.warning("Run %s: left out the epochs at %s.", name, places)
        if intake is not None:
            left_out = dict(Counter(eeg.left_out) + Counter(reasons[~kept].tolist()))
            who = entities(name)["sub"], entities(name).get("ses", "")
            intake.files.append(
                FileIntake(name, *who, len(first), left_out, eeg.names, eeg.unused_channels)
            )
        eeg_parts.append(first[:, order])
        fmri_parts.append(second)
        runs += [name] * len(first)
        conditions += labels[kept].tolist()
        record[name] = {
            "volumes": fmri.volumes,
            "volumes_with_marker": clock.marked,
            "first_volume_at": round(clock.start, 3),
            "epochs": len(first),
            "epochs_left_out": int((~kept).sum()),
        }
    arrays = np.concatenate(eeg_parts), np.concatenate(fmri_parts)
    return PairedEpochs(*arrays, eeg.rate, fmri.rate, np.array(runs), np.array(conditions)), record


def _channel_order(names: tuple[str, ...], wanted: tuple[str, ...]) -> list[int]:
    if len(names) != len(wanted):
        odd = ", ".join(sorted(set(names) ^ set(wanted)))
        raise InputError(f"It differs from the first run in {odd}. Add them to cleaning.exclude.")
    return match_channels(wanted, names, "The EEG")


def _epoch_onsets(
    eeg: RunEeg, clock: Clock, length: float, settings: PairingSettings
) -> tuple[np.ndarray, np.ndarray]:
    if not settings.conditions:
        onsets = np.arange(clock.start, eeg.signals.shape[1] / eeg.rate, length * clock.pace)
        return onsets, np.full(len(onsets), "rest")
    found = {name: marker_onsets(eeg, name) for name in settings.conditions}
    if missing := [name for name, onsets in found.items() if not len(onsets)]:
        raise InputError(
            f"The EEG has no marker {missing[0]!r}. Set pairing.conditions to the markers that "
            f"start a block, or to [] for rest. {describe_markers(eeg)}"
        )
    onsets = np.concatenate(list(found.values()))
    labels = np.repeat(list(found), [len(times) for times in found.values()])
    order = onsets.argsort()
    return onsets[order] + settings.offset, labels[order]


def _cut(
    eeg: RunEeg, fmri: RunFmri, clock: Clock, onsets: np.ndarray, length: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Start each epoch on the nearest fMRI sample, and cut the EEG at that very time.

    Also returns why each epoch is left out, or nothing for one that is kept.
    """
    second = np.round(clock.to_scanner(onsets) * fmri.rate).astype(int)
    first = np.round(clock.to_eeg(second / fmri.rate) * eeg.rate).astype(int)
    if (np.diff(second) < round(length * fmri.rate)).any():
        raise InputError(
            f"Blocks start {np.diff(onsets).min():.1f} s apart, so epochs of {length:g} s would "
            "overlap and leak between the splits. Lower pairing.length."
        )
    views = [
        (run.signals, at, round(length * run.rate)) for run, at in ((eeg, first), (fmri, second))
    ]
    inside = np.all([(at >= 0) & (at + size <= data.shape[1]) for data, at, size in views], axis=0)
    marked = overlaps(first, first + views[0][2], eeg.bad_spans * eeg.rate)
    reasons = np.select([~inside, marked], [OUTSIDE, IN_BAD_SPAN], "")
    kept = reasons == ""
    if kept.sum() < _FEWEST_EPOCHS:
        raise InputError(
            f"Only {kept.sum()} of {len(kept)} epochs lie within both the EEG "
            f"({eeg.signals.shape[1] / eeg.rate:.0f} s) and the scan, clear of bad spans, and a "
            f"run needs {_FEWEST_EPOCHS}. Lower pairing.length, or leave the run out."
        )
    cut = [np.stack([data[:, i : i + size] for i in at[kept]]) for data, at, size in views]
    return cut[0], cut[1], reasons
