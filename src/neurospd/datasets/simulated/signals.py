"""Random signals from which the simulators are built. Time is the last axis."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from neurospd.core.errors import InputError


def pink_noise(
    rng: np.random.Generator, shape: tuple[int, ...], exponent: float = 1.0
) -> np.ndarray:
    """Draw float32 Gaussian noise of unit variance whose power falls as 1 / f^exponent."""
    return shaped_noise(rng, shape, 1.0, lambda frequencies: frequencies**-exponent)


def band_limited(
    rng: np.random.Generator, shape: tuple[int, ...], rate: float, band: tuple[float, float]
) -> np.ndarray:
    """Draw float32 Gaussian noise of unit variance with equal power throughout ``band`` (Hz)."""
    low, high = band
    return shaped_noise(rng, shape, rate, lambda f: (low <= f) & (f <= high))


def shaped_noise(
    rng: np.random.Generator,
    shape: tuple[int, ...],
    rate: float,
    power: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """Draw float32 Gaussian noise whose spectrum is proportional to ``power(frequencies)``.

    The expected variance is 1. Single rows are not rescaled, so their power varies as that of
    a real process does.
    """
    *leading, samples = shape
    padded = fft.next_fast_len(samples, real=True)
    frequencies = fft.rfftfreq(padded, 1 / rate)
    spectrum = np.zeros(len(frequencies))
    inner = slice(1, (padded + 1) // 2)  # neither the mean nor the Nyquist frequency
    spectrum[inner] = power(frequencies[inner])
    if not spectrum.any():
        raise InputError(
            f"{samples} samples at {rate:g} Hz hold no frequency of the requested band. "
            "Simulate longer signals, a wider band or a higher rate."
        )
    amplitude = (padded / 2 * np.sqrt(spectrum / spectrum.sum())).astype(np.float32)
    parts = rng.standard_normal((*leading, 2 * len(frequencies)), dtype=np.float32)
    return fft.irfft(parts.view(np.complex64) * amplitude, padded)[..., :samples]
