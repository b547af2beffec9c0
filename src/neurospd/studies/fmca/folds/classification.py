"""The inter-subject and cross-subject folds, under the published and the strict protocol."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed
from neurospd.core.settings import PROTOCOLS, Protocol
from neurospd.datasets.pairs import Pairs
from neurospd.evaluation.scores import score_rows
from neurospd.fmca.settings import Recipe
from neurospd.nn.self_supervised import barlow_twins_loss, simclr_loss, vicreg_loss
from neurospd.studies.fmca import methods as names
from neurospd.studies.fmca.methods import CROSS_SUBJECT, Predictions, Problem, movements
from neurospd.studies.fmca.settings import BaselineSettings, ClassifierSettings, EvaluationSettings

FEWEST_PARTS = 3  # one each to train, validate and test


@dataclass(frozen=True)
class Split:
    """Trial numbers. The published protocol has no validation trials."""

    train: np.ndarray
    validation: np.ndarray
    test: np.ndarray


def make_splits(
    trials: pd.DataFrame, setting: str, protocol: Protocol, folds: int, seed: int
) -> list[Split]:
    """Deal subjects, recordings or single trials to parts, and test on each part in turn.

    Under ``strict`` the next part validates. There are fewer than ``folds`` parts if there is too
    little to deal.
    """
    random = np.random.default_rng(derive_seed(seed, "fmca folds", setting))
    if setting == CROSS_SUBJECT:
        codes, subjects = pd.factorize(trials["subject"])
        turns = random.permutation(len(subjects))[codes]
    elif protocol == "strict":
        turns = _recording_turns(trials, folds, random)
    else:
        turns = random.permutation(len(trials))
    count = min(folds, turns.max() + 1)
    if count < FEWEST_PARTS:
        raise InputError(f"The data are too few for {setting} folds. Add recordings.")
    parts = turns % count
    splits = []
    for part in range(count):
        test = parts == part
        validation = (parts == (part + 1) % count) & (protocol == "strict")
        splits.append(Split(*map(np.flatnonzero, (~test & ~validation, validation, test))))
    return splits


def has_few_recordings(trials: pd.DataFrame) -> bool:
    """Tell whether some subject's recordings must be cut into blocks to be split."""
    return bool((trials.groupby("subject")["recording"].nunique() < FEWEST_PARTS).any())


def _recording_turns(trials: pd.DataFrame, folds: int, random: np.random.Generator) -> np.ndarray:
    """Number the recordings so that those of a subject and movement fall into different parts.

    A subject with too few recordings to appear in every role is cut into consecutive blocks.
    """
    turns, dealt = np.empty(len(trials), dtype=int), 0
    first_movement = movements(trials).to_numpy()
    for rows in trials.groupby("subject", sort=False).indices.values():
        recordings = trials["recording"].to_numpy()[rows]
        units = [rows[recordings == number] for number in random.permutation(np.unique(recordings))]
        units.sort(key=lambda unit: first_movement[unit[0]])
        if len(units) < FEWEST_PARTS:
            units = np.array_split(rows, min(folds, len(rows)))
        for unit in units:
            turns[unit], dealt = dealt, dealt + 1
    return turns


Method = Callable[[Problem], Predictions]
_OBJECTIVES = {"Barlow Twins": barlow_twins_loss, "SimCLR": simclr_loss, "VICReg": vicreg_loss}


@dataclass(frozen=True)
class Methods:
    """The settings of all rows."""

    recipe: Recipe
    classifier: ClassifierSettings
    baselines: BaselineSettings

    def build(self, length: float) -> dict[str, Method]:
        """Bind each method to just the settings it uses, so that a change retrains no other."""
        recipe = self.recipe.lengthened(length)
        shared: dict[str, Any] = {"network": recipe.network, "training": recipe.training}
        windows = partial(
            names.self_supervised,
            view_share=self.baselines.view_share,
            classifier=self.classifier,
            **shared,
        )
        fmca = partial(names.eigenfunctions, classifier=self.classifier)
        return {
            names.VANILLA: partial(names.vanilla, hidden=self.classifier.hidden, **shared),
            "EEGNet": partial(names.eegnet, settings=self.baselines.eegnet, length=length),
            "CSP-RLDA": partial(names.csp_rlda, pairs=self.baselines.csp_pairs),
            **{name: partial(windows, objective=loss) for name, loss in _OBJECTIVES.items()},
            names.FMCA_LD: partial(fmca, parameters=recipe.parameters("logdet")),
            names.FMCA_T: partial(fmca, parameters=recipe.parameters("trace")),
            names.MAJORITY: names.majority_class,
        }


