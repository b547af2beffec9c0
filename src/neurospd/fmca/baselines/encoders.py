"""Features that FMCA's are compared with: self-supervised ones, and those of no training."""

from collections.abc import Callable
from typing import Self

import numpy as np
import torch
from sklearn.base import BaseEstimator, TransformerMixin
from torch import Tensor, nn

from neurospd.core.errors import InputError
from neurospd.fmca.estimator import FMCA
from neurospd.fmca.networks import Encoder, mlp
from neurospd.fmca.settings import NetworkSettings, Sizes, TrainingSettings
from neurospd.fmca.training import Rows, apply, fetch, optimise
from neurospd.nn.training import resolve_device, sampled_batches, seeded

_CALIBRATION_BATCHES = 20


class UntrainedFMCA(FMCA):
    """FMCA with its initial weights: the control that differs by the optimiser's steps alone.

    Batch norm's statistics and the decomposition are still taken from the training pairs, afresh
    at each checkpoint, so that a protocol has as many candidates to choose from.
    """

    @torch.no_grad()
    def _optimise(
        self,
        networks: nn.Module,
        loss: Callable[[Tensor], Tensor],
        pairs: int,
        checkpoints: int,
        publish: Callable[[], object],
    ) -> None:
        norms = [m for m in networks.modules() if isinstance(m, nn.BatchNorm1d | nn.BatchNorm2d)]
        for _ in range(min(checkpoints, self.iterations)):
            networks.train()
            for seen, batch in enumerate(
                sampled_batches(pairs, self.batch_size, _CALIBRATION_BATCHES)
            ):
                for norm in norms:
                    norm.momentum = 1 / (seen + 1)
                loss(batch)
            networks.eval()
            with torch.enable_grad():  # the callback may train a classifier
                publish()


class SelfSupervisedEncoder(TransformerMixin, BaseEstimator):
    """FMCA's EEG network, trained by ``objective`` on two random windows of each trial.

    A window is ``view_share`` of a trial. In training it also passes a projection head with the
    hidden layers ``projector``.
    """

    def __init__(
        self,
        objective: Callable[[Tensor, Tensor], Tensor],
        view_share: float,
        network: NetworkSettings,
        projector: Sizes,
        training: TrainingSettings,
        random_state: int | None = None,
    ) -> None:
        self.objective, self.view_share, self.network = objective, view_share, network
        self.projector, self.training, self.random_state = projector, training, random_state

    def fit(
        self,
        X: Rows,
        Y: object = None,
        *,
        checkpoints: int = 1,
        callback: Callable[[Self], object] = lambda model: None,
    ) -> Self:
        """Train on X alone, and call ``callback`` as `FMCA.fit` does."""
        trials, channels, samples = X.shape
        length, device = max(1, round(self.view_share * samples)), resolve_device()

        def view(signals: Tensor) -> Tensor:
            starts = torch.randint(samples - length + 1, (len(signals),))
            return head(
                encoder(signals.unfold(-1, length, 1)[torch.arange(len(signals)), :, starts])
            )

        def loss(batch: Tensor) -> Tensor:
            signals = fetch(X, batch, device)
            return self.objective(view(signals), view(signals))

        with seeded(self.random_state):
            try:
                encoder = Encoder((channels, length), self.network)
            except InputError as error:
                remedy = "Here a trial is a self-supervised view: see fmca.baselines.view_share."
                raise InputError(f"{error} {remedy}") from error
            encoder.rescale.calibrate(X)
            head = mlp(self.network.n_components, self.projector, self.network.n_components)
            self.network_ = _MeanOverWindows(encoder, length)
            self.cost_curve_ = optimise(
                nn.ModuleList([self.network_, head]).to(device),
                loss,
                trials,
                self.training,
                checkpoints=checkpoints,
                at_checkpoint=lambda: callback(self),
            )
        return self

    def transform(self, X: Rows) -> np.ndarray:
        """Describe each trial by the mean of the features of its consecutive windows."""
        return apply(self.network_, X)


class _MeanOverWindows(nn.Module):
    def __init__(self, encoder: Encoder, length: int) -> None:
        super().__init__()
        self.encoder, self.length = encoder, length

    def forward(self, x: Tensor) -> Tensor:
        windows = x.unfold(-1, self.length, self.length).transpose(1, 2)
        return self.encoder(windows.flatten(0, 1)).unflatten(0, windows.shape[:2]).mean(dim=1)
