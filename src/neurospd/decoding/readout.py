"""The linear model of one view, which all training subjects share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from neurospd.decoding.views import View, from_triangles, triangle

# Each penalty is in units of its features' mean variance. One part is fixed, since subjects
# differ however many trials they give, and one part falls with the number of trials.
_PENALTY, _TRIALS_PER_FEATURE = 1.5, 12
_TIME_PENALTY, _TIME_TRIALS = 0.1, 200
# How strongly, and down to what share, spatial directions are weighted by their class effect.
_FOCUS, _LEAST_EFFECT = 0.125, 0.01
_MOST_DIRECTIONS = 32


class Scale(NamedTuple):
    """The mean and the size of a subject's vectors, by which later trials are scaled too."""

    mean: np.ndarray
    size: float


class Readout(NamedTuple):
    """Maps a view's features to a white space, in which each subject has its class effects.

    Attributes
    ----------
    course : (segments,)
        The weight of each stretch of a trial.
    whitener : (features, dimensions)
    effects : (subjects, dimensions, classes)
        Their mean is the solution of ridge regression on all subjects.
    """

    course: np.ndarray
    whitener: np.ndarray
    effects: np.ndarray

    def embed(self, features: np.ndarray, scale: Scale | None = None) -> tuple[np.ndarray, Scale]:
        """Return one subject's trials in the white space, and the scale that was used."""
        vectors, scale = _pool(features, self.course, scale)
        return vectors @ self.whitener, scale


def fit_readout(
    view: View,
    features: Sequence[np.ndarray],
    targets: Sequence[np.ndarray],
    *,
    timed: bool = True,
    focused: bool = True,
) -> Readout:
    """Fit on each subject's features (segments × trials × features) and centred class indicators.

    Without ``timed`` all segments count alike, and without ``focused`` all spatial directions.
    """
    segments, matrices = len(features[0]), view.kind != "spectrum"
    course = np.full(segments, 1 / segments, dtype=np.float32)
    readout = _ridge(features, targets, course, matrices, focused)
    if timed and segments > 1 and len(features) > 1:
        course = _time_course(features, targets, readout)
        readout = _ridge(features, targets, course, matrices, focused)
    return readout


def centred_indicators(labels: np.ndarray, classes: int) -> np.ndarray:
    """Return one subject's targets, trials × classes. Like its features, they average to 0."""
    indicators = np.eye(classes, dtype=np.float32)[labels]
    return indicators - indicators.mean(0)


def _pool(
    features: np.ndarray, course: np.ndarray, scale: Scale | None = None
) -> tuple[np.ndarray, Scale]:
    """Join the segments, and give every trial one length, so that no artefact dominates."""
    vectors = np.tensordot(course, features, 1)
    vectors /= np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
    if scale is None:
        scale = Scale(vectors.mean(0), max(float(np.sqrt(vectors.var(0).sum())), 1e-6))
    return (vectors - scale.mean) / scale.size, scale


def _ridge(
    features: Sequence[np.ndarray],
    targets: Sequence[np.ndarray],
    course: np.ndarray,
    matrices: bool,
    focused: bool,
) -> Readout:
    vectors = [_pool(own, course)[0] for own in features]
    sums = np.stack([own.T @ target for own, target in zip(vectors, targets, strict=True)])
    stacked = np.concatenate(vectors)
    focus = _focus(sums.sum(0), _FOCUS * focused) if matrices else np.eye(len(sums[0]), dtype="f4")
    stacked = stacked @ focus
    covariance = stacked.T @ stacked / len(stacked)
    variance = max(float(covariance.trace()) / len(covariance), 1e-12)
    penalty = _PENALTY + _TRIALS_PER_FEATURE * len(covariance) / len(stacked)
    covariance[np.diag_indices_from(covariance)] += penalty * variance
    factor = linalg.cholesky(covariance, lower=True, check_finite=False)
    whitener = linalg.solve_triangular(factor, focus.T, lower=True, check_finite=False).T
    return Readout(course, whitener, whitener.T @ sums * (len(sums) / len(stacked)))


def _focus(effects: np.ndarray, power: float) -> np.ndarray:
    """Return the map of triangles that S → Aᵀ S A induces.

    The columns of A are the spatial directions in which the classes' mean logarithms differ,
    each weighted by a power of that difference. Only the strongest are kept.
    """
    means = from_triangles(effects.T)
    rows, columns, weights = triangle(means.shape[-1])
    values, directions = np.linalg.eigh((means @ means).sum(0))
    gains = (np.maximum(values, 0) / max(values[-1], 1e-30) + _LEAST_EFFECT) ** power
    A = (directions * gains)[:, -_MOST_DIRECTIONS:].astype(np.float32)
    left, right, kept_weights = triangle(A.shape[1])
    first, second = A[rows], A[columns]
    products = first[:, left] * second[:, right] + second[:, left] * first[:, right]
    return products * (weights[:, None] * kept_weights / 2)


def _time_course(
    features: Sequence[np.ndarray], targets: Sequence[np.ndarray], readout: Readout
) -> np.ndarray:
    """Regress the classes on the scores that the other subjects' model gives each segment."""
    others = readout.whitener @ (readout.effects.sum(0) - readout.effects)
    scores = []
    for own, weights in zip(features, others, strict=True):
        lengths = np.sqrt(np.einsum("snd,snd->sn", own, own))[..., None]
        scores.append((own @ weights / np.maximum(lengths, 1e-12)).reshape(len(own), -1))
    design = np.concatenate(scores, axis=1).astype(np.float64)
    gram = design @ design.T
    # Only the deviations from an even course cost more when trials are few.
    identity = np.eye(len(gram))
    uneven = (identity - 1 / len(gram)) * _TIME_TRIALS / sum(map(len, targets))
    gram += (gram.trace() / len(gram) + 1e-30) * (_TIME_PENALTY * identity + uneven)
    course = np.linalg.solve(gram, design @ np.concatenate(targets).ravel())
    if course.sum() <= 0:  # no segment generalises
        return readout.course
    return (course / np.abs(course).sum()).astype(np.float32)
