"""The three scenarios of appendix J.2, and the trials that each pre-training may see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed, fingerprint
from neurospd.core.settings import Protocol
from neurospd.evaluation.folds.runner import FoldRunner
from neurospd.evaluation.splits import require_all_classes, stratified_folds
from neurospd.geocca.canonical import principal_speed
from neurospd.geocca.objective_settings import (
    GeodesicSettings,
    ObjectiveSettings,
    OptimizerSettings,
    describe,
)
from neurospd.geocca.objectives import build_objective
from neurospd.geocca.training import PairedEncoders, Pairs, train_pair
from neurospd.geometry import logm, vectorize
from neurospd.nn import TensorCSPNet, riemannian_adam
from neurospd.nn.training import resolve_device, seeded, shuffled_batches, train
from neurospd.studies.multiview.data import Cohort, Subject
from neurospd.studies.multiview.settings import EvaluationSettings, NetworkSettings, Scenario

HOLDOUT = "holdout"


@dataclass(frozen=True)
class Task:
    """One classifier to train and test, as indices into a subject's trials."""

    scenario: Scenario
    fold: str
    train: np.ndarray
    validation: np.ndarray | None
    test: np.ndarray


@dataclass(frozen=True)
class Round:
    """A subject's part in one pre-training: the trials it gives, and the tasks that follow."""

    seen: np.ndarray
    tasks: tuple[Task, ...]


def plan_tasks(subject: Subject, settings: EvaluationSettings, seed: int) -> list[Task]:
    """Return the folds of every scenario. A third session serves pre-training only."""
    sessions = list(dict.fromkeys(subject.sessions.tolist()))
    if len(sessions) < 2 and (needing := [name for name in settings.scenarios if name != "S1"]):
        raise InputError(
            f"Subject {subject.name} has one session ({sessions[0]}), but the scenario "
            f"{needing[0]} needs two. Add a session, leave the subject out, or set "
            "geocca.multiview.evaluation.scenarios=[S1]."
        )
    rows = [np.flatnonzero(subject.sessions == session) for session in sessions]
    tasks = []
    for scenario in settings.scenarios:
        try:
            if scenario == "S1_to_S2":
                tasks.append(_across_sessions(subject.labels, rows[0], rows[1]))
                continue
            own = rows[0] if scenario == "S1" else rows[1]
            split_seed = derive_seed(seed, subject.name, scenario)
            folds = stratified_folds(subject.labels[own], settings.folds, split_seed)
            tasks += [Task(scenario, k, own[a], None, own[b]) for k, (a, b) in folds.items()]
        except InputError as error:
            raise InputError(f"Subject {subject.name}, scenario {scenario}: {error}") from error
    return tasks


def plan_rounds(trials: int, tasks: list[Task], protocol: Protocol) -> dict[str, Round]:
    """Group a subject's tasks by the pre-training that they follow.

    ``published`` pre-trains once, on all trials. ``strict`` pre-trains once for each fold, on all
    trials but those that the fold tests, in any subject.
    """
    everything = np.arange(trials)
    if protocol == "published":
        return {"all trials": Round(everything, tuple(tasks))}
    rounds = {}
    for fold in dict.fromkeys(task.fold for task in tasks):
        members = tuple(task for task in tasks if task.fold == fold)
        tested = np.concatenate([task.test for task in members])
        rounds[f"without fold {fold}"] = Round(np.setdiff1d(everything, tested), members)
    return rounds


