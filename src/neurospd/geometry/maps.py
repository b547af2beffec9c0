"""Geodesics, and maps between the manifold, its tangent spaces and vectors."""

import functools
import math

import torch
from torch import Tensor

from neurospd.core.errors import InputError
from neurospd.geometry import solver
from neurospd.geometry.congruences import congruence
from neurospd.geometry.spectral import expm, logm, powm, require_positive
from neurospd.geometry.tensors import accepts_arrays
from neurospd.geometry.validation import (
    SINGULAR_REMEDY,
    MatrixError,
    Metric,
    check_metric,
    check_square,
    locate,
)


def check_compatible(first: Tensor, second: Tensor) -> None:
    """Refuse two batches of matrices that differ in size or do not broadcast."""
    check_square(first.shape, "The first argument")
    check_square(second.shape, "The second argument")
    pairs = zip(reversed(first.shape[:-2]), reversed(second.shape[:-2]), strict=False)
    if first.shape[-1] != second.shape[-1] or any(a != b and 1 not in (a, b) for a, b in pairs):
        raise InputError(
            f"Shapes {tuple(first.shape)} and {tuple(second.shape)} do not match: pass matrices "
            "of one size, with leading dimensions that broadcast."
        )


def factorize(matrices: Tensor) -> tuple[Tensor, Tensor]:
    """Return L and L⁻¹, where C = L Lᵀ.

    Affine-invariant quantities are the same for every factor of C. Cholesky's is cheaper than the
    symmetric root, and loses no accuracy when channels differ in scale.
    """
    factor, status = torch.linalg.cholesky_ex(matrices)
    if status.any() or not factor.detach().sum().isfinite():
        require_positive(solver.eigenvalues(matrices))
        where = locate("matrices", int(status.flatten().argmax()), status.shape)
        raise MatrixError(f"{where} is singular within rounding error. {SINGULAR_REMEDY}")
    identity = torch.eye(matrices.shape[-1], dtype=matrices.dtype, device=matrices.device)
    return factor, torch.linalg.solve_triangular(factor, identity, upper=False)


@accepts_arrays
def geodesic(start: Tensor, end: Tensor, t: float | Tensor, metric: Metric = "riemann") -> Tensor:
    """Return a point on the shortest path from one SPD matrix to another.

    .. math:: A^{1/2} (A^{-1/2} B A^{-1/2})^t A^{1/2}

    Under the log-Euclidean metric it is exp((1 − t) log A + t log B).

    Parameters
    ----------
    start, end : Tensor or array, shape (..., n, n)
        The matrices A and B, whose leading dimensions broadcast.
    t : float or Tensor of shape (...)
        The fraction of the way: 0 gives A and 1 gives B. Other values extend the path.
    metric : {"riemann", "logeuclid"}, default="riemann"
        The affine-invariant or the log-Euclidean metric.

    Returns
    -------
    points : Tensor or array, shape (..., n, n)
        Symmetric positive definite matrices.

    References
    ----------
    Bhatia (2007), Positive Definite Matrices, section 6.1.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import geodesic
    >>> geodesic(np.diag([1.0, 2.0]), np.diag([9.0, 8.0]), 0.5).diagonal().round(6)
    array([3., 4.])
    """
    check_metric(metric)
    check_compatible(start, end)
    if metric == "logeuclid":
        share = t[..., None, None] if isinstance(t, Tensor) else t
        return expm((1 - share) * logm(start) + share * logm(end))
    factor, inverse = factorize(start)
    return congruence(powm(congruence(end, inverse), t), factor)


@accepts_arrays
def log_map(matrices: Tensor, base: Tensor) -> Tensor:
    r"""Return the tangent vectors at a base that point to SPD matrices.

    .. math:: B^{1/2} \log(B^{-1/2} C B^{-1/2}) B^{1/2}

    For features whose Euclidean norm is the distance to B, whiten instead:
    ``vectorize(logm(congruence(C, invsqrtm(B))))``.

    Parameters
    ----------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric positive definite matrices.
    base : Tensor or array, shape (..., n, n)
        The SPD matrices B at which the tangent spaces touch. Leading dimensions broadcast.

    Returns
    -------
    tangents : Tensor or array, shape (..., n, n)
        Symmetric matrices.

    References
    ----------
    Pennec, Fillard and Ayache (2006), A Riemannian framework for tensor computing, section 3.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import log_map
    >>> log_map(np.diag([2.0, 3 * np.e]), np.diag([2.0, 3.0])).diagonal().round(6) + 0
    array([0., 3.])
    """
    check_compatible(matrices, base)
    factor, inverse = factorize(base)
    return congruence(logm(congruence(matrices, inverse)), factor)


