"""The Fréchet mean of SPD matrices.

The affine-invariant mean M = L Lᵀ is where the direction D = Σ wᵢ log(L⁻¹ Cᵢ L⁻ᵀ) vanishes. The
iteration that finds it records no gradients: they follow from that condition instead, so they are
exact however few steps it took.
"""

import warnings
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from neurospd.core.errors import InputError
from neurospd.geometry.congruences import congruence
from neurospd.geometry.distances import blocks_of, naming_the_culprit
from neurospd.geometry.maps import factorize
from neurospd.geometry.spectral import expm, log_differences, logm, spectrum_of
from neurospd.geometry.tensors import accepts_arrays, symmetrize
from neurospd.geometry.validation import Metric, check_metric, check_square

_MAX_GRADIENT_ITERATIONS = 100
# The Hessian's eigenvalues stay below half the log of a condition number, so below 20.
_LEAST_STEP = 0.05


@accepts_arrays
def frechet_mean(
    matrices: Tensor,
    metric: Metric = "riemann",
    weights: Tensor | None = None,
    *,
    tolerance: float | None = None,
    max_iterations: int = 100,
) -> Tensor:
    r"""Return the Fréchet mean of SPD matrices, over the first dimension.

    .. math:: M = \operatorname{argmin}_M \sum_i w_i \, d^2(M, C_i)

    The gradient follows from the condition that defines M, and not from the iterations.

    Parameters
    ----------
    matrices : Tensor or array, shape (N, ..., n, n)
        Symmetric positive definite matrices.
    metric : {"riemann", "logeuclid"}, default="riemann"
        The affine-invariant or the log-Euclidean metric.
    weights : Tensor or array, shape (N,), optional
        Non-negative, in any unit. Equal by default.
    tolerance : float, optional
        A bound on the affine-invariant distance from the result to the true mean: by default 1e-8
        in float64 and 1e-4 in float32.
    max_iterations : int, default=100
        If so many steps do not reach the tolerance, there is a ``RuntimeWarning``.

    Returns
    -------
    mean : Tensor or array, shape (..., n, n)
        One mean for each position in the middle dimensions.

    References
    ----------
    Moakher (2005), A differential geometric approach to the geometric mean of symmetric
    positive-definite matrices, section 3.

    Arsigny et al. (2007), Geometric means in a novel vector space structure on symmetric
    positive-definite matrices, for the log-Euclidean metric.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import frechet_mean
    >>> frechet_mean(np.array([np.diag([1.0, 2.0]), np.diag([9.0, 8.0])])).diagonal().round(6)
    array([3., 4.])
    """
    check_metric(metric)
    check_square(matrices.shape, "matrices")
    if matrices.ndim < 3 or len(matrices) == 0:
        raise InputError(
            f"matrices must have shape (N, ..., n, n) with N >= 1, got {tuple(matrices.shape)}."
        )
    if max_iterations < 1:
        raise InputError(f"max_iterations must be at least 1, got {max_iterations}.")
    weights = _normalized_weights(matrices, weights)
    if tolerance is None:
        tolerance = 1e-8 if matrices.dtype == torch.float64 else 1e-4
    with naming_the_culprit(matrices=matrices):
        if metric == "logeuclid":
            return expm(_mean_logarithm(matrices, weights))
        with torch.no_grad():
            factor, inverse = _descend(matrices, weights, tolerance, max_iterations)
    mean = factor @ factor.mT
    if torch.is_grad_enabled() and (matrices.requires_grad or weights.requires_grad):
        centred = congruence(matrices, inverse)
        move = _Implicit.apply(_mean_logarithm(centred, weights), centred, weights)
        mean = mean + congruence(move, factor)
    return symmetrize(mean)


def _normalized_weights(matrices: Tensor, weights: Tensor | None) -> Tensor:
    if weights is None:
        return matrices.new_full((len(matrices),), 1 / len(matrices))
    if weights.shape != (len(matrices),):
        raise InputError(
            f"weights must have one entry a matrix, shape ({len(matrices)},), "
            f"got {tuple(weights.shape)}."
        )
    if not (weights.isfinite().all() and (weights >= 0).all() and weights.sum() > 0):
        raise InputError("weights must be finite and non-negative, and not all zero.")
    return weights / weights.sum()


