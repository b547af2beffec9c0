"""Congruence layers C → WᵀCW + εI with free weights, computed with as little work as is exact."""

import math
from collections.abc import Sequence
from functools import lru_cache

import torch
from torch import Tensor

from neurospd.geometry import congruence, rectified_logm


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
    return _apply(matrices, *fold_layers(weights, jitter))


def log_of_layers(matrices: Tensor, weights: Sequence[Tensor], jitter: float) -> Tensor:
    """Return the logarithm of `apply_layers`.

    A last layer that widens, with Wᵀ = QR, has the eigenvalue ε outside the span of Q. So
    log(WᵀCW + εI) = Q log(RCRᵀ/ε + I) Qᵀ + I log ε, a decomposition of the narrower size.
    """
    *inner, last = weights
    if last.shape[0] >= last.shape[1]:
        return stable_log(apply_layers(matrices, weights, jitter), jitter)
    basis, triangle = torch.linalg.qr(last.mT)
    narrow = _apply(matrices, *_fold_relative(inner, triangle.mT, jitter))
    return _apply(stable_log(narrow, 1), basis.mT, _scaled_identity(math.log(jitter), last))


def _apply(matrices: Tensor, product: Tensor, offset: Tensor) -> Tensor:
    return congruence(matrices, product.mT).add_(offset)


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
