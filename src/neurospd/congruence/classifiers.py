"""The two congruence classifiers as scikit-learn estimators."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from torch import Tensor
from torch.nn.functional import mse_loss

from neurospd.alignment.base import encode_groups, require_several_trials
from neurospd.congruence.base import Batch, NetworkEstimator, in_passes
from neurospd.congruence.hyperparameters import DCNetSettings, Initialization, UNetSettings
from neurospd.congruence.losses import classifier_terms
from neurospd.congruence.networks import RiFUNet, SPDDCNet
from neurospd.geometry import expm


class NetworkClassifier(ClassifierMixin, NetworkEstimator):
    """A congruence network that ends in logits."""

    class_weight: float
    subject_weight: float

    @abstractmethod
    def _logits(self, matrices: Tensor, groups: ArrayLike | None) -> Tensor: ...

    def predict_proba(self, X: ArrayLike, groups: ArrayLike | None = None) -> np.ndarray:
        """Return class probabilities, trials × classes. ``groups`` matters only with ``adapt``."""
        return self._logits(self._scaled(X), groups).softmax(1).numpy()

    def predict(self, X: ArrayLike, groups: ArrayLike | None = None) -> np.ndarray:
        """Return the most probable class."""
        winners = self.predict_proba(X, groups).argmax(1)
        return self.classes_[winners]

    def _fisher_terms(self, features: Tensor, logits: Tensor, batch: Batch) -> dict[str, Tensor]:
        return classifier_terms(
            features, logits, batch.classes, batch.subjects, self.class_weight, self.subject_weight
        )


class SPDDCNetClassifier(NetworkClassifier):
    """SPD-DCNet: congruence layers, a matrix logarithm and a linear head (section 4.2.2).

    The loss is CE + class_weight (W(A) - B(A)) / D + subject_weight (B(S) - W(S)) / D, with W and
    B the within and between scatter of the D features over classes (A) and subjects (S). Give it
    recentred covariances, as from `neurospd.alignment.RiemannianAlignment`.

    Parameters
    ----------
    widths
        Size of each layer's output, as a multiple of the number of channels.
    head_widths
        Sizes of the head's hidden linear layers.
    class_weight, subject_weight
        Weights of the two Fisher terms.
    jitter
        ε in each layer's WᵀCW + εI, relative to the mean trace of the training matrices.
    init
        ``"eigenvectors"`` of the training mean, or ``"random"``.
    steps, batch_size, learning_rate, weight_decay, clip_norm
        Adam's settings, and the largest norm of the gradient.
    random_state, device
        The seed, and where to train: ``"auto"``, ``"cpu"`` or ``"cuda"``.

    Attributes
    ----------
    history_
        A frame with the loss and its terms, averaged over every ten steps.
    """

    _admitted = DCNetSettings
    _needs_logs = False

    def __init__(
        self,
        *,
        widths: Sequence[float] = (2, 2, 1),
        head_widths: Sequence[int] = (),
        class_weight: float = 1.0,
        subject_weight: float = 0.05,
        jitter: float = 1e-4,
        init: Initialization = "eigenvectors",
        steps: int = 1000,
        batch_size: int = 256,
        learning_rate: float = 1e-3,
        weight_decay: float = 1e-5,
        clip_norm: float | None = 5.0,
        random_state: int | None = 0,
        device: str = "auto",
    ) -> None:
        self.widths = widths
        self.head_widths = head_widths
        self.class_weight = class_weight
        self.subject_weight = subject_weight
        self.jitter = jitter
        self.init = init
        self.steps = steps
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.clip_norm = clip_norm
        self.random_state = random_state
        self.device = device

    def _build_modules(self) -> None:
        sizes = [max(1, int(width * self.n_channels_)) for width in (1, *self.widths)]
        self.network_ = SPDDCNet(sizes, self.head_widths, len(self.classes_), self.jitter)

    def _terms(self, batch: Batch) -> dict[str, Tensor]:
        features, logits = self.network_(batch.matrices)
        return self._fisher_terms(features, logits, batch)

    def _logits(self, matrices: Tensor, groups: ArrayLike | None) -> Tensor:
        return in_passes(lambda part: self.network_(part)[1], matrices)


class RiFUNetClassifier(NetworkClassifier):
    """RiFUNet: a Riemannian U-Net and a tangent-space logistic head (section 4.2.1).

    The loss is that of `SPDDCNetClassifier`, which explains the other parameters, plus
    reconstruction_weight ‖output - input‖². In training, the head whitens each batch by its
    log-Euclidean mean.

    Parameters
    ----------
    widths
        Sizes of the U-Net's two levels, as shares of the number of channels.
    adapt
        If true, ``predict`` whitens each group of new trials by its own mean; without ``groups``
        they are one group. If false it uses the training mean, so that no new trial affects
        another. It may be changed after ``fit``.
    """

    _admitted = UNetSettings

    def __init__(
        self,
        *,
        widths: Sequence[float] = (0.75, 0.55),
        class_weight: float = 1.0,
        subject_weight: float = 0.05,
        reconstruction_weight: float = 1e-3,
        adapt: bool = False,
        jitter: float = 1e-4,
        init: Initialization = "eigenvectors",
        steps: int = 1000,
        batch_size: int = 256,
        learning_rate: float = 1e-3,
        weight_decay: float = 1e-5,
        clip_norm: float | None = 5.0,
        random_state: int | None = 0,
        device: str = "auto",
    ) -> None:
        self.widths = widths
        self.class_weight = class_weight
        self.subject_weight = subject_weight
        self.reconstruction_weight = reconstruction_weight
        self.adapt = adapt
        self.jitter = jitter
        self.init = init
        self.steps = steps
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.clip_norm = clip_norm
        self.random_state = random_state
        self.device = device

    def _build_modules(self) -> None:
        self.network_ = RiFUNet(self.n_channels_, self.widths, len(self.classes_), self.jitter)

    def _terms(self, batch: Batch) -> dict[str, Tensor]:
        logs = self.network_.output_logs(batch.matrices, batch.logs)
        outputs = expm(logs)
        features, logits = self.network_.classify(outputs, logs.mean(0))
        terms = self._fisher_terms(features, logits, batch)
        error = mse_loss(outputs, batch.matrices, reduction="sum") / len(outputs)
        loss = terms["loss"] + self.reconstruction_weight * error
        return {**terms, "loss": loss, "reconstruction": error}

    def _finish(self, matrices: Tensor) -> None:
        # Rounded to the weights' precision, so that a loaded network holds the same centre.
        self.network_.centre.copy_(self._output_logs(matrices).mean(0).float())

    def _logits(self, matrices: Tensor, groups: ArrayLike | None) -> Tensor:
        logs = self._output_logs(matrices)
        if not self.adapt:
            return self._head(logs, self.network_.centre)
        names, codes = encode_groups(groups, len(logs))
        logits = logs.new_empty(len(logs), len(self.classes_))
        for index, name in enumerate(names):
            own = require_several_trials(logs[codes == index], name)
            logits[codes == index] = self._head(own, own.mean(0))
        return logits

    def _head(self, logs: Tensor, centre: Tensor) -> Tensor:
        return in_passes(lambda part: self.network_.classify(expm(part), centre)[1], logs)
