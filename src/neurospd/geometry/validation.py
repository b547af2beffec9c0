"""Checks on matrices and options, with messages that name the cause. Imports no torch."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from neurospd.core.errors import InputError

Metric = Literal["riemann", "logeuclid"]

SINGULAR_REMEDY = (
    "An average reference, a flat channel or fewer samples than channels make a covariance "
    "singular: use a shrinkage estimator, or drop the redundant channels."
)
NON_FINITE_REMEDY = "Drop or repair that trial; during training, lower the learning rate."

# Matrix entries held at once by a loop over many matrices: they fit the processor's cache.
BLOCK_ENTRIES = 2**17

_NOT_FINITE, _ASYMMETRIC, _SINGULAR = 1, 2, 3


class MatrixError(InputError):
    """A matrix is not finite, or lies outside the domain of the function applied to it."""


def check_metric(metric: str) -> None:
    """Refuse a metric that this package does not implement."""
    if metric not in get_args(Metric):
        raise InputError(f"metric must be 'riemann' or 'logeuclid', got {metric!r}.")


def check_square(shape: Sequence[int], name: str) -> None:
    """Refuse a shape other than (..., n, n) with n >= 1."""
    if len(shape) < 2 or shape[-1] != shape[-2] or shape[-1] == 0:
        raise InputError(
            f"{name} must hold square matrices, of shape (..., n, n), got {tuple(shape)}. "
            "If these are signals, estimate their covariances first."
        )


def locate(name: str, flat_index: int, batch_shape: Sequence[int]) -> str:
    """Name one matrix of a batch as it would be indexed, such as ``X[3, 0]``."""
    if not batch_shape:
        return name
    return f"{name}[{', '.join(map(str, np.unravel_index(flat_index, tuple(batch_shape))))}]"


def as_real_array(array: ArrayLike, name: str) -> np.ndarray:
    """Refuse ragged lists, text and complex numbers."""
    try:
        given = np.asarray(array)
    except ValueError as error:
        raise InputError(f"{name} must hold matrices of one size: {error}") from error
    if given.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, got dtype {given.dtype}.")
    return given


def check_spd(array: ArrayLike, name: str = "X") -> np.ndarray:
    """Return ``array`` in float64 after checking that it holds SPD matrices.

    Every test is relative to the matrix's own scale. A matrix counts as singular when the least
    eigenvalue of its correlation matrix is within rounding error of zero, in the precision in
    which it was given; channels in different units are therefore no reason for refusal.

    Parameters
    ----------
    array : array-like, shape (..., n, n)
        The matrices to check.
    name : str, default="X"
        What the message calls the array.

    Returns
    -------
    matrices : ndarray, shape (..., n, n)
        The same numbers in float64, copied only if they had another type.

    Raises
    ------
    InputError
        Names the first matrix that is not finite, symmetric or positive definite.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import check_spd
    >>> check_spd(np.diag([1e-12, 1.0])).shape
    (2, 2)
    >>> check_spd([np.eye(2), np.ones((2, 2))])  # doctest: +ELLIPSIS
    Traceback (most recent call last):
        ...
    neurospd.geometry.validation.MatrixError: X[1] is not positive definite: ...
    """
    given = as_real_array(array, name)
    check_square(given.shape, name)
    if given.size == 0:
        raise InputError(f"{name} holds no matrices (shape {given.shape}); pass at least one.")
    matrices = given.astype(np.float64, copy=False)
    size = given.shape[-1]
    flat = matrices.reshape(-1, size, size)
    epsilon = float(np.finfo(np.float32 if given.dtype == np.float32 else np.float64).eps)
    blocks = np.array_split(flat, min(len(flat), flat.size // BLOCK_ENTRIES + 1))
    faults = np.concatenate([_faults(block, epsilon) for block in blocks])
    if faults.any():
        index = int(np.flatnonzero(faults)[0])
        where = locate(name, index, given.shape[:-2])
        problem = _explain(faults[index], flat[index])
        failing = np.count_nonzero(faults)
        raise MatrixError(f"{where} {problem} ({failing} of {len(flat)} matrices fail.)")
    return matrices


def _faults(matrices: np.ndarray, epsilon: float) -> np.ndarray:
    """Return each matrix's fault, or 0."""
    faults = np.zeros(len(matrices), dtype=np.int8)
    variances = np.einsum("bii->bi", matrices)
    with np.errstate(all="ignore"):
        scale = variances**-0.5
        correlations = matrices * scale[:, :, None]
        correlations *= scale[:, None, :]
        asymmetry = (correlations - correlations.transpose(0, 2, 1)).max(axis=(1, 2))
    faults[asymmetry > 1e-4] = _ASYMMETRIC
    faults[~np.isfinite(asymmetry)] = _SINGULAR
    faults[~np.isfinite(matrices).all(axis=(1, 2))] = _NOT_FINITE
    # A shifted Cholesky factorisation tests the least eigenvalue at a tenth of an eigh's cost.
    np.einsum("bii->bi", correlations)[...] -= matrices.shape[-1] * epsilon
    if faults.any() or not _have_factors(correlations):
        for index in np.flatnonzero(faults == 0):
            faults[index] = 0 if _have_factors(correlations[index]) else _SINGULAR
    return faults


def _have_factors(matrices: np.ndarray) -> bool:
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return False
    return True


def _explain(fault: int, matrix: np.ndarray) -> str:
    if fault == _NOT_FINITE:
        return "holds NaN or infinity. Drop or repair that trial."
    if fault == _ASYMMETRIC:
        return "is not symmetric. Pass covariance matrices, or (C + Cᵀ) / 2."
    values = np.linalg.eigvalsh(matrix)
    return (
        f"is not positive definite: its eigenvalues run from {values[0]:.3g} to "
        f"{values[-1]:.3g}. {SINGULAR_REMEDY}"
    )
