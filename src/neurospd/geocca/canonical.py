"""The first canonical pair of two sets of vectors, and the held-out scores of section 4.1."""

from collections.abc import Sized
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from neurospd.core.errors import InputError


@dataclass(frozen=True)
class Component:
    """One view's side of a canonical pair; each array has shape (features,)."""

    mean: np.ndarray
    weights: np.ndarray
    loadings: np.ndarray

    def project(self, vectors: np.ndarray) -> np.ndarray:
        """Return the canonical variate, which has unit variance on the training vectors."""
        return (vectors - self.mean) @ self.weights

    def r_squared(self, vectors: np.ndarray) -> float:
        """Return 1 − residual / total when ``vectors`` are rebuilt from their variate alone.

        It is 1 for points on the component's line, and can be negative on held-out data.
        """
        residual = vectors - self.mean - np.outer(self.project(vectors), self.loadings)
        total = np.square(vectors - vectors.mean(0)).sum()
        return float(1 - np.square(residual).sum() / total) if total > 0 else 0.0


@dataclass(frozen=True)
class CanonicalPair:
    """The two linear maps whose outputs correlate most (Hotelling's CCA, one component)."""

    first: Component
    second: Component

    @classmethod
    def fit(cls, first: np.ndarray, second: np.ndarray, ridge: float = 0.0) -> Self:
        """Fit to paired rows, (pairs, p) and (pairs, q).

        ``ridge`` is added to each view's covariance as a share of its mean variance. Directions
        without variance are left out, so the features may be collinear or outnumber the pairs.
        """
        require_paired(first, second)
        views = [np.asarray(view, dtype=float) for view in (first, second)]
        centred = [view - view.mean(0) for view in views]
        whiteners = [_whitener(view, ridge) for view in centred]
        cross = (centred[0] @ whiteners[0]).T @ (centred[1] @ whiteners[1])
        left, _, right = np.linalg.svd(cross, full_matrices=False)
        return cls(
            _component(views[0], whiteners[0] @ left[:, 0]),
            _component(views[1], whiteners[1] @ right[0]),
        )

    @classmethod
    def from_fields(cls, fields: list[dict[str, np.ndarray]]) -> Self:
        """Undo `to_fields`."""
        return cls(Component(**fields[0]), Component(**fields[1]))

    def to_fields(self) -> list[dict[str, np.ndarray]]:
        """Return the arrays in plain containers, which an estimator can save."""
        return [asdict(self.first), asdict(self.second)]

    def scores(self, first: np.ndarray, second: np.ndarray) -> dict[str, float]:
        """Return the variates' Pearson ``correlation`` and ``r2``, the mean R² of the views."""
        require_paired(first, second)
        return {
            "correlation": pearson(self.first.project(first), self.second.project(second)),
            "r2": (self.first.r_squared(first) + self.second.r_squared(second)) / 2,
        }


def principal_speed(vectors: np.ndarray) -> np.ndarray:
    """Return the first principal direction of tangent vectors (trials, d)."""
    centred = vectors - vectors.mean(0)
    return np.linalg.eigh(centred.T @ centred).eigenvectors[:, -1].copy()


def pearson(first: np.ndarray, second: np.ndarray) -> float:
    """Return Pearson's correlation, or zero if either variable is constant."""
    if np.ptp(first) == 0 or np.ptp(second) == 0:
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def require_paired(first: Sized, second: Sized, minimum: int = 2) -> None:
    """Refuse views that do not have one row for each of at least ``minimum`` pairs."""
    if len(first) != len(second):
        raise InputError(
            f"The first view has {len(first)} trials and the second has {len(second)}. "
            "Trial i of one view must be trial i of the other: drop the unpaired trials."
        )
    if len(first) < minimum:
        raise InputError(f"Got {len(first)} pairs of trials; give at least {minimum}.")


def _whitener(centred: np.ndarray, ridge: float) -> np.ndarray:
    _, singular, axes = np.linalg.svd(centred, full_matrices=False)
    if singular[0] == 0:
        return np.zeros((centred.shape[1], 1))
    # Latents come from single precision, so anything smaller is rounding error.
    kept = singular > 1e-6 * singular[0]
    power = singular[kept] ** 2 + ridge * np.square(singular).sum() / centred.shape[1]
    return axes[kept].T / np.sqrt(power)


def _component(view: np.ndarray, weights: np.ndarray) -> Component:
    mean = view.mean(0)
    weights = weights / (((view - mean) @ weights).std() or 1.0)
    variate = (view - mean) @ weights
    return Component(mean, weights, variate @ (view - mean) / len(view))
