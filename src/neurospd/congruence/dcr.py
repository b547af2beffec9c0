"""The DCR pre-aligner (section 4.1.1)."""

import math
from typing import Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted
from torch import Tensor, nn

from neurospd.alignment.base import (
    as_matrices,
    encode_groups,
    encode_labels,
    require_several_trials,
)
from neurospd.congruence.hyperparameters import DCRSettings
from neurospd.core.persistence import Savable
from neurospd.core.settings import as_settings
from neurospd.geometry import congruence, expm, invsqrtm, logm, vectorize
from neurospd.nn.training import train
from neurospd.preprocessing.covariances import normalise_trace

_TINY = 1e-12
_LEAST_DEVIATION = 1e-6


class FisherRatio:
    """log(B / W) of symmetric matrices Zᵢ in groups, as a function of a rotation R.

    B = Σ_k n_k ‖diag(Rᵀ(M_k - M)R)‖² and W = Σᵢ ‖offdiag(Rᵀ(Zᵢ - M_k(i))R)‖². The diagonal of
    RᵀZR is linear in Z and the whole norm does not change, so a triangular factor of the
    residuals stands in for all trials, and a step costs the same however many there are.
    """

    def __init__(self, matrices: Tensor, codes: np.ndarray) -> None:
        vectors, groups = vectorize(matrices), torch.from_numpy(codes)
        counts = groups.bincount().to(vectors.dtype)[:, None]
        means = vectors.new_zeros(len(counts), vectors.shape[1]).index_add_(0, groups, vectors)
        means /= counts
        self.offsets = counts.sqrt() * (means - vectors.mean(0))
        self.residuals = torch.linalg.qr(vectors - means[groups], mode="r").R
        self.total = self.residuals.square().sum()

    def __call__(self, rotation: Tensor) -> Tensor:
        projectors = vectorize(rotation.mT[:, :, None] * rotation.mT[:, None, :]).mT
        between = (self.offsets @ projectors).square().sum()
        within = (self.total - (self.residuals @ projectors).square().sum()).clamp_min(0)
        return ((between + _TINY) / (within + _TINY)).log()


class DCR(Savable, TransformerMixin, BaseEstimator):
    """Learn one rotation of log-covariances that puts class differences on the diagonal.

    Each subject's logarithms are divided by their root mean square norm, and each entry is
    z-scored. R = exp(A - Aᵀ) then minimises subject_weight log(B/W)(S) - class_weight log(B/W)(A)
    + β ‖R - I‖² / n, with the ratios of `FisherRatio` over subjects (S) and classes (A).
    ``transform`` rotates, undoes the z-score, exponentiates, whitens by the arithmetic mean and
    returns unit traces. Give it recentred covariances.

    Parameters
    ----------
    identity_weight
        β at the first step. It falls to zero along a cosine.
    adapt
        If true, a group that ``fit`` did not see gives its own norm and mean. If false those of
        training are used, so that no new trial affects another. It may be changed after ``fit``.
    steps, learning_rate, clip_norm
        Settings of full-batch Adam. Nothing is random.

    Attributes
    ----------
    rotation_
        R, n × n.
    history_
        A frame with the loss and its terms at every step.
    """

    def __init__(
        self,
        *,
        class_weight: float = 1.5,
        subject_weight: float = 0.3,
        identity_weight: float = 4e-4,
        adapt: bool = False,
        steps: int = 400,
        learning_rate: float = 1e-3,
        clip_norm: float | None = 5.0,
    ) -> None:
        self.class_weight = class_weight
        self.subject_weight = subject_weight
        self.identity_weight = identity_weight
        self.adapt = adapt
        self.steps = steps
        self.learning_rate = learning_rate
        self.clip_norm = clip_norm

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Learn from ``X`` (trials × n × n); ``groups`` names the trials' subjects."""
        as_settings(DCRSettings, vars(self))
        matrices = as_matrices(X)
        _, classes = encode_labels(y, len(matrices))
        names, subjects = encode_groups(groups, len(matrices))
        self.scale_ = float(matrices.mean(0).trace())
        logs = logm(matrices / self.scale_)
        norms = np.array([_typical_norm(logs[subjects == index]) for index in range(len(names))])
        self.norm_ = float(norms.mean())
        self.group_norms_ = {} if groups is None else dict(zip(names, norms.tolist(), strict=True))
        logs /= torch.from_numpy(norms[subjects, None, None])
        self.mean_, self.deviation_ = logs.mean(0), logs.std(0) + _LEAST_DEVIATION
        self.rotation_ = self._learn((logs - self.mean_) / self.deviation_, classes, subjects)
        self.whitener_ = invsqrtm(self._rotate(logs).mean(0))
        return self

    def transform(self, X: ArrayLike, groups: ArrayLike | None = None) -> np.ndarray:
        """Return the pre-aligned matrices. Without ``groups``, the trials are one new group."""
        check_is_fitted(self, "whitener_")
        logs = logm(as_matrices(X, len(self.rotation_)) / self.scale_)
        names, codes = encode_groups(groups, len(logs))
        aligned = torch.empty_like(logs)
        for index, name in enumerate(names):
            own = logs[codes == index]
            if self.adapt and name not in self.group_norms_:
                rotated = self._rotate(own / _typical_norm(require_several_trials(own, name)))
                whitener = invsqrtm(rotated.mean(0))
            else:
                rotated = self._rotate(own / self.group_norms_.get(name, self.norm_))
                whitener = self.whitener_
            aligned[codes == index] = congruence(rotated, whitener)
        return normalise_trace(aligned.numpy())

    def fit_transform(
        self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None
    ) -> np.ndarray:
        """Fit, and transform each training group with its own norm."""
        return self.fit(X, y, groups).transform(X, groups)

    def _rotate(self, logs: Tensor) -> Tensor:
        rotated = congruence((logs - self.mean_) / self.deviation_, self.rotation_.T)
        return expm(rotated * self.deviation_ + self.mean_)

    def _learn(self, scores: Tensor, classes: np.ndarray, subjects: np.ndarray) -> np.ndarray:
        identity = torch.eye(scores.shape[-1], dtype=scores.dtype)
        generator = nn.Parameter(torch.zeros_like(identity))
        class_ratio, subject_ratio = FisherRatio(scores, classes), FisherRatio(scores, subjects)
        several_subjects = subjects.any()
        steps = iter(range(self.steps))

        def objective(step: int) -> dict[str, Tensor]:
            rotation = torch.linalg.matrix_exp(generator - generator.mT)
            class_term = -class_ratio(rotation)
            subject_term = subject_ratio(rotation) if several_subjects else identity.new_zeros(())
            decay = (1 + math.cos(math.pi * step / max(1, self.steps - 1))) / 2
            pull = self.identity_weight * decay / len(identity)
            loss = self.class_weight * class_term + self.subject_weight * subject_term
            loss = loss + pull * (rotation - identity).square().sum()
            return {"loss": loss, "class_term": class_term, "subject_term": subject_term}

        self.history_ = train(
            nn.ParameterList([generator]),
            objective,
            lambda: [next(steps)],
            torch.optim.Adam([generator], self.learning_rate),
            epochs=self.steps,
            clip_norm=self.clip_norm,
        ).drop(columns="epoch")
        return torch.linalg.matrix_exp(generator - generator.mT).detach().numpy()


def _typical_norm(logs: Tensor) -> float:
    return max(float(logs.square().sum((1, 2)).mean().sqrt()), _TINY)
