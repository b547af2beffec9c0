"""The two congruence classifiers as scikit-learn estimators."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike
from sklearn.base import ClassifierMixin
from torch import Tensor
from torch.nn.functional import cross_entropy, mse_loss

from neurospd.alignment.base import encode_groups, require_several_trials
from neurospd.congruence.base import Batch, NetworkEstimator, in_passes
from neurospd.congruence.hyperparameters import DCNetSettings, Initialization, UNetSettings
from neurospd.congruence.losses import classifier_terms
from neurospd.congruence.networks import RiFUNet, SPDDCNet
from neurospd.geometry import expm


class NetworkClassifier(ClassifierMixin, NetworkEstimator):
    """A congruence network that ends in logits."""

    __metadata_request__predict: ClassVar = {"groups": True}
    __metadata_request__predict_proba: ClassVar = {"groups": True}

    class_weight: float
    subject_weight: float

    @abstractmethod
    def _logits(self, matrices: Tensor, groups: ArrayLike | None) -> Tensor: ...

    @abstractmethod
    def _features(self, trials: Batch) -> Tensor:
        """Return what the head sees of all training trials."""

    def predict_proba(self, X: ArrayLike, groups: ArrayLike | None = None) -> np.ndarray:
        """Return class probabilities.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Recentred covariances.
        groups : array of shape (trials,), optional
            Each trial's subject, which matters only with ``adapt``. Without it, there is one.

        Returns
        -------
        array of shape (trials, classes)
            Rows that sum to 1, in the order of ``classes_``.
        """
        return self._logits(self._scaled(X), groups).softmax(1).numpy()

    def predict(self, X: ArrayLike, groups: ArrayLike | None = None) -> np.ndarray:
        """Return the most probable class.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Recentred covariances.
        groups : array of shape (trials,), optional
            Each trial's subject, which matters only with ``adapt``. Without it, there is one.

        Returns
        -------
        array of shape (trials,)
            A label for each trial.
        """
        winners = self.predict_proba(X, groups).argmax(1)
        return self.classes_[winners]

    def _learn_head(self, trials: Batch, draws: list[Tensor]) -> pd.DataFrame:
        # The other terms of the loss do not depend on the head.
        with torch.no_grad():
            features, head = self._features(trials), self.network_.head

        def terms(rows: Tensor) -> dict[str, Tensor]:
            return {"loss": cross_entropy(head(features[rows]), trials.classes[rows])}

        return self._minimise(head, terms, draws)

    def _fisher_terms(self, features: Tensor, logits: Tensor, batch: Batch) -> dict[str, Tensor]:
        return classifier_terms(
            features, logits, batch.classes, batch.subjects, self.class_weight, self.subject_weight
        )


class SPDDCNetClassifier(NetworkClassifier):
    r"""SPD-DCNet: congruence layers, a matrix logarithm and a linear head.

    Each layer maps :math:`C` to :math:`W^\top C W + \epsilon I`. The features are the :math:`D`
    entries of the upper triangle of the last layer's logarithm. The loss is

    .. math:: \mathrm{CE} + \lambda_A \frac{W(A) - B(A)}{D} + \lambda_S \frac{B(S) - W(S)}{D},

    with CE the cross-entropy, and W and B the features' scatter within and between classes (A) and
    subjects (S). Give it recentred covariances, as from `neurospd.alignment.RiemannianAlignment`.

    Parameters
    ----------
    widths : sequence of float
        The size of each layer's output, as a multiple of the number of channels.
    head_widths : sequence of int
        The sizes of the head's hidden linear layers.
    class_weight : float
        :math:`\lambda_A`, the weight of the classes' term.
    subject_weight : float
        :math:`\lambda_S`, the weight of the subjects' term.
    jitter : float
        ε in each layer's WᵀCW + εI, relative to the mean trace of the training matrices.
    init : "eigenvectors" or "random"
        Whether the layers start from the eigenvectors of the training mean, or at random.
    steps : int
        The number of steps of Adam.
    batch_size : int
        The trials of a step, which are drawn with replacement.
    learning_rate : float
        Adam's learning rate.
    weight_decay : float
        The weight of Adam's squared penalty.
    clip_norm : float or None
        The largest norm of the gradient.
    random_state : int or None
        The seed of the initial weights and of the batches.
    device : str
        Where to train: ``"auto"``, ``"cpu"`` or ``"cuda"``.
    frozen : bool
        If true, the congruence layers keep their initial weights and only the head is trained.
        That is the control which shows what the layers learn.

    Attributes
    ----------
    classes_ : array of shape (classes,)
        The sorted labels.
    network_ : torch.nn.Module
        The layers' ``weights`` and the ``head``.
    history_ : pandas.DataFrame
        The ``step``, and the ``loss`` and its terms averaged over every ten steps.
    scale_ : float
        The mean trace of the training matrices, by which all input is divided.
    n_channels_ : int
        The size n.

    References
    ----------
    Manivannan and Lakshminarayan, Geometry-aware deep congruence networks for manifold learning in
    cross-subject motor imagery, section 4.2.2.

    Examples
    --------
    >>> import numpy as np
    >>> X = [np.diag(d) for d in ([4, 1], [5, 1], [6, 2], [1, 4], [2, 5], [1, 6])]
    >>> y, subjects = ["left"] * 3 + ["right"] * 3, [1, 1, 2, 1, 2, 2]
    >>> model = SPDDCNetClassifier(steps=20, batch_size=8, learning_rate=0.01)
    >>> model.fit(X, y, groups=subjects).predict([np.diag([5, 1]), np.diag([1, 5])]).tolist()
    ['left', 'right']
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
        frozen: bool = False,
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
        self.frozen = frozen

    def _build_modules(self) -> None:
        sizes = [max(1, int(width * self.n_channels_)) for width in (1, *self.widths)]
        self.network_ = SPDDCNet(sizes, self.head_widths, len(self.classes_), self.jitter)

    def _terms(self, batch: Batch) -> dict[str, Tensor]:
        features, logits = self.network_(batch.matrices)
        return self._fisher_terms(features, logits, batch)

    def _features(self, trials: Batch) -> Tensor:
        return self.network_(trials.matrices)[0]

    def _logits(self, matrices: Tensor, groups: ArrayLike | None) -> Tensor:
        return in_passes(lambda part: self.network_(part)[1], matrices)


