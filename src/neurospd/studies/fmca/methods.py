"""The names under which the scores of Table 1 are kept."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn
from torch.nn import functional

from neurospd.core.errors import InputError
from neurospd.evaluation.scores import Key
from neurospd.fmca.baselines.classifiers import EegNet, csp_rlda_votes
from neurospd.fmca.estimator import FMCA
from neurospd.fmca.networks import Encoder, Rescale, mlp
from neurospd.fmca.settings import EegNetSettings, NetworkSettings, TrainingSettings
from neurospd.fmca.training import Rows, apply, device_of, fetch, optimise, select
from neurospd.nn.training import resolve_device, seeded
from neurospd.studies.fmca.settings import ClassifierSettings

INTER_SUBJECT, CROSS_SUBJECT = "inter-subject", "cross-subject"
MOVEMENT, SUB_MOVEMENT, SUBJECT = "movement", "sub-movement", "subject"
TASKS = {INTER_SUBJECT: (MOVEMENT, SUB_MOVEMENT, SUBJECT), CROSS_SUBJECT: (MOVEMENT, SUB_MOVEMENT)}
ACCURACY, BALANCED = "accuracy", "balanced accuracy"

VANILLA, FMCA_LD, FMCA_T, MAJORITY = "Vanilla", "FMCA-LD", "FMCA-T", "Majority class"
BASELINES = (VANILLA, "EEGNet", "CSP-RLDA", "Barlow Twins", "SimCLR", "VICReg")
METHODS = (*BASELINES, FMCA_LD, FMCA_T, MAJORITY)
AUDITED = (FMCA_T, VANILLA, MAJORITY)


def score_key(protocol: str, method: str, setting: str, task: str, metric: str = ACCURACY) -> Key:
    """Return the key of one cell."""
    return Key(protocol, method, f"{setting} {task}", metric)


def movements(trials: pd.DataFrame) -> pd.Series:
    """Return each trial's main movement: its label up to the slash, as in ``reach/left``."""
    return trials["label"].str.partition("/")[0]


# For each task, the classes predicted for the held-out trials at each checkpoint.
Predictions = dict[str, list[np.ndarray]]


@dataclass(frozen=True)
class Problem:
    """One fold. It holds no label and no EMG of a held-out trial, so no method can use them.

    Attributes
    ----------
    eeg, emg, targets
        The training trials, and their class numbers in each task.
    held_out
        The EEG of the validation and test trials.
    subjects
        The subjects of the training and of the held-out trials.
    """

    eeg: Rows
    emg: Rows
    targets: dict[str, np.ndarray]
    held_out: Rows
    subjects: tuple[np.ndarray, np.ndarray]
    rate: float
    checkpoints: int
    seed: int


def majority_class(problem: Problem) -> Predictions:
    """Always answer the commonest class of the training trials."""
    return {
        task: [np.full(len(problem.held_out), np.bincount(target).argmax())]
        for task, target in problem.targets.items()
    }


def csp_rlda(problem: Problem, pairs: int) -> Predictions:
    """Classify movements with a subject's own model, or with one of all for an unseen subject."""
    if MOVEMENT not in problem.targets:
        return {}
    known, asked = problem.subjects
    seen = np.isin(asked, known)
    groups = [(known == subject, asked == subject) for subject in np.unique(asked[seen])]
    if not seen.all():
        groups.append((np.ones(len(known), dtype=bool), ~seen))
    predicted = np.empty(len(asked), dtype=int)
    for train, test in groups:
        predicted[test] = csp_rlda_votes(
            select(problem.eeg, train),
            problem.targets[MOVEMENT][train],
            select(problem.held_out, test),
            pairs,
        )
    return {MOVEMENT: [predicted]}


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
