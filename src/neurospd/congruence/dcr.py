"""The DCR pre-aligner (section 4.1.1): as its authors' code has it, and as it is printed."""

import math
from collections.abc import Callable
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted
from torch import Tensor, nn
from torch.nn.functional import softplus

from neurospd.alignment.base import (
    as_matrices,
    encode_groups,
    encode_labels,
    require_several_trials,
)
from neurospd.congruence.hyperparameters import DCRSettings, PrintedDCRSettings
from neurospd.congruence.losses import scatters
from neurospd.core.persistence import Savable
from neurospd.core.settings import as_settings
from neurospd.geometry import congruence, expm, invsqrtm, logm, vectorize
from neurospd.nn.optimizer import Adam
from neurospd.nn.training import train
from neurospd.preprocessing.covariances import normalise_trace

_TINY = 1e-12
_LEAST_DEVIATION = _LEAST_SCALE = 1e-6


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
    r"""Learn one rotation of log-covariances that puts class differences on the diagonal.

    This is the form of the authors' code; `PrintedDCR` is that of their paper. Each subject's
    logarithms are divided by their root mean square norm, and each entry is z-scored. Then
    :math:`R = \exp(A - A^\top)` minimises

    .. math:: \lambda_S \log\frac{B(S)}{W(S)} - \lambda_A \log\frac{B(A)}{W(A)}
              + \beta_t \frac{\lVert R - I \rVert_F^2}{n},

    where B is the scatter of the rotated diagonals between classes (A) or subjects (S), and W that
    of the off-diagonal entries within them. ``transform`` rotates, undoes the z-score,
    exponentiates, whitens by the arithmetic mean and returns unit traces. A rotation between two
    entry-wise scalings is no congruence, so it changes the distances between trials.

    Parameters
    ----------
    class_weight : float
        :math:`\lambda_A`, the weight of the classes' term.
    subject_weight : float
        :math:`\lambda_S`, the weight of the subjects' term.
    identity_weight : float
        :math:`\beta_t` at the first step. It falls to zero along a cosine.
    adapt : bool
        If true, a group that ``fit`` did not see gives its own norm and mean. If false those of
        training are used, so that no new trial affects another. It may be changed after ``fit``.
    steps : int
        The number of steps of Adam, each on all trials. Nothing is random.
    learning_rate : float
        Adam's learning rate.
    clip_norm : float or None
        The largest norm of the gradient.
    frozen : bool
        If true, R stays the identity. That is the control which shows what the rotation does.

    Attributes
    ----------
    rotation_ : array of shape (n, n)
        R.
    history_ : pandas.DataFrame
        The ``loss`` and its terms at every ``step``.

    References
    ----------
    Manivannan and Lakshminarayan, Geometry-aware deep congruence networks for manifold learning in
    cross-subject motor imagery, section 4.1.1.

    Examples
    --------
    >>> import numpy as np
    >>> X = [np.diag(d) for d in ([4, 1], [5, 1], [6, 2], [1, 4], [2, 5], [1, 6])]
    >>> y, subjects = ["left"] * 3 + ["right"] * 3, [1, 1, 2, 1, 2, 2]
    >>> model = DCR(steps=5).fit(X, y, groups=subjects)
    >>> model.transform(X).shape, np.allclose(model.rotation_ @ model.rotation_.T, np.eye(2))
    ((6, 2, 2), True)
    """

    __metadata_request__fit: ClassVar = {"groups": True}
    __metadata_request__transform: ClassVar = {"groups": True}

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
        frozen: bool = False,
    ) -> None:
        self.class_weight = class_weight
        self.subject_weight = subject_weight
        self.identity_weight = identity_weight
        self.adapt = adapt
        self.steps = steps
        self.learning_rate = learning_rate
        self.clip_norm = clip_norm
        self.frozen = frozen

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Learn the scalings, the rotation and the whitening.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Recentred covariances.
        y : array of shape (trials,)
            The labels.
        groups : array of shape (trials,), optional
            Each trial's subject. Without it, all trials are of one subject.

        Returns
        -------
        self
            The fitted estimator.
        """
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
        """Pre-align each group of trials.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Recentred covariances.
        groups : array of shape (trials,), optional
            Each trial's subject. Without it, the trials are one new group.

        Returns
        -------
        array of shape (trials, n, n)
            The pre-aligned matrices, with unit trace.
        """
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
        """Fit, and transform each training group with its own norm.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Recentred covariances.
        y : array of shape (trials,)
            The labels.
        groups : array of shape (trials,), optional
            Each trial's subject. Without it, all trials are of one subject.

        Returns
        -------
        array of shape (trials, n, n)
            The pre-aligned matrices, with unit trace.
        """
        return self.fit(X, y, groups).transform(X, groups)

    def _rotate(self, logs: Tensor) -> Tensor:
        rotated = congruence((logs - self.mean_) / self.deviation_, self.rotation_.T)
        return expm(rotated * self.deviation_ + self.mean_)

    def _learn(self, scores: Tensor, classes: np.ndarray, subjects: np.ndarray) -> np.ndarray:
        if self.frozen:
            self.history_ = pd.DataFrame({"step": [], "loss": []})
            return np.eye(scores.shape[-1])
        class_ratio = FisherRatio(scores, classes)
        subject_ratio = FisherRatio(scores, subjects) if subjects.any() else None
        rotation, self.history_ = _learn_rotation(
            lambda rotation, step: self._terms(class_ratio, subject_ratio, rotation, step),
            scores.shape[-1],
            self.steps,
            self.learning_rate,
            self.clip_norm,
        )
        return rotation

    def _terms(
        self, classes: FisherRatio, subjects: FisherRatio | None, rotation: Tensor, step: int
    ) -> dict[str, Tensor]:
        class_term = -classes(rotation)
        subject_term = subjects(rotation) if subjects else rotation.new_zeros(())
        loss = self.class_weight * class_term + self.subject_weight * subject_term
        loss = loss + self.identity_weight * _pull(rotation, step / max(1, self.steps - 1))
        return {"loss": loss, "class_term": class_term, "subject_term": subject_term}


class PrintedDCR(Savable, TransformerMixin, BaseEstimator):
    r"""DCR as its paper prints it: one rotation and one scale of the log-covariances.

    It maps :math:`C` to :math:`\exp(\lambda R^\top \log(C) R)`, and minimises

    .. math:: \gamma \frac{W}{B + \varepsilon} + \gamma_c \lVert \operatorname{offdiag}(\lambda
              R^\top M R) \rVert_F^2 + \alpha (\lambda - 1)^2
              + \beta_t \frac{\lVert R - I \rVert_F^2}{n},

    where W and B are the scatter of the mapped logarithms within and between classes, and M is the
    mean logarithm. W / B depends on neither R nor λ, so the labels cannot steer the rotation, and R
    changes no distance between trials. `DCR` is the form that the authors' code has instead. The
    paper gives no weights, so the defaults are those of the code's variant that is nearest to it.

    Parameters
    ----------
    fisher_weight : float
        :math:`\gamma`, the weight of the Fisher ratio.
    centre_weight : float
        :math:`\gamma_c`, the weight of the centre penalty.
    scale_weight : float
        :math:`\alpha`, the pull of λ towards 1.
    identity_weight : float
        :math:`\beta_t` at the first step. It falls to zero along a cosine.
    steps : int
        The number of steps of Adam, each on all trials. Nothing is random.
    learning_rate : float
        Adam's learning rate.

    Attributes
    ----------
    rotation_ : array of shape (n, n)
        R.
    power_ : float
        λ, which raises each matrix to that power.
    history_ : pandas.DataFrame
        The ``loss`` and its terms at every ``step``.

    References
    ----------
    Manivannan and Lakshminarayan, Geometry-aware deep congruence networks for manifold learning in
    cross-subject motor imagery, section 4.1.1 and algorithm 1.

    Examples
    --------
    >>> import numpy as np
    >>> X = [np.diag(d) for d in ([4, 1], [5, 1], [6, 2], [1, 4], [2, 5], [1, 6])]
    >>> y = ["left"] * 3 + ["right"] * 3
    >>> np.allclose(PrintedDCR(steps=5).fit_transform(X, y), X, atol=0.1)
    True
    """

    def __init__(
        self,
        *,
        fisher_weight: float = 1.0,
        centre_weight: float = 1e-4,
        scale_weight: float = 1e-5,
        identity_weight: float = 3e-4,
        steps: int = 600,
        learning_rate: float = 1e-3,
    ) -> None:
        self.fisher_weight = fisher_weight
        self.centre_weight = centre_weight
        self.scale_weight = scale_weight
        self.identity_weight = identity_weight
        self.steps = steps
        self.learning_rate = learning_rate

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Learn the rotation and the scale.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Recentred covariances.
        y : array of shape (trials,)
            The labels.

        Returns
        -------
        self
            The fitted estimator.
        """
        as_settings(PrintedDCRSettings, vars(self))
        logs = logm(as_matrices(X))
        _, classes = encode_labels(y, len(logs))
        # A rotation changes neither scatter, so both are summed once.
        ((within, between),) = scatters(logs.flatten(1), torch.from_numpy(classes))
        sums = len(logs) * within, len(logs) * between, logs.mean(0)
        raw = nn.Parameter(logs.new_tensor(math.log(math.expm1(1 - _LEAST_SCALE))))
        self.rotation_, self.history_ = _learn_rotation(
            lambda rotation, step: self._terms(*sums, rotation, softplus(raw) + _LEAST_SCALE, step),
            logs.shape[-1],
            self.steps,
            self.learning_rate,
            others=(raw,),
        )
        self.power_ = softplus(raw).item() + _LEAST_SCALE
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Scale and rotate each matrix's logarithm. No trial affects another.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Recentred covariances.

        Returns
        -------
        array of shape (trials, n, n)
            The pre-aligned matrices.
        """
        check_is_fitted(self, "power_")
        logs = logm(as_matrices(X, len(self.rotation_)))
        return expm(congruence(self.power_ * logs, self.rotation_.T)).numpy()

    def _terms(
        self,
        within: Tensor,
        between: Tensor,
        mean: Tensor,
        rotation: Tensor,
        scale: Tensor,
        step: int,
    ) -> dict[str, Tensor]:
        fisher = scale**2 * within / (scale**2 * between + _TINY)
        centre = 2 * (scale * rotation.mT @ mean @ rotation).triu(1).square().sum()
        loss = self.fisher_weight * fisher + self.centre_weight * centre
        loss = loss + self.scale_weight * (scale - 1) ** 2
        loss = loss + self.identity_weight * _pull(rotation, step / self.steps)
        return {"loss": loss, "fisher_term": fisher, "centre_term": centre}


def _learn_rotation(
    terms: Callable[[Tensor, int], dict[str, Tensor]],
    size: int,
    steps: int,
    learning_rate: float,
    clip_norm: float | None = None,
    others: tuple[nn.Parameter, ...] = (),
) -> tuple[np.ndarray, pd.DataFrame]:
    """Minimise ``terms(R, step)["loss"]`` over R = exp(A - Aᵀ) from I, and over ``others``."""
    generator = nn.Parameter(torch.zeros(size, size, dtype=torch.float64))
    parameters, counter = nn.ParameterList([generator, *others]), iter(range(steps))
    history = train(
        parameters,
        lambda step: terms(torch.linalg.matrix_exp(generator - generator.mT), step),
        lambda: [next(counter)],
        Adam(parameters.parameters(), learning_rate),
        epochs=steps,
        clip_norm=clip_norm,
    )
    rotation = torch.linalg.matrix_exp(generator - generator.mT).detach().numpy()
    return rotation, history.drop(columns="epoch")


def _pull(rotation: Tensor, progress: float) -> Tensor:
    """Return ‖R - I‖² / n = 2 - 2 tr R / n, times a cosine that falls from 1 to 0 with progress."""
    return (1 + math.cos(math.pi * progress)) * (1 - rotation.trace() / len(rotation))


def _typical_norm(logs: Tensor) -> float:
    return max(float(logs.square().sum((1, 2)).mean().sqrt()), _TINY)
