"""Checks on the trials that a decoder is given."""

import numpy as np
from numpy.typing import ArrayLike

from neurospd.core.errors import InputError
from neurospd.geometry.validation import as_real_array

FEWEST_TRIALS = 4
# Rounding may leave a singular matrix's least eigenvalue this far below 0, relative to 1.
_ROUNDING = 2e-5


def as_trials(X: ArrayLike, signals: bool, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """Return signals or covariances, which may be singular. ``shape`` is that of a fitted trial."""
    trials = as_real_array(X, "X")
    wanted = "trials × channels × samples" if signals else "trials × channels × channels"
    if trials.ndim != 3 or not trials.size:
        raise InputError(f"X has shape {trials.shape}. Give {wanted}.")
    if shape is not None and trials.shape[1:] != tuple(shape):
        raise InputError(
            f"A trial of X is {trials.shape[1]} × {trials.shape[2]}, but the decoder was fitted on "
            f"{shape[0]} × {shape[1]}. Give {wanted}, with the channels"
            f"{', window and rate' if signals else ''} of training."
        )
    _refuse(~np.isfinite(trials).all((1, 2)), "holds NaN or infinity. Drop or repair that trial.")
    if not signals:
        return _as_covariances(trials)
    if trials.shape[1] == trials.shape[2] and np.allclose(
        trials[0], trials[0].T, atol=1e-5 * np.abs(trials[0]).max()
    ):
        raise InputError("X holds symmetric matrices. For covariances, leave `rate` out.")
    _refuse((trials == trials[..., :1]).all((1, 2)), "is flat in every channel. Drop that trial.")
    return trials


def require_enough_trials(count: int, group: str) -> None:
    """Refuse a subject whose mean would be little more than the trial itself."""
    if count < FEWEST_TRIALS:
        raise InputError(
            f"{f'Subject {group!r}' if group else 'X'} has {count} trial(s), too few to adapt on. "
            f"Give at least {FEWEST_TRIALS} of a subject at once, and 20 or more if you can, or "
            "decode single trials with Decoder.live()."
        )


def _as_covariances(trials: np.ndarray) -> np.ndarray:
    if trials.shape[1] != trials.shape[2]:
        raise InputError(
            f"X has shape {trials.shape}, so it holds no covariances. For signals, give their "
            "sampling rate, as in Decoder(rate=250)."
        )
    matrices = trials.astype(np.float64)
    variances = np.abs(np.einsum("bii->bi", matrices))
    _refuse(variances.max(1) == 0, "is zero. Drop that trial.")
    deviations = np.sqrt(np.where(variances > 0, variances, variances.max() or 1.0))
    correlations = matrices / deviations[:, :, None] / deviations[:, None, :]
    asymmetry = np.abs(correlations - correlations.swapaxes(1, 2)).max((1, 2))
    _refuse(asymmetry > 1e-4, "is not symmetric. Give covariances, or signals with their `rate`.")
    try:
        np.linalg.cholesky(correlations + _ROUNDING * np.eye(trials.shape[1]))
    except np.linalg.LinAlgError:
        negative = np.linalg.eigvalsh(correlations)[:, 0] < -_ROUNDING
        _refuse(negative, "has a negative eigenvalue. Give covariances, not their logarithms.")
    return (matrices + matrices.swapaxes(1, 2)) / 2


def _refuse(failed: np.ndarray, problem: str) -> None:
    if failed.any():
        raise InputError(f"X[{failed.argmax()}] {problem} ({failed.sum()} of {len(failed)} fail.)")