def task_labels(trials: pd.DataFrame) -> dict[str, pd.Series]:
    """Return the labels of the tasks that these trials pose."""
    labels = {names.MOVEMENT: names.movements(trials), names.SUBJECT: trials["subject"]}
    if trials["label"].nunique() > labels[names.MOVEMENT].nunique():
        labels[names.SUB_MOVEMENT] = trials["label"]
    labels = {task: values for task, values in labels.items() if values.nunique() > 1}
    if not labels:
        raise InputError("The trials have one class and one subject: there is nothing to classify.")
    return labels


def plan_folds(
    pairs: Pairs, methods: Methods, settings: EvaluationSettings, protocol: Protocol, seed: int
) -> dict[str, dict[str, Any]]:
    """Return the arguments of `run_fold` for each method in each fold."""
    posed, folds = task_labels(pairs.trials), {}
    for rules, setting in product(PROTOCOLS, names.TASKS):
        tasks = [task for task in names.TASKS[setting] if task in posed]
        if rules != protocol:
            tasks = [task for task in tasks if task == names.MOVEMENT]
        few_subjects = pairs.trials["subject"].nunique() < FEWEST_PARTS
        if not tasks or (setting == names.CROSS_SUBJECT and few_subjects):
            continue
        built = methods.build(
            settings.inter_subject_factor if setting == names.INTER_SUBJECT else 1
        )
        splits = make_splits(pairs.trials, setting, rules, settings.folds, seed)
        numbered = enumerate(splits[: settings.folds_run], start=1)
        for (number, split), name in product(
            numbered, built if rules == protocol else names.AUDITED
        ):
            place = {"protocol": rules, "setting": setting, "fold": number, "method": name}
            folds[f"{name}, {rules} {setting} {number}"] = {
                "method": built[name],
                "pairs": pairs,
                "split": split,
                "tasks": tasks,
                "checkpoints": settings.checkpoints,
                "seed": derive_seed(seed, "fmca", setting, number),
                "place": place,
            }
    return folds


def run_fold(
    method: Method,
    pairs: Pairs,
    split: Split,
    tasks: Sequence[str],
    checkpoints: int,
    seed: int,
    place: dict[str, Any],
) -> dict[str, pd.DataFrame]:
    """Train one method, and return its ``scores`` and ``predictions`` on the test trials."""
    coded = {task: pd.factorize(y, sort=True) for task, y in task_labels(pairs.trials).items()}
    held_out, subjects = np.r_[split.validation, split.test], pairs.trials["subject"].to_numpy(str)
    problem = Problem(
        eeg=pairs.eeg.select(split.train),
        emg=pairs.emg.select(split.train),
        targets={task: coded[task][0][split.train] for task in tasks},
        held_out=pairs.eeg.select(held_out),
        subjects=(subjects[split.train], subjects[held_out]),
        rate=pairs.eeg.layout.rate,
        checkpoints=checkpoints,
        seed=seed,
    )
    scores, predictions = [], []
    for task, candidates in method(problem).items():
        codes, classes = coded[task]
        chosen = choose_checkpoint(np.array(candidates) == codes[held_out], len(split.validation))
        true, predicted = codes[split.test], candidates[chosen][len(split.validation) :]
        hits = pd.Series(true == predicted)
        metrics = {names.ACCURACY: hits.mean(), names.BALANCED: hits.groupby(true).mean().mean()}
        key = names.score_key(place["protocol"], place["method"], place["setting"], task)
        scores.append(
            score_rows(
                experiment=key.experiment,
                method=key.method,
                condition=key.condition,
                unit=place["fold"],
                **metrics,
            )
        )
        answers = {"trial": split.test, "true": classes[true], "predicted": classes[predicted]}
        predictions.append(
            pd.DataFrame({**place, "task": task, "checkpoint": chosen + 1, **answers})
        )
    return {"scores": pd.concat(scores), "predictions": pd.concat(predictions)} if scores else {}


def choose_checkpoint(correct: np.ndarray, validation: int) -> int:
    """Return the last of the best rows of checkpoints × held-out trials.

    The first ``validation`` trials decide. Without any, the test trials do, as published.
    """
    accuracy = correct[:, : validation or None].mean(axis=1)
    return int(np.flatnonzero(accuracy == accuracy.max())[-1])
