"""Common spatial patterns followed by linear discriminant analysis."""

from numbers import Integral
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pyriemann.spatialfilters import CSP
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.utils.validation import check_is_fitted

from neurospd.alignment.base import as_matrices, encode_labels
from neurospd.core.errors import InputError
from neurospd.core.persistence import Savable


class CSPLDA(Savable, ClassifierMixin, BaseEstimator):
    """LDA on the log power behind ``n_filters`` spatial filters, or one for each channel if fewer.

    pyRiemann finds the filters from the classes' mean covariances; for more than two classes it
    diagonalises them jointly.
    """

    classes_: np.ndarray
    filters_: np.ndarray
    coef_: np.ndarray
    intercept_: np.ndarray

    def __init__(self, n_filters: int = 6) -> None:
        self.n_filters = n_filters

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find ``filters_`` (filters × n) and the discriminant from ``X``, trials × n × n."""
        if not isinstance(self.n_filters, Integral) or self.n_filters < 1:
            raise InputError(f"n_filters is {self.n_filters!r}. Choose a whole number from 1.")
        matrices = as_matrices(X).numpy()
        self.classes_, codes = encode_labels(y, len(matrices))
        csp = CSP(int(min(self.n_filters, matrices.shape[-1])), metric="euclid")
        self.filters_ = csp.fit(matrices / matrices.mean(0).trace(), codes).filters_
        model = LinearDiscriminantAnalysis().fit(self._log_power(matrices), codes)
        self.coef_, self.intercept_ = model.coef_, model.intercept_
        return self

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Return class probabilities, trials × classes."""
        check_is_fitted(self)
        matrices = as_matrices(X, self.filters_.shape[1]).numpy()
        scores = self._log_power(matrices) @ self.coef_.T + self.intercept_
        return expit(scores * [-1, 1]) if len(self.classes_) == 2 else softmax(scores, axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the most probable class."""
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]

    def _log_power(self, matrices: np.ndarray) -> np.ndarray:
        return np.log((self.filters_ @ matrices * self.filters_).sum(axis=-1))
