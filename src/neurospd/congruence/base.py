"""What the estimators around a congruence network share: scaling, training and inference."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import pandas as pd
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted
from torch import Tensor, nn

from neurospd.alignment.base import as_matrices, encode_groups, encode_labels
from neurospd.congruence.hyperparameters import Initialization, NetworkSettings
from neurospd.core.persistence import Savable
from neurospd.core.settings import as_settings
from neurospd.geometry import eigh, logm
from neurospd.nn.optimizer import Adam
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

    __metadata_request__fit: ClassVar = {"groups": True}

    _admitted: ClassVar[type[NetworkSettings]]
    _needs_logs: ClassVar[bool] = True

    steps: int
    batch_size: int
    learning_rate: float
    weight_decay: float
    clip_norm: float | None
    init: Initialization
    frozen: bool
    random_state: int | None
    device: str
    network_: Any

    @abstractmethod
    def _terms(self, batch: Batch) -> dict[str, Tensor]:
        """Return the ``loss`` of a batch, and the terms to record."""

    def _finish(self, matrices: Tensor) -> None:
        """Learn what else inference needs from the scaled training matrices."""

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Train the network.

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
        learn = self._learn_head if self.frozen else self._learn
        self.history_ = learn(Batch(*columns), [rows.to(device) for rows in draws])
        # Inference runs on the CPU in float64, where no trial's rounding depends on its batch.
        self.network_.to("cpu", torch.float64)
        self._finish(matrices)
        return self

    def _learn(self, trials: Batch, draws: list[Tensor]) -> pd.DataFrame:
        def terms(rows: Tensor) -> dict[str, Tensor]:
            return self._terms(Batch(*(c.index_select(0, rows) for c in trials if c is not None)))

        return self._minimise(self.network_, terms, draws)

    def _learn_head(self, trials: Batch, draws: list[Tensor]) -> pd.DataFrame:
        """Train what follows the frozen layers. A pre-aligner has nothing there."""
        return pd.DataFrame({"step": [], "loss": []})

    def _minimise(
        self, module: nn.Module, terms: Callable[[Tensor], dict[str, Tensor]], draws: list[Tensor]
    ) -> pd.DataFrame:
        starts = range(0, len(draws), STEPS_PER_RECORD)
        records = (draws[start : start + STEPS_PER_RECORD] for start in starts)
        return train(
            module,
            terms,
            lambda: next(records),
            Adam(module.parameters(), self.learning_rate, weight_decay=self.weight_decay),
            epochs=len(starts),
            clip_norm=self.clip_norm,
        ).drop(columns="epoch")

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