@accepts_arrays
def exp_map(tangents: Tensor, base: Tensor) -> Tensor:
    r"""Follow tangent vectors from a base, undoing `log_map`.

    .. math:: B^{1/2} \exp(B^{-1/2} V B^{-1/2}) B^{1/2}

    Parameters
    ----------
    tangents : Tensor or array, shape (..., n, n)
        The symmetric matrices V.
    base : Tensor or array, shape (..., n, n)
        The SPD matrices B at which the tangent spaces touch. Leading dimensions broadcast.

    Returns
    -------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric positive definite matrices.

    References
    ----------
    Pennec, Fillard and Ayache (2006), A Riemannian framework for tensor computing, section 3.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import exp_map, log_map
    >>> base, matrix = np.diag([2.0, 3.0]), np.array([[2.0, 1.0], [1.0, 2.0]])
    >>> np.allclose(exp_map(log_map(matrix, base), base), matrix)
    True
    """
    check_compatible(tangents, base)
    factor, inverse = factorize(base)
    return congruence(expm(congruence(tangents, inverse)), factor)


@functools.cache
@torch.inference_mode(False)  # what is kept must serve later gradients too
def _upper_triangle(size: int, dtype: torch.dtype, device: torch.device) -> tuple[Tensor, ...]:
    rows, columns = torch.triu_indices(size, size, device=device)
    weights = torch.full(rows.shape, math.sqrt(2), dtype=dtype, device=device)
    return rows, columns, weights.masked_fill_(rows == columns, 1)


@accepts_arrays
def vectorize(matrices: Tensor, weighted: bool = True) -> Tensor:
    """List the upper triangles of symmetric matrices, row by row.

    Parameters
    ----------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric matrices.
    weighted : bool, default=True
        Whether entries off the diagonal are multiplied by √2, which keeps the Frobenius norm.

    Returns
    -------
    vectors : Tensor or array, shape (..., n (n + 1) / 2)
        One vector for each matrix.

    References
    ----------
    Pennec, Fillard and Ayache (2006), A Riemannian framework for tensor computing, section 3.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import vectorize
    >>> vectorize(np.array([[1.0, 2.0], [2.0, 3.0]])).round(3)
    array([1.   , 2.828, 3.   ])
    """
    check_square(matrices.shape, "matrices")
    size = matrices.shape[-1]
    rows, columns, weights = _upper_triangle(size, matrices.dtype, matrices.device)
    positions = (rows * size + columns).expand(*matrices.shape[:-2], -1)
    vectors = matrices.flatten(-2).gather(-1, positions)
    return vectors * weights if weighted else vectors


@accepts_arrays
def unvectorize(vectors: Tensor, weighted: bool = True) -> Tensor:
    """Rebuild symmetric matrices from the output of `vectorize`.

    Parameters
    ----------
    vectors : Tensor or array, shape (..., n (n + 1) / 2)
        Upper triangles, row by row.
    weighted : bool, default=True
        Whether entries off the diagonal are divided by √2. Use the value given to `vectorize`.

    Returns
    -------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric matrices.

    References
    ----------
    Pennec, Fillard and Ayache (2006), A Riemannian framework for tensor computing, section 3.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import unvectorize
    >>> unvectorize(np.array([1.0, 2.0, 3.0]), weighted=False)
    array([[1., 2.],
           [2., 3.]])
    """
    length = vectors.shape[-1] if vectors.ndim else 0
    size = math.isqrt(2 * length)
    if length == 0 or size * (size + 1) != 2 * length:
        raise InputError(f"vectors must have length n (n + 1) / 2 for some size n, got {length}.")
    rows, columns, weights = _upper_triangle(size, vectors.dtype, vectors.device)
    positions = rows.new_empty(size, size)
    positions[rows, columns] = positions[columns, rows] = torch.arange(length, device=rows.device)
    entries = vectors / weights if weighted else vectors
    index = positions.flatten().expand(*vectors.shape[:-1], -1)
    return entries.gather(-1, index).unflatten(-1, (size, size))