class RiFUNetClassifier(NetworkClassifier):
    r"""RiFUNet: a Riemannian U-Net and a logistic head in the tangent space.

    The U-Net is that of `RiFU`. In training, the head whitens each batch by its log-Euclidean mean.
    The loss is that of `SPDDCNetClassifier` plus the reconstruction term

    .. math:: \lambda_R \operatorname{mean}_i \lVert C_i^{\mathrm{out}} - C_i \rVert_F^2 .

    Parameters
    ----------
    widths : pair of float
        The sizes of the U-Net's two levels, as shares of the number of channels.
    class_weight : float
        :math:`\lambda_A`, the weight of the classes' term.
    subject_weight : float
        :math:`\lambda_S`, the weight of the subjects' term.
    reconstruction_weight : float
        :math:`\lambda_R`, the weight of the reconstruction error.
    adapt : bool
        If true, ``predict`` whitens each group of new trials by its own mean. If false it uses the
        training mean, so that no new trial affects another. It may be changed after ``fit``.
    jitter : float
        ε in each layer's WᵀCW + εI, relative to the mean trace of the training matrices.
    init : "eigenvectors" or "random"
        Whether the layers start from the eigenvectors of the training mean, or at random.
    steps : int
        The number of steps of Adam.
    batch_size : int
        The trials of a step, which are drawn with replacement.
    learning_rate : float
        Adam's learning rate.
    weight_decay : float
        The weight of Adam's squared penalty.
    clip_norm : float or None
        The largest norm of the gradient.
    random_state : int or None
        The seed of the initial weights and of the batches.
    device : str
        Where to train: ``"auto"``, ``"cpu"`` or ``"cuda"``.
    frozen : bool
        If true, the congruence layers keep their initial weights and only the head is trained.
        That is the control which shows what the layers learn.

    Attributes
    ----------
    classes_ : array of shape (classes,)
        The sorted labels.
    network_ : torch.nn.Module
        The layers' ``weights``, the ``head``, and the ``centre`` of the training outputs.
    history_ : pandas.DataFrame
        The ``step``, and the ``loss`` and its terms averaged over every ten steps.
    scale_ : float
        The mean trace of the training matrices, by which all input is divided.
    n_channels_ : int
        The size n.

    References
    ----------
    Manivannan and Lakshminarayan, Geometry-aware deep congruence networks for manifold learning in
    cross-subject motor imagery, section 4.2.1.

    Examples
    --------
    >>> import numpy as np
    >>> X = [np.diag(d) for d in ([4, 1], [5, 1], [6, 2], [1, 4], [2, 5], [1, 6])]
    >>> y, subjects = ["left"] * 3 + ["right"] * 3, [1, 1, 2, 1, 2, 2]
    >>> model = RiFUNetClassifier(steps=20, batch_size=8, learning_rate=0.01)
    >>> model.fit(X, y, groups=subjects).predict([np.diag([5, 1]), np.diag([1, 5])]).tolist()
    ['left', 'right']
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
        frozen: bool = False,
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
        self.frozen = frozen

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

    def _features(self, trials: Batch) -> Tensor:
        logs = self.network_.output_logs(trials.matrices, trials.logs)
        return self.network_.classify(expm(logs), logs.mean(0))[0]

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
