"""Choose the eigensolver for a batch. Nothing here records gradients.

The choice rests on the device and the size of the matrices, never on their number, so a matrix
has the same decomposition in any batch.
"""

from typing import Any

import torch
from torch import Tensor

from neurospd.geometry.kernels.launch import launch
from neurospd.geometry.validation import NON_FINITE_REMEDY, MatrixError, check_square, locate

# Beyond this size a register's worth of matrices outgrows the cache, and LAPACK catches up.
LARGEST_KERNEL_SIZE = 64


def require_finite(matrices: Tensor) -> None:
    """Raise an error that names the first matrix with a NaN or an infinity."""
    failed = ~matrices.isfinite().flatten(-2).all(-1)
    if failed.any():
        where = locate("matrices", int(failed.flatten().nonzero()[0]), failed.shape)
        raise MatrixError(f"{where} holds NaN or infinity. {NON_FINITE_REMEDY}")


def _suits_kernels(matrices: Tensor) -> bool:
    return matrices.is_cpu and matrices.shape[-1] <= LARGEST_KERNEL_SIZE


def solve_in_lanes(matrices: Tensor, with_vectors: bool) -> tuple[Tensor, Tensor | None, int]:
    """Return eigenvalues, eigenvectors in rows, and how many matrices failed, with NaN values."""
    shape = matrices.shape
    values = torch.empty(shape[:-1], dtype=matrices.dtype, device="cpu")
    rows = torch.empty(shape, dtype=matrices.dtype, device="cpu") if with_vectors else None
    return values, rows, launch("decompose", shape[:-2], shape[-1], matrices, values, rows, None)


def _solve(matrices: Tensor, with_vectors: bool) -> tuple[Tensor, Any]:
    values, rows, failures = solve_in_lanes(matrices, with_vectors)
    if failures:
        require_finite(matrices := matrices.detach())
        unconverged = values[..., 0].isnan()
        values[unconverged], columns = torch.linalg.eigh(matrices[unconverged])
        if rows is not None:
            rows[unconverged] = columns.mT
    return values, None if rows is None else rows.mT


def decompose(matrices: Tensor) -> tuple[Tensor, Tensor]:
    """Return ascending eigenvalues (..., n) and eigenvectors in columns (..., n, n)."""
    check_square(matrices.shape, "matrices")
    if _suits_kernels(matrices):
        return _solve(matrices, with_vectors=True)
    require_finite(matrices)
    return torch.linalg.eigh(matrices.detach())


def eigenvalues(matrices: Tensor) -> Tensor:
    """Return ascending eigenvalues (..., n)."""
    check_square(matrices.shape, "matrices")
    if _suits_kernels(matrices):
        return _solve(matrices, with_vectors=False)[0]
    require_finite(matrices)
    return torch.linalg.eigvalsh(matrices.detach())


def compose(values: Tensor, vectors: Tensor) -> Tensor:
    """Return U diag(values) Uᵀ."""
    return (vectors * values.unsqueeze(-2)) @ vectors.mT
