"""EEG features learnt without labels: from the EMG by FMCA, or from two windows of a trial."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from neurospd.core.errors import InputError
from neurospd.fmca.estimator import FMCA
from neurospd.fmca.networks import Encoder, mlp
from neurospd.fmca.optimisation import optimise
from neurospd.fmca.rows import Rows, apply, fetch
from neurospd.fmca.settings import NetworkSettings, TrainingSettings
from neurospd.nn.training import resolve_device, seeded
from neurospd.studies.fmca.problem import Predictions, Problem
from neurospd.studies.fmca.settings import ClassifierSettings
from neurospd.studies.fmca.supervised import probe


def eigenfunctions(
    problem: Problem, parameters: Mapping[str, Any], classifier: ClassifierSettings
) -> Predictions:
    """Classify the EEG's eigenfunctions. ``parameters`` are those of `FMCA`."""
    predictions: Predictions = {}
    FMCA(**parameters, random_state=problem.seed).fit(
        problem.eeg,
        problem.emg,
        checkpoints=problem.checkpoints,
        callback=lambda model: probe(model.transform, problem, classifier, predictions),
    )
    return predictions


def self_supervised(
    problem: Problem,
    objective: Callable[[Tensor, Tensor], Tensor],
    view_share: float,
    network: NetworkSettings,
    training: TrainingSettings,
    classifier: ClassifierSettings,
) -> Predictions:
    """Classify the features that ``objective`` learns from two random windows of each trial."""
    trials, channels, samples = problem.eeg.shape
    length, device = max(1, round(view_share * samples)), resolve_device()
    predictions: Predictions = {}

    def view(signals: Tensor) -> Tensor:
        starts = torch.randint(samples - length + 1, (len(signals),))
        windows = signals.unfold(-1, length, 1)[torch.arange(len(signals)), :, starts]
        return projector(encoder(windows))

    def loss(batch: Tensor) -> Tensor:
        signals = fetch(problem.eeg, batch, device)
        return objective(view(signals), view(signals))

    def features(rows: Rows) -> np.ndarray:
        return apply(_MeanOverWindows(encoder, length), rows)

    with seeded(problem.seed):
        try:
            encoder = Encoder((channels, length), network)
        except InputError as error:
            remedy = "Here a trial is a self-supervised view: see fmca.baselines.view_share."
            raise InputError(f"{error} {remedy}") from error
        encoder.rescale.calibrate(problem.eeg)
        projector = mlp(network.n_components, classifier.hidden[:1], network.n_components)
        optimise(
            nn.ModuleList([encoder, projector]).to(device),
            loss,
            trials,
            training,
            checkpoints=problem.checkpoints,
            at_checkpoint=lambda: probe(features, problem, classifier, predictions),
        )
    return predictions


class _MeanOverWindows(nn.Module):
    """Describes a whole trial by the mean of the features of its consecutive windows."""

    def __init__(self, encoder: Encoder, length: int) -> None:
        super().__init__()
        self.encoder, self.length = encoder, length

    def forward(self, x: Tensor) -> Tensor:
        windows = x.unfold(-1, self.length, self.length).transpose(1, 2)
        return self.encoder(windows.flatten(0, 1)).unflatten(0, windows.shape[:2]).mean(dim=1)
