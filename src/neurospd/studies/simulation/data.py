"""Paired SPD matrices with a planted shared source (Figure 3a)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from neurospd.core.hashing import derive_seed
from neurospd.geometry import congruence, expm, unvectorize
from neurospd.studies.simulation.settings import GeneratorSettings


@dataclass(frozen=True)
class SimulatedPairs:
    """Two views, (pairs, n, n) each, and the source (pairs,) that they share."""

    first: np.ndarray
    second: np.ndarray
    source: np.ndarray

    def shuffled(self, seed: int) -> Self:
        """Return the same matrices paired at random: a control with nothing to find."""
        return replace(self, second=np.random.default_rng(seed).permutation(self.second))


def simulate_pairs(settings: GeneratorSettings, seed: int) -> SimulatedPairs:
    """Draw C = M^½ exp(s u + distractor · t q + noise · e) M^½ for each of two views.

    Only the source s is shared. A view has its own mean M, orthonormal tangent directions u and
    q, second source t and isotropic noise e. As s, t and e are standard normal, no method can
    expect a correlation above 1 / (1 + noise²).
    """
    random = np.random.default_rng(derive_seed(seed, "geocca simulation"))
    source = random.standard_normal(settings.pairs)
    first, second = (_observe(source, settings, random) for _ in range(2))
    return SimulatedPairs(first, second, source)


def _observe(
    source: np.ndarray, settings: GeneratorSettings, random: np.random.Generator
) -> np.ndarray:
    dimension = settings.size * (settings.size + 1) // 2
    shared, own = np.linalg.qr(random.standard_normal((dimension, 2))).Q.T
    log_mean = unvectorize(settings.mean_spread * random.standard_normal(dimension))
    tangents = np.outer(source, shared)
    tangents += settings.distractor * np.outer(random.standard_normal(len(source)), own)
    tangents += settings.noise * random.standard_normal(tangents.shape)
    return settings.mean_level * congruence(expm(unvectorize(tangents)), expm(log_mean / 2))
