"""The three scenarios of appendix J.2, and the trials that each pre-training may see."""

from dataclasses import dataclass

import numpy as np

from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed
from neurospd.core.settings import Protocol
from neurospd.evaluation.splits import require_all_classes, stratified_folds
from neurospd.studies.multiview.data.cohort import Subject
from neurospd.studies.multiview.settings import EvaluationSettings, Scenario

HOLDOUT = "holdout"


@dataclass(frozen=True)
class Task:
    """One classifier to train and test, as indices into a subject's trials."""

    scenario: Scenario
    fold: str
    train: np.ndarray
    validation: np.ndarray | None
    test: np.ndarray

    @property
    def trials(self) -> np.ndarray:
        """The training trials, then those for validation, then the tested ones."""
        parts = (self.train, self.validation, self.test)
        return np.concatenate([part for part in parts if part is not None])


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
