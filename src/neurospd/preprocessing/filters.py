"""Filtering and resampling along the last axis, each unbroken stretch alone.

``breaks`` are the times, in seconds after the first sample, at which a new stretch begins.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from neurospd.core.errors import InputError

BUTTERWORTH_ORDER = 4


def band_pass(
    signals: np.ndarray, rate: float, band: tuple[float, float], breaks: ArrayLike = ()
) -> np.ndarray:
    """Apply a Butterworth filter of order 4 forward and backward, which shifts no phase."""
    low, high = band
    if not 0 < low < high < rate / 2:
        raise InputError(
            f"The band {low:g}-{high:g} Hz does not lie between 0 and {rate / 2:g} Hz, half the "
            "sampling rate. Change `bands`, or keep a higher `rate`."
        )
    sections = signal.butter(BUTTERWORTH_ORDER, band, "bandpass", fs=rate, output="sos")
    return _forward_and_backward(sections, signals, rate, breaks, "`bands` to []")


def high_pass(signals: np.ndarray, rate: float, edge: float, breaks: ArrayLike = ()) -> np.ndarray:
    """Remove what lies below ``edge`` Hz, with a filter like that of `band_pass`."""
    if not 0 < edge < rate / 2:
        raise InputError(
            f"{edge:g} Hz does not lie between 0 and {rate / 2:g} Hz, half the sampling rate. "
            "Change `high_pass`, or set it to null."
        )
    sections = signal.butter(BUTTERWORTH_ORDER, edge, "high", fs=rate, output="sos")
    return _forward_and_backward(sections, signals, rate, breaks, "`high_pass` to null")


def _forward_and_backward(
    sections: np.ndarray, signals: np.ndarray, rate: float, breaks: ArrayLike, remedy: str
) -> np.ndarray:
    padding = 3 * (2 * len(sections) + 1)  # SciPy's default
    if signals.shape[-1] <= padding:
        raise InputError(
            f"Signals of {signals.shape[-1]} samples are too short to filter. "
            f"Give more than {padding}, or set {remedy}."
        )

    def apply(stretch: np.ndarray) -> np.ndarray:
        return signal.sosfiltfilt(sections, stretch, padlen=min(padding, stretch.shape[-1] - 1))

    try:
        return by_stretch(apply, signals, rate, breaks)
    except np.linalg.LinAlgError:
        raise InputError(
            f"The filter's edges are too low for {rate:g} Hz. Raise them, or set {remedy}."
        ) from None


def by_stretch(
    apply: Callable[[np.ndarray], np.ndarray], signals: np.ndarray, rate: float, breaks: ArrayLike
) -> np.ndarray:
    """Apply a function that keeps the shape to each unbroken stretch, and join the results."""
    edges = [0, *break_samples(breaks, rate, signals.shape[-1]), signals.shape[-1]]
    if len(edges) == 2:
        return apply(signals)
    return np.concatenate([apply(signals[..., a:b]) for a, b in pairwise(edges)], axis=-1)


def break_samples(breaks: ArrayLike, rate: float, samples: int) -> np.ndarray:
    """Return the first sample of each stretch but the first, in order."""
    firsts = np.unique(np.rint(np.asarray(breaks, dtype=float) * rate).astype(int))
    return firsts[(firsts > 0) & (firsts < samples)]


def resample(
    signals: np.ndarray, rate: float, new_rate: float, breaks: ArrayLike = ()
) -> np.ndarray:
    """Resample with a polyphase anti-aliasing filter. The first sample keeps its time.

    A later stretch begins at the new sample nearest to its break, so ``breaks`` stay valid.
    """
    if new_rate == rate:
        return signals
    ratio = _ratio(rate, new_rate)
    firsts = break_samples(breaks, rate, signals.shape[-1])
    if not firsts.size:
        return _resample_stretch(signals, ratio)
    total = resampled_length(signals.shape[-1], rate, new_rate)
    old = [0, *firsts, signals.shape[-1]]
    new = [0, *np.rint(firsts / rate * new_rate).astype(int).clip(max=total), total]
    parts = []
    for (first, last), (begin, end) in zip(pairwise(old), pairwise(new), strict=True):
        part = _resample_stretch(signals[..., first:last], ratio)
        parts.append(part[..., np.arange(end - begin).clip(max=part.shape[-1] - 1)])
    return np.concatenate(parts, axis=-1)


def resampled_length(samples: int, rate: float, new_rate: float) -> int:
    """Return the number of samples that `resample` gives."""
    return math.ceil(samples * _ratio(rate, new_rate))


def _ratio(rate: float, new_rate: float) -> Fraction:
    # Files store rates such as 499.99997; a cruder ratio would let late cues drift.
    ratio = Fraction(new_rate / rate).limit_denominator(100_000)
    if not ratio:
        raise InputError(f"{rate:g} Hz cannot be resampled to {new_rate:g} Hz. Raise `rate`.")
    return ratio


def _resample_stretch(signals: np.ndarray, ratio: Fraction) -> np.ndarray:
    # An electrode's offset can be thousands of times the signal, and would leak as ripple.
    offset = signals.mean(axis=-1, keepdims=True)
    return offset + signal.resample_poly(
        signals - offset, ratio.numerator, ratio.denominator, axis=-1, padtype="edge"
    )