def _across_sessions(labels: np.ndarray, first: np.ndarray, second: np.ndarray) -> Task:
    """Train on one session; of each class in the next, the earlier half validates."""
    both = np.concatenate([first, second])
    require_all_classes(labels[both], np.arange(len(first)), HOLDOUT)
    classes = [second[labels[second] == label] for label in np.unique(labels[second])]
    validation = np.sort(np.concatenate([rows[: len(rows) // 2] for rows in classes]))
    if not len(validation):
        raise InputError("The second session needs two trials of a class. Add trials.")
    return Task("S1_to_S2", HOLDOUT, first, validation, np.setdiff1d(second, validation))


def build_network(
    inputs: Tensor, latent_size: int, settings: NetworkSettings, classes: int | None = None
) -> TensorCSPNet:
    """Return a network for ``inputs`` (trials, blocks, n, n); without ``classes``, an encoder.

    Its batch norm centres each block at the identity, where geodesic correlation is defined.
    """
    return TensorCSPNet(
        (inputs.shape[-1], settings.hidden_size, latent_size),
        blocks=inputs.shape[1],
        floor=settings.floor,
        bias=False,
        shared_mean=False,
        n_classes=classes,
        hidden_size=settings.head_size,
    )


def unit_scale(matrices: np.ndarray, seen: np.ndarray) -> Tensor:
    """Divide each block by its typical power in the trials ``seen``.

    A BiMap grows a matrix by padding it with the identity, which presumes entries of order one.
    """
    power = np.einsum("tbii->tb", matrices[seen]) / matrices.shape[-1]
    return torch.from_numpy(matrices / np.exp(np.log(power).mean(0))[:, None, None])


def pretrain(
    trials: Sequence[tuple[Subject, np.ndarray]],
    objective: ObjectiveSettings,
    network: NetworkSettings,
    optimizer: OptimizerSettings,
    seed: int,
) -> dict[str, Any]:
    """Train on the given trials of each subject, without labels.

    Returns the ``history``, and the ``weights`` of the encoder of the few channels.
    """
    few, many = (
        torch.cat([unit_scale(subject.read(view), seen)[seen] for subject, seen in trials])
        for view in ("few", "all")
    )
    blocks, size = many.shape[1:3]
    speeds = block_speeds(many) if isinstance(objective, GeodesicSettings) else None
    with seeded(derive_seed(seed, "weights")):
        model = PairedEncoders(
            build_network(few, size, network),
            build_network(many, size, network),
            build_objective(objective, (blocks, size * (size + 1) // 2), speeds),
        )
    device = resolve_device()
    pairs = Pairs(few, many).to(device)
    history = train_pair(model.to(device), pairs, None, optimizer, derive_seed(seed, "batches"))
    weights = {name: value.cpu().numpy() for name, value in model.first.state_dict().items()}
    return {"weights": weights, "history": history}


def block_speeds(matrices: Tensor) -> Tensor:
    """Return the first principal direction of log C in each block (appendix J.3.3)."""
    logs = (vectorize(logm(block)).double().numpy() for block in matrices.unbind(1))
    return torch.from_numpy(np.stack([principal_speed(vectors) for vectors in logs])).float()


Weights = Mapping[str, np.ndarray]


def classify_subject(
    subject: Subject,
    view: str,
    rounds: Sequence[tuple[Round, Weights | None]],
    frozen: bool,
    latent_size: int,
    network: NetworkSettings,
    optimizer: OptimizerSettings,
    seed: int,
) -> dict[str, Any]:
    """Return the ``predictions`` for the test trials of every task.

    Each round comes with its encoder's weights, or None for random ones. If ``frozen``, the labels
    train the classifier's head alone.
    """
    matrices, device = subject.read(view), resolve_device()
    classes, codes = np.unique(subject.labels, return_inverse=True)
    labels = torch.from_numpy(codes).to(device)

    def start(inputs: Tensor, weights: Weights | None) -> TensorCSPNet:
        with seeded(derive_seed(seed, "weights")):
            model = build_network(inputs, latent_size, network, len(classes))
        loaded = {name: torch.tensor(value) for name, value in (weights or {}).items()}
        model.load_state_dict(model.state_dict() | loaded)
        return model.to(device).eval()

    frames = []
    for (seen, tasks), weights in (((r.seen, r.tasks), weights) for r, weights in rounds):
        latents = None
        for task in tasks:
            # An encoder keeps the scale it was trained at; a new one knows only the task's trials.
            inputs = unit_scale(matrices, task.train if weights is None else seen).to(device)
            model = start(inputs, weights)
            if weights is None:
                model.refit(inputs[task.train])
            learner: nn.Module = model
            if frozen:
                if latents is None or weights is None:
                    with torch.no_grad():
                        latents = model.encode(inputs)
                assert model.head is not None
                learner, inputs = model.head, latents - latents[task.train].mean(0)
            batches = derive_seed(seed, subject.name, task.scenario, task.fold)
            predicted = _fit_predict(learner, inputs, labels, task, optimizer, batches)
            frames.append(_predictions(subject, task, classes[predicted]))
    return {"predictions": pd.concat(frames, ignore_index=True)}


def _fit_predict(
    model: nn.Module,
    inputs: Tensor,
    labels: Tensor,
    task: Task,
    settings: OptimizerSettings,
    seed: int,
) -> np.ndarray:
    """Minimise the cross-entropy, keeping the best validation epoch if the task has one."""
    generator, rows = torch.Generator().manual_seed(seed), torch.from_numpy(task.train)

    def loss(indices: Any) -> Tensor:
        return nn.functional.cross_entropy(model(inputs[indices]), labels[indices])

    train(
        model,
        lambda batch: {"loss": loss(rows[batch])},
        lambda: shuffled_batches(len(rows), settings.batch_size, generator),
        riemannian_adam(
            model.parameters(), lr=settings.learning_rate, weight_decay=settings.weight_decay
        ),
        epochs=settings.epochs,
        validate=None if task.validation is None else lambda: float(loss(task.validation)),
    )
    with torch.no_grad():
        return model(inputs[task.test]).argmax(-1).cpu().numpy()


def _predictions(subject: Subject, task: Task, predicted: np.ndarray) -> pd.DataFrame:
    place = {"subject": subject.name, "scenario": task.scenario, "fold": task.fold}
    trials = {"trial": task.test, "label": subject.labels[task.test], "predicted": predicted}
    return pd.DataFrame(place | trials)


@dataclass(frozen=True)
class Method:
    """A view to classify, and how its encoder starts.

    Without an ``objective`` the encoder starts at random, and learns from the labels unless it
    is ``untrained``.
    """

    objective: ObjectiveSettings | None = None
    protocol: Protocol = "published"
    view: str = "few"
    untrained: bool = False

    def __str__(self) -> str:
        if self.objective is None:
            return f"{self.view} channels" + (", untrained encoder" if self.untrained else "")
        return f"{describe(self.objective)}, {self.protocol}"


def check_cohort(cohort: Cohort, settings: EvaluationSettings) -> None:
    """Refuse a data set that the scenarios or the network do not fit, before any training."""
    try:
        for subject in cohort.subjects:
            plan_tasks(subject, settings, seed=0)
    except InputError as error:
        raise InputError(f"{cohort.origin.name}: {error}") from error
    channels, hidden = len(cohort.channels["all"]), settings.network.hidden_size
    if channels > hidden:
        raise InputError(
            f"{cohort.origin.name} has {channels} channels in the view `all`, more than the "
            f"network's hidden_size of {hidden}. List fewer channels, or raise "
            "geocca.multiview.evaluation.network.hidden_size."
        )


def predict(
    cohort: Cohort,
    methods: Mapping[str, Method],
    settings: EvaluationSettings,
    seed: int,
    runner: FoldRunner,
) -> pd.DataFrame:
    """Return every method's prediction for every tested trial. All share folds and seeds."""
    tasks = [plan_tasks(subject, settings, seed) for subject in cohort.subjects]
    rounds = {
        method: [
            plan_rounds(len(subject.labels), own, method.protocol)
            for subject, own in zip(cohort.subjects, tasks, strict=True)
        ]
        for method in methods.values()
    }
    shared = {"network": settings.network, "seed": seed}
    pretrainings = {
        f"{method}, {name}": {
            "trials": [
                (s, plan[name].seen) for s, plan in zip(cohort.subjects, plans, strict=True)
            ],
            "objective": method.objective,
            "optimizer": settings.pretraining,
            **shared,
        }
        for method, plans in rounds.items()
        for name in plans[0]
        if method.objective is not None
    }
    encoders = runner.run(pretrain, pretrainings, f"{cohort.origin.name}, pre-training")
    weights = {name: result["weights"] for name, result in encoders.items()}
    classifications = {
        f"{method}, subject {subject.name}": {
            "subject": subject,
            "view": method.view,
            "rounds": [(part, weights.get(f"{method}, {name}")) for name, part in plan.items()],
            "frozen": method.untrained if method.objective is None else not settings.fine_tune,
            "latent_size": len(cohort.channels["all"]),
            "optimizer": settings.downstream,
            **shared,
        }
        for method, plans in rounds.items()
        for subject, plan in zip(cohort.subjects, plans, strict=True)
    }
    results = runner.run(classify_subject, classifications, f"{cohort.origin.name}, classifiers")
    frames = [
        results[f"{method}, subject {subject.name}"]["predictions"].assign(method=name)
        for name, method in methods.items()
        for subject in cohort.subjects
    ]
    data = fingerprint(cohort.fingerprint, cohort.classes, settings.folds, seed)
    return pd.concat(frames, ignore_index=True).assign(data=data)


def accuracy_by_subject(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return tidy scores: each subject's share of correct test trials in each scenario."""
    correct = predictions.assign(value=predictions["label"] == predictions["predicted"])
    by = ["experiment", "method", "scenario", "subject", "data"]
    scores = correct.groupby(by, sort=False, as_index=False)["value"].mean()
    names = {"scenario": "condition", "subject": "unit"}
    return scores.rename(columns=names).assign(metric="accuracy", seed=0)
