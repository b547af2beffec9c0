"""Choose the eigensolver for a batch. Nothing here records gradients.

The choice rests on the device and the size of the matrices, never on their number, so a matrix
has the same decomposition in any batch.
"""

import functools
import math
from typing import Any

import torch
from torch import Tensor

from neurospd.geometry.kernels.launch import launch_on_addresses
from neurospd.geometry.validation import NON_FINITE_REMEDY, MatrixError, check_square, locate

# Beyond this size a register's worth of matrices outgrows the cache, and LAPACK catches up.
LARGEST_KERNEL_SIZE = 64


def require_finite(matrices: Tensor) -> None:
    """Raise an error that names the first matrix with a NaN or an infinity."""
    failed = ~matrices.isfinite().flatten(-2).all(-1)
    if failed.any():
        where = locate("matrices", int(failed.flatten().nonzero()[0]), failed.shape)
        raise MatrixError(f"{where} holds NaN or infinity. {NON_FINITE_REMEDY}")


_Layout = tuple[tuple[int, ...], tuple[int, ...]]


@functools.lru_cache(maxsize=256)
def _layouts(shape: torch.Size) -> tuple[_Layout, _Layout, int, int]:
    """Return the shapes and strides of the values and of the vectors, the count and the size.

    On a lone matrix, working these out in each call would cost more than the decomposition.
    """
    check_square(shape, "matrices")
    *batch, n, _ = shape
    steps = [math.prod(batch[axis + 1 :]) * n for axis in range(len(batch))]
    values = (*batch, n), (*steps, 1)
    vectors = (*batch, n, n), (*(step * n for step in steps), 1, n)
    return values, vectors, math.prod(batch), n


def solve_in_lanes(matrices: Tensor, with_vectors: bool) -> tuple[Tensor, Any, int]:
    """Return eigenvalues, eigenvectors in columns, and how many failed, which get NaN values."""
    of_values, of_vectors, count, n = _layouts(matrices.shape)
    if matrices.is_neg() or not matrices.is_contiguous():
        matrices = matrices.resolve_neg().contiguous()
    values = matrices.new_empty_strided(*of_values)
    vectors = matrices.new_empty_strided(*of_vectors) if with_vectors else None
    words = matrices.data_ptr(), values.data_ptr(), 0 if vectors is None else vectors.data_ptr(), 0
    return values, vectors, launch_on_addresses("decompose", matrices.dtype, count, n, words)


def _solve(matrices: Tensor, with_vectors: bool) -> tuple[Tensor, Any]:
    if not matrices.is_cpu or _layouts(matrices.shape)[-1] > LARGEST_KERNEL_SIZE:
        check_square(matrices.shape, "matrices")
        require_finite(matrices := matrices.detach())
        if with_vectors:
            return torch.linalg.eigh(matrices)
        return torch.linalg.eigvalsh(matrices), None
    values, vectors, failures = solve_in_lanes(matrices, with_vectors)
    if failures:
        require_finite(matrices := matrices.detach())
        unconverged = values[..., 0].isnan()
        values[unconverged], columns = torch.linalg.eigh(matrices[unconverged])
        if with_vectors:
            vectors[unconverged] = columns
    return values, vectors


def decompose(matrices: Tensor) -> tuple[Tensor, Tensor]:
    """Return ascending eigenvalues (..., n) and eigenvectors in columns (..., n, n)."""
    return _solve(matrices, True)


def eigenvalues(matrices: Tensor) -> Tensor:
    """Return ascending eigenvalues (..., n)."""
    return _solve(matrices, False)[0]


def compose(values: Tensor, vectors: Tensor) -> Tensor:
    """Return U diag(values) Uᵀ."""
    return (vectors * values.unsqueeze(-2)) @ vectors.mT
