"""Check what the generators are given."""

import numpy as np
from numpy.typing import ArrayLike
from torch import Tensor

from neurospd.alignment.base import as_matrices, one_per_trial
from neurospd.core.errors import InputError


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
