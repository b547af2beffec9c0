"""What the decoder learns on held-out training subjects: weights, and calibration."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from neurospd.decoding.adaptation import Adaptation
from neurospd.decoding.readout import centred_indicators, fit_readout
from neurospd.decoding.views import View

_MOST_FOLDS = 5
# A view with a smaller share changes few predictions, and is not worth its time.
_LEAST_SHARE = 0.03
# Views are much alike, so their weights stay near their priors unless the data object.
_VIEW_PENALTY = 50.0
_SHARED_MODEL, _ADAPTATION_PENALTY = 0.3, 2.0
_OFFSET_PENALTY = 10.0


class Choice(NamedTuple):
    """The outcome of validation.

    Attributes
    ----------
    view_weights : (views,)
    view_shares : (views,)
        Each view's share in the spread of the scores.
    blend : (1 + ways,)
        The weights that turn an `Adaptation`'s scores into logits, with ``offsets``.
    offsets : (classes,)
    accuracies : (subjects,)
    """

    view_weights: np.ndarray
    view_shares: np.ndarray
    blend: np.ndarray
    offsets: np.ndarray
    accuracies: np.ndarray


def validate(
    views: Sequence[View],
    features: Sequence[Sequence[np.ndarray]],
    labels: Sequence[np.ndarray],
    classes: int,
) -> Choice:
    """Decode each subject by a model of the others. ``features`` is indexed by view and subject."""
    count = len(labels)
    targets = [centred_indicators(own, classes) for own in labels]
    embedded: list[list[np.ndarray]] = [[] for _ in labels]
    effects: list[list[np.ndarray]] = [[] for _ in labels]
    for fold in range(min(count, _MOST_FOLDS)):
        held_out = range(fold, count, _MOST_FOLDS)
        others = [subject for subject in range(count) if subject not in held_out]
        for view, own in zip(views, features, strict=True):
            readout = fit_readout(view, [own[s] for s in others], [targets[s] for s in others])
            for subject in held_out:
                embedded[subject].append(readout.embed(own[subject])[0])
                effects[subject].append(readout.effects)

    truth = np.concatenate(labels)
    by_view = np.concatenate(
        [
            np.stack([u @ each.mean(0) for u, each in zip(*pair, strict=True)], axis=-1)
            for pair in zip(embedded, effects, strict=True)
        ]
    )
    prior = np.array([view.prior for view in views])
    weights, _ = fit_blend(by_view, truth, prior, _VIEW_PENALTY)
    shares = weights * by_view.std((0, 1))
    slight = np.flatnonzero(shares[1:] < _LEAST_SHARE * shares.sum()) + 1
    weights[slight] = shares[slight] = 0

    scores = [Adaptation(*pair, weights).scores for pair in zip(embedded, effects, strict=True)]
    prior = np.r_[_SHARED_MODEL, np.zeros(scores[0].shape[-1] - 1)]
    blend, offsets = fit_blend(np.concatenate(scores), truth, prior, _ADAPTATION_PENALTY)
    accuracies = [
        np.mean((own @ blend + offsets).argmax(1) == true)
        for own, true in zip(scores, labels, strict=True)
    ]
    return Choice(weights, shares / max(shares.sum(), 1e-30), blend, offsets, np.array(accuracies))


def fit_blend(
    scores: np.ndarray, labels: np.ndarray, prior: np.ndarray, penalty: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return w ≥ 0 and b for which softmax(scores w + b) has the least penalised log loss.

    ``scores`` is trials × classes × candidates. With each candidate scaled to unit deviation, the
    penalty is ``penalty`` ‖w - prior‖² / 2. The first weight stays above 0, so that a model that
    fails on the training subjects is unsure, and not blind.
    """
    _, classes, count = scores.shape
    deviations = np.maximum(scores.std((0, 1), dtype=np.float64), 1e-12)
    standard, indicators = scores / deviations, np.eye(classes)[labels]
    centre = np.r_[prior, np.zeros(classes)]
    stiffness = np.r_[np.full(count, penalty), np.full(classes, _OFFSET_PENALTY)]

    def loss(values: np.ndarray) -> tuple[float, np.ndarray]:
        logs = log_softmax(standard @ values[:count] + values[count:], axis=1)
        errors, pull = np.exp(logs) - indicators, stiffness * (values - centre)
        gradient = np.r_[np.tensordot(errors, standard, 2), errors.sum(0)]
        return pull @ (values - centre) / 2 - np.sum(logs * indicators), gradient + pull

    bounds = [(0.01, None)] + [(0, None)] * (count - 1) + [(None, None)] * classes
    best = minimize(loss, centre, jac=True, bounds=bounds, options={"ftol": 1e-12}).x
    return best[:count] / deviations, best[count:]
