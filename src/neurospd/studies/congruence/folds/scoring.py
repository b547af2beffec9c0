"""One fold: what a method may see of it, and how it is fitted and asked.

The protocols differ only in what the held-out trials may tell each other. Training is the same,
so each model is fitted once and asked twice. Stored folds are keyed by this file, so it does not
import the list of methods.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, StratifiedKFold
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from neurospd.alignment.base import GroupAligner
from neurospd.classifiers import TangentSpace
from neurospd.core.settings import PROTOCOLS, Protocol
from neurospd.datasets.trials import Trials
from neurospd.evaluation.curves import curve_rows
from neurospd.preprocessing.covariances import normalise_trace

ByProtocol = dict[Protocol, np.ndarray]

_TERMS = ("loss", "cross_entropy", "validation")


@dataclass(frozen=True)
class Fold:
    """The labelled training trials, and the held-out trials without their labels."""

    train: np.ndarray
    labels: np.ndarray
    subjects: np.ndarray
    test: ByProtocol

    def apply(self, model: Any, method: str) -> ByProtocol:
        """Call a fitted model's method on the held-out trials. It adapts only if ``published``."""
        results = {}
        for protocol, trials in self.test.items():
            asked = copy.copy(model)
            if hasattr(asked, "adapt"):
                asked.adapt = protocol == "published"
            results[protocol] = getattr(asked, method)(trials)
        return results

    def through(self, transformer: Any) -> "Fold":
        """Fit a transformer on the training trials, and return the fold behind it."""
        groups = subjects_for(transformer, self.subjects)
        train = transformer.fit_transform(self.train, self.labels, **groups)
        return replace(self, train=train, test=self.apply(transformer, "transform"))

    @cached_property
    def tangent(self) -> "Fold":
        return self.through(TangentSpace())

    def validation_splits(self, count: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """Split the training trials by subject, or by class if they are of one subject."""
        subjects = len(np.unique(self.subjects))
        if subjects == 1:
            return list(StratifiedKFold(count).split(self.labels, self.labels))
        return list(GroupKFold(min(count, subjects)).split(self.labels, groups=self.subjects))


@dataclass(frozen=True)
class Classifier:
    """An unfitted classifier. ``splits`` of the training subjects choose among ``grid``."""

    model: Any
    tangent: bool = False
    grid: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    splits: int = 0


@dataclass
class Outcome:
    """By name: each method's predictions, each model's history, and what validation chose."""

    predictions: dict[str, ByProtocol] = field(default_factory=dict)
    histories: dict[str, pd.DataFrame] = field(default_factory=dict)
    choices: dict[str, dict[str, Any]] = field(default_factory=dict)

    def keep_history(self, name: str, model: Any) -> None:
        history = getattr(model, "history_", None)
        if isinstance(history, pd.DataFrame) and len(history) and {"step", "loss"} <= set(history):
            self.histories[name] = history


Preparation = Callable[[Fold], Fold]


def run_fold(
    trials: Trials,
    subject: str,
    method: Callable[[Fold], Outcome],
    prepare: Preparation | None = None,
    seed: int = 0,
) -> dict[str, pd.DataFrame]:
    """Hold out ``subject`` and return frames of ``predictions``, ``curves`` and ``choices``.

    ``seed`` numbers the repetition. The held-out labels meet nothing but the finished predictions.
    """
    held_out = trials.subjects == subject
    train, test = trials.select(~held_out), trials.select(held_out)
    fold = Fold(train.data, train.labels, train.subjects, dict.fromkeys(PROTOCOLS, test.data))
    outcome = method(prepare(fold) if prepare else fold)

    place = {"subject": subject, "seed": seed}
    trial_columns = {"trial": np.arange(1, len(test) + 1), "label": test.labels}
    frames = {
        "predictions": [
            pd.DataFrame({"method": name, **place, **trial_columns}).assign(**predictions)
            for name, predictions in outcome.predictions.items()
        ],
        "curves": [
            curve_rows(history, method=name, unit=subject, seed=seed, terms=_TERMS)
            for name, history in outcome.histories.items()
        ],
        "choices": [
            pd.DataFrame([{"method": name, **place, "argument": argument, "value": value}])
            for name, chosen in outcome.choices.items()
            for argument, value in chosen.items()
        ],
    }
    return {key: pd.concat(parts, ignore_index=True) for key, parts in frames.items() if parts}


def score(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return each method's share of right predictions, by subject, seed and protocol."""
    right = predictions[list(PROTOCOLS)].eq(predictions["label"], axis=0)
    places = [predictions[column] for column in ("method", "subject", "seed")]
    shares = right.groupby(places, sort=False).mean().rename_axis(columns="condition").stack()
    scores = shares.rename("value").reset_index().rename(columns={"subject": "unit"})
    return scores.assign(metric="accuracy")


def classify(
    fold: Fold, classifiers: Mapping[str, Classifier], prealigner: tuple[str, Any] | None = None
) -> Outcome:
    """Fit copies of a named pre-aligner, if there is one, and of each classifier behind it."""
    outcome = Outcome()
    if prealigner:
        model = clone(prealigner[1])
        fold = fold.through(model)
        outcome.keep_history(prealigner[0], model)
    for name, classifier in classifiers.items():
        data, model = fold.tangent if classifier.tangent else fold, clone(classifier.model)
        groups = subjects_for(model, data.subjects)
        if classifier.grid:
            splits = data.validation_splits(classifier.splits)
            search = GridSearchCV(model, dict(classifier.grid), cv=splits, refit=False)
            outcome.choices[name] = search.fit(data.train, data.labels).best_params_
            model.set_params(**outcome.choices[name])
        model.fit(data.train, data.labels, **groups)
        outcome.predictions[name] = data.apply(model, "predict")
        outcome.keep_history(name, model)
    return outcome


def subjects_for(model: Any, subjects: np.ndarray) -> dict[str, np.ndarray]:
    """Return the arguments of ``fit`` that hand the subjects to each step that takes ``groups``."""
    if isinstance(model, Pipeline):
        steps = [(name, step) for name, step in model.steps if hasattr(step, "fit")]
        return {
            f"{name}__{key}": subjects for name, s in steps for key in subjects_for(s, subjects)
        }
    return {"groups": subjects} if has_fit_parameter(model, "groups") else {}


def aligned(fold: Fold, aligner: GroupAligner, unit_trace: bool) -> Fold:
    """Align a fold with an aligner that was fitted on its training subjects."""
    train, test = aligner.transform(fold.train, fold.subjects), fold.apply(aligner, "transform")
    if unit_trace:
        train, test = normalise_trace(train), {p: normalise_trace(C) for p, C in test.items()}
    return replace(fold, train=train, test=test)


def with_strict_test(fold: Fold, matrices: np.ndarray) -> Fold:
    """Give the strict protocol a version of the held-out trials of its own."""
    return replace(fold, test={**fold.test, "strict": matrices})
