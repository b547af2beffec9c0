"""Augmentation along geodesics (Kalunga, Chevallier and Barthélemy 2015)."""

from typing import Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from neurospd.alignment.base import as_matrices, one_per_trial
from neurospd.core.errors import InputError
from neurospd.core.settings import require_counts
from neurospd.geometry import geodesic
from neurospd.rvae.stabilisation import enforce_definiteness


def interpolate_geodesics(
    X: ArrayLike, y: ArrayLike, n_per_class: int, *, random_state: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    r"""Return new matrices between random pairs of trials of one class. Nothing is trained.

    For two different trials :math:`A` and :math:`B`, and :math:`t` uniform on [0, 1], a sample is

    .. math:: A^{1/2} (A^{-1/2} B A^{-1/2})^t A^{1/2}.

    Parameters
    ----------
    X : array-like, shape (trials, n, n)
        Symmetric positive definite matrices.
    y : array-like, shape (trials,)
        Their labels. Every class needs two trials.
    n_per_class : int
        How many matrices to make of each class.
    random_state : int, optional
        Seeds the pairs and the positions.

    Returns
    -------
    matrices : ndarray, shape (classes * n_per_class, n, n)
        The samples, class by class.
    labels : ndarray, shape (classes * n_per_class,)
        Their labels.

    References
    ----------
    Kalunga, Chevallier and Barthélemy (2015), Data augmentation in Riemannian space for
    brain-computer interfaces.

    Examples
    --------
    Along the geodesic between these two matrices the determinant stays at 4.

    >>> import numpy as np
    >>> from neurospd.rvae import interpolate_geodesics
    >>> ends = [np.diag([1.0, 4.0]), np.diag([4.0, 1.0])]
    >>> matrices, labels = interpolate_geodesics(ends, ["rest", "rest"], 3, random_state=0)
    >>> np.linalg.det(matrices).round(6)
    array([4., 4., 4.])
    """
    require_counts(n_per_class=n_per_class)
    classes, members = split_by_class(X, y)
    random = np.random.default_rng(random_state)
    parts = []
    for matrices in members:
        first, second = random_pairs(len(matrices), n_per_class, random)
        shares = torch.from_numpy(random.random(n_per_class))
        parts.append(geodesic(matrices[first], matrices[second], shares))
    return enforce_definiteness(torch.cat(parts)).numpy(), classes.repeat(n_per_class)


class Geodesics:
    """`interpolate_geodesics` with the interface of the VAEs."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        self.trials_ = X, y
        return self

    def sample(
        self, n_per_class: int, *, random_state: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        return interpolate_geodesics(*self.trials_, n_per_class, random_state=random_state)


def random_pairs(n: int, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw ``count`` pairs of different indices below ``n``."""
    first = random.integers(n, size=count)
    return first, (first + random.integers(1, n, size=count)) % n


def split_by_class(X: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, list[Tensor]]:
    """Return the sorted classes and the matrices of each, which must be two or more."""
    matrices = as_matrices(X)
    labels = one_per_trial(y, len(matrices), "y")
    classes, counts = np.unique(labels, return_counts=True)
    if counts.min() < 2:
        raise InputError(
            f"Class {str(classes[counts.argmin()])!r} has one trial, and a generator needs at "
            "least two. Add trials, or leave the class out."
        )
    return classes, [matrices[labels == label] for label in classes]
