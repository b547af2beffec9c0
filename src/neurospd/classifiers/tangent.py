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
    r"""Map matrices to vectors in the tangent space at their training mean.

    .. math:: z = \operatorname{upper}\bigl(\log(M^{-1/2} C M^{-1/2})\bigr)

    Off-diagonal entries are weighted by √2, so a vector's length is the distance from C to M.

    Attributes
    ----------
    reference_ : array of shape (n, n)
        M, the Riemannian mean of the training matrices.

    References
    ----------
    Barachant, Bonnet, Congedo and Jutten (2012), Multiclass brain-computer interface
    classification by Riemannian geometry. It is section 3.4.1 of the congruence paper.

    Examples
    --------
    >>> import numpy as np
    >>> X = [np.diag([np.e, 1]), np.diag([1 / np.e, 1])]
    >>> np.allclose(TangentSpace().fit_transform(X), [[1, 0, 0], [-1, 0, 0]])
    True
    """

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Find the Riemannian mean.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.
        y : array of shape (trials,), optional
            Not used.

        Returns
        -------
        self
            The fitted map.
        """
        self.reference_ = frechet_mean(as_matrices(X)).numpy()
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Return the tangent vectors.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.

        Returns
        -------
        array of shape (trials, n (n + 1) / 2)
            The weighted upper triangles, row by row.
        """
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
        """Find the tangent space, and fit the classifier on its vectors.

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
        self.space_ = TangentSpace().fit(X)
        vectors = self.space_.transform(X)
        self.classes_, codes = encode_labels(y, len(vectors))
        self._fit_vectors(vectors, codes)
        return self

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """Return a score for each class.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.

        Returns
        -------
        array of shape (trials, classes)
            With two classes, a vector of shape (trials,) that is positive for the second.
        """
        check_is_fitted(self)
        scores = self._decide(self.space_.transform(X))
        return scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the class with the highest score.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.

        Returns
        -------
        array of shape (trials,)
            A label for each trial.
        """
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
        scores = self.decision_function(X)
        return expit(np.outer(scores, [-1, 1])) if scores.ndim == 1 else softmax(scores, axis=1)


class TangentLogisticRegression(LinearTangentClassifier):
    r"""Multinomial logistic regression on the vectors of `TangentSpace` (TSLR).

    .. math:: p(y = k \mid z) \propto \exp(w_k^\top z + b_k)

    Parameters
    ----------
    C : float
        The inverse weight of the squared penalty on the weights.
    max_iter : int
        The most iterations that L-BFGS may take.

    Attributes
    ----------
    classes_ : array of shape (classes,)
        The sorted labels.
    space_ : TangentSpace
        The map to tangent vectors.
    coef_ : array of shape (classes, n (n + 1) / 2)
        The weights. Two classes have one row.
    intercept_ : array of shape (classes,)
        The offsets. Two classes have one.

    References
    ----------
    Section 3.4.1 of the congruence paper.

    Examples
    --------
    >>> import numpy as np
    >>> X = [np.diag(d) for d in ([4, 1], [5, 1], [6, 2], [1, 4], [2, 5], [1, 6])]
    >>> model = TangentLogisticRegression().fit(X, ["left"] * 3 + ["right"] * 3)
    >>> model.predict([np.diag([3, 1]), np.diag([1, 3])]).tolist()
    ['left', 'right']
    """

    def __init__(self, C: float = 1.0, max_iter: int = 2000) -> None:
        self.C = C
        self.max_iter = max_iter

    def _linear_model(self) -> BaseEstimator:
        return LogisticRegression(C=self.C, max_iter=self.max_iter)


class TangentLDA(LinearTangentClassifier):
    r"""Linear discriminant analysis on the vectors of `TangentSpace` (TSA-LDA).

    .. math:: \delta_k(z) = (z - \mu_k / 2)^\top \Sigma^{-1} \mu_k + \log \pi_k

    Parameters
    ----------
    shrinkage : float, "auto" or None
        How far the covariance within classes moves towards a multiple of the identity, from 0
        to 1. ``"auto"`` is the choice of Ledoit and Wolf.

    Attributes
    ----------
    classes_ : array of shape (classes,)
        The sorted labels.
    space_ : TangentSpace
        The map to tangent vectors.
    coef_ : array of shape (classes, n (n + 1) / 2)
        The weights. Two classes have one row.
    intercept_ : array of shape (classes,)
        The offsets. Two classes have one.

    References
    ----------
    Barachant, Bonnet, Congedo and Jutten (2012), Multiclass brain-computer interface
    classification by Riemannian geometry. It is section 3.4.3 of the congruence paper.

    Examples
    --------
    >>> import numpy as np
    >>> X = [np.diag(d) for d in ([4, 1], [5, 1], [6, 2], [1, 4], [2, 5], [1, 6])]
    >>> model = TangentLDA().fit(X, ["left"] * 3 + ["right"] * 3)
    >>> model.predict([np.diag([3, 1]), np.diag([1, 3])]).tolist()
    ['left', 'right']
    """

    def __init__(self, shrinkage: float | Literal["auto"] | None = "auto") -> None:
        self.shrinkage = shrinkage

    def _linear_model(self) -> BaseEstimator:
        return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=self.shrinkage)


class TangentSVC(TangentClassifier):
    r"""A one-against-one support vector classifier on the vectors of `TangentSpace`.

    Each pair of classes is decided by the sign of

    .. math:: \sum_i \alpha_i k(z_i, z) + b .

    With more than two classes, ``decision_function`` counts the votes.

    Parameters
    ----------
    C : float
        The cost of a trial inside the margin, which is an inverse penalty.
    kernel : "linear" or "rbf"
        The linear kernel is pyRiemann's Riemannian kernel. The RBF kernel has scikit-learn's
        ``gamma="scale"``.

    Attributes
    ----------
    classes_ : array of shape (classes,)
        The sorted labels.
    space_ : TangentSpace
        The map to tangent vectors.
    support_vectors_ : array of shape (supports, n (n + 1) / 2)
        The tangent vectors that define the margins.
    dual_coef_ : array of shape (pairs, supports)
        Their signed weights, for each pair of classes.
    intercept_ : array of shape (pairs,)
        The offsets.
    gamma_ : float
        The inverse squared width of the RBF kernel.

    References
    ----------
    Barachant, Bonnet, Congedo and Jutten (2013), Classification of covariance matrices using a
    Riemannian-based kernel for BCI applications.

    Examples
    --------
    >>> import numpy as np
    >>> X = [np.diag(d) for d in ([4, 1], [5, 1], [6, 2], [1, 4], [2, 5], [1, 6])]
    >>> model = TangentSVC(kernel="rbf").fit(X, ["left"] * 3 + ["right"] * 3)
    >>> model.predict([np.diag([3, 1]), np.diag([1, 3])]).tolist()
    ['left', 'right']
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
