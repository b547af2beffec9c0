"""Common spatial patterns followed by linear discriminant analysis."""

from numbers import Integral
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.utils.validation import check_is_fitted

from neurospd.alignment.base import as_matrices, encode_labels
from neurospd.core.errors import InputError
from neurospd.core.persistence import Savable


class CSPLDA(Savable, ClassifierMixin, BaseEstimator):
    r"""Common spatial patterns, then linear discriminant analysis of the log power.

    The features of a matrix :math:`C` are :math:`\log(w_j^\top C w_j)`. For two classes with mean
    covariances :math:`C_1` and :math:`C_2`, the filters :math:`w_j` solve

    .. math:: C_1 w = \lambda (C_1 + C_2) w

    with the eigenvalues furthest from one half. For more classes the means are diagonalised
    jointly. pyRiemann finds the filters.

    Parameters
    ----------
    n_filters : int
        The number of spatial filters. There is at most one for each channel.

    Attributes
    ----------
    classes_ : array of shape (classes,)
        The sorted labels.
    filters_ : array of shape (filters, n)
        The spatial filters.
    coef_ : array of shape (classes, filters)
        The discriminant's weights. Two classes have one row.
    intercept_ : array of shape (classes,)
        Its offsets. Two classes have one.

    References
    ----------
    Blankertz, Tomioka, Lemm, Kawanabe and Müller (2008), Optimizing spatial filters for robust EEG
    single-trial analysis. It is sections 3.3.2 and 3.4.3 of the congruence paper.

    Examples
    --------
    >>> import numpy as np
    >>> X = [np.diag(d) for d in ([4, 1], [5, 1], [6, 2], [1, 4], [2, 5], [1, 6])]
    >>> model = CSPLDA(n_filters=2).fit(X, ["left"] * 3 + ["right"] * 3)
    >>> model.predict([np.diag([3, 1]), np.diag([1, 3])]).tolist()
    ['left', 'right']
    """

    classes_: np.ndarray
    filters_: np.ndarray
    coef_: np.ndarray
    intercept_: np.ndarray

    def __init__(self, n_filters: int = 6) -> None:
        self.n_filters = n_filters

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find the filters and the discriminant.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.
        y : array of shape (trials,)
            The labels.

        Returns
        -------
        self
            The fitted classifier.
        """
        from pyriemann.spatialfilters import CSP  # slow to import, and only needed here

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
        """Return class probabilities.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.

        Returns
        -------
        array of shape (trials, classes)
            Rows that sum to 1, in the order of ``classes_``.
        """
        check_is_fitted(self)
        matrices = as_matrices(X, self.filters_.shape[1]).numpy()
        scores = self._log_power(matrices) @ self.coef_.T + self.intercept_
        return expit(scores * [-1, 1]) if len(self.classes_) == 2 else softmax(scores, axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the most probable class.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.

        Returns
        -------
        array of shape (trials,)
            A label for each trial.
        """
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]

    def _log_power(self, matrices: np.ndarray) -> np.ndarray:
        return np.log((self.filters_ @ matrices * self.filters_).sum(axis=-1))
