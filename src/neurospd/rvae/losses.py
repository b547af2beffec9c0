"""The terms of the loss of section 3.3. Each takes (..., batch, ·) and returns shape (...)."""

import math

import torch
from torch import Tensor

from neurospd.geometry import congruence, eigvalsh

STABILISER = 1e-6


def manifold_loss(inverse_roots: Tensor, reconstructions: Tensor) -> Tensor:
    """Mean affine-invariant distance ‖log(X^-½ X̂ X^-½)‖, not squared (Eq. 3.9).

    It takes X^-½ and not X, since the targets never change. The norm's gradient at zero is zero.
    """
    eigenvalues = eigvalsh(congruence(reconstructions, inverse_roots))
    # Far outliers can push the least eigenvalue below the rounding error of the greatest.
    resolution = torch.finfo(eigenvalues.dtype).eps * eigenvalues.detach()[..., -1:]
    return torch.linalg.vector_norm(eigenvalues.clamp(min=resolution).log(), dim=-1).mean(dim=-1)


def tangent_loss(vectors: Tensor, decoded: Tensor) -> Tensor:
    """Mean of ‖ĥ − h‖² / (‖h‖² + ε) (Eq. 3.10)."""
    error = (decoded - vectors).square().sum(dim=-1)
    return (error / (vectors.square().sum(dim=-1) + STABILISER)).mean(dim=-1)


def kl_divergence(mean: Tensor, log_variance: Tensor) -> Tensor:
    """Mean of KL(N(μ, σ²) ‖ N(0, I)) (Eq. 3.12)."""
    terms = torch.addcmul(log_variance.exp() - log_variance - 1, mean, mean)
    return terms.sum(dim=(-2, -1)) * (0.5 / mean.shape[-2])


def diversity_loss(hidden: Tensor, weight: Tensor) -> Tensor:
    """−log det(Cov(Ĥ) + εI) (Eq. 3.13) of the decoded vectors Ĥ = hidden Wᵀ + bias, in float64.

    With C the covariance of the k hidden units, Cov(Ĥ) = W C Wᵀ. Of its D eigenvalues all beyond
    the k-th are zero, so for D > k the determinant is that of a smaller matrix:
    det(W C Wᵀ + εI) = ε^(D − k) det(C WᵀW + εI).
    """
    (batch, units), features = hidden.shape[-2:], weight.shape[-2]
    hidden, weight = hidden.double(), weight.double()
    centred = hidden - hidden.mean(dim=-2, keepdim=True)
    if features <= units:
        decoded = centred @ weight.mT
        scatter = decoded.mT @ decoded
    else:
        scatter = (centred.mT @ centred) @ (weight.mT @ weight)
    ridge = torch.diag(scatter.new_full(scatter.shape[-1:], STABILISER))
    volume = torch.linalg.slogdet(ridge.add(scatter, alpha=1 / (batch - 1))).logabsdet
    return -max(0, features - units) * math.log(STABILISER) - volume
