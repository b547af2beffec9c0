"""The fold of a user's estimator, of which nothing is known but ``fit`` and ``predict``."""

import copy
import random
import sysconfig
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from neurospd.core.code import PACKAGE
from neurospd.core.errors import InputError, TrainingError
from neurospd.nn.training import seeded
from neurospd.studies.congruence.folds.scoring import Fold, Outcome, subjects_for


@dataclass(frozen=True)
class OwnEstimator:
    """What makes a user's estimator. The ``versions`` of its libraries only key its folds."""

    name: str
    make: Callable[..., Any]
    arguments: Mapping[str, Any]
    versions: Mapping[str, str]

    def build(self) -> Any:
        with self.blamed("could not be made from its `arguments`", InputError):
            model = self.make(**copy.deepcopy(dict(self.arguments)))
        if lacking := [m for m in ("fit", "predict") if not hasattr(model, m)]:
            raise InputError(
                f"The method {self.name!r} is a {type(model).__name__}, which has no "
                f"{' and no '.join(lacking)}. Name a scikit-learn classifier in its `estimator`."
            )
        return model

    def classify(self, fold: Fold, seed: int) -> Outcome:
        """Fit on integer labels, and predict the held-out trials together and one by one."""
        classes, codes = np.unique(fold.labels, return_inverse=True)
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002 - the estimator may draw from the global generator
        with seeded(seed):
            model = self.build()
            with self.blamed("failed in fit"):
                seeds = set(_parameters(model, "random_state")) - set(self.arguments)
                _set(model, dict.fromkeys(seeds, seed))
                model.fit(fold.train, codes, **subjects_for(model, fold.subjects))
            with self.blamed("failed in predict"):
                # Each answer comes from a copy, which can carry nothing over to the next.
                together = copy.deepcopy(model).predict(fold.test["published"].copy())
            with self.blamed("failed in predict on a single trial, as the strict protocol asks"):
                adapting = [key for key, on in _parameters(model, "adapt").items() if on is True]
                _set(model, dict.fromkeys(adapting, False))
                alone = [copy.deepcopy(model).predict(X[None].copy()) for X in fold.test["strict"]]
        outcome, count = Outcome(), len(alone)
        outcome.predictions[self.name] = {
            "published": self._labels(together, count, classes),
            "strict": np.concatenate([self._labels(answer, 1, classes) for answer in alone]),
        }
        outcome.keep_history(self.name, model)
        return outcome

    @contextmanager
    def blamed(self, what: str, kind: type[Exception] = TrainingError) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            raise kind(f"The method {self.name!r} {what}. {explain(error)}") from error

    def _labels(self, answer: Any, count: int, classes: np.ndarray) -> np.ndarray:
        codes = np.atleast_1d(answer)
        if codes.shape != (count,) or not np.isin(codes, np.arange(len(classes))).all():
            raise TrainingError(
                f"The method {self.name!r} answered {count} trial(s) with an array of shape "
                f"{codes.shape} that starts {codes.ravel()[:3].tolist()}. Its predict must give "
                f"each trial one of the labels that fit got, 0 to {len(classes) - 1}."
            )
        return classes[codes.astype(int)]


def explain(error: BaseException) -> str:
    """Give an error's type and text, and the last line of the user's own code on its way."""
    libraries = (str(PACKAGE), *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")))
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith("<")
        if not any(Path(frame.filename).is_relative_to(folder) for folder in libraries)
    ]
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def _parameters(model: Any, name: str) -> dict[str, Any]:
    """Return the parameters of that name, of the estimator and of those inside it."""
    found = model.get_params() if hasattr(model, "get_params") else {}
    return {key: value for key, value in found.items() if key.rpartition("__")[2] == name}


def _set(model: Any, parameters: Mapping[str, Any]) -> None:
    if parameters:
        model.set_params(**parameters)
