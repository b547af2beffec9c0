"""Check the two views that an estimator is given, and turn covariances into vectors."""

import numpy as np
from numpy.typing import ArrayLike

from neurospd.core.errors import InputError
from neurospd.geometry import congruence, invsqrtm, logm, vectorize
from neurospd.geometry.validation import check_spd

VIEW_NAMES = ("A", "B")


def finite_view(view: ArrayLike, side: int) -> np.ndarray:
    """Return a float64 array with a row for each trial."""
    name = VIEW_NAMES[side]
    try:
        array = np.asarray(view, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, in trials of one shape: {error}") from error
    if array.ndim < 2 or not array.size:
        raise InputError(f"{name} has shape {array.shape}. Give an array of trials, (pairs, ...).")
    if len(failed := np.argwhere(~np.isfinite(array))):
        raise InputError(f"{name}[{failed[0, 0]}] holds NaN or infinity. Drop or repair that pair.")
    return array


def covariance_view(view: ArrayLike, side: int) -> np.ndarray:
    """Return a float64 stack of SPD matrices."""
    array = check_spd(view, VIEW_NAMES[side])
    if array.ndim != 3:
        raise InputError(f"{VIEW_NAMES[side]} has shape {array.shape}. Give (pairs, n, n).")
    return array


def require_fitted_shape(view: np.ndarray, shape: list[int], side: int) -> None:
    """Refuse a view whose trials are not of the shape that the model was fitted to."""
    if list(view.shape[1:]) != list(shape):
        raise InputError(
            f"Trials of {VIEW_NAMES[side]} have shape {view.shape[1:]}, but the model was fitted "
            f"to {tuple(shape)}. Give the same channels, and the views in the same order."
        )


def tangent_vectors(matrices: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Return vec log(M^-½ C M^-½): tangent vectors at ``mean``, carried to the identity."""
    return vectorize(logm(congruence(matrices, invsqrtm(mean))))
