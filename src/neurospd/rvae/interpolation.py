"""Augmentation along geodesics (Kalunga, Chevallier and Barthélemy 2015)."""

import numpy as np
import torch
from numpy.typing import ArrayLike

from neurospd.core.settings import require_counts
from neurospd.geometry import geodesic
from neurospd.rvae.inputs import split_by_class
from neurospd.rvae.stabilisation import enforce_definiteness


def interpolate_geodesics(
    X: ArrayLike, y: ArrayLike, n_per_class: int, *, random_state: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return new matrices between random pairs of trials of one class, and their labels.

    Each is A^½ (A^-½ B A^-½)ᵗ A^½ for two different trials A and B, with t uniform on [0, 1].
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


def random_pairs(n: int, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw ``count`` pairs of different indices below ``n``."""
    first = random.integers(n, size=count)
    return first, (first + random.integers(1, n, size=count)) % n
