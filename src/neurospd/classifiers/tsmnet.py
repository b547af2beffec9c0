"""TSMNet with a batch norm for each subject, as a scikit-learn classifier."""

import copy
from typing import ClassVar, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted
from torch import Tensor
from torch.nn.functional import cross_entropy

from neurospd.alignment.base import encode_groups, encode_labels
from neurospd.core.errors import InputError
from neurospd.core.persistence import Savable
from neurospd.core.settings import require_counts
from neurospd.nn import LaggedMoments, TSMNet, riemannian_adam, schedule_momentum
from neurospd.nn.domains import domain_batches, hold_out
from neurospd.nn.training import resolve_device, seeded, train


class TSMNetClassifier(Savable, ClassifierMixin, BaseEstimator):
    r"""Classify band-passed trials with TSMNet. The defaults are the published ones.

    Learnt filters give each trial a covariance C. Each group, such as a subject, is normalised by
    its own Fréchet mean G and variance v, and a linear head classifies

    .. math:: \frac{s}{\sqrt{v}} \log(G^{-1/2} C G^{-1/2}).

    The signals' unit does not matter, as long as ``fit`` and ``predict`` get the same one.

    Parameters
    ----------
    temporal_filters : int, default=4
        The number of filters that run along every channel.
    kernel_size : int, default=25
        Their length in samples.
    spatial_filters : int, default=40
        The number of mixtures of all filtered channels.
    latent_size : int, default=20
        The size of C. It is cut to ``temporal_filters`` × channels if that is less, since the
        covariance has no higher rank.
    epochs : int, default=50
        The number of passes over the training trials.
    batch_size : int, default=50
        The number of trials in a step.
    groups_per_batch : int, default=5
        A batch draws about equally on so many groups.
    learning_rate : float, default=1e-3
        That of Riemannian Adam.
    weight_decay : float, default=1e-4
        The L2 penalty on all weights but the orthonormal one.
    validation_share : float, default=0.2
        The share of each group's classes that picks the epoch to keep. With 0 the last is kept.
    unit_trace : bool, default=False
        Whether each trial is scaled to unit power, which removes differences of gain.
    adapt : bool, default=True
        How prediction treats a group that ``fit`` did not see. If true, its statistics are those
        of its own unlabelled trials. If false, they are the mean of the training groups', so that
        no new trial affects another. Training is the same, so it may be changed after ``fit``.
    frozen : bool, default=False
        If true, only the linear head learns, and the filters keep their random start. This is the
        control that shows what training the filters adds.
    random_state : int or None, default=0
        Seeds the weights, the validation trials and the batches.
    device : str, default="auto"
        Where to train: ``"cpu"``, ``"cuda"`` or ``"cuda:N"``. ``"auto"`` takes
        ``NEUROSPD_DEVICE``, or else a GPU if there is one.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The labels, in the order of the columns of ``predict_proba``.
    groups_ : list of str
        The groups seen in training.
    n_channels_ : int
        The number of channels seen in training.
    amplitude_ : float
        The median standard deviation of the training trials, by which signals are divided.
    network_ : neurospd.nn.TSMNet
        The trained network.
    history_ : pandas.DataFrame
        The training and validation loss of each epoch.

    References
    ----------
    Kobler et al. (2022), SPD domain-specific batch normalization to crack interpretable
    unsupervised domain adaptation in EEG, NeurIPS, section 4.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.classifiers import TSMNetClassifier
    >>> X, y = np.random.default_rng(0).normal(size=(60, 3, 100)), np.arange(60) % 2
    >>> X[y == 1, 0] *= 3
    >>> model = TSMNetClassifier(kernel_size=5, latent_size=4, epochs=10, learning_rate=0.02)
    >>> model = model.fit(X[:40], y[:40], groups=np.arange(40) // 20)
    >>> model.score(X[40:], y[40:])
    1.0
    """

    # With metadata routing on, scikit-learn hands over the groups without being asked.
    __metadata_request__fit: ClassVar = {"groups": True}
    __metadata_request__predict: ClassVar = {"groups": True}
    __metadata_request__predict_proba: ClassVar = {"groups": True}

    def __init__(
        self,
        *,
        temporal_filters: int = 4,
        kernel_size: int = 25,
        spatial_filters: int = 40,
        latent_size: int = 20,
        epochs: int = 50,
        batch_size: int = 50,
        groups_per_batch: int = 5,
        learning_rate: float = 1e-3,
        weight_decay: float = 1e-4,
        validation_share: float = 0.2,
        unit_trace: bool = False,
        adapt: bool = True,
        frozen: bool = False,
        random_state: int | None = 0,
        device: str = "auto",
    ) -> None:
        self.temporal_filters = temporal_filters
        self.kernel_size = kernel_size
        self.spatial_filters = spatial_filters
        self.latent_size = latent_size
        self.epochs = epochs
        self.batch_size = batch_size
        self.groups_per_batch = groups_per_batch
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.validation_share = validation_share
        self.unit_trace = unit_trace
        self.adapt = adapt
        self.frozen = frozen
        self.random_state = random_state
        self.device = device

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Train the network.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_channels, n_samples)
            Band-passed signals.
        y : array-like, shape (n_trials,)
            The class of each trial.
        groups : array-like, shape (n_trials,), optional
            The subject or session of each trial. By default all trials are one group.

        Returns
        -------
        self : TSMNetClassifier
            The fitted classifier.
        """
        self._check_parameters()
        signals, amplitudes = _as_signals(X)
        classes, labels = encode_labels(y, len(signals))
        names, domains = encode_groups(groups, len(signals))
        _require_two_trials(names, domains, "Give more trials, or merge it with another group.")
        self.classes_, self.groups_ = classes, [] if groups is None else names
        self.n_channels_, self.amplitude_ = signals.shape[1], float(np.median(amplitudes))
        with seeded(self.random_state):
            self._build_modules()
            self._train(self._moments(signals, amplitudes), *map(torch.tensor, (labels, domains)))
        return self

    def predict_proba(self, X: ArrayLike, groups: ArrayLike | None = None) -> np.ndarray:
        """Return the probability of each class.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_channels, n_samples)
            Band-passed signals.
        groups : array-like, shape (n_trials,), optional
            The subject or session of each trial. By default all trials are one new group.

        Returns
        -------
        probabilities : ndarray, shape (n_trials, n_classes)
            In the order of ``classes_``.
        """
        check_is_fitted(self, "history_")
        signals, amplitudes = _as_signals(X)
        self._check_like_training(signals, amplitudes)
        names, codes = encode_groups(groups, len(signals))
        first_new = len(self.network_.norm.known)
        known = {name: domain for domain, name in enumerate(self.groups_)}
        domains = torch.tensor([known.get(name, first_new + i) for i, name in enumerate(names)])
        domains, moments = domains[codes], self._moments(signals, amplitudes)
        network, new = copy.deepcopy(self.network_), domains >= first_new
        if self.adapt and new.any():
            _require_two_trials(names, codes[new.numpy()], "Give more trials, or set adapt=False.")
            network.refit(moments[new], domains[new])
        with torch.no_grad():
            return network(moments, domains).double().softmax(1).numpy()

    def predict(self, X: ArrayLike, groups: ArrayLike | None = None) -> np.ndarray:
        """Return the most probable class of each trial.

        Parameters
        ----------
        X : array-like, shape (n_trials, n_channels, n_samples)
            Band-passed signals.
        groups : array-like, shape (n_trials,), optional
            The subject or session of each trial. By default all trials are one new group.

        Returns
        -------
        labels : ndarray, shape (n_trials,)
            Members of ``classes_``.
        """
        winners = self.predict_proba(X, groups).argmax(1)
        return self.classes_[winners]

    def _build_modules(self) -> None:
        self.network_ = TSMNet(
            self.n_channels_,
            temporal_filters=self.temporal_filters,
            kernel_size=self.kernel_size,
            spatial_filters=self.spatial_filters,
            latent_size=min(self.latent_size, self.temporal_filters * self.n_channels_),
            learn_scale=True,
            n_classes=len(self.classes_),
        )

    def _train(self, moments: LaggedMoments, labels: Tensor, domains: Tensor) -> None:
        device = resolve_device(self.device)
        network, moments = self.network_.to(device), moments.to(device)
        training, validation = hold_out(domains, labels, self.validation_share)
        shape = (self.batch_size, self.groups_per_batch)

        assert network.head is not None
        learner, features = network.head if self.frozen else network, None
        if self.frozen:
            network.refit(moments, domains.to(device))
            with torch.no_grad():
                features = network.eval().encode(moments, domains.to(device))

        def loss(trials: Tensor) -> Tensor:
            if features is None:
                logits = network(moments[trials], domains[trials].to(device))
            else:
                logits = learner(features[trials])
            return cross_entropy(logits, labels[trials].to(device))

        history = train(
            learner,
            lambda batch: {"loss": loss(training[batch])},
            lambda: domain_batches(domains[training], labels[training], *shape),
            riemannian_adam(
                learner.parameters(), lr=self.learning_rate, weight_decay=self.weight_decay
            ),
            epochs=self.epochs,
            validate=(lambda: float(loss(validation))) if len(validation) else None,
            before_epoch=lambda epoch: schedule_momentum(network, epoch, self.epochs),
        )
        if not self.frozen:
            network.refit(moments, domains.to(device))
        self.network_, self.history_ = network.cpu(), history

    def _moments(self, signals: np.ndarray, amplitudes: np.ndarray) -> LaggedMoments:
        """Scale to order 1, where ReEig's floor has its meaning, and drop the offsets."""
        divisors = amplitudes[:, None, None] if self.unit_trace else self.amplitude_
        scaled = np.empty(signals.shape, np.float32)
        np.subtract(signals, signals.mean(-1, keepdims=True), out=scaled, casting="same_kind")
        scaled /= divisors
        return LaggedMoments.of(torch.from_numpy(scaled), self.kernel_size)

    def _check_parameters(self) -> None:
        require_counts(
            epochs=self.epochs, batch_size=self.batch_size, groups_per_batch=self.groups_per_batch
        )
        if not 0 <= self.validation_share <= 0.5:
            raise InputError(f"validation_share is {self.validation_share!r}. Choose 0 to 0.5.")

    def _check_like_training(self, signals: np.ndarray, amplitudes: np.ndarray) -> None:
        if signals.shape[1] != self.n_channels_:
            raise InputError(
                f"X has {signals.shape[1]} channels, but the model was fitted on "
                f"{self.n_channels_}. Use the same channels as in training."
            )
        ratio = np.median(amplitudes) / self.amplitude_
        if not self.unit_trace and not 2e-3 < ratio < 5e2:
            raise InputError(
                f"The amplitude of X is {ratio:.2g} times that of the training trials. Give both "
                "in one unit, or fit with unit_trace=True."
            )


