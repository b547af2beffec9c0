"""Classifiers in the tangent space at the training mean.

scikit-learn does the fitting. Only the fitted arrays are kept, so that models save without pickle.
"""

from abc import ABC, abstractmethod
from itertools import combinations
from typing import Literal, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.svm import SVC
from sklearn.utils.validation import check_is_fitted

from neurospd.alignment.base import as_matrices, encode_labels
from neurospd.core.errors import InputError
from neurospd.core.persistence import Savable
from neurospd.geometry import congruence, frechet_mean, invsqrtm, logm, vectorize


class TangentSpace(Savable, TransformerMixin, BaseEstimator):
    """Map C to the upper triangle of log(M^(-1/2) C M^(-1/2)), M the training mean.

    Off-diagonal entries are weighted by √2, so a vector's length is the distance from C to M.
    """

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Find ``reference_``, the Riemannian mean of ``X`` (trials × n × n)."""
        self.reference_ = frechet_mean(as_matrices(X)).numpy()
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Return the tangent vectors, trials × n(n + 1)/2."""
        check_is_fitted(self)
        matrices = as_matrices(X, len(self.reference_))
        whitener = invsqrtm(torch.from_numpy(self.reference_))
        return vectorize(logm(congruence(matrices, whitener))).numpy()


class TangentClassifier(Savable, ClassifierMixin, BaseEstimator, ABC):
    """A tangent-space map followed by a classifier of vectors."""

    @abstractmethod
    def _fit_vectors(self, vectors: np.ndarray, codes: np.ndarray) -> None: ...

    @abstractmethod
    def _decide(self, vectors: np.ndarray) -> np.ndarray: ...

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit on ``X``, trials × n × n."""
        self.space_ = TangentSpace().fit(X)
        vectors = self.space_.transform(X)
        self.classes_, codes = encode_labels(y, len(vectors))
        self._fit_vectors(vectors, codes)
        return self

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """Return scores, trials × classes; with two classes, a vector that favours the second."""
        check_is_fitted(self)
        scores = self._decide(self.space_.transform(X))
        return scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the class with the highest score."""
        scores = self.decision_function(X)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(1)]


class LinearTangentClassifier(TangentClassifier):
    """A tangent classifier whose log-odds are linear."""

    @abstractmethod
    def _linear_model(self) -> BaseEstimator: ...

    def _fit_vectors(self, vectors: np.ndarray, codes: np.ndarray) -> None:
        model = self._linear_model().fit(vectors, codes)
        self.coef_, self.intercept_ = model.coef_, model.intercept_

    def _decide(self, vectors: np.ndarray) -> np.ndarray:
        return vectors @ self.coef_.T + self.intercept_

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Return class probabilities, trials × classes."""
        scores = self.decision_function(X)
        return expit(np.outer(scores, [-1, 1])) if scores.ndim == 1 else softmax(scores, axis=1)


class TangentLogisticRegression(LinearTangentClassifier):
    """Multinomial logistic regression on tangent vectors (TSLR); ``C`` is the inverse penalty."""

    def __init__(self, C: float = 1.0, max_iter: int = 2000) -> None:
        self.C = C
        self.max_iter = max_iter

    def _linear_model(self) -> BaseEstimator:
        return LogisticRegression(C=self.C, max_iter=self.max_iter)


class TangentLDA(LinearTangentClassifier):
    """Linear discriminant analysis on tangent vectors; ``"auto"`` shrinkage is Ledoit-Wolf."""

    def __init__(self, shrinkage: float | Literal["auto"] | None = "auto") -> None:
        self.shrinkage = shrinkage

    def _linear_model(self) -> BaseEstimator:
        return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=self.shrinkage)


class TangentSVC(TangentClassifier):
    """A one-against-one support vector classifier on tangent vectors.

    The linear kernel is pyRiemann's Riemannian kernel. The RBF kernel has scikit-learn's
    ``gamma="scale"``. With more than two classes, ``decision_function`` counts votes.
    """

    def __init__(self, C: float = 1.0, kernel: Literal["linear", "rbf"] = "linear") -> None:
        self.C = C
        self.kernel = kernel

    def _fit_vectors(self, vectors: np.ndarray, codes: np.ndarray) -> None:
        if self.kernel not in ("linear", "rbf"):
            raise InputError(f"kernel is {self.kernel!r}. Choose 'linear' or 'rbf'.")
        self.gamma_ = float(1 / (vectors.shape[1] * vectors.var() or 1))
        model = SVC(C=self.C, kernel=self.kernel, gamma=self.gamma_).fit(vectors, codes)
        self.support_vectors_, self.intercept_ = model.support_vectors_, model.intercept_
        # libsvm packs the coefficients of all duels into classes - 1 rows: give each its own.
        owners = codes[model.support_]
        self.dual_coef_ = np.stack(
            [
                model.dual_coef_[second - 1] * (owners == first)
                + model.dual_coef_[first] * (owners == second)
                for first, second in self._duels()
            ]
        )

    def _duels(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.classes_)), 2))

    def _decide(self, vectors: np.ndarray) -> np.ndarray:
        kernel = pairwise_kernels(
            vectors, self.support_vectors_, self.kernel, filter_params=True, gamma=self.gamma_
        )
        margins = kernel @ self.dual_coef_.T + self.intercept_
        if len(self.classes_) == 2:
            return margins
        first, second = np.transpose(self._duels())
        return np.eye(len(self.classes_))[np.where(margins > 0, first, second)].sum(axis=1)
