"""Turning an experiment's description of its work into CPU time on this machine."""

import math
import os
import subprocess
import sys
import time
import warnings
from dataclasses import dataclass

from neurospd.evaluation.costs import Work

# The least difference between two timings that is trusted, in seconds and as a share of them.
_CLEAR_SECONDS, _CLEAR_SHARE = 0.1, 0.5
_IMPORTS = "import gc; gc.disable(); import torch, pandas, sklearn.base, scipy.signal; gc.freeze()"


@dataclass(frozen=True)
class Timed:
    """A line of work with its CPU seconds. The other attributes are those of `Work`."""

    what: str
    seconds: float
    folds: int = 0
    memory: float = 0


def time_work(work: Work, allowance: float) -> Timed:
    """Time a sample at two lengths, and extend the line through them to the whole work.

    The longer sample grows until its steps stand out from its set-up, or until ``allowance``
    seconds have passed.
    """
    deadline = time.monotonic() + allowance
    _time(work, 1)  # the first call also imports, and loads or compiles kernels
    piece = one = _time(work, 1)
    steps = 1
    while steps < work.steps:
        steps = min(3 * steps, math.ceil(work.steps))
        longer = _time(work, steps)
        piece = one + max(longer - one, 0) / (steps - 1) * (work.steps - 1)
        clear = longer - one > max(_CLEAR_SECONDS, _CLEAR_SHARE * one)
        if clear or (time.monotonic() + 3 * longer > deadline and longer > 1.2 * one):
            break
    return Timed(work.what, work.pieces * work.scale * piece, work.folds, work.memory)


def time_start_up() -> float:
    """Return the CPU seconds in which a new process imports the numerical libraries."""
    before = os.times()
    subprocess.run([sys.executable, "-c", _IMPORTS], check=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4]) or after.elapsed - before.elapsed


def _time(work: Work, steps: int) -> float:
    with warnings.catch_warnings(action="ignore"):  # a sample converges to nothing
        began = time.process_time()
        work.sample(steps)
        return time.process_time() - began
