"""Differentiable eigendecomposition of symmetric matrices."""

from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from neurospd.geometry import solver
from neurospd.geometry.tensors import accepts_arrays, symmetrize


class _Eigh(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, matrices: Tensor) -> tuple[Tensor, Tensor]:
        values, vectors = solver.decompose(matrices)
        ctx.save_for_backward(values, vectors)
        ctx.set_materialize_grads(False)
        return values, vectors

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, by_values: Tensor | None, by_vectors: Tensor | None) -> Tensor | None:
        values, vectors = ctx.saved_tensors
        if by_vectors is None:
            return None if by_values is None else solver.compose(by_values, vectors)
        gaps = values.unsqueeze(-2) - values.unsqueeze(-1)
        rounding = values.shape[-1] * torch.finfo(values.dtype).eps
        tied = gaps.abs() <= rounding * values.abs().amax(-1)[..., None, None]
        inner = symmetrize((vectors.mT @ by_vectors / gaps).masked_fill_(tied, 0))
        if by_values is not None:
            inner.diagonal(dim1=-2, dim2=-1).add_(by_values)
        return vectors @ inner @ vectors.mT


@accepts_arrays
def eigh(matrices: Tensor) -> tuple[Tensor, Tensor]:
    r"""Decompose symmetric matrices into eigenvalues and eigenvectors.

    .. math:: C = U \operatorname{diag}(\lambda) U^\top

    On the CPU, up to size 64, a matrix's result is the same to the last bit in any batch.
    Eigenvectors have no derivative within a repeated eigenvalue's subspace, and that part of the
    gradient is zero. To differentiate U f(λ) Uᵀ use `logm` and its kin, which are exact there.

    Parameters
    ----------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric matrices. Only their lower triangles are read.

    Returns
    -------
    values : Tensor or array, shape (..., n)
        The eigenvalues, ascending.
    vectors : Tensor or array, shape (..., n, n)
        The orthonormal eigenvectors, one in each column.

    References
    ----------
    Golub and Van Loan (2013), Matrix Computations, 4th edition, section 8.3.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import eigh
    >>> values, vectors = eigh(np.array([[2.0, 1.0], [1.0, 2.0]]))
    >>> values.round(6)
    array([1., 3.])
    >>> (vectors * values @ vectors.T).round(6)
    array([[2., 1.],
           [1., 2.]])
    """
    if matrices.requires_grad:
        return _Eigh.apply(matrices)
    return solver.decompose(matrices)


@accepts_arrays
def eigvalsh(matrices: Tensor) -> Tensor:
    """Return the eigenvalues of symmetric matrices.

    They equal those of `eigh`. Eigenvectors are computed only when a gradient will need them.

    Parameters
    ----------
    matrices : Tensor or array, shape (..., n, n)
        Symmetric matrices. Only their lower triangles are read.

    Returns
    -------
    values : Tensor or array, shape (..., n)
        The eigenvalues, ascending.

    References
    ----------
    Golub and Van Loan (2013), Matrix Computations, 4th edition, section 8.3.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import eigvalsh
    >>> eigvalsh(np.array([[2.0, 1.0], [1.0, 2.0]])).round(6)
    array([1., 3.])
    """
    if matrices.requires_grad and torch.is_grad_enabled():
        return _Eigh.apply(matrices)[0]
    return solver.eigenvalues(matrices)
