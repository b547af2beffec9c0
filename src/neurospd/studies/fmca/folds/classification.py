"""Every method in every fold of Table 1, and the audited ones under the other protocol too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed
from neurospd.core.settings import PROTOCOLS, Protocol
from neurospd.datasets.pairs import Pairs
from neurospd.evaluation.scores import score_rows
from neurospd.fmca.baselines.supervised import MlpClassifier
from neurospd.fmca.training import Rows, load_if_small
from neurospd.studies.fmca import methods
from neurospd.studies.fmca.folds.results import cost_rows
from neurospd.studies.fmca.folds.splits import FEWEST_PARTS, Split, make_splits
from neurospd.studies.fmca.settings import EvaluationSettings

_PROBE = "MLP on frozen features"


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
    checkpoints: int
    seed: int


@dataclass(frozen=True)
class Answers:
    """For each task, the classes of the held-out trials at each checkpoint; and what was fitted."""

    predictions: dict[str, list[np.ndarray]] = field(default_factory=dict)
    models: dict[str, Any] = field(default_factory=dict)
    probes: dict[str, Any] = field(default_factory=dict)


def task_labels(trials: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the labels of the tasks that these trials pose."""
    labels = {methods.MOVEMENT: methods.movements(trials), methods.SUBJECT: trials["subject"]}
    if trials["label"].nunique() > labels[methods.MOVEMENT].nunique():
        labels[methods.SUB_MOVEMENT] = trials["label"]
    labels = {task: values for task, values in labels.items() if values.nunique() > 1}
    if not labels:
        raise InputError("The trials have one class and one subject: there is nothing to classify.")
    return labels


def plan_folds(
    pairs: Pairs,
    settings: methods.MethodSettings,
    evaluation: EvaluationSettings,
    protocol: Protocol,
    seed: int,
) -> dict[str, dict[str, Any]]:
    """Return the arguments of `run_fold` for each method in each fold.

    A fold holds only its own estimator, so changing one method's settings retrains no other.
    """
    posed, folds = task_labels(pairs.trials), {}
    probe = MlpClassifier(settings.classifier.hidden, settings.classifier.training)
    for rules, setting in product(PROTOCOLS, methods.TASKS):
        tasks = [task for task in methods.TASKS[setting] if task in posed]
        if rules != protocol:
            tasks = [task for task in tasks if task == methods.MOVEMENT]
        few_subjects = pairs.trials["subject"].nunique() < FEWEST_PARTS
        if not tasks or (setting == methods.CROSS_SUBJECT and few_subjects):
            continue
        length = evaluation.inter_subject_factor if setting == methods.INTER_SUBJECT else 1
        splits = make_splits(pairs.trials, setting, rules, evaluation.folds, seed)
        numbered = enumerate(splits[: evaluation.folds_run], start=1)
        for (number, split), method in product(numbered, methods.METHODS):
            own = [task for task in tasks if task in method.tasks]
            if not own or not (rules == protocol or method.audited):
                continue
            estimator = method.build(settings.lengthened(length))
            place = {"protocol": rules, "setting": setting, "fold": number, "method": method.name}
            folds[f"{method.name}, {rules} {setting} {number}"] = {
                "estimator": estimator,
                "probe": None if hasattr(estimator, "predict") else probe,
                "pairs": pairs,
                "split": split,
                "tasks": own,
                "checkpoints": evaluation.checkpoints,
                "seed": derive_seed(seed, "fmca", setting, number),
                "place": place,
            }
    return folds


