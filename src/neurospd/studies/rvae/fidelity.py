"""Whether generated matrices are valid, and how their spread compares (section 3.5.3)."""

import numpy as np

from neurospd.geometry import distance, eigvalsh
from neurospd.rvae.interpolation import random_pairs
from neurospd.rvae.stabilisation import LEAST_EIGENVALUE_RATIO


def is_spd(matrices: np.ndarray) -> np.ndarray:
    """Tell which matrices are exactly symmetric, and positive definite beyond rounding error."""
    symmetric = (matrices == matrices.swapaxes(-1, -2)).all(axis=(-2, -1))
    eigenvalues = eigvalsh(matrices)
    return symmetric & (eigenvalues[:, 0] > LEAST_EIGENVALUE_RATIO / 2 * eigenvalues[:, -1])


def measure_spread(
    matrices: np.ndarray, labels: np.ndarray, pairs: int, seed: int
) -> dict[str, float]:
    """Return three measures of spread; NaN if no class has two matrices.

    ``variance`` is one variance over all entries of all matrices, as in the thesis. It mostly
    reflects the mean matrix. ``trial_variance`` is each entry's variance over trials, averaged.
    ``distance`` is the mean Riemannian distance within a class, averaged over the classes; beyond
    ``pairs`` pairs in a class, that many are drawn at random.
    """
    random = np.random.default_rng(seed)
    members = [matrices[labels == label] for label in np.unique(labels)]
    distances = [_mean_distance(group, pairs, random) for group in members if len(group) > 1]
    if not distances:
        return dict.fromkeys(("variance", "trial_variance", "distance"), np.nan)
    return {
        "variance": float(matrices.var()),
        "trial_variance": float(matrices.var(axis=0).mean()),
        "distance": float(np.mean(distances)),
    }


def _mean_distance(matrices: np.ndarray, pairs: int, random: np.random.Generator) -> float:
    count = len(matrices)
    few = count * (count - 1) // 2 <= pairs
    first, second = np.triu_indices(count, 1) if few else random_pairs(count, pairs, random)
    return float(distance(matrices[first], matrices[second]).mean())
