"""Training curves: the one format in which stages keep them, and whether they have levelled off.

A frame of curves has the columns ``method``, ``unit``, ``seed``, ``term``, ``step`` and ``value``.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from neurospd.core.files import PathLike

_TEXT = ["method", "unit", "term"]
_POINTS = 50
_PARTS = 5
_STILL_FALLING = 0.05
_CLEAR = 3


def curve_rows(
    history: pd.DataFrame,
    *,
    method: str,
    unit: object,
    seed: int = 0,
    terms: Sequence[str] = ("loss", "validation"),
) -> pd.DataFrame:
    """Return those ``terms`` that a history of `nn.training.train` has, in at most 50 points."""
    kept = history[["step", *(term for term in terms if term in history)]]
    points = kept.groupby(np.arange(len(kept)) * _POINTS // max(len(kept), _POINTS)).mean()
    rows = points.melt("step", var_name="term").assign(method=method, unit=str(unit), seed=seed)
    return rows[["method", "unit", "seed", "term", "step", "value"]]


def read_curves(*paths: PathLike) -> pd.DataFrame:
    """Read and stack curves that `core.files.write_csv` wrote."""
    options = {"dtype": dict.fromkeys(_TEXT, str), "keep_default_na": False}
    frames = [pd.read_csv(path, na_values={"value": [""]}, **options) for path in paths]
    curves = pd.concat(frames, ignore_index=True)
    return curves.assign(**{column: curves[column].str.removeprefix("'") for column in _TEXT})


def mean_curve(rows: pd.DataFrame) -> pd.DataFrame:
    """Return ``step``, ``mean``, ``low`` and ``high`` of one method's term over folds and seeds."""
    # Folds differ in size, so their records are matched by position and not by step.
    position = rows.groupby(["unit", "seed"]).cumcount()
    return rows.groupby(position).agg(
        step=("step", "mean"), mean=("value", "mean"), low=("value", "min"), high=("value", "max")
    )


def has_converged(values: ArrayLike) -> bool:
    """Tell whether a loss fell and then levelled off.

    The curve is cut into fifths. It has converged if it fell from its first value by clearly more
    than it jitters at the end, and the last fifth lies less than 5 % of that fall below the
    fifth before it.
    """
    values = np.asarray(values, dtype=float)
    if len(values) < _PARTS:
        return False
    means = [part.mean() for part in np.array_split(values, _PARTS)]
    fall = values[0] - min(means)
    jitter = np.diff(values[len(values) // 2 :]).std() / np.sqrt(2)
    return bool(fall > _CLEAR * jitter and means[-2] - means[-1] < _STILL_FALLING * fall)


def unconverged_methods(curves: pd.DataFrame) -> list[str]:
    """Name the methods whose mean curve has not converged: that of validation, if there is one."""
    names = []
    for method, rows in curves.groupby("method", sort=False):
        term = "validation" if (rows["term"] == "validation").any() else "loss"
        if not has_converged(mean_curve(rows[rows["term"] == term])["mean"]):
            names.append(str(method))
    return names


def convergence_note(curves: pd.DataFrame) -> str:
    """Return the sentence under a table that says which of these models have not converged."""
    if names := unconverged_methods(curves):
        return f"Not converged, since the loss was still falling or never fell: {'; '.join(names)}."
    return "Every training has converged: its loss fell and levelled off."
