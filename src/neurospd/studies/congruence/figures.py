"""The figures of the congruence study. Each is a PNG with a CSV of its data beside it."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from neurospd.report.figures import (
    COLOURS,
    draw_confusion,
    new_figure,
    save_figure,
    save_figure_data,
)
from neurospd.studies.congruence.statistics import PERCENT, Results

_MARKERS = "osv^<>PDX*h"
_COLOURS = [colour for colour in COLOURS if colour != "#F0E442"]  # too faint for dots


def draw_subjects(results: Results, folder: Path) -> None:
    """Show every method of Table 2 on every held-out subject."""
    table = pd.DataFrame({name: results.by_subject(m) for name, m in _methods(results).items()})
    figure, axes = new_figure(width=min(max(7, 0.7 * len(table) + 2), 20), height=3.6)
    places = np.arange(len(table))
    for place in places[::2]:
        axes.axvspan(place - 0.5, place + 0.5, color="#F2F2F2", linewidth=0)
    offsets = np.linspace(-0.36, 0.36, table.shape[1])
    for name, offset in zip(table.columns, offsets, strict=True):
        style = list(results.columns).index(name)
        marker, colour = _MARKERS[style % len(_MARKERS)], _COLOURS[style % len(_COLOURS)]
        label = f"{name} ({table[name].mean():.1f})"
        axes.plot(places + offset, table[name], marker, color=colour, ms=4.5, label=label)
    chance = PERCENT / len(results.description.counts)
    axes.axhline(chance, color="black", linestyle=":", linewidth=1, label="chance")
    axes.set_xticks(places, table.index, rotation=0 if table.index.str.len().max() < 7 else 45)
    axes.set(xlabel="Held-out subject", ylabel="Accuracy (%)", xlim=(-0.5, len(table) - 0.5))
    figure.legend(loc="outside right upper", title="Method (mean)")
    data = table.rename_axis("subject").reset_index()
    data = data.melt("subject", var_name="method", value_name="accuracy")
    _save(figure, data, results, folder / "subjects", "Accuracy on each held-out subject.")
    means = table.mean().rename_axis("method").reset_index(name="accuracy")
    save_figure_data(means, folder / "means.csv", results.context)


def draw_confusions(results: Results, predictions: pd.DataFrame, folder: Path) -> None:
    """Show what each class is taken for, over all held-out subjects and seeds."""
    classes, methods = list(results.description.counts), _methods(results)
    rows = math.ceil(len(methods) / 3)
    figure, grid = new_figure(rows, 3, width=7, height=2 * rows + 1, sharex=True, sharey=True)
    frames = []
    for axes, (name, method) in zip(grid.flat, methods.items(), strict=False):
        own = predictions[predictions["method"].str.removeprefix("'") == method]
        true, predicted = (own[c].str.removeprefix("'") for c in ("label", results.protocol))
        shares = pd.crosstab(true.rename("true"), predicted, normalize="index")
        shares = PERCENT * shares.reindex(index=classes, columns=classes, fill_value=0)
        draw_confusion(axes, shares)
        axes.set_title(name)
        long = shares.rename_axis(columns="predicted").stack().rename("percent")
        frames.append(long.reset_index().assign(method=name))
    for axes in grid.flat[len(methods) :]:
        axes.set_axis_off()
    figure.supxlabel("Predicted class")
    figure.supylabel("True class")
    caption = "Confusion matrices: percent of each true class, over all held-out subjects."
    _save(figure, pd.concat(frames), results, folder / "confusion", caption)


def _methods(results: Results) -> dict[str, str]:
    return {name: method for name, method in results.columns.items() if results.has(method)}


def _save(figure: Figure, data: pd.DataFrame, results: Results, stem: Path, caption: str) -> None:
    save_figure(figure, stem.with_suffix(".png"), results.context, caption)
    save_figure_data(data, stem.with_suffix(".csv"), results.context)
