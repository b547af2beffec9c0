"""Networks trained on labels: the classifier of frozen features, and the baselines on raw EEG."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from neurospd.fmca.baselines.eegnet import EegNet
from neurospd.fmca.networks import Encoder, Rescale, mlp
from neurospd.fmca.optimisation import optimise
from neurospd.fmca.rows import Rows, apply, device_of, fetch
from neurospd.fmca.settings import EegNetSettings, NetworkSettings, TrainingSettings
from neurospd.nn.training import resolve_device, seeded
from neurospd.studies.fmca.problem import Predictions, Problem
from neurospd.studies.fmca.settings import ClassifierSettings


def fit_classifier(
    features: np.ndarray, target: np.ndarray, settings: ClassifierSettings, seed: int
) -> tuple[nn.Module, np.ndarray]:
    """Train the MLP of Sec. 3.1 on frozen features. Return it with its loss at each iteration."""
    with seeded(seed):
        model = nn.Sequential(
            Rescale(features.shape[1:]).calibrate(features),
            mlp(features.shape[1], settings.hidden, target.max() + 1),
        ).to(resolve_device())
        loss = _cross_entropy(model, features, target)
        return model, optimise(model, loss, len(target), settings.training)


def probe(
    features: Callable[[Rows], np.ndarray],
    problem: Problem,
    settings: ClassifierSettings,
    predictions: Predictions,
) -> None:
    """Add to ``predictions`` those of a new classifier for each task, on the present features."""
    known, unknown = features(problem.eeg), features(problem.held_out)
    for task, target in problem.targets.items():
        model, _ = fit_classifier(known, target, settings, problem.seed)
        predictions.setdefault(task, []).append(apply(model, unknown).argmax(axis=1))


def vanilla(
    problem: Problem, network: NetworkSettings, hidden: tuple[int, ...], training: TrainingSettings
) -> Predictions:
    """FMCA's EEG network and classifier, trained as one on each task's labels."""

    def build(classes: int) -> nn.Module:
        encoder = Encoder(problem.eeg.shape[1:], network)
        encoder.rescale.calibrate(problem.eeg)
        return nn.Sequential(encoder, mlp(network.n_components, hidden, classes))

    return {task: _fit_task(build, problem, task, training) for task in problem.targets}


def eegnet(problem: Problem, settings: EegNetSettings, length: float) -> Predictions:
    """EEGNet on each task's labels. ``length`` scales its iterations."""
    shape, training = problem.eeg.shape[1:], settings.training.lengthened(length)
    period = settings.decay_epochs * len(problem.eeg) / training.batch_size

    def build(classes: int) -> nn.Module:
        network = EegNet(shape, problem.rate, classes, settings)
        return nn.Sequential(Rescale(shape).calibrate(problem.eeg), network)

    return {
        task: _fit_task(build, problem, task, training, lambda step: 0.1 ** (step // period))
        for task in problem.targets
    }


def _fit_task(
    build: Callable[[int], nn.Module],
    problem: Problem,
    task: str,
    training: TrainingSettings,
    rate_factor: Callable[[int], float] = lambda step: 1.0,
) -> list[np.ndarray]:
    target = problem.targets[task]
    predictions: list[np.ndarray] = []
    with seeded(problem.seed):
        model = build(int(target.max()) + 1).to(resolve_device())
        optimise(
            model,
            _cross_entropy(model, problem.eeg, target),
            len(target),
            training,
            checkpoints=problem.checkpoints,
            at_checkpoint=lambda: predictions.append(apply(model, problem.held_out).argmax(axis=1)),
            rate_factor=rate_factor,
        )
    return predictions


def _cross_entropy(model: nn.Module, rows: Rows, target: np.ndarray) -> Callable[[Tensor], Tensor]:
    device = device_of(model)
    classes = torch.as_tensor(target, dtype=torch.int64, device=device)
    return lambda batch: functional.cross_entropy(model(fetch(rows, batch, device)), classes[batch])
