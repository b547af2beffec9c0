"""What the estimators around a congruence network share: scaling, training and inference."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from neurospd.alignment.base import as_matrices, encode_groups, encode_labels
from neurospd.congruence.hyperparameters import Initialization, NetworkSettings
from neurospd.core.persistence import Savable
from neurospd.core.settings import as_settings
from neurospd.geometry import eigh, logm
from neurospd.nn.training import resolve_device, sampled_batches, seeded, train

STEPS_PER_RECORD = 10
_TRIALS_PER_PASS = 1024


class Batch(NamedTuple):
    """Trials as a network sees them. Only a U-Net has ``logs``, the logarithms of its input."""

    matrices: Tensor
    classes: Tensor
    subjects: Tensor
    logs: Tensor | None = None


class NetworkEstimator(Savable, BaseEstimator, ABC):
    """Trains ``network_`` with Adam on batches drawn with replacement, in float32.

    Input is divided by ``scale_``, the mean trace of the training matrices, so that the jitter
    means the same in any unit.
    """

    _admitted: ClassVar[type[NetworkSettings]]
    _needs_logs: ClassVar[bool] = True

    steps: int
    batch_size: int
    learning_rate: float
    weight_decay: float
    clip_norm: float | None
    init: Initialization
    random_state: int | None
    device: str
    network_: Any

    @abstractmethod
    def _terms(self, batch: Batch) -> dict[str, Tensor]:
        """Return the ``loss`` of a batch, and the terms to record."""

    def _finish(self, matrices: Tensor) -> None:
        """Learn what else inference needs from the scaled training matrices."""

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Train on aligned covariances ``X`` (trials × n × n); ``groups`` names their subjects."""
        as_settings(self._admitted, vars(self))
        device = resolve_device(self.device)
        matrices = as_matrices(X)
        _, subjects = encode_groups(groups, len(matrices))
        self.classes_, classes = encode_labels(y, len(matrices))
        self.n_channels_ = matrices.shape[-1]
        self.scale_ = float(matrices.mean(0).trace())
        matrices = matrices / self.scale_
        columns = [matrices.float(), torch.from_numpy(classes), torch.from_numpy(subjects)]
        if self._needs_logs:
            columns.append(logm(matrices).float())
        columns = [column.to(device) for column in columns]

        with seeded(self.random_state):
            self._build_modules()
            draws = sampled_batches(len(matrices), self.batch_size, self.steps)
        if self.init == "eigenvectors":
            self.network_.start_from(eigh(matrices.mean(0))[1].flip(-1))
        self.network_.to(device)
        starts = range(0, self.steps, STEPS_PER_RECORD)
        records = (draws[start : start + STEPS_PER_RECORD] for start in starts)
        self.history_ = train(
            self.network_,
            lambda rows: self._terms(Batch(*(c.index_select(0, rows.to(device)) for c in columns))),
            lambda: next(records),
            self._optimizer(),
            epochs=len(starts),
            clip_norm=self.clip_norm,
        ).drop(columns="epoch")
        # Inference runs on the CPU in float64, where no trial's rounding depends on its batch.
        self.network_.to("cpu", torch.float64)
        self._finish(matrices)
        return self

    def _optimizer(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(
            self.network_.parameters(),
            self.learning_rate,
            weight_decay=self.weight_decay,
            fused=True,
        )

    def _scaled(self, X: ArrayLike) -> Tensor:
        check_is_fitted(self, "history_")
        self.network_.double()  # a loaded network is built in float32
        return as_matrices(X, self.n_channels_) / self.scale_

    def _output_logs(self, matrices: Tensor) -> Tensor:
        """Return the logarithm of a U-Net's output."""
        return in_passes(lambda part: self.network_.output_logs(part, logm(part)), matrices)


@torch.no_grad()
def in_passes(function: Callable[[Tensor], Tensor], matrices: Tensor) -> Tensor:
    """Apply a function of single trials to any number of them, in bounded memory."""
    return torch.cat([function(part) for part in matrices.split(_TRIALS_PER_PASS)])
