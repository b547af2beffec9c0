"""Every method in every fold of Table 1, and the audited ones under the other protocol too."""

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
from neurospd.studies.fmca import classical, names, supervised, unsupervised
from neurospd.studies.fmca.folds import FEWEST_PARTS, Split, make_splits
from neurospd.studies.fmca.problem import Predictions, Problem
from neurospd.studies.fmca.settings import BaselineSettings, ClassifierSettings, EvaluationSettings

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
            unsupervised.self_supervised,
            view_share=self.baselines.view_share,
            classifier=self.classifier,
            **shared,
        )
        fmca = partial(unsupervised.eigenfunctions, classifier=self.classifier)
        return {
            names.VANILLA: partial(supervised.vanilla, hidden=self.classifier.hidden, **shared),
            "EEGNet": partial(supervised.eegnet, settings=self.baselines.eegnet, length=length),
            "CSP-RLDA": partial(classical.csp_rlda, pairs=self.baselines.csp_pairs),
            **{name: partial(windows, objective=loss) for name, loss in _OBJECTIVES.items()},
            names.FMCA_LD: partial(fmca, parameters=recipe.parameters("logdet")),
            names.FMCA_T: partial(fmca, parameters=recipe.parameters("trace")),
            names.MAJORITY: classical.majority_class,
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
