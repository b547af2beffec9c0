"""Covariance matrices of trials, computed for a whole batch at once."""

import logging
from dataclasses import replace
from typing import get_args

import numpy as np

from neurospd.core.errors import InputError, suggest
from neurospd.datasets.channels import LOUD, band_of
from neurospd.datasets.files import limits
from neurospd.datasets.trials import Trials
from neurospd.preprocessing.settings import CovarianceSettings, Estimator

logger = logging.getLogger(__name__)

# Below this ratio of extreme eigenvalues, the least is rounding error of float32 signals.
SINGULAR_RATIO = 1e-12
_VALUES_PER_CHUNK = 2**22
_TRIALS_FOR_SCALE = 20


def covariance_matrices(signals: np.ndarray, estimator: Estimator = "oas") -> np.ndarray:
    r"""Estimate the covariance matrix of each trial.

    For a centred trial :math:`X` of :math:`n` channels and :math:`T` samples,

    .. math:: S = X X^\top / T, \qquad C = (1 - a) S + a \frac{\operatorname{tr} S}{n} I.

    Parameters
    ----------
    signals : ndarray, shape (..., channels, samples)
        The trials.
    estimator : {"oas", "ledoit_wolf", "sample"}
        ``"sample"`` takes :math:`a = 0`. The others choose :math:`a` for each trial, as
        scikit-learn's estimators of those names do.

    Returns
    -------
    ndarray, shape (..., channels, channels)
        The matrices, in double precision.

    References
    ----------
    Chen, Wiesel, Eldar and Hero (2010), Shrinkage algorithms for MMSE covariance estimation.
    Ledoit and Wolf (2004), A well-conditioned estimator for large-dimensional covariance matrices.

    Examples
    --------
    >>> from neurospd.preprocessing import covariance_matrices
    >>> covariance_matrices([[1, -1, 1, -1], [2, 2, -2, -2]], "sample").tolist()
    [[1.0, 0.0], [0.0, 4.0]]
    """
    if estimator not in get_args(Estimator):
        raise InputError(
            f"Unknown covariance estimator {estimator!r}. {suggest(estimator, get_args(Estimator))}"
        )
    signals = np.asarray(signals)
    if signals.ndim < 2 or signals.shape[-2] < 1 or signals.shape[-1] < 2:
        raise InputError(
            f"Signals must have shape (..., channels, samples) with at least two samples, "
            f"not {signals.shape}."
        )
    *leading, n, samples = signals.shape
    trials = signals.reshape(-1, n, samples)
    limits.check_values(len(trials) * n * n, "The array of covariances")
    matrices = np.empty((len(trials), n, n))
    step = max(1, _VALUES_PER_CHUNK // (n * samples))
    for first in range(0, len(trials), step):
        chunk = trials[first : first + step].astype(np.float64)
        if not np.isfinite(chunk).all():
            trial = first + np.argwhere(~np.isfinite(chunk))[0, 0]
            raise InputError(f"The trial at index {trial} holds NaN or infinite values. Remove it.")
        matrices[first : first + step] = _estimate(chunk, estimator)
    return matrices.reshape(*leading, n, n)


def _estimate(trials: np.ndarray, estimator: Estimator) -> np.ndarray:
    _, n, samples = trials.shape
    trials -= trials.mean(axis=-1, keepdims=True)
    sample = trials @ trials.swapaxes(-1, -2) / samples
    if estimator == "sample":
        return sample
    squared_norm = np.sum(sample**2, axis=(-2, -1))
    squared_trace = np.trace(sample, axis1=-2, axis2=-1) ** 2
    dispersion = squared_norm - squared_trace / n
    if estimator == "oas":
        error = (squared_norm + squared_trace) / (samples + 1)
    else:
        error = (np.mean(np.sum(trials**2, axis=-2) ** 2, axis=-1) - squared_norm) / samples
    amount = np.divide(error, dispersion, out=np.ones_like(error), where=dispersion > 0)
    return shrink(sample, np.clip(amount, 0, 1))


def shrink(matrices: np.ndarray, amount: float | np.ndarray) -> np.ndarray:
    """Return (1 - a) C + a (tr C / n) I, with one amount a for all matrices or one for each."""
    n = matrices.shape[-1]
    weight = np.asarray(amount)[..., None, None]
    return (1 - weight) * matrices + weight * _traces(matrices) / n * np.eye(n)


def normalise_trace(matrices: np.ndarray) -> np.ndarray:
    """Divide each matrix by its trace."""
    return matrices / _traces(matrices)


def _traces(matrices: np.ndarray) -> np.ndarray:
    return np.trace(matrices, axis1=-2, axis2=-1)[..., None, None]


def estimate_covariances(trials: Trials, settings: CovarianceSettings) -> Trials:
    """Return a positive-definite matrix for each trial, or name the trial that has none.

    Trials that are matrices already are only shrunk, scaled and checked. A warning names any
    channel that is so much stronger than the others that shrinkage would drown them.

    Parameters
    ----------
    trials : Trials
        Epochs or covariance matrices.
    settings : CovarianceSettings
        The estimator (see `covariance_matrices`), further shrinkage, and the scaling.

    Returns
    -------
    Trials
        The same trials, with ``data`` of shape (trials, channels, channels).

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.datasets import Trials
    >>> from neurospd.preprocessing import CovarianceSettings, estimate_covariances
    >>> signals = np.array([[[1.0, -1, 1, -1], [2, 2, -2, -2]]])
    >>> trials = Trials(signals, ["left"], ["01"], ["1"], ("C3", "C4"), 100, "uV")
    >>> settings = CovarianceSettings(estimator="sample", shrinkage=0, unit_trace=True)
    >>> estimate_covariances(trials, settings).data.tolist()
    [[[0.2, 0.0], [0.0, 0.8]]]
    """
    finite = np.isfinite(trials.data).all(axis=(1, 2))
    if not finite.all():
        raise InputError(
            f"There are NaN or infinite values in {trials.describe_trial(int(finite.argmin()))}. "
            "Repair or remove that trial."
        )
    if trials.kind == "epochs":
        matrices = covariance_matrices(trials.data, settings.estimator)
    else:
        matrices = (trials.data.astype(np.float64) + trials.data.swapaxes(1, 2)) / 2
    if settings.shrinkage or (trials.kind == "epochs" and settings.estimator != "sample"):
        _warn_of_loud_channels(trials)
    matrices = shrink(matrices, settings.shrinkage)
    _require_full_rank(matrices, trials)
    if settings.unit_trace:
        matrices = normalise_trace(matrices)
    return replace(trials, data=matrices, kind="covariances")


def _warn_of_loud_channels(trials: Trials) -> None:
    if not len(trials):
        return
    some = trials.data[:: -(-len(trials) // _TRIALS_FOR_SCALE)]
    variances = some.var(axis=-1) if trials.kind == "epochs" else np.einsum("tii->ti", some)
    levels = np.sqrt(np.abs(np.median(variances, axis=0)))
    bands = np.array(list(map(band_of, trials.channels)))
    for band in np.unique(bands[levels > 0]):
        typical = np.quantile(levels[(bands == band) & (levels > 0)], 0.5, method="lower")
        for index in np.flatnonzero((bands == band) & (levels > LOUD * typical)):
            logger.warning(
                "Subject %s: channel %s has %.0f times the amplitude of the median channel, so "
                "shrinkage drowns the others. Leave it out of `channels`.",
                *(trials.subjects[0], trials.channels[index], levels[index] / typical),
            )


def _require_full_rank(matrices: np.ndarray, trials: Trials) -> None:
    eigenvalues = np.linalg.eigvalsh(matrices)
    ranks = np.sum(eigenvalues > SINGULAR_RATIO * eigenvalues[:, -1:], axis=1)
    n = matrices.shape[-1]
    deficient = np.flatnonzero(ranks < n)
    if not deficient.size:
        return
    index = int(deficient[0])
    where, matrix = trials.describe_trial(index), matrices[index]
    if eigenvalues[index, 0] < -1e-5 * abs(eigenvalues[index, -1]):
        raise InputError(
            f"The matrix of {where} has the negative eigenvalue {eigenvalues[index, 0]:.3g}, so it "
            "is no covariance. Give covariance matrices, not their logarithms or differences."
        )
    if not ranks[index]:
        raise InputError(f"Every channel is flat in {where}. Remove that trial.")
    variances = np.diag(matrix)
    if trials.kind == "epochs" and trials.data.shape[-1] <= n:
        cause = f"it has only {trials.data.shape[-1]} samples"
    elif variances.min() <= SINGULAR_RATIO * eigenvalues[index, -1]:
        cause = f"channel {trials.channels[variances.argmin()]} is flat"
    elif abs(matrix.sum()) <= SINGULAR_RATIO * n * eigenvalues[index, -1]:
        cause = "the channels sum to zero, as after an average reference"
    else:
        cause = "some channels are combinations of others, as after interpolation or ICA"
    alternative = " or `estimator` to oas" if trials.kind == "epochs" else ""
    raise InputError(
        f"The covariance of {where} has rank {ranks[index]} of {n}: {cause}. {deficient.size} of "
        f"{len(trials)} trials are rank-deficient. Set `shrinkage` to 0.01{alternative}."
    )
