"""The congruence W C Wᵀ, which is the linear layer of every SPD network."""

import contextlib
import math
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from neurospd.core.errors import InputError
from neurospd.geometry.kernels.launch import LARGEST_PRODUCT_SIZE, launch
from neurospd.geometry.tensors import accepts_arrays
from neurospd.geometry.validation import check_square


@accepts_arrays
def congruence(matrices: Tensor, weight: Tensor) -> Tensor:
    r"""Transform symmetric matrices as a linear map of the signals would.

    .. math:: W C W^\top

    Parameters
    ----------
    matrices : Tensor or array, shape (..., n, n)
        The symmetric matrices C.
    weight : Tensor or array, shape (..., m, n)
        The map W. Its leading dimensions broadcast against those of ``matrices``.

    Returns
    -------
    transformed : Tensor or array, shape (..., m, m)
        Positive definite if C is, and the rows of W are independent.

    References
    ----------
    Bhatia (2007), Positive Definite Matrices, section 1.2.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import congruence
    >>> congruence(np.diag([1.0, 2.0]), np.array([[1.0, 1.0], [0.0, 3.0]]))
    array([[ 3.,  6.],
           [ 6., 18.]])
    """
    batch = _common_batch(matrices, weight)
    if matrices.is_cpu and weight.is_cpu and max(weight.shape[-2:]) <= LARGEST_PRODUCT_SIZE:
        if torch.is_grad_enabled() and (matrices.requires_grad or weight.requires_grad):
            return _Congruence.apply(matrices, weight, batch)
        return _transform(matrices, weight, batch)
    if weight.ndim == 2:
        # With W on the right both times, each product is one large matrix multiplication.
        return (matrices @ weight.mT).mT.contiguous() @ weight.mT
    return weight @ matrices @ weight.mT


def _common_batch(matrices: Tensor, weight: Tensor) -> tuple[int, ...]:
    check_square(matrices.shape, "matrices")
    if weight.ndim >= 2 and weight.shape[-1] == matrices.shape[-1]:
        if weight.ndim == 2 or weight.shape[:-2] == matrices.shape[:-2]:
            return matrices.shape[:-2]
        with contextlib.suppress(ValueError):
            return np.broadcast_shapes(matrices.shape[:-2], weight.shape[:-2])
    raise InputError(
        f"weight must have shape (..., m, {matrices.shape[-1]}) and broadcast against matrices of "
        f"shape {tuple(matrices.shape)}, got {tuple(weight.shape)}."
    )


class _Congruence(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, matrices: Tensor, weight: Tensor, batch: tuple[int, ...]) -> Tensor:
        ctx.save_for_backward(matrices, weight)
        return _transform(matrices, weight, batch)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, Tensor | None, None]:
        matrices, weight = ctx.saved_tensors
        batch, by_matrices, by_weight = gradient.shape[:-2], None, None
        if ctx.needs_input_grad[0]:
            by_matrices = _transform(gradient, weight.mT, batch).sum_to_size(matrices.shape)
        if ctx.needs_input_grad[1]:
            halves = weight.new_empty(*batch, *weight.shape[-2:])
            _launch("weight_gradient", batch, weight, matrices, gradient, halves)
            by_weight = 2 * halves.sum_to_size(weight.shape)
        return by_matrices, by_weight, None


def _transform(matrices: Tensor, weight: Tensor, batch: tuple[int, ...]) -> Tensor:
    out = matrices.new_empty(*batch, weight.shape[-2], weight.shape[-2])
    _launch("congruence", batch, weight, matrices, out)
    return out


def _launch(
    name: str, batch: tuple[int, ...], weight: Tensor, matrices: Tensor, *others: Tensor
) -> None:
    """Spell out the broadcasting, except that a kernel repeats the weights by itself."""
    *own, m, n = weight.shape
    repeated = batch[len(batch) - len(own) :]
    if tuple(own) != repeated:
        weight = weight.expand(*repeated, m, n)
    if matrices.shape[:-2] != batch:
        matrices = matrices.expand(*batch, n, n)
    launch(name, batch, max(m, n), math.prod(repeated), m, n, weight, matrices, *others)
