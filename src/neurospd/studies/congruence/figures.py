"""The figures of the congruence study. Each is a PNG with a CSV of its data beside it."""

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
from neurospd.studies.congruence.methods import COMPARED
from neurospd.studies.congruence.statistics import PERCENT, Results

_MARKERS = "osv^<>PDX"
_POINTS_PER_CURVE = 25


def draw_subjects(results: Results, folder: Path) -> None:
    """Show every method of Table 2 on every held-out subject."""
    table = pd.DataFrame({name: results.by_subject(m) for name, m in _methods(results).items()})
    figure, axes = new_figure(width=min(max(7, 0.7 * len(table) + 2), 20), height=3.6)
    places = np.arange(len(table))
    for place in places[::2]:
        axes.axvspan(place - 0.5, place + 0.5, color="#F2F2F2", linewidth=0)
    offsets = np.linspace(-0.36, 0.36, table.shape[1])
    for name, offset in zip(table.columns, offsets, strict=True):
        style = list(COMPARED).index(name)
        colour = COLOURS[style + (style >= 7)]  # the eighth colour, yellow, is too faint for dots
        label = f"{name} ({table[name].mean():.1f})"
        axes.plot(places + offset, table[name], _MARKERS[style], color=colour, ms=4.5, label=label)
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
    figure, grid = new_figure(3, 3, width=7, height=7, sharex=True, sharey=True)
    frames = []
    for axes, (name, method) in zip(grid.flat, methods.items(), strict=False):
        own = predictions[predictions["method"] == method]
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


def draw_curves(results: Results, curves: pd.DataFrame, folder: Path) -> None:
    """Show the losses during training: the mean and the range over folds and seeds."""
    shown = curves[curves["term"].isin(["loss", "cross_entropy", "validation"])]
    methods = shown["method"].unique()
    figure, grid = new_figure(1, len(methods), width=2.2 * len(methods), height=2.8)
    frames = []
    for axes, method in zip(grid, methods, strict=True):
        for term, rows in shown[shown["method"] == method].groupby("term", sort=False):
            curve = _over_folds(rows)
            axes.plot(curve["step"], curve["mean"], label=str(term).replace("_", "-"))
            axes.fill_between(curve["step"], curve["low"], curve["high"], alpha=0.2, linewidth=0)
            frames.append(curve.assign(method=method, term=term, curve=f"{method}, {term}"))
        axes.set(title=method, xlabel="Step")
        axes.legend()
    caption = "Training curves: the mean and the range over folds and seeds."
    _save(figure, pd.concat(frames), results, folder / "training_curves", caption)


def _over_folds(rows: pd.DataFrame) -> pd.DataFrame:
    # Folds differ in size, so their records are matched by position and not by step.
    position = rows.groupby(["subject", "seed"]).cumcount()
    curve = (
        rows[["step", "value"]]
        .astype(float)
        .groupby(position)
        .agg(
            step=("step", "mean"),
            mean=("value", "mean"),
            low=("value", "min"),
            high=("value", "max"),
        )
    )
    kept = np.linspace(0, len(curve) - 1, _POINTS_PER_CURVE).round().astype(int)
    return curve.iloc[np.unique(kept)]


def _methods(results: Results) -> dict[str, str]:
    return {name: method for name, method in COMPARED.items() if results.has(method)}


def _save(figure: Figure, data: pd.DataFrame, results: Results, stem: Path, caption: str) -> None:
    save_figure(figure, stem.with_suffix(".png"), results.context, caption)
    save_figure_data(data, stem.with_suffix(".csv"), results.context)
