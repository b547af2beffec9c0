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
    """Assign each matrix to the class whose Riemannian mean is nearest (MDM).

    Attributes
    ----------
    means_
        The class means, classes × n × n, in the order of ``classes_``.
    """

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Find the class means of ``X``, trials × n × n."""
        matrices = as_matrices(X)
        self.classes_, codes = encode_labels(y, len(matrices))
        means = [frechet_mean(matrices[codes == code]) for code in range(len(self.classes_))]
        self.means_ = torch.stack(means).numpy()
        return self

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Return the distances to the class means, trials × classes."""
        check_is_fitted(self)
        matrices = as_matrices(X, self.means_.shape[-1])
        return pairwise_distances(torch.from_numpy(self.means_), matrices).numpy().T

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Return the softmax of the negative squared distances."""
        return softmax(-(self.transform(X) ** 2), axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the class of the nearest mean."""
        nearest = self.transform(X).argmin(axis=1)
        return self.classes_[nearest]


class KNearestNeighbors(Savable, ClassifierMixin, BaseEstimator):
    """A majority vote of the nearest training matrices. The search is exact.

    A tied vote goes to the class that sorts first, as in scikit-learn and pyRiemann.
    """

    classes_: np.ndarray
    codes_: np.ndarray
    matrices_: np.ndarray

    def __init__(self, n_neighbors: int = 5) -> None:
        self.n_neighbors = n_neighbors

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Keep ``X``, trials × n × n, and its labels."""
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
        """Return each class's share of the votes, trials × classes."""
        check_is_fitted(self)
        queries = as_matrices(X, self.matrices_.shape[-1])
        _, indices = nearest_neighbors(torch.from_numpy(self.matrices_), queries, self.n_neighbors)
        votes = self.codes_[indices.numpy()]
        return np.eye(len(self.classes_))[votes].mean(axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the class with most votes."""
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]
