"""Scalar measures of dependence, and cortico-muscular coherence (Sec. 3.1, Appendix C.2).

Each takes arrays whose last axis holds paired observations, and keeps the leading axes.
"""

import numpy as np
from scipy import signal
from sklearn.feature_selection import mutual_info_regression

from neurospd.core.errors import InputError
from neurospd.fmca.settings import CoherenceSettings, MeasureSettings


def pearson(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the correlation coefficient; 0 where a sequence is flat."""
    x, y = x - x.mean(axis=-1, keepdims=True), y - y.mean(axis=-1, keepdims=True)
    return ratio((x * y).sum(axis=-1), np.sqrt((x**2).sum(axis=-1) * (y**2).sum(axis=-1)))


def kica_and_hsic(
    x: np.ndarray, y: np.ndarray, width: float, ridge: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the two measures of C = (Kx + εI)⁻¹ Kx Ky (Ky + εI)⁻¹ (Eqs. 9 and 10).

    KICA's generalised variance is −½ Σ log(1 − ρᵢ²) over the singular values ρᵢ of C, and HSIC is
    its trace.
    """
    product = _smoother(x, width, ridge) @ _smoother(y, width, ridge)
    rest = np.eye(x.shape[-1]) - product @ product.swapaxes(-1, -2)
    return -np.linalg.slogdet(rest)[1] / 2, np.trace(product, axis1=-2, axis2=-1)


def mutual_information(x: np.ndarray, y: np.ndarray, neighbours: int) -> np.ndarray:
    """Return Kraskov's k-nearest-neighbour estimate in nats."""
    x, y = np.broadcast_arrays(x, y)
    values = [
        mutual_info_regression(x[i][:, None], y[i], n_neighbors=neighbours, random_state=0)[0]
        for i in np.ndindex(x.shape[:-1])
    ]
    return np.reshape(values, x.shape[:-1])


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Divide, with 0 for the 0 / 0 of a flat signal."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def _smoother(x: np.ndarray, width: float, ridge: float) -> np.ndarray:
    """Return (K + εI)⁻¹ K for the centred Gaussian Gram matrix K."""
    x = x.astype(float)
    gram = np.exp(-0.5 * ((x[..., :, None] - x[..., None, :]) / width) ** 2)
    gram -= gram.mean(axis=-1, keepdims=True)
    gram -= gram.mean(axis=-2, keepdims=True)
    identity = np.eye(x.shape[-1])
    return identity - ridge * np.linalg.inv(gram + ridge * identity)


def band_spectra(
    signals: np.ndarray, rate: float, band: tuple[float, float], segment: float
) -> np.ndarray:
    """Return Fourier coefficients of half-overlapping Hann windows: (..., bins, segments)."""
    length = round(segment * rate)
    frequencies = np.fft.rfftfreq(max(length, 1), 1 / rate)
    inside = (band[0] <= frequencies) & (frequencies <= band[1])
    if length > signals.shape[-1] or not inside.any():
        raise InputError(
            f"Segments of {segment:g} s must fit a trial of {signals.shape[-1] / rate:g} s and "
            f"have a frequency in {band[0]:g}-{band[1]:g} Hz. Change fmca.maps.coherence."
        )
    windows = np.lib.stride_tricks.sliding_window_view(signals, length, axis=-1)
    windows = windows[..., :: length - length // 2, :] * signal.get_window("hann", length)
    return np.fft.rfft(windows)[..., inside].swapaxes(-1, -2)


def coherence(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the magnitude-squared coherence |⟨X Y*⟩|² / (⟨|X|²⟩ ⟨|Y|²⟩) over segments."""
    powers = np.mean(np.abs(x) ** 2, axis=-1) * np.mean(np.abs(y) ** 2, axis=-1)
    return ratio(np.abs(np.mean(x * y.conj(), axis=-1)) ** 2, powers)


def magnitude_coherence(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return the paper's CMC. It discards phase, so independent noises give about (π/4)²."""
    return coherence(np.abs(x), np.abs(y))


def coherence_measures(
    eeg: np.ndarray,
    emg: np.ndarray,
    rate: float,
    settings: CoherenceSettings,
    measures: MeasureSettings,
) -> dict[str, np.ndarray]:
    """Return each measure for each trial, as the mean over muscles and the band's frequencies.

    ``eeg`` is trials × 1 × samples, and ``emg`` trials × muscles × samples at the same rate.
    """
    x, y = (band_spectra(s, rate, settings.band, settings.segment) for s in (eeg, emg))
    if x.shape[-1] <= measures.neighbours:
        raise InputError(
            f"A trial has {x.shape[-1]} segments, too few for {measures.neighbours} neighbours. "
            "Shorten fmca.maps.coherence.segment, or use a longer window."
        )
    # The kernel's width is fixed, so the magnitudes must not depend on the unit.
    a, b = (ratio(np.abs(s), np.abs(s).mean(axis=-1, keepdims=True)) for s in (x, y))
    values = {
        "CMC": magnitude_coherence(x, y),
        "CMC-KICA": kica_and_hsic(a, b, measures.kernel_width, measures.kernel_ridge)[0],
        "CMC-MIR": mutual_information(a, b, measures.neighbours),
        "Coherence": coherence(x, y),
    }
    return {name: value.mean(axis=(1, 2)) for name, value in values.items()}