def _mean_logarithm(matrices: Tensor, weights: Tensor, whitener: Tensor | None = None) -> Tensor:
    blocks = blocks_of(matrices)
    total = matrices.new_zeros(matrices.shape[1:])
    for block, shares in zip(blocks, weights.split(len(blocks[0])), strict=True):
        logarithms = logm(block if whitener is None else congruence(block, whitener))
        total = total + torch.tensordot(shares, logarithms, 1)
    return total


def _inner(first: Tensor, second: Tensor) -> Tensor:
    return (first * second).sum((-2, -1), keepdim=True)


def _descend(
    matrices: Tensor, weights: Tensor, tolerance: float, max_iterations: int
) -> tuple[Tensor, Tensor]:
    """Return L and L⁻¹, by gradient descent with the step lengths of Barzilai and Borwein.

    Updating L by exp(step D / 2) carries the frame along the geodesic, so that successive
    directions can be compared as they are. Each mean of a batch has its own steps and stops alone.
    """
    factor, start_inverse = factorize(torch.tensordot(weights, matrices, 1))
    # Whitening once leaves its rounding errors fixed, where they cannot keep D from vanishing.
    matrices = congruence(matrices, start_inverse)
    inverse = torch.eye(factor.shape[-1]).to(factor)
    direction = _mean_logarithm(matrices, weights)
    step = torch.ones_like(_inner(direction, direction))
    moving = torch.ones_like(step, dtype=torch.bool)
    for _ in range(max_iterations):
        move = torch.where(moving, step * direction, 0)
        forward, backward = expm(torch.stack([move / 2, -move / 2]))
        factor, inverse = factor @ forward, backward @ inverse
        # The Hessian is at least 1, so ‖D‖ bounds the error, before a step of at most 1 and after.
        residual = _inner(direction, direction).sqrt()
        moving = moving & (residual > tolerance)
        if not moving.any():
            break
        previous, direction = direction, _mean_logarithm(matrices, weights, inverse)
        change = previous - direction
        step = (_inner(move, change) / _inner(change, change)).nan_to_num(1).clamp(_LEAST_STEP, 1)
    else:
        warnings.warn(
            f"The Fréchet mean did not converge in {max_iterations} iterations: it may be off by a "
            f"distance of {residual.max():.2g}. Use float64, or shrink the matrices.",
            RuntimeWarning,
            stacklevel=4,
        )
    return factor, inverse @ start_inverse


class _Implicit(torch.autograd.Function):
    """The Newton step H⁻¹ D from the mean: zero in value, and the mean's own in its derivative."""

    @staticmethod
    def forward(ctx: Any, direction: Tensor, centred: Tensor, weights: Tensor) -> Tensor:
        ctx.save_for_backward(centred, weights)
        return torch.zeros_like(direction)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        """Solve H X = gradient by conjugate gradients."""
        centred, weights = ctx.saved_tensors
        spectrum = spectrum_of(centred)

        def curvature(low: Tensor, high: Tensor) -> Tensor:
            return log_differences(low, high) * (low + high) / 2

        size = gradient.abs().amax((-2, -1), keepdim=True)
        residual = search = symmetrize(gradient / size.masked_fill(size == 0, 1))
        solution, error = torch.zeros_like(residual), _inner(residual, residual)
        for _ in range(_MAX_GRADIENT_ITERATIONS):
            unsolved = error > torch.finfo(error.dtype).eps ** 1.5
            if not unsolved.any():
                break
            images = spectrum.pull_back(search.expand_as(centred), curvature)
            image = torch.tensordot(weights, images, 1)
            step = torch.where(unsolved, error / _inner(search, image), 0)
            solution, residual = solution + step * search, residual - step * image
            previous, error = error, _inner(residual, residual)
            search = residual + torch.where(unsolved, error / previous, 0) * search
        return solution * size, None, None
