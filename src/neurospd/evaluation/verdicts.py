"""Rules that turn an effect into a verdict: True (holds), False (does not) or None (undecided).

A rule answers False only if the interval excludes the claimed effect. So a test that lacks the
power to tell is undecided, and "not significant" never confirms anything.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

LEVEL = 0.05


@dataclass(frozen=True)
class Effect:
    """A mean over subjects or folds, with its 95 % interval and the p-value of a test against 0.

    The interval is Student's, because a bootstrap over few units is too narrow for a verdict.
    ``unit`` follows the number in a sentence, such as ``"points"``.
    """

    value: float
    low: float
    high: float
    p: float | None = None
    unit: str = ""
    digits: int = 2

    @classmethod
    def of(
        cls, values: ArrayLike, *, p: float | None = None, unit: str = "", digits: int = 2
    ) -> Self:
        """Estimate the mean of paired differences. ``p`` is that of the table's corrected test."""
        sample = np.asarray(values, dtype=float)
        sample = sample[np.isfinite(sample)]
        mean = float(sample.mean()) if len(sample) else np.nan
        half = np.inf
        if len(sample) > 1:
            error = sample.std(ddof=1) / np.sqrt(len(sample))
            half = float(stdtrit(len(sample) - 1, 1 - LEVEL / 2) * error)
        return cls(mean, mean - half, mean + half, None if p is None else float(p), unit, digits)

    def __str__(self) -> str:
        value, low, high = (f"{x:+z.{self.digits}f}" for x in (self.value, self.low, self.high))
        interval = f"[{low}, {high}]" if np.isfinite(self.low) else ""
        return " ".join(filter(None, (value, self.unit, interval)))


def is_gain(effect: Effect, smallest: float = 0.0) -> bool | None:
    """Judge "A is better than B".

    It holds if the difference is positive and significant: by ``effect.p`` if there is one,
    else by the interval. It does not hold if the interval lies at or below ``smallest``, the
    least gain that would matter.
    """
    significant = effect.low > 0 if effect.p is None else effect.p < LEVEL
    if effect.value > 0 and significant:
        return True
    return False if effect.high <= smallest else None


def is_at_least(effect: Effect, bound: float) -> bool | None:
    """Judge "the effect is at least ``bound``" by the side on which the whole interval lies."""
    if effect.low >= bound:
        return True
    return False if effect.high < bound else None


def is_within(effect: Effect, margin: float) -> bool | None:
    """Judge "there is no difference" by equivalence: the interval lies within ± ``margin``."""
    if -margin < effect.low and effect.high < margin:
        return True
    return False if effect.low >= margin or effect.high <= -margin else None


def all_hold(*verdicts: bool | None) -> bool | None:
    """Join the parts of a claim: one that fails refutes it, and one undecided leaves it open."""
    if False in verdicts:
        return False
    return None if None in verdicts or not verdicts else True


def any_holds(*verdicts: bool | None) -> bool | None:
    """Join alternatives: one that holds is enough, and all must fail to refute the claim."""
    if True in verdicts:
        return True
    return None if None in verdicts or not verdicts else False
