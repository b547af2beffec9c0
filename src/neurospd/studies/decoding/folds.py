"""One method on one held-out subject, and all that is measured of the decoder there."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold

from neurospd.alignment import recenter
from neurospd.classifiers import TangentSpace
from neurospd.core.hashing import derive_seed
from neurospd.datasets.trials import Trials
from neurospd.decoding.decoder import Decoder, describe_subjects, fitted_model
from neurospd.decoding.inputs import FEWEST_TRIALS
from neurospd.decoding.model import Subject
from neurospd.decoding.readout import centred_indicators, fit_readout
from neurospd.evaluation.curves import curve_rows
from neurospd.evaluation.scores import score_rows
from neurospd.preprocessing.covariances import normalise_trace
from neurospd.preprocessing.filters import resample
from neurospd.studies.decoding import methods
from neurospd.studies.decoding.data import Prepared
from neurospd.studies.decoding.settings import RivalSettings

_RARE = 30 / 70
_PENALTIES, _INNER_FOLDS = (0.01, 0.1, 1.0), 3


class ValidatedLogistic(BaseEstimator):
    """Tangent logistic regression whose penalty is chosen on held-out training subjects."""

    def fit(self, X: np.ndarray, y: np.ndarray, groups: np.ndarray) -> Self:
        self._space = TangentSpace()
        folds = GroupKFold(min(_INNER_FOLDS, len(set(groups))))
        self._search = GridSearchCV(LogisticRegression(max_iter=2000), {"C": _PENALTIES}, cv=folds)
        self._search.fit(self._space.fit_transform(X), y, groups=groups)
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        return self._search.predict(self._space.transform(X))


def plan_folds(
    prepared: Prepared, settings: RivalSettings, draws: int, seed: int
) -> dict[str, dict[str, Any]]:
    """Return the arguments of `score_fold` for every method and subject."""
    covariances, filtered = prepared.covariances, prepared.filtered
    if filtered is not None and settings.tsmnet and (rate := settings.tsmnet.rate):
        data = resample(filtered.data, filtered.rate, rate).astype(np.float32)
        filtered = replace(filtered, data=data, rate=rate)
    recentred = covariances.with_data(_recentred(covariances.data, covariances.subjects))
    forms: dict[str, Any] = vars(prepared) | {"filtered": filtered, "recentred": recentred}
    plan = {}
    for method in methods.chosen_methods(filtered is not None, settings):
        trials = forms[method.takes]
        rate = trials.rate if trials.kind == "epochs" else None
        for subject in map(str, np.unique(trials.subjects)):
            own_seed = derive_seed(seed, subject)
            plan[f"{method.name}, subject {subject}"] = {
                "name": method.name,
                "model": method.build(rate, settings, own_seed),
                "trials": trials,
                "subject": subject,
                "draws": draws if method.name in (methods.DECODER, methods.MDM) else 0,
                "seed": own_seed,
            }
    return plan


def score_fold(
    name: str, model: Any, trials: Trials, subject: str, draws: int, seed: int
) -> dict[str, pd.DataFrame]:
    """Fit on the other subjects and score ``subject``, whose labels meet only the predictions."""
    method = next(method for method in methods.METHODS if method.name == name)
    held_out = trials.subjects == subject
    train, test = trials.select(~held_out), trials.select(held_out)
    labels = train.labels
    if method.role == "control":
        labels = shuffled_within(labels, train.subjects, seed)
    model = clone(model)
    model.fit(train.data, labels, **({"groups": train.subjects} if method.grouped else {}))

    score = partial(score_rows, experiment=methods.EXPERIMENT, method=name, unit=subject)
    scores = [score(condition=methods.WHOLE, **_accuracies(model.predict(test.data), test.labels))]
    for draw in range(draws):
        part = test.select(uneven_subset(test.labels, seed, draw))
        data = _recentred(part.data) if method.takes == "recentred" else part.data
        accuracies = _accuracies(model.predict(data), part.labels)
        scores.append(score(condition=methods.UNEVEN, seed=draw, **accuracies))
    frames = {}
    if method.role == "network":
        frames["curves"] = curve_rows(model.history_, method=name, unit=subject)
    if method.role == "decoder":
        frames["predictions"], calibration = _calibration(model, test)
        frames["live"] = _live(model, test, draws, seed)
        frames["views"] = pd.DataFrame(model.view_shares_.items(), columns=["view", "share"])
        scores.append(score(condition=methods.WHOLE, **calibration))
        for (order, draw), rows in frames["live"].groupby(["order", "draw"]):
            scores.append(score(condition=order, seed=draw, accuracy=rows["correct"].mean()))
        for variant, predicted in _ablations(model, train, test):
            accuracy = np.mean(predicted == test.labels)
            scores.append(score(method=variant, condition=methods.WHOLE, accuracy=accuracy))
    return frames | {"scores": pd.concat(scores, ignore_index=True)}


def shuffled_within(labels: np.ndarray, subjects: np.ndarray, seed: int) -> np.ndarray:
    """Shuffle each subject's labels among that subject's trials."""
    random, shuffled = np.random.default_rng(seed), labels.copy()
    for subject in np.unique(subjects):
        shuffled[subjects == subject] = random.permutation(labels[subjects == subject])
    return shuffled


def uneven_subset(labels: np.ndarray, seed: int, draw: int) -> np.ndarray:
    """Return trials in which half the classes have 30 for every 70 of each other class.

    Successive draws make other classes rare.
    """
    random = np.random.default_rng([seed, draw])
    classes, counts = np.unique(labels, return_counts=True)
    rare = np.roll(classes, -draw * (len(classes) // 2))[: len(classes) // 2]
    sizes = np.where(np.isin(classes, rare), max(round(_RARE * counts.min()), 1), counts.min())
    parts = [
        random.choice(np.flatnonzero(labels == label), size, replace=False)
        for label, size in zip(classes, sizes, strict=True)
    ]
    return np.sort(np.concatenate(parts))


def _recentred(matrices: np.ndarray, groups: np.ndarray | None = None) -> np.ndarray:
    return normalise_trace(recenter(matrices, groups))


def _accuracies(predicted: np.ndarray, labels: np.ndarray) -> dict[str, Any]:
    correct = pd.Series(predicted == labels)
    return {"accuracy": correct.mean(), "balanced_accuracy": correct.groupby(labels).mean().mean()}


def _calibration(decoder: Decoder, test: Trials) -> tuple[pd.DataFrame, dict[str, Any]]:
    probabilities = decoder.predict_proba(test.data)
    truth = decoder.classes_ == test.labels[:, None]
    correct = truth[np.arange(len(test)), probabilities.argmax(1)]
    confidence = probabilities.max(1)
    predictions = {"subject": test.subjects, "confidence": confidence, "correct": 1 * correct}
    return pd.DataFrame(predictions), {
        "confidence": confidence.mean(),
        "expected_accuracy": decoder.expected_accuracy_,
        "log_loss": -np.log(probabilities[truth]).mean(),
    }


def _live(decoder: Decoder, test: Trials, draws: int, seed: int) -> pd.DataFrame:
    """Decode the trials one by one, as they were recorded and in random orders."""
    random, seen = np.random.default_rng(seed), np.arange(len(test))
    orders = [(methods.RECORDED, 0, seen)]
    orders += [(methods.RANDOM, draw, random.permutation(seen)) for draw in range(draws)]
    frames = []
    for name, draw, order in orders:
        correct = decoder.live().predict(test.data[order]) == test.labels[order]
        place = {"subject": test.subjects, "order": name, "draw": draw}
        frames.append(pd.DataFrame({**place, "seen": seen, "correct": 1 * correct}))
    return pd.concat(frames, ignore_index=True)


def _ablations(decoder: Decoder, train: Trials, test: Trials) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the predictions of the decoder as its parts are taken away, one after the other."""
    counts = np.unique(test.sessions, return_counts=True)[1]
    yield (
        methods.BY_SESSION,
        decoder.predict(test.data, test.sessions if counts.min() >= FEWEST_TRIALS else None),
    )
    model = fitted_model(decoder)
    model = model._replace(blend=np.eye(len(model.blend))[0], offsets=0 * model.offsets)
    view, codes = model.views[0], np.searchsorted(decoder.classes_, train.labels)
    members = [np.flatnonzero(train.subjects == name) for name in np.unique(train.subjects)]
    (features,) = describe_subjects([view], train.data, members)
    targets = [centred_indicators(codes[rows], len(decoder.classes_)) for rows in members]
    readouts = [
        model.readouts[0],
        fit_readout(view, features, targets, timed=False),
        fit_readout(view, features, targets, timed=False, focused=False),
    ]
    variants = [model]
    variants += [model._replace(views=[view], readouts=[r], weights=np.ones(1)) for r in readouts]
    for name, variant in zip(methods.STEPS, variants, strict=True):
        yield name, decoder.classes_[Subject(variant, test.data).logits.argmax(1)]
