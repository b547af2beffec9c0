"""Classifiers that compare covariance matrices by the affine-invariant distance."""

from numbers import Integral
from typing import Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from neurospd.alignment.base import as_matrices, encode_labels
from neurospd.core.errors import InputError
from neurospd.core.persistence import Savable
from neurospd.geometry import frechet_mean, nearest_neighbors, pairwise_distances


class MinimumDistanceToMean(Savable, ClassifierMixin, BaseEstimator):
    r"""Assign each matrix to the class whose Riemannian mean is nearest (MDM).

    .. math:: \hat y = \arg\min_k \lVert \log(M_k^{-1/2} C M_k^{-1/2}) \rVert_F

    Attributes
    ----------
    classes_ : array of shape (classes,)
        The sorted labels.
    means_ : array of shape (classes, n, n)
        The class means, in the order of ``classes_``.

    References
    ----------
    Barachant, Bonnet, Congedo and Jutten (2012), Multiclass brain-computer interface
    classification by Riemannian geometry. It is section 3.4.2 of the congruence paper.

    Examples
    --------
    >>> import numpy as np
    >>> X = [np.diag(d) for d in ([4, 1], [5, 1], [6, 2], [1, 4], [2, 5], [1, 6])]
    >>> model = MinimumDistanceToMean().fit(X, ["left"] * 3 + ["right"] * 3)
    >>> model.predict([np.diag([3, 1]), np.diag([1, 3])]).tolist()
    ['left', 'right']
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find the class means.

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
        matrices = as_matrices(X)
        self.classes_, codes = encode_labels(y, len(matrices))
        means = [frechet_mean(matrices[codes == code]) for code in range(len(self.classes_))]
        self.means_ = torch.stack(means).numpy()
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Return the distances to the class means.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.

        Returns
        -------
        array of shape (trials, classes)
            Affine-invariant distances.
        """
        check_is_fitted(self)
        matrices = as_matrices(X, self.means_.shape[-1])
        return pairwise_distances(torch.from_numpy(self.means_), matrices).numpy().T

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Return the softmax of the negative squared distances.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.

        Returns
        -------
        array of shape (trials, classes)
            Rows that sum to 1, in the order of ``classes_``.
        """
        return softmax(-(self.transform(X) ** 2), axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the class of the nearest mean.

        Parameters
        ----------
        X : array of shape (trials, n, n)
            Positive-definite matrices.

        Returns
        -------
        array of shape (trials,)
            A label for each trial.
        """
        nearest = self.transform(X).argmin(axis=1)
        return self.classes_[nearest]


class KNearestNeighbors(Savable, ClassifierMixin, BaseEstimator):
    r"""A majority vote of the nearest training matrices, found by an exact search.

    Nearness is the affine-invariant distance

    .. math:: d(A, B) = \lVert \log(A^{-1/2} B A^{-1/2}) \rVert_F .

    A tied vote goes to the class that sorts first, as in scikit-learn and pyRiemann.

    Parameters
    ----------
    n_neighbors : int
        The number of training matrices that vote.

    Attributes
    ----------
    classes_ : array of shape (classes,)
        The sorted labels.
    matrices_ : array of shape (trials, n, n)
        The training matrices.
    codes_ : array of shape (trials,)
        Each training matrix's index in ``classes_``.

    References
    ----------
    Cover and Hart (1967), Nearest neighbor pattern classification. It is one of the three
    classifiers of the Riemannian VAE thesis.

    Examples
    --------
    >>> import numpy as np
    >>> X = [np.diag(d) for d in ([4, 1], [5, 1], [6, 2], [1, 4], [2, 5], [1, 6])]
    >>> model = KNearestNeighbors(n_neighbors=3).fit(X, ["left"] * 3 + ["right"] * 3)
    >>> model.predict([np.diag([3, 1]), np.diag([1, 3])]).tolist()
    ['left', 'right']
    """

    classes_: np.ndarray
    codes_: np.ndarray
    matrices_: np.ndarray

    def __init__(self, n_neighbors: int = 5) -> None:
        self.n_neighbors = n_neighbors

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Keep the training matrices and their labels.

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
        matrices = as_matrices(X)
        if not isinstance(self.n_neighbors, Integral) or not 1 <= self.n_neighbors <= len(matrices):
            raise InputError(
                f"n_neighbors is {self.n_neighbors!r}. Choose a whole number from 1 to "
                f"{len(matrices)}, the number of training trials."
            )
        self.classes_, self.codes_ = encode_labels(y, len(matrices))
        self.matrices_ = matrices.numpy().copy()
        return self

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Return each class's share of the votes.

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
        queries = as_matrices(X, self.matrices_.shape[-1])
        _, indices = nearest_neighbors(torch.from_numpy(self.matrices_), queries, self.n_neighbors)
        votes = self.codes_[indices.numpy()]
        return np.eye(len(self.classes_))[votes].mean(axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the class with most votes.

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
