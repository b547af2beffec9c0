"""The figure of training curves that every experiment draws."""

import math
from pathlib import Path

import pandas as pd

from neurospd.evaluation.curves import mean_curve, unconverged_methods
from neurospd.report.context import Context
from neurospd.report.figures import new_figure, save_figure, save_figure_data

_COLUMNS = 4


def draw_curves(curves: pd.DataFrame, context: Context, folder: Path) -> None:
    """Write ``training_curves.png``, with a panel for each method, and its data."""
    methods, unconverged = curves["method"].unique(), unconverged_methods(curves)
    columns = min(len(methods), _COLUMNS)
    rows = math.ceil(len(methods) / columns)
    figure, grid = new_figure(
        rows, columns, width=max(2.6 * columns, 4), height=2.3 * rows, squeeze=False
    )
    frames = []
    for axes, method in zip(grid.flat, methods, strict=False):
        for term, own in curves[curves["method"] == method].groupby("term", sort=False):
            curve = mean_curve(own)
            axes.plot(curve["step"], curve["mean"], label=str(term).replace("_", "-"))
            axes.fill_between(curve["step"], curve["low"], curve["high"], alpha=0.2, linewidth=0)
            frames.append(curve.assign(method=method, term=term, curve=f"{method}, {term}"))
        axes.set_title(method + ("\n(not converged)" if method in unconverged else ""), fontsize=9)
        axes.set_xlabel("Step")
        axes.legend(fontsize=8)
    for axes in grid.flat[len(methods) :]:
        axes.set_axis_off()
    caption = "Training curves: the mean and the range over folds and seeds."
    save_figure(figure, folder / "training_curves.png", context, caption)
    save_figure_data(pd.concat(frames), folder / "training_curves.csv", context)
