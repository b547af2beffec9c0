"""The RiFU pre-aligner (section 4.1.2)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin
from torch import Tensor
from torch.nn.functional import mse_loss

from neurospd.congruence.base import Batch, NetworkEstimator
from neurospd.congruence.hyperparameters import Initialization, UNetSettings
from neurospd.congruence.losses import scatters
from neurospd.congruence.networks import RiemannianUNet
from neurospd.geometry import expm
from neurospd.preprocessing.covariances import normalise_trace


class RiFU(TransformerMixin, NetworkEstimator):
    r"""A Riemannian U-Net that maps covariances to ones whose classes lie further apart.

    Five congruences narrow the matrices and widen them again, and two skip connections join them by
    log-Euclidean midpoints. On the logarithms of its outputs the network minimises

    .. math:: \lambda_A \bigl(W(A) - B(A)\bigr) - \lambda_S W(S) + \lambda_R \mathrm{Rec},

    with W and B the scatter within and between classes (A) and subjects (S). Rec is the mean
    squared difference from the entries of the input's logarithm. No new trial affects another.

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
        If true, the U-Net keeps its initial weights. That is the control for its training.

    Attributes
    ----------
    classes_ : array of shape (classes,)
        The sorted labels.
    network_ : torch.nn.Module
        The U-Net.
    history_ : pandas.DataFrame
        The ``step``, and the ``loss`` and its terms averaged over every ten steps.
    scale_ : float
        The mean trace of the training matrices, by which all input is divided.
    n_channels_ : int
        The size n.

    References
    ----------
    Manivannan and Lakshminarayan, Geometry-aware deep congruence networks for manifold learning in
    cross-subject motor imagery, section 4.1.2.

    Examples
    --------
    >>> import numpy as np
    >>> X = [np.diag(d) for d in ([4, 1], [5, 1], [6, 2], [1, 4], [2, 5], [1, 6])]
    >>> y, subjects = ["left"] * 3 + ["right"] * 3, [1, 1, 2, 1, 2, 2]
    >>> outputs = RiFU(steps=5, batch_size=8).fit_transform(X, y, groups=subjects)
    >>> outputs.shape, round(float(outputs[0].trace()), 6)
    ((6, 2, 2), 1.0)
    """

    _admitted = UNetSettings

    def __init__(
        self,
        *,
        widths: Sequence[float] = (0.5, 0.25),
        class_weight: float = 1.0,
        subject_weight: float = 0.1,
        reconstruction_weight: float = 1e-3,
        jitter: float = 1e-4,
        init: Initialization = "random",
        steps: int = 1000,
        batch_size: int = 256,
        learning_rate: float = 1e-3,
        weight_decay: float = 1e-5,
        clip_norm: float | None = None,
        random_state: int | None = 0,
        device: str = "auto",
        frozen: bool = False,
    ) -> None:
        self.widths = widths
        self.class_weight = class_weight
        self.subject_weight = subject_weight
        self.reconstruction_weight = reconstruction_weight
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

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Return the U-Net's outputs.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Recentred covariances.

        Returns
        -------
        array of shape (trials, n, n)
            The pre-aligned matrices, with unit trace.
        """
        return normalise_trace(expm(self._output_logs(self._scaled(X))).numpy())

    def _build_modules(self) -> None:
        self.network_ = RiemannianUNet(self.n_channels_, self.widths, self.jitter)

    def _terms(self, batch: Batch) -> dict[str, Tensor]:
        assert batch.logs is not None
        logs = self.network_.output_logs(batch.matrices, batch.logs)
        (within, between), (subject_within, _) = scatters(
            logs.flatten(1), batch.classes, batch.subjects
        )
        class_term, error = within - between, mse_loss(logs, batch.logs)
        return {
            "loss": self.class_weight * class_term
            - self.subject_weight * subject_within
            + self.reconstruction_weight * error,
            "class_term": class_term,
            "subject_term": -subject_within,
            "reconstruction": error,
        }
