"""What a marker means, in whatever file it stands: a trial, a bad span or a break in time."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import lru_cache
from typing import Any, Self

import numpy as np

from neurospd.datasets import intake
from neurospd.datasets.recordings import Recording, Timeline

_NO_LABEL = re.compile(r"|([\w ]+/)?#?n/a|nan|<na>|\[\]", re.IGNORECASE)
# `badminton` is a class.
_BAD = re.compile(r"BAD|(?i:bad)(\b|_)")
_BREAK = re.compile(r"edge\b|edge_|(bad )?boundary$|new segment\b|dc correction\b", re.IGNORECASE)
_IN_PAUSE = np.inf


class Role(Enum):
    TRIAL = auto()
    UNLABELLED = auto()
    BAD = auto()
    BREAK = auto()
    GAP = auto()  # time passed, and no signal was stored: a bad span between two breaks


@lru_cache(maxsize=4096)
def role_of(text: str) -> Role:
    """Tell a trial's label from the marks that MNE, EEGLAB and BrainVision put in a file."""
    if _NO_LABEL.fullmatch(text):
        return Role.UNLABELLED
    text = text.removeprefix("Comment/")  # what an annotation becomes in a BrainVision file
    if text.upper().startswith("BAD_ACQ_SKIP"):
        return Role.GAP
    if _BREAK.match(text):
        return Role.BREAK
    return Role.BAD if _BAD.match(text) else Role.TRIAL


@dataclass(frozen=True)
class Marks:
    """Markers, in seconds of stored signal after the first sample."""

    onsets: np.ndarray
    durations: np.ndarray
    texts: np.ndarray
    roles: np.ndarray

    @classmethod
    def of(cls, onsets: np.ndarray, durations: np.ndarray, texts: Sequence[str]) -> Self:
        stripped = [text.strip() for text in texts]
        return cls(onsets, np.nan_to_num(durations), np.array(stripped, str), roles_of(stripped))

    def are(self, *roles: Role) -> np.ndarray:
        return np.isin(self.roles, [role.value for role in roles])

    def select(self, which: np.ndarray) -> Self:
        return type(self)(*(values[which] for values in vars(self).values()))

    def without_pauses(self, timeline: Timeline) -> Self:
        """Move markers that count elapsed time. A trial within a pause has no place."""
        onsets, in_pause = timeline.stored(self.onsets)
        durations = timeline.stored(self.onsets + self.durations)[0] - onsets
        onsets[in_pause & self.are(Role.TRIAL)] = _IN_PAUSE
        return replace(self, onsets=onsets, durations=np.nan_to_num(durations))

    def spans(self, *roles: Role) -> np.ndarray:
        """Return rows of a start and an end."""
        starts = self.onsets[self.are(*roles)]
        return np.column_stack([starts, starts + self.durations[self.are(*roles)]])


def roles_of(texts: Sequence[str]) -> np.ndarray:
    """Return the value of each text's `Role`."""
    return np.array([role_of(text).value for text in texts], dtype=int)


def with_spans_and_breaks(recording: Recording, marks: Marks) -> Recording:
    """Add the bad spans and breaks among ``marks`` to those that a recording has."""
    spans = marks.spans(Role.BAD, Role.GAP)
    # A BIDS folder often has each span twice: in the recording and in its table.
    known = set(map(tuple, np.rint(recording.bad_spans * recording.rate)))
    new = np.array([tuple(span) not in known for span in np.rint(spans * recording.rate)], bool)
    recording = replace(recording, bad_spans=np.concatenate([recording.bad_spans, spans[new]]))
    return with_breaks(
        recording, np.append(marks.onsets[marks.are(Role.BREAK)], marks.spans(Role.GAP))
    )


def with_breaks(recording: Recording, times: np.ndarray) -> Recording:
    """Add breaks, each at the first sample of its new stretch."""
    # EEGLAB puts a boundary half-way between two samples, which must round up.
    firsts = np.unique(np.floor(np.r_[recording.breaks, times] * recording.rate + 0.6))
    inside = (firsts > 0) & (firsts < recording.data.shape[-1])
    return replace(recording, breaks=firsts[inside] / recording.rate)


def with_trials(recording: Recording, marks: Marks) -> Recording:
    """Replace a continuous recording's trials by those among ``marks``."""
    wanted, duration = marks.are(Role.TRIAL), recording.data.shape[-1] / recording.rate
    inside = (marks.onsets > -0.5 / recording.rate) & (marks.onsets <= duration)
    left_out = {
        intake.NO_LABEL: marks.are(Role.UNLABELLED).sum(),
        intake.NO_ONSET: np.sum(wanted & np.isnan(marks.onsets)),
        intake.IN_PAUSE: np.sum(wanted & (marks.onsets == _IN_PAUSE)),
        intake.OUTSIDE: np.sum(wanted & ~inside & np.isfinite(marks.onsets)),
    }
    trials = np.flatnonzero(wanted & inside)
    trials = trials[np.argsort(marks.onsets[trials], kind="stable")]
    recording = replace(recording, cues=marks.onsets[trials], labels=marks.texts[trials])
    return counting(recording, left_out)


def counting(recording: Recording, left_out: Mapping[str, Any]) -> Recording:
    """Add to the events that give no trial."""
    counts = Counter(recording.left_out) + Counter({why: int(n) for why, n in left_out.items()})
    return replace(recording, left_out=dict(counts))


def without_false_trials(recording: Recording) -> Recording:
    """Leave out and count repeated markers, and stored trials whose label is no class."""
    if recording.kind == "continuous":
        repeated = recording.repeats()
        kept = replace(
            recording, cues=recording.cues[~repeated], labels=recording.labels[~repeated]
        )
        return counting(kept, {intake.REPEATED: repeated.sum()})
    roles = roles_of(recording.labels.tolist())
    keep = roles == Role.TRIAL.value
    if keep.all():
        return recording
    kept = replace(
        recording,
        data=recording.data[keep],
        labels=recording.labels[keep],
        epoch_onsets=None if recording.epoch_onsets is None else recording.epoch_onsets[keep],
    )
    unlabelled, broken = (int(np.sum(roles == r.value)) for r in (Role.UNLABELLED, Role.BREAK))
    bad = int(np.sum(~keep)) - unlabelled - broken
    reasons = {intake.NO_LABEL: unlabelled, intake.ACROSS_BREAK: broken, intake.IN_BAD_SPAN: bad}
    return counting(kept, reasons)


def with_holes_closed(recording: Recording) -> Recording:
    """Take a bad span that holds NaN for a gap, so that no filter spreads its values.

    The recording's data are changed in place.
    """
    if recording.kind != "continuous" or not recording.bad_spans.size:
        return recording
    rows = [recording.channels.index(name) for name in recording.default_channels]
    edges: list[float] = []
    for first, last in np.rint(recording.bad_spans * recording.rate).clip(0).astype(int):
        if not np.isfinite(recording.data[rows, first:last]).all():
            np.nan_to_num(recording.data[:, first:last], copy=False, posinf=0, neginf=0)
            edges += [first / recording.rate, last / recording.rate]
    return with_breaks(recording, np.array(edges))
