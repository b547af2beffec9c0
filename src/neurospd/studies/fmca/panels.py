"""Panels that several of the study's figures share."""

import math
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from neurospd.report.figures import COLOURS, new_figure


def new_grid(count: int, size: float, columns: int = 5) -> tuple[Figure, list[Axes]]:
    """Return ``count`` panels of ``size`` inches, in rows."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure, axes = new_figure(
        rows, columns, width=columns * size + 1, height=rows * size + 0.3, squeeze=False
    )
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def palette(names: pd.Series) -> dict[str, Any]:
    """Give each distinct name a colour, in order of appearance."""
    distinct = names.unique()
    if len(distinct) <= len(COLOURS):
        return dict(zip(distinct, COLOURS, strict=False))
    colours = matplotlib.colormaps["turbo"].resampled(len(distinct))
    return {name: colours(number) for number, name in enumerate(distinct)}


def scatter_names(axis: Axes, rows: pd.DataFrame, column: str, colours: dict[str, Any]) -> None:
    """Draw a t-SNE map coloured by the names in ``column``."""
    for name, colour in colours.items():
        part = rows[rows[column] == name]
        axis.scatter(part["x"], part["y"], s=9, color=colour, linewidths=0, label=name)
    _frame(axis)


def scatter_values(axis: Axes, rows: pd.DataFrame, values: pd.Series, **limits: Any) -> Any:
    """Draw a t-SNE map coloured by ``values``, and return what a colour bar needs."""
    _frame(axis)
    return axis.scatter(rows["x"], rows["y"], c=values, s=9, linewidths=0, **limits)


def cluster_means(axis: Axes, values: pd.Series, clusters: pd.Series) -> None:
    """Draw the mean and standard deviation of ``values`` in each cluster."""
    summary = values.groupby(clusters).agg(["mean", "std"]).fillna(0)
    axis.errorbar(summary.index, summary["mean"], summary["std"], fmt="o", markersize=3)
    axis.set_xticks(summary.index[:: 1 + len(summary) // 12])


def _frame(axis: Axes) -> None:
    axis.set(xticks=[], yticks=[])
    axis.spines[:].set(visible=True, color="0.8")
