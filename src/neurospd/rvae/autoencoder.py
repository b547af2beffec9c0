"""One VAE for each class of matrices: what the Riemannian and the Euclidean model share."""

from abc import ABC, abstractmethod
from numbers import Integral
from typing import Self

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
from neurospd.nn.training import resolve_device, seeded
from neurospd.rvae.inputs import split_by_class
from neurospd.rvae.network import StackedVAE
from neurospd.rvae.settings import Initialisation, ModelSettings
from neurospd.rvae.training import Reconstruction, train_stack


class ClassVAE(Savable, BaseEstimator, ABC):
    """A subclass says how matrices become vectors and back, and how a reconstruction is judged."""

    def __init__(
        self,
        *,
        latent_size: int = 64,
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
        """Train a model on each class of ``X``, trials × n × n."""
        settings = self._settings()
        device = resolve_device(self.device)
        classes, members = split_by_class(X, y)
        references = torch.stack([self._reference(matrices) for matrices in members])
        vectors = torch.cat(list(map(self._to_vectors, members, references))).to(device)
        with seeded(self.random_state):
            network = StackedVAE(len(classes), vectors.shape[1], settings.latent_size).to(device)
            counts = [len(matrices) for matrices in members]
            history = train_stack(network, vectors, counts, self._reconstruction(vectors), settings)
        history.insert(0, "label", classes[history.pop("model")])
        self.classes_, self.references_ = classes, references.numpy()
        self.latent_size_ = settings.latent_size
        self.network_, self.history_ = network.cpu(), history
        return self

    def sample(
        self, n_per_class: int, *, random_state: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Decode z = noise_scale · ε, with ε from the prior N(0, I); return matrices and labels.

        Without a ``random_state`` the model's own is used, so a seeded model repeats its samples.
        """
        check_is_fitted(self)
        require_counts(n_per_class=n_per_class)
        codes = np.arange(len(self.classes_)).repeat(n_per_class)
        means = torch.zeros(1).expand(len(codes), self.latent_size_)
        return self._generate(means, means + 1, codes, random_state)

    def sample_posterior(
        self, X: ArrayLike, y: ArrayLike, n_per_trial: int = 5, *, random_state: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Decode z = μ + noise_scale · σ ε around each trial (Eq. 3.5); return matrices and labels.

        The variants of a trial follow one another, in the order of ``X``.
        """
        means, deviations, codes = self._posterior(X, y)
        require_counts(n_per_trial=n_per_trial)
        trials = np.arange(len(codes)).repeat(n_per_trial)
        return self._generate(means[trials], deviations[trials], codes[trials], random_state)

    def encode(self, X: ArrayLike, y: ArrayLike) -> np.ndarray:
        """Return each trial's latent mean μ under the model of its class, trials × latent_size."""
        return self._posterior(X, y)[0].numpy()

    @torch.no_grad()
    def _posterior(self, X: ArrayLike, y: ArrayLike) -> tuple[Tensor, Tensor, np.ndarray]:
        """Return μ, σ and the index of each trial's class."""
        check_is_fitted(self)
        matrices = as_matrices(X, self.references_.shape[-1])
        labels, known = one_per_trial(y, len(matrices), "y").tolist(), self.classes_.tolist()
        if unknown := [label for label in labels if label not in known]:
            raise InputError(f"y holds the class {unknown[0]!r}. Use the fitted classes: {known}.")
        codes = np.array([known.index(label) for label in labels])
        means, log_variances = torch.empty(2, len(codes), self.latent_size_)
        for code in np.unique(codes):
            reference = torch.from_numpy(self.references_[code])
            vectors = self._to_vectors(matrices[codes == code], reference).float()
            means[codes == code], log_variances[codes == code] = self.network_.encode(vectors, code)
        return means, (log_variances / 2).exp(), codes

    @torch.no_grad()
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
            if settings.keep_mean:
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
        n_classes, size, _ = self.references_.shape
        self.network_ = StackedVAE(n_classes, size * (size + 1) // 2, self.latent_size_)


def _check_seed(seed: int | None) -> int | None:
    if seed is not None and not isinstance(seed, Integral):
        raise InputError(f"random_state is {seed!r}. Give a whole number, or None.")
    return seed
