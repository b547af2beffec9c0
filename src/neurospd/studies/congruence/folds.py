"""One fold: what a method may see of it, and how its predictions are scored.

The protocols differ only in what the held-out trials may tell each other. Training is the same,
so each model is fitted once and asked twice.
"""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from neurospd.alignment.base import GroupAligner
from neurospd.core.settings import PROTOCOLS, Protocol
from neurospd.datasets.trials import Trials
from neurospd.evaluation.scores import score_rows
from neurospd.preprocessing.covariances import normalise_trace
from neurospd.studies.congruence.names import EXPERIMENT

ByProtocol = dict[Protocol, np.ndarray]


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

    def mapped(self, train: np.ndarray, transformer: Any) -> "Fold":
        """Return the fold behind a fitted transformer, whose training output is ``train``."""
        return replace(self, train=train, test=self.apply(transformer, "transform"))


@dataclass(frozen=True)
class Outcome:
    """Predictions by method, and the training history of each model that has one."""

    predictions: Mapping[str, ByProtocol]
    histories: Mapping[str, pd.DataFrame] = field(default_factory=dict)


Preparation = Callable[[Fold], Fold]
Method = Callable[[Fold], Outcome]
# The keyword arguments of `score_fold`, by the name of the fold.
Plan = dict[str, dict[str, Any]]


def score_fold(
    trials: Trials,
    subject: str,
    method: Method,
    prepare: Preparation | None = None,
    seed: int = 0,
) -> dict[str, pd.DataFrame]:
    """Hold out ``subject`` and return frames of ``scores``, ``predictions`` and ``curves``.

    ``seed`` numbers the repetition. The held-out labels meet nothing but the finished predictions.
    """
    held_out = trials.subjects == subject
    train, test = trials.select(~held_out), trials.select(held_out)
    fold = Fold(train.data, train.labels, train.subjects, dict.fromkeys(PROTOCOLS, test.data))
    outcome = method(prepare(fold) if prepare else fold)

    score = partial(score_rows, experiment=EXPERIMENT, unit=subject, seed=seed)
    place = {"subject": subject, "seed": seed}
    trial_columns = {"trial": np.arange(1, len(test) + 1), "label": test.labels}
    frames = {
        "scores": [
            score(method=name, condition=protocol, accuracy=np.mean(predicted == test.labels))
            for name, predictions in outcome.predictions.items()
            for protocol, predicted in predictions.items()
        ],
        "predictions": [
            pd.DataFrame({"method": name, **place, **trial_columns}).assign(**predictions)
            for name, predictions in outcome.predictions.items()
        ],
        "curves": [
            history.melt("step", var_name="term").assign(method=name, **place)
            for name, history in outcome.histories.items()
        ],
    }
    return {key: pd.concat(parts, ignore_index=True) for key, parts in frames.items() if parts}


def aligned(fold: Fold, aligner: GroupAligner, unit_trace: bool) -> Fold:
    """Align a fold with an aligner that was fitted on its training subjects."""
    fold = fold.mapped(aligner.transform(fold.train, fold.subjects), aligner)
    if not unit_trace:
        return fold
    test = {protocol: normalise_trace(matrices) for protocol, matrices in fold.test.items()}
    return replace(fold, train=normalise_trace(fold.train), test=test)


def with_strict_test(fold: Fold, matrices: np.ndarray) -> Fold:
    """Give the strict protocol a version of the held-out trials of its own."""
    return replace(fold, test={**fold.test, "strict": matrices})
