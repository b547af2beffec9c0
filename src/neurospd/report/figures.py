"""One look for all figures, and a stamp that says what data each one shows."""

import textwrap
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.rcsetup import cycler
from matplotlib.text import Text

from neurospd.core.files import PathLike, atomic_path, write_csv
from neurospd.report.context import Context

# Okabe and Ito's palette stays distinct under colour blindness.
COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#555555", "#F0E442"),
    *("#882255", "#999933"),
)
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
}
_DOTS_PER_INCH = 110
_STAMP_CHARACTERS_PER_INCH = 17


def new_figure(
    rows: int = 1, columns: int = 1, *, width: float = 7, height: float = 4, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure of that size in inches, and its axes as ``subplots`` gives them."""
    matplotlib.rcParams.update(_STYLE)
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def save_figure(figure: Figure, path: PathLike, context: Context, caption: str) -> None:
    """Write a PNG with the data source under it. The file carries its caption for the report."""
    stamp = f"Data: {context.data}. Budget: {context.budget}. Protocol: {context.protocol}."
    lines = textwrap.fill(stamp, int(figure.get_figwidth() * _STAMP_CHARACTERS_PER_INCH))
    colour = "#B00020" if context.simulated else "#555555"
    figure.text(0.005, -0.005, lines, va="top", fontsize=7.5, color=colour, parse_math=False)
    for axis in figure.findobj(Axis):
        axis.get_ticklabels()  # creates them, for the loop below
    for text in figure.findobj(Text):
        # A name from a user's file is no formula; the figures write symbols in Unicode.
        if "$" in text.get_text() and not text.get_text().startswith(r"$\mathdefault"):
            text.set_parse_math(False)
    metadata = {"Title": caption, "Description": stamp, "Software": None}
    with atomic_path(path) as draft:
        figure.savefig(draft, dpi=_DOTS_PER_INCH, bbox_inches="tight", metadata=metadata)


def save_figure_data(data: pd.DataFrame, path: PathLike, context: Context) -> None:
    """Write what a figure shows as a CSV, in which every row names the data source."""
    write_csv(path, data.assign(data=context.data))


_MOST_CLASSES_WITH_NUMBERS = 6


def draw_confusion(axes: Axes, percent: pd.DataFrame) -> AxesImage:
    """Draw each true class (a row) as its percentages of the predicted ones (the columns)."""
    image = axes.imshow(percent, cmap="Blues", vmin=0, vmax=100)
    axes.set_xticks(range(percent.shape[1]), percent.columns, rotation=45, ha="right")
    axes.set_yticks(range(len(percent)), percent.index)
    if len(percent) <= _MOST_CLASSES_WITH_NUMBERS:
        for (row, column), share in np.ndenumerate(percent):
            ink = "white" if share > 60 else "black"
            axes.text(column, row, f"{share:.0f}", ha="center", va="center", color=ink)
    return image
