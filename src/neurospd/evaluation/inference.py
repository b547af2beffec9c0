"""Intervals and paired tests on plain arrays. All tests are two-sided."""

import numpy as np
import scipy  # loads scipy.stats, which is slow, only when a stage computes a test
from numpy.typing import ArrayLike

RESAMPLES = 9_999
# Up to 2¹⁵ sign patterns are enumerated; beyond that RESAMPLES of them are drawn.
MOST_UNITS_ENUMERATED = 16
_MOST_RANKS_ENUMERATED = 13
_SEED = 0


def bootstrap_interval(values: ArrayLike) -> tuple[float, float]:
    """Return the 95 % percentile bootstrap interval of the mean; NaN for fewer than two values."""
    values = np.asarray(values, dtype=float)
    if len(values) < 2 or not np.isfinite(values).all():
        return np.nan, np.nan
    random = np.random.default_rng(_SEED)
    result = scipy.stats.bootstrap(
        (values,), np.mean, n_resamples=RESAMPLES, method="percentile", rng=random
    )
    return float(result.confidence_interval.low), float(result.confidence_interval.high)


def permutation_t_test(differences: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Test paired differences (units, tests) by flipping signs, with t-max correction.

    p_j = P(max_k |t*_k| ≥ |t_j|) over the sign patterns, which holds the family-wise error
    rate. Returns t and p, each of shape (tests,).
    """
    from mne.stats import permutation_t_test as flip_signs

    differences = np.array(differences, dtype=float).reshape(len(np.asarray(differences)), -1)
    units, tests = differences.shape
    t, p = np.zeros(tests), np.ones(tests)
    if units < 2:
        return t * np.nan, p * np.nan
    moved = (differences != 0).any(axis=0)
    if not moved.any():
        return t, p
    sample = differences[:, moved]
    # Equal differences have an infinite t. A slight tilt keeps it finite and the largest.
    constant = np.ptp(sample, axis=0) <= 1e-6 * np.abs(sample).max(axis=0)
    sample[:, constant] *= 1 + 1e-5 * np.linspace(-1, 1, units)[:, None]
    # MNE's own "all" leaves one pattern out; a count above their number gives every one.
    count = 2**units if units <= MOST_UNITS_ENUMERATED else RESAMPLES + 1
    with np.errstate(divide="ignore", invalid="ignore"):
        observed, _, maxima = flip_signs(sample, count, rng=_SEED, verbose="error")
    # A pattern that makes all differences equal has an infinite t, which can round to NaN.
    maxima[np.isnan(maxima)] = np.inf
    # Accuracies are discrete, so many patterns tie with the observed t up to rounding.
    p[moved] = (maxima[:, None] >= np.abs(observed) * (1 - 1e-9)).mean(axis=0)
    t[moved] = np.where(constant, np.copysign(np.inf, observed), observed)
    return t, p


def wilcoxon_test(differences: ArrayLike) -> tuple[float, float]:
    """Return Wilcoxon's signed-rank statistic and p. Zero differences are dropped."""
    # Rounding makes differences tie that are equal but for floating-point error.
    differences = np.round(np.asarray(differences, dtype=float), 10)
    if not differences.any():
        return 0.0, 1.0
    moved = differences[differences != 0]
    ranks = scipy.stats.rankdata(np.abs(moved))
    if len(moved) < 2 or len(differences) > _MOST_RANKS_ENUMERATED:
        result = scipy.stats.wilcoxon(differences)
        return float(result.statistic), float(result.pvalue)
    # What SciPy's wilcoxon does with ties, without ranking each sign pattern again.
    signed = (np.copysign(ranks, moved),)
    result = scipy.stats.permutation_test(
        signed, np.sum, permutation_type="samples", vectorized=True
    )
    return float(ranks.sum() - abs(result.statistic)) / 2, float(result.pvalue)


def bonferroni(p: ArrayLike, tests: int) -> np.ndarray:
    """Return min(1, p · tests)."""
    return np.minimum(1.0, np.asarray(p) * tests)