def _as_signals(X: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the trials and the standard deviation of each, pooled over its channels."""
    try:
        signals = np.asarray(X)
    except ValueError as error:
        raise InputError(f"X must hold trials of one shape: {error}") from error
    if signals.ndim != 3 or not signals.size or signals.dtype.kind not in "fiu":
        raise InputError(
            f"X has shape {signals.shape} and type {signals.dtype}. Give real numbers, "
            "trials × channels × samples."
        )
    with np.errstate(invalid="ignore"):
        amplitudes = np.sqrt([trial.var(-1, dtype=np.float64).mean() for trial in signals])
    if (failed := ~(amplitudes > 0)).any():
        problem = "is flat" if amplitudes[failed][0] == 0 else "holds NaN or infinity"
        raise InputError(f"X[{failed.argmax()}] {problem}. Drop or repair that trial.")
    if signals.shape[1] == signals.shape[2] and np.allclose(
        signals[0], signals[0].T, atol=1e-4 * amplitudes[0]
    ):
        raise InputError("X holds symmetric matrices. TSMNet takes the signals themselves.")
    return signals, amplitudes


def _require_two_trials(names: list[str], codes: np.ndarray, remedy: str) -> None:
    for code in np.flatnonzero(np.bincount(codes) == 1):
        where = f"Group {names[code]!r}" if names[code] else "X"
        raise InputError(f"{where} has one trial, which its own statistics would erase. {remedy}")
