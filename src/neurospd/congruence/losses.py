"""Fisher statistics of features, and the loss that the two classifiers share (section 4.2)."""

from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn.functional import cross_entropy


class _Scatters(torch.autograd.Function):
    """W and B of each grouping in turn. ∂W/∂zᵢ = 2 (zᵢ - μ_g) / N and ∂B/∂zᵢ = 2 (μ_g - μ) / N."""

    @staticmethod
    def forward(ctx: Any, features: Tensor, *groupings: Tensor) -> Tensor:
        centred = features - features.mean(0)
        total = centred.view(-1).dot(centred.view(-1))
        values, ctx.groups = [], []
        for codes in groupings:
            counts = codes.bincount()
            members = (codes == torch.arange(len(counts), device=codes.device)[:, None]).to(centred)
            sums = members @ centred
            means = sums / counts.clamp_min(1)[:, None]
            between = sums.view(-1).dot(means.view(-1))
            values += [total - between, between]
            ctx.groups.append((members, means))
        ctx.centred = centred
        return torch.stack(values) / len(features)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        weights = (gradient * (2 / len(ctx.centred))).view(-1, 2).tolist()
        result = ctx.centred * sum(within for within, _ in weights)
        for (members, means), (within, between) in zip(ctx.groups, weights, strict=True):
            result.addmm_(members.mT, means, alpha=between - within)
        return result, *(None for _ in weights)


def scatters(features: Tensor, *groupings: Tensor) -> list[tuple[Tensor, Tensor]]:
    """Return the within and between scatter of features (N, D) for each vector of group codes.

    W = Σᵢ ‖zᵢ - μ_g(i)‖² / N and B = Σ_g n_g ‖μ_g - μ‖² / N. They add up to the total scatter,
    so only B needs the groups. A group may be absent from the batch.
    """
    values = _Scatters.apply(features, *groupings).unbind()
    return list(zip(values[::2], values[1::2], strict=True))


def classifier_terms(
    features: Tensor,
    logits: Tensor,
    classes: Tensor,
    subjects: Tensor,
    class_weight: float,
    subject_weight: float,
) -> dict[str, Tensor]:
    """Return CE + λ_class (W(A) - B(A)) / D + λ_subject (B(S) - W(S)) / D, and its three terms."""
    (class_within, class_between), (subject_within, subject_between) = scatters(
        features, classes, subjects
    )
    entropy = cross_entropy(logits, classes)
    class_term = (class_within - class_between) / features.shape[1]
    subject_term = (subject_between - subject_within) / features.shape[1]
    return {
        "loss": entropy + class_weight * class_term + subject_weight * subject_term,
        "cross_entropy": entropy,
        "class_term": class_term,
        "subject_term": subject_term,
    }