def run_fold(
    estimator: Any,
    probe: Any,
    pairs: Pairs,
    split: Split,
    tasks: Sequence[str],
    checkpoints: int,
    seed: int,
    place: dict[str, Any],
) -> dict[str, pd.DataFrame]:
    """Train one method, and return its test ``scores`` and ``predictions``, and its ``curves``."""
    coded = {task: pd.factorize(y, sort=True) for task, y in task_labels(pairs.trials).items()}
    held_out, subjects = np.r_[split.validation, split.test], pairs.trials["subject"].to_numpy(str)
    problem = Problem(
        eeg=load_if_small(pairs.eeg.select(split.train)),
        emg=load_if_small(pairs.emg.select(split.train)),
        targets={task: coded[task][0][split.train] for task in tasks},
        held_out=load_if_small(pairs.eeg.select(held_out)),
        subjects=(subjects[split.train], subjects[held_out]),
        checkpoints=checkpoints,
        seed=seed,
    )
    answers = _classify(estimator, problem) if probe is None else _encode(estimator, probe, problem)
    scores, predictions = [], []
    for task, candidates in answers.predictions.items():
        codes, classes = coded[task]
        chosen = choose_checkpoint(np.array(candidates) == codes[held_out], len(split.validation))
        true, predicted = codes[split.test], candidates[chosen][len(split.validation) :]
        hits = pd.Series(true == predicted)
        key = methods.score_key(place["protocol"], place["method"], place["setting"], task)
        scores.append(
            score_rows(
                experiment=key.experiment,
                method=key.method,
                condition=key.condition,
                unit=place["fold"],
                **{
                    methods.ACCURACY: hits.mean(),
                    methods.BALANCED: hits.groupby(true).mean().mean(),
                },
            )
        )
        given = {"trial": split.test, "true": classes[true], "predicted": classes[predicted]}
        predictions.append(pd.DataFrame({**place, "task": task, "checkpoint": chosen + 1, **given}))
    unit = " ".join(map(str, place.values()))
    curves = [
        cost_rows(model, name, f"{unit} {task}")
        for name, models in [(place["method"], answers.models), (_PROBE, answers.probes)]
        for task, model in models.items()
        if hasattr(model, "cost_curve_")
    ]
    frames = {"scores": scores, "predictions": predictions, "curves": curves}
    return {name: pd.concat(parts) for name, parts in frames.items() if parts}


def choose_checkpoint(correct: np.ndarray, validation: int) -> int:
    """Return the last of the best rows of checkpoints × held-out trials.

    The first ``validation`` trials decide. Without any, the test trials do, as published.
    """
    accuracy = correct[:, : validation or None].mean(axis=1)
    return int(np.flatnonzero(accuracy == accuracy.max())[-1])


def _classify(classifier: Any, problem: Problem) -> Answers:
    answers, grouped = Answers(), has_fit_parameter(classifier, "groups")
    known, asked = ({"groups": subjects} if grouped else {} for subjects in problem.subjects)

    def predict(task: str, model: Any) -> None:
        answers.predictions.setdefault(task, []).append(model.predict(problem.held_out, **asked))

    for task, target in problem.targets.items():
        answers.models[task] = _fit(classifier, problem, target, partial(predict, task), **known)
    return answers


def _encode(encoder: Any, probe: Any, problem: Problem) -> Answers:
    answers = Answers()

    def classify(model: Any) -> None:
        known, unknown = model.transform(problem.eeg), model.transform(problem.held_out)
        for task, target in problem.targets.items():
            answers.probes[task] = _seeded(probe, problem.seed).fit(known, target)
            answers.predictions.setdefault(task, []).append(answers.probes[task].predict(unknown))

    answers.models["without labels"] = _fit(encoder, problem, problem.emg, classify)
    return answers


def _fit(
    estimator: Any, problem: Problem, target: Rows, score: Callable[[Any], None], **options: Any
) -> Any:
    """Fit a copy, and call ``score`` at each checkpoint or, if it has none, at the end."""
    model = _seeded(estimator, problem.seed)
    if has_fit_parameter(model, "callback"):
        model.fit(problem.eeg, target, checkpoints=problem.checkpoints, callback=score, **options)
    else:
        score(model.fit(problem.eeg, target, **options))
    return model


def _seeded(estimator: Any, seed: int) -> Any:
    model = clone(estimator)
    return model.set_params(random_state=seed) if "random_state" in model.get_params() else model
