"""Networks trained on labels: the classifier of frozen features, Vanilla and EEGNet."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
import torch
from sklearn.base import BaseEstimator, ClassifierMixin
from torch import Tensor, fft, nn
from torch.nn import functional

from neurospd.core.errors import InputError
from neurospd.fmca.networks import Encoder, Rescale, mlp
from neurospd.fmca.settings import EegNetSettings, NetworkSettings, Sizes, TrainingSettings
from neurospd.fmca.training import Rows, apply, fetch, optimise
from neurospd.nn.training import resolve_device, seeded

_POOLS = (4, 8)
_SEPARABLE_KERNEL = 16
_SPATIAL_NORM, _DENSE_NORM = 1.0, 0.25


class NetworkClassifier(ClassifierMixin, BaseEstimator, ABC):
    """A network that minimises the cross-entropy. ``cost_curve_`` has it at each iteration."""

    random_state: int | None

    @abstractmethod
    def _network(self, X: Rows, classes: int) -> nn.Module: ...

    @abstractmethod
    def _training(self) -> TrainingSettings: ...

    def _rate_factor(self, trials: int, step: int) -> float:
        return 1.0

    def fit(
        self,
        X: Rows,
        y: np.ndarray,
        *,
        checkpoints: int = 1,
        callback: Callable[[Self], object] = lambda model: None,
    ) -> Self:
        """Train, and call ``callback`` as `FMCA.fit` does."""
        self.classes_, codes = np.unique(y, return_inverse=True)
        device = resolve_device()
        target = torch.as_tensor(codes, dtype=torch.int64, device=device)

        def loss(batch: Tensor) -> Tensor:
            return functional.cross_entropy(self.network_(fetch(X, batch, device)), target[batch])

        with seeded(self.random_state):
            self.network_ = self._network(X, len(self.classes_)).to(device)
            self.cost_curve_ = optimise(
                self.network_,
                loss,
                len(X),
                self._training(),
                checkpoints=checkpoints,
                at_checkpoint=lambda: callback(self),
                rate_factor=lambda step: self._rate_factor(len(X), step),
            )
        return self

    def predict(self, X: Rows) -> np.ndarray:
        return self.classes_[apply(self.network_, X).argmax(axis=1)]


class MlpClassifier(NetworkClassifier):
    """The MLP of Sec. 3.1, for rows of frozen features."""

    def __init__(
        self, hidden: Sizes, training: TrainingSettings, random_state: int | None = None
    ) -> None:
        self.hidden, self.training, self.random_state = hidden, training, random_state

    def _network(self, X: Rows, classes: int) -> nn.Module:
        rescale = Rescale(X.shape[1:]).calibrate(X)
        return nn.Sequential(rescale, mlp(X.shape[1], self.hidden, classes))

    def _training(self) -> TrainingSettings:
        return self.training


class VanillaClassifier(NetworkClassifier):
    """FMCA's EEG network and the MLP, trained as one."""

    def __init__(
        self,
        network: NetworkSettings,
        hidden: Sizes,
        training: TrainingSettings,
        random_state: int | None = None,
    ) -> None:
        self.network, self.hidden = network, hidden
        self.training, self.random_state = training, random_state

    def _network(self, X: Rows, classes: int) -> nn.Module:
        encoder = Encoder(X.shape[1:], self.network)
        encoder.rescale.calibrate(X)
        return nn.Sequential(encoder, mlp(self.network.n_components, self.hidden, classes))

    def _training(self) -> TrainingSettings:
        return self.training


class EegNetClassifier(NetworkClassifier):
    """EEGNet (Lawhern et al. 2018), for trials sampled at ``rate`` Hz."""

    def __init__(
        self, settings: EegNetSettings, rate: float, random_state: int | None = None
    ) -> None:
        self.settings, self.rate, self.random_state = settings, rate, random_state

    def _network(self, X: Rows, classes: int) -> nn.Module:
        network = EegNet(X.shape[1:], self.rate, classes, self.settings)
        return nn.Sequential(Rescale(X.shape[1:]).calibrate(X), network)

    def _training(self) -> TrainingSettings:
        return self.settings.training

    def _rate_factor(self, trials: int, step: int) -> float:
        period = self.settings.decay_epochs * trials / self.settings.training.batch_size
        return 0.1 ** (step // period)


class EegNet(nn.Module):
    """(batch, channels, samples) → logits, with temporal filters of half a second.

    The spatial filters come before the temporal ones. Both are linear, so the result is that of
    the usual order at a fraction of the work. The batch norm between them is left out, since the
    next one undoes it.
    """

    def __init__(
        self, shape: Sequence[int], rate: float, classes: int, settings: EegNetSettings
    ) -> None:
        super().__init__()
        channels, samples = shape
        shortest = _POOLS[0] * _POOLS[1]
        if samples < shortest:
            raise InputError(
                f"A trial of {samples} samples is too short for EEGNet, which needs {shortest}. "
                "Use a longer window or a higher rate."
            )
        self.depth, maps = settings.depth, settings.filters * settings.depth
        self.spatial = nn.Linear(channels, maps, bias=False)
        self.temporal = nn.Conv1d(1, settings.filters, _odd(rate / 2), bias=False)
        self.body = nn.Sequential(
            *_activation(maps, _POOLS[0], settings.dropout),
            nn.Conv1d(maps, maps, _odd(_SEPARABLE_KERNEL), padding="same", groups=maps, bias=False),
            nn.Conv1d(maps, maps, 1, bias=False),
            *_activation(maps, _POOLS[1], settings.dropout),
            nn.Flatten(),
        )
        self.dense = nn.Linear(maps * (samples // shortest), classes)

    def filter(self, x: Tensor) -> Tensor:
        """Apply each temporal filter with each of its spatial filters: (batch, maps, samples)."""
        kernels = self.temporal.weight.repeat_interleave(self.depth, dim=0)
        # The kernels are long, so the Fourier transform is several times faster than conv1d.
        samples, reach = x.shape[-1], kernels.shape[-1] // 2
        size = samples + 2 * reach
        spectrum = fft.rfft(self.spatial.weight @ x, size) * fft.rfft(kernels[:, 0].flip(-1), size)
        return fft.irfft(spectrum, size)[..., reach : reach + samples]

    def forward(self, x: Tensor) -> Tensor:
        with torch.no_grad():
            self.spatial.weight.renorm_(2, 0, _SPATIAL_NORM)
            self.dense.weight.renorm_(2, 0, _DENSE_NORM)
        return self.dense(self.body(self.filter(x)))


def _activation(maps: int, pool: int, dropout: float) -> list[nn.Module]:
    return [nn.BatchNorm1d(maps), nn.ELU(), nn.AvgPool1d(pool), nn.Dropout(dropout)]


def _odd(size: float) -> int:
    return int(size) // 2 * 2 + 1
