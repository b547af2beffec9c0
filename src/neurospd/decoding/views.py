"""Views: the ways in which the decoder turns one subject's trials into feature vectors.

A view uses no label. It whitens a subject's trials by that subject's own mean, so features depend
neither on the unit nor on the order of the trials.
"""

from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from scipy import fft

from neurospd.core.errors import InputError
from neurospd.geometry import eigh, frechet_mean, invsqrtm, logm, powm

# Shrinkage before whitening. It keeps the directions that hold no signal, as after an average
# reference, from being blown up.
_FLOOR = {"covariance": 1e-4, "signal": 1e-3, "spectrum": 1e-3}
# Channels × lags of the view that follows the time course, and of the one that resolves bands.
_SMALL, _LARGE, _MOST_LAGS = 22, 48, 10
_SEGMENT_SECONDS, _MOST_SEGMENTS = 0.5, 15
# The width in Hz of the background that a spectral line is measured against.
_BACKGROUND = 3.0
_FEWEST_SAMPLES = 8
# The power of their variance by which a subject's own sources are stressed.
_STRESS = 0.35


class Centre(NamedTuple):
    """What a view has learnt of one subject's unlabelled trials."""

    whitener: np.ndarray
    mean: np.ndarray
    stress: np.ndarray | None


class View(NamedTuple):
    """One kind of features.

    ``covariance`` takes the given matrices. ``signal`` takes the covariance of ``lags`` delayed
    copies of the signal in ``band``, in each of ``segments`` half-overlapping stretches of a trial.
    Both blend with the identity by ``shrinkage``, and end in the matrix logarithm, or in the
    Box-Cox transform of a ``power`` other than 0.
    ``spectrum`` takes the power at each frequency, relative to the frequencies around it.
    ``prior`` is the view's weight until validation shows otherwise.
    """

    name: str
    kind: Literal["covariance", "signal", "spectrum"]
    rate: float = 0.0
    band: tuple[float, float] = (0.0, 0.0)
    lags: int = 1
    segments: int = 1
    shrinkage: float = 0.0
    power: float = 0.0
    prior: float = 0.05

    def describe(self, trials: np.ndarray) -> tuple[np.ndarray, Centre]:
        """Return one subject's centred features, segments × trials × features, and its centre."""
        content = self._content(trials)
        whitener = self._whitener(content, trials.shape[-1])
        features = self._features(content, whitener)
        mean = features.mean(1, keepdims=True)
        stress = _stress(features[0] - mean[0]) if self.kind == "covariance" else None
        return _stressed(features - mean, stress), Centre(whitener, mean, stress)

    def apply(self, trials: np.ndarray, centre: Centre) -> np.ndarray:
        """Return the features of further trials of a subject that `describe` has seen."""
        features = self._features(self._content(trials), centre.whitener)
        return _stressed(features - centre.mean, centre.stress)

    def _content(self, trials: np.ndarray) -> np.ndarray:
        """Return matrices, delayed signals or Fourier coefficients, trials first."""
        if self.kind == "covariance":
            return _shrink(trials, _FLOOR[self.kind])
        if self.kind == "spectrum":
            return _fourier(trials)[..., self._bins(trials.shape[-1])]
        signals = baseband(trials, self.rate, self.band)
        length = signals.shape[-1] - self.lags + 1
        return np.concatenate([signals[..., i : i + length] for i in range(self.lags)], axis=1)

    def _bins(self, samples: int) -> np.ndarray:
        return _within(fft.rfftfreq(samples, 1 / self.rate), self.band)

    def _whitener(self, content: np.ndarray, samples: int) -> np.ndarray:
        if self.kind == "spectrum":
            return self._background_whiteners(content, samples)
        if self.kind == "signal":
            content = _shrink(_outer(content).astype(np.float64), _FLOOR[self.kind])
        # The features are centred afterwards, so a rough mean will do.
        return invsqrtm(frechet_mean(content, tolerance=0.5))

    def _background_whiteners(self, coefficients: np.ndarray, samples: int) -> np.ndarray:
        """Return a whitener for each frequency, from the covariance of the ones around it."""
        size = np.linalg.norm(coefficients, axis=(1, 2), keepdims=True)
        by_frequency = (coefficients / np.maximum(size, 1e-30)).transpose(2, 1, 0)
        spectra = _outer(by_frequency.real) + _outer(by_frequency.imag)
        hertz = np.arange(len(spectra)) * self.rate / samples
        weights = np.exp(-0.5 * ((hertz[:, None] - hertz) / _BACKGROUND) ** 2)
        return invsqrtm(_shrink(np.tensordot(weights, spectra, 1), _FLOOR[self.kind]))

    def _features(self, content: np.ndarray, whitener: np.ndarray) -> np.ndarray:
        if self.kind == "covariance":
            return self._tangent(whitener @ content @ whitener)[None]
        if self.kind == "spectrum":
            by_frequency = content.transpose(2, 1, 0)
            power = sum((whitener @ part) ** 2 for part in (by_frequency.real, by_frequency.imag))
            logs = np.log(np.maximum(np.sum(power, axis=1).T, 1e-60))
            return (logs - logs.mean(1, keepdims=True)).astype(np.float32)[None]
        white = whitener.astype(np.float32) @ content
        edges = np.linspace(0, white.shape[-1], self.segments + 2).round().astype(int)
        stretches = zip(edges[:-2], edges[2:], strict=True)
        return self._tangent(np.stack([_outer(white[..., a:b]) for a, b in stretches]))

    def _tangent(self, matrices: np.ndarray) -> np.ndarray:
        matrices = _shrink(matrices, self.shrinkage)
        return to_triangles(box_cox(matrices, self.power) if self.power else logm(matrices))


