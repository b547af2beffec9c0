"""The Riemannian VAE (sections 3.2 to 3.4) and the Euclidean one that it is compared with (4.4).

Both keep one VAE for each class. They differ in how matrices become vectors and back, and in how
a reconstruction is judged.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from numbers import Integral
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from neurospd.alignment.base import as_matrices, one_per_trial
from neurospd.core.errors import InputError
from neurospd.core.persistence import Savable
from neurospd.core.settings import as_settings, require_counts
from neurospd.geometry import (
    congruence,
    eigvalsh,
    expm,
    frechet_mean,
    invsqrtm,
    logm,
    sqrtm,
    unvectorize,
    vectorize,
)
from neurospd.nn.training import resolve_device, seeded
from neurospd.rvae.interpolation import split_by_class
from neurospd.rvae.losses import manifold_loss, tangent_loss
from neurospd.rvae.network import StackedVAE
from neurospd.rvae.settings import Architecture, Initialisation, ModelSettings
from neurospd.rvae.stabilisation import enforce_definiteness, stable_expm
from neurospd.rvae.training import Reconstruction, train_stack

# Up to this log condition number of the whitened trials, float32 resolves their least eigenvalue
# to three digits, and its decompositions take half the time.
_LOG_CONDITION_FOR_FLOAT32 = 8.0


class ClassVAE(Savable, BaseEstimator, ABC):
    """What the two VAEs share: fitting one model a class, and sampling."""

    classes_: np.ndarray
    references_: np.ndarray
    latent_size_: int

    def __init__(
        self,
        *,
        latent_size: int = 64,
        encoder_widths: Sequence[int] = (32, 64, 16, 32, 64),
        decoder_widths: Sequence[int] = (32, 16, 64, 32),
        leaky_slope: float = 0.2,
        epochs: int = 100,
        batch_size: int | None = None,
        learning_rate: float = 1e-4,
        weight_decay: float = 1e-6,
        clip_norm: float = 1.0,
        patience: int = 20,
        kl_start: float = 1e-4,
        kl_end: float = 0.2,
        diversity_weight: float = 0.035,
        noise_scale: float = 2.2,
        keep_mean: bool = True,
        initialisation: Initialisation = "matched",
        random_state: int | None = None,
        device: str = "auto",
    ) -> None:
        self.latent_size = latent_size
        self.encoder_widths = encoder_widths
        self.decoder_widths = decoder_widths
        self.leaky_slope = leaky_slope
        self.epochs = epochs
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.clip_norm = clip_norm
        self.patience = patience
        self.kl_start = kl_start
        self.kl_end = kl_end
        self.diversity_weight = diversity_weight
        self.noise_scale = noise_scale
        self.keep_mean = keep_mean
        self.initialisation = initialisation
        self.random_state = random_state
        self.device = device

    @abstractmethod
    def _reference(self, matrices: Tensor) -> Tensor:
        """Return the matrix by which one class is normalised."""

    @abstractmethod
    def _to_vectors(self, matrices: Tensor, reference: Tensor) -> Tensor:
        """Return the encoder's input."""

    @abstractmethod
    def _to_matrices(self, vectors: Tensor, reference: Tensor) -> Tensor:
        """Undo `_to_vectors`."""

    @abstractmethod
    def _reconstruction(self, vectors: Tensor) -> Reconstruction:
        """Return the reconstruction terms of the loss for these training vectors."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train a model on each class.

        Parameters
        ----------
        X : array-like, shape (trials, n, n)
            Symmetric positive definite matrices.
        y : array-like, shape (trials,)
            Their labels. Every class needs two trials.

        Returns
        -------
        self : estimator
            The fitted estimator.
        """
        (fitted,) = fit_together(self, [(X, y)])
        self.__dict__.update(fitted.__dict__)
        return self

    def sample(
        self, n_per_class: int, *, random_state: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Decode z = ``noise_scale`` · ε, with ε from the prior N(0, I).

        Parameters
        ----------
        n_per_class : int
            How many matrices to draw of each class.
        random_state : int, optional
            By default the model's own, so that a seeded model repeats its samples.

        Returns
        -------
        matrices : ndarray, shape (classes * n_per_class, n, n)
            The samples, class by class.
        labels : ndarray, shape (classes * n_per_class,)
            Their labels.
        """
        check_is_fitted(self)
        require_counts(n_per_class=n_per_class)
        codes = np.arange(len(self.classes_)).repeat(n_per_class)
        means = torch.zeros(1).expand(len(codes), self.latent_size_)
        return self._generate(means, means + 1, codes, random_state)

    def sample_posterior(
        self, X: ArrayLike, y: ArrayLike, n_per_trial: int = 5, *, random_state: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Decode z = μ + ``noise_scale`` · σ ε around each trial (Eq. 3.5).

        Parameters
        ----------
        X : array-like, shape (trials, n, n)
            The matrices to vary.
        y : array-like, shape (trials,)
            Their labels, which choose each trial's model.
        n_per_trial : int, default=5
            How many variants to draw of each trial.
        random_state : int, optional
            By default the model's own.

        Returns
        -------
        matrices : ndarray, shape (trials * n_per_trial, n, n)
            The variants of a trial follow one another, in the order of ``X``.
        labels : ndarray, shape (trials * n_per_trial,)
            Their labels.
        """
        _, means, deviations, codes = self._posterior(X, y)
        require_counts(n_per_trial=n_per_trial)
        trials = np.arange(len(codes)).repeat(n_per_trial)
        return self._generate(means[trials], deviations[trials], codes[trials], random_state)

    def encode(self, X: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Return each trial's latent mean μ under the model of its class.

        Parameters
        ----------
        X : array-like, shape (trials, n, n)
            The matrices to encode.
        y : array-like, shape (trials,)
            Their labels.

        Returns
        -------
        means : ndarray, shape (trials, latent_size)
            The latent means.
        """
        return self._posterior(X, y)[1].numpy()

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Return R², the share of the variance within classes that the model reconstructs.

        Each trial's latent mean is decoded, and compared with the encoder's input vector.

        Parameters
        ----------
        X : array-like, shape (trials, n, n)
            The matrices to reconstruct.
        y : array-like, shape (trials,)
            Their labels.

        Returns
        -------
        score : float
            1 for a perfect reconstruction, and 0 for a decoder that gives each class's mean
            vector. An untrained model scores below 0.
        """
        vectors, means, _, codes = self._posterior(X, y)
        error, spread = torch.zeros(2)
        for code in np.unique(codes):
            own = vectors[codes == code]
            error += (self.network_.decode(means[codes == code], code) - own).square().sum()
            spread += (own - own.mean(dim=0)).square().sum()
        return float(1 - error / spread) if spread else np.nan

    def _posterior(self, X: ArrayLike, y: ArrayLike) -> tuple[Tensor, Tensor, Tensor, np.ndarray]:
        """Return the encoder's input, μ, σ and the index of each trial's class."""
        check_is_fitted(self)
        size = self.references_.shape[-1]
        matrices = as_matrices(X, size)
        labels, known = one_per_trial(y, len(matrices), "y").tolist(), self.classes_.tolist()
        if unknown := [label for label in labels if label not in known]:
            raise InputError(f"y holds the class {unknown[0]!r}. Use the fitted classes: {known}.")
        codes = np.array([known.index(label) for label in labels])
        vectors = torch.empty(len(codes), size * (size + 1) // 2)
        means, log_variances = torch.empty(2, len(codes), self.latent_size_)
        for code in np.unique(codes):
            own, reference = codes == code, torch.from_numpy(self.references_[code])
            vectors[own] = self._to_vectors(matrices[own], reference).float()
            means[own], log_variances[own] = self.network_.encode(vectors[own], code)
        return vectors, means, (log_variances / 2).exp(), codes

    def _generate(
        self, means: Tensor, deviations: Tensor, codes: np.ndarray, random_state: int | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Draw one matrix from each Gaussian, through the model of the class in ``codes``."""
        settings = self._settings()
        with seeded(_check_seed(self.random_state if random_state is None else random_state)):
            latents = means + settings.noise_scale * deviations * torch.randn(means.shape)
        matrices = np.empty((len(codes), *self.references_.shape[1:]))
        for code in np.unique(codes):
            own = codes == code
            decoded = self.network_.decode(latents[own], code)
            if settings.keep_mean and settings.noise_scale != 1:
                decoded -= self.network_.drift(
                    means[own], deviations[own], settings.noise_scale, code
                )
            if not decoded.isfinite().all():
                raise InputError(
                    "The decoder overflowed. Lower noise_scale, and give matrices that were "
                    "preprocessed like the training set."
                )
            reference = torch.from_numpy(self.references_[code])
            matrices[own] = self._to_matrices(decoded.double(), reference).numpy()
        return matrices, self.classes_[codes]

    def _settings(self) -> ModelSettings:
        _check_seed(self.random_state)
        return as_settings(ModelSettings, vars(self))

    def _build_modules(self) -> None:
        # A file of the first release has no `architecture_`: its widths are the defaults.
        fitted = {"latent_size": self.latent_size_} | vars(self).get("architecture_", {})
        architecture = as_settings(Architecture, vars(self) | fitted)
        n_classes, size, _ = self.references_.shape
        self.network_ = StackedVAE(n_classes, size * (size + 1) // 2, architecture)


def fit_together(vae: ClassVAE, sets: Sequence[tuple[ArrayLike, ArrayLike]]) -> list[Any]:
    """Return a fitted copy of ``vae`` for each set of matrices, of one size, and their labels.

    The models are independent, but share the overhead of each step.
    """
    settings = vae._settings()
    device = resolve_device(vae.device)
    split = [split_by_class(X, y) for X, y in sets]
    members = [matrices for _, by_class in split for matrices in by_class]
    references = torch.stack([vae._reference(matrices) for matrices in members])
    vectors = torch.cat(list(map(vae._to_vectors, members, references))).to(device)
    with seeded(vae.random_state):
        network = StackedVAE(len(members), vectors.shape[1], settings).to(device)
        counts = [len(matrices) for matrices in members]
        history = train_stack(network, vectors, counts, vae._reconstruction(vectors), settings)
    network, first, copies = network.cpu(), 0, []
    for classes, _ in split:
        own = history[history["model"].between(first, first + len(classes) - 1)]
        own = own.reset_index(drop=True)
        own.insert(0, "label", classes[own.pop("model") - first])
        fitted = copy(vae)
        fitted.__dict__.update(
            classes_=classes,
            references_=references[first : first + len(classes)].numpy(),
            latent_size_=settings.latent_size,
            architecture_=settings.model_dump(include=set(Architecture.model_fields), mode="json"),
            network_=network.select(first, len(classes)).eval(),
            history_=own,
        )
        copies.append(fitted)
        first += len(classes)
    return copies


def _check_seed(seed: int | None) -> int | None:
    if seed is not None and not isinstance(seed, Integral):
        raise InputError(f"random_state is {seed!r}. Give a whole number, or None.")
    return seed


class RiemannianVAE(ClassVAE):
    r"""Generate covariance matrices that are SPD by construction, with one VAE for each class.

    With :math:`P` the class's Riemannian mean, the encoder sees :math:`h`, the upper triangle of
    :math:`\log(P^{-1/2} X P^{-1/2})`, and a decoded :math:`\hat S` becomes
    :math:`\hat X = P^{1/2} \exp(\hat S) P^{1/2}`. With :math:`d` the affine-invariant distance,
    the loss is

    .. math::

        d(X, \hat X) + \frac{\lVert \hat h - h \rVert^2}{\lVert h \rVert^2}
        + \beta \, \mathrm{KL}(q \,\Vert\, N(0, I)) - \gamma \log \det \mathrm{Cov}(\hat H).

    Samples have the unit of the input. Align the subjects first, as with
    `neurospd.alignment.ParallelTransport`. The defaults are the thesis's, but for ``keep_mean``
    and ``initialisation``.

    Parameters
    ----------
    latent_size : int, default=64
        Dimensions of the latent space.
    encoder_widths : sequence of int, default=(32, 64, 16, 32, 64)
        Units of the encoder's blocks. A block is Linear, BatchNorm and LeakyReLU.
    decoder_widths : sequence of int, default=(32, 16, 64, 32)
        Units of the decoder's blocks, which a linear output layer follows.
    leaky_slope : float, default=0.2
        Slope of LeakyReLU below zero.
    epochs : int, default=100
        Passes over the largest class. Smaller classes are repeated to its length. 0 gives the
        untrained network, as a control.
    batch_size : int, optional
        Trials of each class in a step. By default 32 for up to 7 channels, and 128 for more.
    learning_rate : float, default=1e-4
        The first learning rate of AdamW.
    weight_decay : float, default=1e-6
        The weight decay of AdamW.
    clip_norm : float, default=1.0
        The largest norm of each class's gradient.
    patience : int, default=20
        Epochs without a new least loss, after which a class's learning rate is halved.
    kl_start : float, default=1e-4
        β in the first epoch.
    kl_end : float, default=0.2
        β in the last epoch. It rises linearly.
    diversity_weight : float, default=0.035
        γ.
    noise_scale : float, default=2.2
        Multiplies the latent noise in sampling, and so the samples' spread. It plays no part in
        training, so ``set_params`` may change it on a fitted model.
    keep_mean : bool, default=True
        Subtract the shift that ``noise_scale`` causes in the mean of the decoded vectors, so that
        it changes their spread alone. This is our addition: False is the thesis's sampler.
    initialisation : {"matched", "xavier"}, default="matched"
        Xavier's weights. ``"matched"`` then scales the output layer to the data's spread.
    random_state : int, optional
        Seeds training and sampling.
    device : str, default="auto"
        Where to train: ``"auto"``, ``"cpu"`` or ``"cuda"``. A fitted model lives on the CPU.

    Attributes
    ----------
    classes_ : ndarray, shape (classes,)
        The sorted labels.
    references_ : ndarray, shape (classes, n, n)
        Their Riemannian means.
    history_ : pandas.DataFrame
        For each ``label`` and ``epoch``, the ``loss`` and its unweighted terms: ``manifold``,
        ``tangent``, ``kl`` and ``diversity``.

    References
    ----------
    Polaka, Riemannian Geometry-Preserving Variational Autoencoder for MI-BCI Data Augmentation,
    sections 3.2 to 3.4.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.rvae import RiemannianVAE
    >>> signals = np.random.default_rng(0).standard_normal((40, 3, 50))
    >>> C, y = signals @ signals.swapaxes(1, 2), ["left", "right"] * 20
    >>> vae = RiemannianVAE(epochs=2, random_state=0).fit(C, y)
    >>> matrices, labels = vae.sample(100)
    >>> matrices.shape
    (200, 3, 3)
    >>> bool(np.linalg.eigvalsh(matrices).min() > 0)
    True
    """

    def _reference(self, matrices: Tensor) -> Tensor:
        return frechet_mean(matrices)

    def _to_vectors(self, matrices: Tensor, reference: Tensor) -> Tensor:
        return vectorize(logm(congruence(matrices, invsqrtm(reference))), weighted=False)

    def _to_matrices(self, vectors: Tensor, reference: Tensor) -> Tensor:
        whitened = stable_expm(unvectorize(vectors, weighted=False))
        return enforce_definiteness(congruence(whitened, sqrtm(reference)))

    def _reconstruction(self, vectors: Tensor) -> Reconstruction:
        # The distance is invariant to congruence, so it is measured without restoring P.
        tangents = unvectorize(vectors, weighted=False)
        logs = eigvalsh(tangents)
        moderate = (logs[:, -1] - logs[:, 0]).max() <= _LOG_CONDITION_FOR_FLOAT32
        inverse_roots = expm(tangents / -2).to(torch.float32 if moderate else torch.float64)
        targets = vectors.float()

        def terms(indices: Tensor, decoded: Tensor) -> dict[str, Tensor]:
            whitened = stable_expm(unvectorize(decoded.to(inverse_roots), weighted=False))
            return {
                "manifold": manifold_loss(inverse_roots[indices], whitened),
                "tangent": tangent_loss(targets[indices], decoded),
            }

        return terms


class EuclideanVAE(ClassVAE):
    r"""The network of `RiemannianVAE` without its maps, its manifold loss and its safeguards.

    It models :math:`h`, the upper triangle of a matrix divided by its class's mean variance, so
    that the unit does not matter. The loss is

    .. math::

        \frac{\lVert \hat h - h \rVert^2}{\lVert h \rVert^2}
        + \beta \, \mathrm{KL}(q \,\Vert\, N(0, I)) - \gamma \log \det \mathrm{Cov}(\hat H).

    Samples are symmetric, but need not be positive definite. The defaults are those of
    `RiemannianVAE`. For a standard VAE, as in the study, set ``diversity_weight=0`` and
    ``noise_scale=1``: both push samples out of the positive definite cone.

    Parameters
    ----------
    latent_size : int, default=64
        Dimensions of the latent space.
    encoder_widths : sequence of int, default=(32, 64, 16, 32, 64)
        Units of the encoder's blocks.
    decoder_widths : sequence of int, default=(32, 16, 64, 32)
        Units of the decoder's blocks.
    leaky_slope : float, default=0.2
        Slope of LeakyReLU below zero.
    epochs : int, default=100
        Passes over the largest class. 0 gives the untrained network.
    batch_size : int, optional
        Trials of each class in a step. By default 32 for up to 7 channels, and 128 for more.
    learning_rate : float, default=1e-4
        The first learning rate of AdamW.
    weight_decay : float, default=1e-6
        The weight decay of AdamW.
    clip_norm : float, default=1.0
        The largest norm of each class's gradient.
    patience : int, default=20
        Epochs without a new least loss, after which a class's learning rate is halved.
    kl_start : float, default=1e-4
        β in the first epoch.
    kl_end : float, default=0.2
        β in the last epoch.
    diversity_weight : float, default=0.035
        γ.
    noise_scale : float, default=2.2
        Multiplies the latent noise in sampling.
    keep_mean : bool, default=True
        Subtract the shift that ``noise_scale`` causes in the samples' mean.
    initialisation : {"matched", "xavier"}, default="matched"
        Xavier's weights. ``"matched"`` then scales the output layer to the data's spread.
    random_state : int, optional
        Seeds training and sampling.
    device : str, default="auto"
        Where to train: ``"auto"``, ``"cpu"`` or ``"cuda"``.

    Attributes
    ----------
    classes_ : ndarray, shape (classes,)
        The sorted labels.
    references_ : ndarray, shape (classes, n, n)
        The identity times each class's mean variance.
    history_ : pandas.DataFrame
        For each ``label`` and ``epoch``, the ``loss`` and its unweighted terms: ``entries``,
        ``kl`` and ``diversity``.

    References
    ----------
    Polaka, Riemannian Geometry-Preserving Variational Autoencoder for MI-BCI Data Augmentation,
    section 4.4.

    Examples
    --------
    With nearly singular matrices, some samples have a negative eigenvalue.

    >>> import numpy as np
    >>> from neurospd.rvae import EuclideanVAE
    >>> signals = np.random.default_rng(0).standard_normal((40, 3, 4))
    >>> C, y = signals @ signals.swapaxes(1, 2), ["left", "right"] * 20
    >>> vae = EuclideanVAE(epochs=2, diversity_weight=0, noise_scale=1, random_state=0).fit(C, y)
    >>> matrices, labels = vae.sample(100)
    >>> bool(np.linalg.eigvalsh(matrices).min() > 0)
    False
    """

    def _reference(self, matrices: Tensor) -> Tensor:
        variance = matrices.diagonal(dim1=-2, dim2=-1).mean()
        return variance * torch.eye(matrices.shape[-1], dtype=matrices.dtype)

    def _to_vectors(self, matrices: Tensor, reference: Tensor) -> Tensor:
        return vectorize(matrices / reference[0, 0], weighted=False)

    def _to_matrices(self, vectors: Tensor, reference: Tensor) -> Tensor:
        return unvectorize(vectors, weighted=False) * reference[0, 0]

    def _reconstruction(self, vectors: Tensor) -> Reconstruction:
        targets = vectors.float()
        return lambda indices, decoded: {"entries": tangent_loss(targets[indices], decoded)}
