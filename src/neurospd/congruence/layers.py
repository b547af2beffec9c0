"""Congruence layers C → WᵀCW + εI with free weights, computed with as little work as is exact."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from neurospd.geometry import rectified_logm


class _Layer(torch.autograd.Function):
    """PᵀCP + S for a batch of symmetric C, whose gradient must be symmetric too.

    The half product PᵀC is kept, so that P's gradient over the batch is one matrix product.
    """

    @staticmethod
    def forward(ctx: Any, matrices: Tensor, weight: Tensor, offset: Tensor) -> Tensor:
        half = torch.bmm(weight.mT.expand(len(matrices), -1, -1), matrices)
        ctx.save_for_backward(half, weight)
        return (half @ weight).add_(offset)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, Tensor, Tensor | None]:
        half, weight = ctx.saved_tensors
        by_matrices = None
        if ctx.needs_input_grad[0]:
            by_matrices = torch.bmm(weight.expand(len(half), -1, -1), gradient) @ weight.mT
        by_weight = (half.flatten(0, 1).mT @ gradient.flatten(0, 1)).mul_(2)
        return by_matrices, by_weight, gradient.sum(0) if ctx.needs_input_grad[2] else None


def fold_layers(weights: Sequence[Tensor], jitter: float) -> tuple[Tensor, Tensor]:
    """Return P and S such that the layers with ``weights``, in turn, map C to PᵀCP + S.

    Nothing but the jitter lies between the layers, so the batch meets one small congruence
    however deep and wide the stack is.
    """
    product, offset = weights[0], _scaled_identity(jitter, weights[0])
    for weight in weights[1:]:
        product = product @ weight
        offset = torch.addmm(_scaled_identity(jitter, weight), weight.mT @ offset, weight)
    return product, offset


def apply_layers(matrices: Tensor, weights: Sequence[Tensor], jitter: float) -> Tensor:
    """Pass matrices (batch, n, n) through the layers, whose weights are inputs × outputs."""
    return _Layer.apply(matrices, *fold_layers(weights, jitter))


def log_of_layers(matrices: Tensor, weights: Sequence[Tensor], jitter: float) -> Tensor:
    """Return the logarithm of `apply_layers`.

    A last layer that widens, with Wᵀ = QR, has the eigenvalue ε outside the span of Q. So
    log(WᵀCW + εI) = Q log(RCRᵀ/ε + I) Qᵀ + I log ε, a decomposition of the narrower size.
    """
    *inner, last = weights
    if last.shape[0] >= last.shape[1]:
        return stable_log(apply_layers(matrices, weights, jitter), jitter)
    basis, triangle = torch.linalg.qr(last.mT)
    narrow = _Layer.apply(matrices, *_fold_relative(inner, triangle.mT, jitter))
    return _Layer.apply(stable_log(narrow, 1), basis.mT, _scaled_identity(math.log(jitter), last))


def _fold_relative(inner: Sequence[Tensor], last: Tensor, jitter: float) -> tuple[Tensor, Tensor]:
    """Return `fold_layers` of the whole stack, for an output that is divided by the jitter."""
    last = last / math.sqrt(jitter)
    identity = _scaled_identity(1, last)
    if not inner:
        return last, identity
    product, offset = fold_layers(inner, jitter)
    return product @ last, torch.addmm(identity, last.mT @ offset, last)


def stable_log(matrices: Tensor, jitter: float) -> Tensor:
    """Take the logarithm of a layer's output. Only rounding can reach the floor of ε / 10."""
    return rectified_logm(matrices, jitter / 10)


def _scaled_identity(value: float, weight: Tensor) -> Tensor:
    return _constant_identity(value, weight.shape[1], weight.dtype, weight.device)


@lru_cache(maxsize=64)
def _constant_identity(value: float, size: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    with torch.inference_mode(False):
        return value * torch.eye(size, dtype=dtype, device=device)
