"""Classifiers of a trial's covariance: the paper's CSP-RLDA, and a tangent-space reference."""

from collections.abc import Iterator
from itertools import combinations
from typing import Self

import numpy as np
import torch
from scipy import linalg
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from neurospd.classifiers.tangent import TangentLogisticRegression
from neurospd.fmca.training import Rows, chunks, select
from neurospd.preprocessing.covariances import covariance_matrices

# An average reference, ICA and flat channels all make covariances singular.
_RIDGE = 1e-4


class TangentReference(ClassifierMixin, BaseEstimator):
    """Logistic regression, untuned, in the tangent space of the trials' OAS covariances."""

    def fit(self, X: Rows, y: np.ndarray) -> Self:
        matrices = self._estimate(X)
        # Shrinkage mends a flat channel, and this a wholly flat trial.
        self.floor_ = 1e-9 * np.trace(matrices.mean(axis=0)) / X.shape[1] * np.eye(X.shape[1])
        self.model_ = TangentLogisticRegression().fit(matrices + self.floor_, y)
        return self

    def predict(self, X: Rows) -> np.ndarray:
        return self.model_.predict(self._estimate(X) + self.floor_)

    @staticmethod
    def _estimate(rows: Rows) -> np.ndarray:
        parts = chunks(rows, torch.device("cpu"))
        return np.concatenate([covariance_matrices(rows[index]) for index in parts])


class CspRlda(ClassifierMixin, BaseEstimator):
    """Common spatial patterns with regularised LDA, one class against one (Appendix C.2).

    A subject of the training trials gets a model of their own, and any other one of all subjects.
    Which are needed is known only in `predict`, so the models are fitted there.
    """

    def __init__(self, pairs: int) -> None:
        self.pairs = pairs

    def fit(self, X: Rows, y: np.ndarray, groups: np.ndarray) -> Self:
        self.trials_, self.labels_, self.groups_ = X, y, groups
        return self

    def predict(self, X: Rows, groups: np.ndarray) -> np.ndarray:
        seen = np.isin(groups, self.groups_)
        parts = [(self.groups_ == name, groups == name) for name in np.unique(groups[seen])]
        if not seen.all():
            parts.append((np.ones(len(self.groups_), dtype=bool), ~seen))
        predicted = np.empty(len(groups), self.labels_.dtype)
        for train, test in parts:
            known = select(self.trials_, train), self.labels_[train]
            predicted[test] = csp_rlda_votes(*known, select(X, test), self.pairs)
        return predicted


def csp_rlda_votes(train: Rows, labels: np.ndarray, test: Rows, pairs: int) -> np.ndarray:
    """Return the class with the most votes for each test trial; margins break ties.

    Trials are streamed, since the covariances of a large set would not fit in memory.
    """
    classes, counts = np.unique(labels, return_counts=True)
    rivals = [pair for pair in combinations(range(len(classes)), 2) if counts[[*pair]].min() > 1]
    if not rivals:
        return np.full(len(test), classes[counts.argmax()])
    sums = np.zeros((len(classes), train.shape[1], train.shape[1]))
    for index, covariances in _covariances(train):
        np.add.at(sums, np.searchsorted(classes, labels[index]), covariances)
    means = sums / counts[:, None, None]
    filters = np.stack([_spatial_filters(means[a], means[b], pairs) for a, b in rivals])
    known, unknown = _log_powers(train, filters), _log_powers(test, filters)

    votes, margins = np.zeros((2, len(test), len(classes)))
    for number, (first, second) in enumerate(rivals):
        members = np.isin(labels, classes[[first, second]])
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        margin = lda.fit(known[members, number], labels[members]).decision_function(
            unknown[:, number]
        )
        votes[np.arange(len(test)), np.where(margin > 0, second, first)] += 1
        margins[:, second] += margin
        margins[:, first] -= margin
    return classes[np.where(votes == votes.max(axis=1, keepdims=True), margins, -np.inf).argmax(1)]


def _covariances(rows: Rows) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for index in chunks(rows, torch.device("cpu")):
        signals = rows[index].astype(float)
        yield index, signals @ signals.swapaxes(1, 2) / signals.shape[-1]


def _spatial_filters(first: np.ndarray, second: np.ndarray, pairs: int) -> np.ndarray:
    """Return the filters of most and of least power in one class relative to the other."""
    ridge = (_RIDGE * np.trace(first + second) / len(first) or 1.0) * np.eye(len(first))
    vectors = linalg.eigh(first + ridge, first + second + 2 * ridge)[1]
    order = np.arange(len(first))
    return vectors[:, np.union1d(order[:pairs], order[-pairs:])]


def _log_powers(rows: Rows, filters: np.ndarray) -> np.ndarray:
    """Return trials × pairs of classes × filters. The filters give powers of about a half."""
    powers = [(c[:, None] @ filters * filters).sum(axis=-2) for _, c in _covariances(rows)]
    return np.log(np.concatenate(powers).clip(min=1e-12))
