"""Events on a trigger line.

A line that rests at 0 gives the events of ``mne.find_events`` with a ``min_duration``. That
function cannot serve for all lines, since it takes any value but 0 for a code, and either every
fall for an event or none.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from neurospd.core.errors import InputError
from neurospd.datasets import intake
from neurospd.datasets.files.limits import MAX_EVENTS
from neurospd.datasets.settings import ReadingSettings

_SETTLING = 0.002  # seconds, within which the lines of a port switch
_HELD = 0.5  # seconds; a code that lasts so long is a state, and no pulse


@dataclass
class Triggers:
    """The sample and the code of each event, the steps that are none, and what a user must know."""

    samples: list[int] = field(default_factory=list)
    codes: list[int] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Levels:
    """A line as the values that it takes in turn, with the first sample and length of each."""

    values: np.ndarray
    firsts: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, firsts: np.ndarray | None, samples: int) -> "_Levels":
        changes = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
        firsts = changes if firsts is None else firsts[changes]
        return cls(values[changes], firsts, np.diff(firsts, append=samples))


def find_triggers(
    line: np.ndarray, name: str, rate: float, reading: ReadingSettings, gaps: np.ndarray
) -> Triggers:
    """Decode the line ``name``. ``gaps`` (n, 2) are the samples in which nothing was recorded."""
    found = Triggers()
    line = np.abs(np.nan_to_num(line, posinf=0, neginf=0)).clip(max=2.0**62)
    codes = np.rint(line).astype(np.int64)
    if np.abs(line - codes).max() > 0.1:
        found.remarks.append(
            f"the trigger channel {name} holds fractions, as after filtering or resampling, so "
            "its codes may be wrong. Check the classes, or give an event table."
        )
    if reading.trigger_mask:
        codes &= reading.trigger_mask
    for first, last in gaps:
        codes[first:last] = codes[first - 1 if first else min(last, len(codes) - 1)]
    levels = _Levels.of(codes, None, len(codes))
    if len(levels.values) > 2 * MAX_EVENTS:
        raise InputError(
            f"The trigger channel {name} changes {len(levels.values):,} times, and the limit is "
            f"{MAX_EVENTS:,} events. Set `trigger_channel` or `trigger_mask`, or give an "
            "event table."
        )
    idle = _idle_value(levels, rate) if reading.trigger_idle is None else reading.trigger_idle
    shortest = reading.trigger_shortest
    least = max(2.0, _SETTLING * rate) if shortest is None else shortest * rate
    steps = _steps(levels, idle, least - 1e-6)
    found.left_out[intake.TRIGGER_STEP] = int(steps.sum())
    levels = _Levels.of(levels.values[~steps], levels.firsts[~steps], len(codes))

    events = levels.values != idle
    if idle:  # a port is 0 before it is opened and after it is closed
        events[[0, -1]] &= levels.values[[0, -1]] != 0
    ends, sums = _overlaps(levels, events, idle, rate, reading.trigger_falls)
    found.left_out[intake.TRIGGER_FALL] = int(ends.sum())
    events &= ~ends
    if len(events) == 1:  # a constant line
        events[0] = False
    elif not reading.trigger_at_start:
        unseen = events & np.isin(levels.firsts, [0, *gaps[:, 1]])
        found.left_out[intake.TRIGGER_AT_START] = int(unseen.sum())
        events &= ~unseen
    found.samples, found.codes = levels.firsts[events].tolist(), levels.values[events].tolist()
    if idle and reading.trigger_idle is None:
        found.remarks.append(
            f"the trigger channel {name} rests at {idle}, so a return to {idle} is no event. Set "
            "`trigger_mask` to the bits that carry the codes, or `trigger_idle` to 0 if that "
            "value is a class."
        )
    if sums:
        found.remarks.append(
            f"on the trigger channel {name}, a code starts while another is on, which may give "
            f"their sum as the class: {intake.shorten(map(str, sums), 4)}. Set `trigger_mask` to "
            "the bits of the codes that you want."
        )
    return found


def _idle_value(levels: _Levels, rate: float) -> int:
    """Return 0, unless the line keeps returning to another value and stays there for long."""
    # A port is 0 before it is opened and after it is closed, whatever it rests at.
    used = np.flatnonzero(levels.values)
    if len(used) < 2:
        return 0
    course, lengths = (each[used[0] : used[-1] + 1] for each in (levels.values, levels.lengths))
    values, index, visits = np.unique(course, return_inverse=True, return_counts=True)
    times, zero = np.bincount(index, lengths), values == 0
    best = int(np.argmax(times * (visits >= visits[~zero].max() - 1) * ~zero))
    value, others = int(values[best]), (values != values[best]) & ~zero
    shares = times / levels.lengths.sum()
    if visits[best] < max(2, len(course) / 3) or shares[best] < 0.25:
        return 0
    brief = np.median(lengths[index != best]) < 2 * _HELD * rate
    if not others.any():  # one line, which is either on briefly or off briefly
        return value if brief and shares[best] > 0.8 else 0
    if 2 * visits[zero].sum() > visits[others].sum():
        return 0
    mostly = times[best] > times[others].sum()
    alternates = others.sum() > 1 and visits[best] >= 0.45 * len(course)
    stuck_bits = bool(np.all(values[others] & value == value))
    return value if (mostly and (brief or alternates)) or (alternates and stuck_bits) else 0


def _steps(levels: _Levels, idle: int, least: float) -> np.ndarray:
    """Tell which levels are shorter than ``least`` samples and no codes in their own right."""
    values, short = levels.values, levels.lengths < least
    height = np.abs(values - idle)
    before, after = np.r_[idle, values[:-1]], np.r_[values[1:], idle]
    interrupts = (before == after) & (before != idle)
    burst = np.cumsum(values == idle)
    on = values != idle
    settles = np.bincount(burst, on & ~short)[burst] > 0
    peaks = np.zeros(burst[-1] + 1, dtype=np.int64)
    np.maximum.at(peaks, burst, height)
    on_the_way = on & (settles | (height < peaks[burst]))
    # A pulse on top of a code is an event, and a dip in a code is none.
    return short & np.where(interrupts, height < np.abs(before - idle), on_the_way)


def _overlaps(
    levels: _Levels, on: np.ndarray, idle: int, rate: float, falls: bool | None
) -> tuple[np.ndarray, list[int]]:
    """Tell which levels are what is left when one of two codes ends; list the codes that add up."""
    burst = np.cumsum(~on)
    sizes = np.bincount(burst, on)[burst]
    values, heights = levels.values.tolist(), np.abs(levels.values - idle).tolist()
    ends = np.zeros(len(values), dtype=bool)
    sums: dict[int, None] = {}
    parts: set[int] = set()
    for at in np.flatnonzero(on[1:] & on[:-1]) + 1:
        if at == 1 or not on[at - 2]:
            parts = set()
        old, new = heights[at - 1], heights[at]
        parts.add(old)
        # Some programs hold each code until the next, and never return to rest.
        held = sizes[at] > 3 and levels.lengths[at - 1 : at + 1].min() >= _HELD * rate
        if new > old:
            parts.add(new - old)
            if not held:
                sums[values[at]] = None
        elif falls is None:
            fewer_bits = not (values[at] ^ idle) & ~(values[at - 1] ^ idle)
            ends[at] = not held and (fewer_bits or new in parts or old - new in parts)
        else:
            ends[at] = not falls
    return ends, list(sums)