def covariance_views() -> list[View]:
    """Return the views of given covariance matrices."""
    return [
        View("logarithm", "covariance", shrinkage=1e-3, prior=0.4),
        View("weak directions", "covariance", shrinkage=1e-3, power=-0.4),
        View("strong directions", "covariance", shrinkage=1e-3, power=0.4),
    ]


def signal_views(channels: int, samples: int, rate: float, band: tuple[float, float]) -> list[View]:
    """Return the views of signals of this shape. Validation later gives each its weight."""
    low, high = band[0], min(band[1], rate / 2)
    seconds = samples / rate
    if 2 * (high - low) * seconds < _FEWEST_SAMPLES:
        raise InputError(
            f"Trials of {samples} samples at {rate:g} Hz hold too little of the band "
            f"{band[0]:g}-{band[1]:g} Hz. Check `rate`, or give longer trials or a wider `band`."
        )

    def view(name: str, band: tuple[float, float], size: int, timed: bool) -> View:
        per_second = 2 * (band[1] - band[0])
        lags = int(max(1, min(size // channels, _MOST_LAGS, per_second * seconds / 4)))
        # A segment holds about as many samples as its matrix has rows.
        shortest = max(_SEGMENT_SECONDS, lags * channels / per_second)
        segments = int(np.clip(round(2 * seconds / shortest) - 1, 1, _MOST_SEGMENTS))
        label = f"{band[0]:.3g}-{band[1]:.3g} Hz, {name}"
        if timed:
            return View(label, "signal", rate, band, lags, segments, 0.25)
        return View(label, "signal", rate, band, lags, 1, 0.05)

    lagged = view("whole trial with lags", (low, high), _LARGE, timed=False)
    middle = float(np.sqrt(low * high))
    parts = [(low, middle), (middle, high)]
    parts = [(a, b) for a, b in parts if 2 * (b - a) * seconds >= _FEWEST_SAMPLES]
    return [
        view("time course", (low, high), _SMALL, timed=True)._replace(prior=0.3),
        view("plain covariance", (low, high), 1, timed=False)._replace(prior=0.2),
        *([lagged] if lagged.lags > 1 else []),
        *(view("time course", part, _SMALL // 2, timed=True) for part in parts),
        View(f"{low:.3g}-{high:.3g} Hz, spectral lines", "spectrum", rate, (low, high)),
    ]


def baseband(signals: np.ndarray, rate: float, band: tuple[float, float]) -> np.ndarray:
    """Keep ``band``, and shift it down to 0 Hz: twice its width in samples a second are left.

    Covariances within the band stay as they are, and each lag resolves as much as a lag can.
    """
    samples = signals.shape[-1]
    kept = _within(np.arange(samples) * rate / (2 * samples), band)
    return fft.idct(fft.dct(signals, norm="ortho")[..., kept], norm="ortho")


@cache
def triangle(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the rows and columns of an upper triangle, and the weights that keep its norm."""
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1, np.sqrt(2)).astype(np.float32)


def to_triangles(matrices: np.ndarray) -> np.ndarray:
    """Write symmetric matrices as vectors of the same norm, in single precision."""
    rows, columns, weights = triangle(matrices.shape[-1])
    return matrices[..., rows, columns].astype(np.float32) * weights


def from_triangles(vectors: np.ndarray) -> np.ndarray:
    """Undo `to_triangles`, in double precision."""
    size = int(np.sqrt(2 * vectors.shape[-1]))
    rows, columns, weights = triangle(size)
    matrices = np.empty((*vectors.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = vectors / weights
    return matrices


def box_cox(matrices: np.ndarray, power: float) -> np.ndarray:
    """Return ((C / g)^p - I) / p + log(g) I, with g the geometric mean of C's eigenvalues.

    It tends to log C as p tends to 0.
    """
    values, vectors = eigh(matrices)
    logs = np.log(values)
    level = logs.mean(-1, keepdims=True)
    mapped = np.expm1(power * (logs - level)) / power + level
    return (vectors * mapped[..., None, :]) @ vectors.swapaxes(-1, -2)


def _stress(features: np.ndarray) -> np.ndarray:
    """Return a matrix that lengthens the directions whose power varies most between trials."""
    lengths = np.maximum(np.linalg.norm(features, axis=1, keepdims=True), 1e-12)
    deviations = from_triangles(features / lengths)
    spread = (deviations @ deviations).mean(0)
    return powm(_shrink(spread, 1e-6) * len(spread), _STRESS)


def _stressed(features: np.ndarray, stress: np.ndarray | None) -> np.ndarray:
    return features if stress is None else to_triangles(stress @ from_triangles(features) @ stress)


def _within(frequencies: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    return (frequencies >= band[0]) & (frequencies < band[1])


def _fourier(signals: np.ndarray) -> np.ndarray:
    """Transform after fading the first and last eighth, so that slow drifts do not leak."""
    position = np.linspace(0, 1, signals.shape[-1], dtype=np.float32)
    fade = np.minimum(8 * np.minimum(position, 1 - position), 1)
    return fft.rfft(signals * np.sin(np.pi / 2 * fade) ** 2)


def _outer(signals: np.ndarray) -> np.ndarray:
    return signals @ signals.swapaxes(-1, -2) / signals.shape[-1]


def _shrink(matrices: np.ndarray, amount: float) -> np.ndarray:
    """Blend with the scaled identity. A stretch without any signal still gets a logarithm."""
    shrunk = (1 - amount) * matrices
    power = np.einsum("...ii->...", matrices) / matrices.shape[-1]
    np.einsum("...ii->...i", shrunk)[...] += amount * np.maximum(power, 1e-20)[..., None]
    return shrunk
