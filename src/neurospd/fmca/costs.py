"""The trace and log-determinant costs, and their adaptive gradient (Sec. 2.2, Algorithm 1).

Both are functions of the uncentred joint moment of the two networks' outputs,

    R = E[(f, g)(f, g)ᵀ] = [[R_F, P], [Pᵀ, R_G]],   shape (2K, 2K).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor


def joint_moment(f: Tensor, g: Tensor) -> Tensor:
    """Return R of Eq. 2 in double precision, from outputs of shape (n, K)."""
    outputs = torch.cat([f, g], dim=1).double()
    return outputs.T @ outputs / len(outputs)


def trace_cost(moment: Tensor) -> Tensor:
    """Return −tr(R_F⁻¹ P R_G⁻¹ Pᵀ) = −Σ σₖ (Eq. 4)."""
    k = len(moment) // 2
    forward = torch.linalg.solve(moment[:k, :k], moment[:k, k:])
    backward = torch.linalg.solve(moment[k:, k:], moment[k:, :k])
    return -(forward * backward.T).sum()


def logdet_cost(moment: Tensor) -> Tensor:
    """Return log det R − log det R_F − log det R_G = Σ log(1 − σₖ) (Eq. 3)."""
    k = len(moment) // 2
    return moment.logdet() - moment[:k, :k].logdet() - moment[k:, k:].logdet()


COSTS: dict[str, Callable[[Tensor], Tensor]] = {"trace": trace_cost, "logdet": logdet_cost}


class AdaptiveCost:
    """A cost whose moments are smoothed over iterations (Appendix A).

    A call returns the cost at the smoothed moment R̃. Its gradient is ⟨∂cost/∂R at R̃, ∂R/∂θ of
    the batch⟩, which for the trace is Eq. 8. The inverses thus rest on many batches, so a batch
    may be smaller than K.
    """

    def __init__(self, cost: str, smoothing: float, ridge: float) -> None:
        self._cost = COSTS[cost]
        self._smoothing = smoothing
        self._ridge = ridge
        self._tracked: Tensor | float = 0.0
        self._iteration = 0

    def __call__(self, f: Tensor, g: Tensor) -> Tensor:
        moment = joint_moment(f, g)
        identity = torch.eye(len(moment), dtype=moment.dtype, device=moment.device)
        smoothed = self._smooth(moment.detach()) + self._ridge * identity
        # The bracket is zero, and carries the batch's derivative.
        return self._cost(smoothed + (moment - moment.detach()))

    def _smooth(self, moment: Tensor) -> Tensor:
        self._iteration += 1
        self._tracked = self._smoothing * self._tracked + (1 - self._smoothing) * moment
        return self._tracked / (1 - self._smoothing**self._iteration)


@dataclass(frozen=True)
class Decomposition:
    """ρ(x, y) = Σₖ √σₖ φₖ(x) ψₖ(y), where φ = f @ left and ψ = g @ right are orthonormal."""

    left: np.ndarray
    right: np.ndarray
    eigenvalues: np.ndarray

    @property
    def kernel(self) -> np.ndarray:
        """The matrix M for which ρ = fᵀ M g."""
        return self.left * np.sqrt(self.eigenvalues) @ self.right.T

    def density_ratio(self, f: np.ndarray, g: np.ndarray) -> np.ndarray:
        """Return ρ for each pair of rows of `f` and `g`."""
        return np.sum(f @ self.kernel * g, axis=-1)


def decompose_moments(
    first: np.ndarray, second: np.ndarray, cross: np.ndarray, ridge: float
) -> Decomposition:
    """Whiten by R_F = `first` and R_G = `second`, then take the SVD of P = `cross`."""
    whiten_first, whiten_second = _whitener(first, ridge), _whitener(second, ridge)
    u, singular, vt = np.linalg.svd(whiten_first.T @ cross @ whiten_second, full_matrices=False)
    return Decomposition(whiten_first @ u, whiten_second @ vt.T, singular**2)


def decompose(f: np.ndarray, g: np.ndarray, ridge: float) -> Decomposition:
    """Decompose the density ratio in the span of paired outputs of shape (n, K)."""
    f, g, n = f.astype(float), g.astype(float), len(f)
    return decompose_moments(f.T @ f / n, g.T @ g / n, f.T @ g / n, ridge)


def _whitener(moment: np.ndarray, ridge: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(moment)
    return vectors / np.sqrt(values.clip(min=0) + ridge)
