"""Figures 4 and 14, each with a CSV of what it shows."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from sklearn.manifold import TSNE

from neurospd.evaluation.statistics import Statistics
from neurospd.report.context import Context
from neurospd.report.figures import COLOURS, new_figure, save_figure, save_figure_data
from neurospd.studies.eegfmri import methods as names

_PERPLEXITY = 30
_SYMBOLS = "o^sDvP"


def draw_figure4(portrait: Mapping[str, Any], context: Context, folder: Path) -> None:
    """Embed each window's inputs and latents by t-SNE."""
    labels = pd.DataFrame({name: portrait[name] for name in ("subject", "condition", "tested")})
    colours = {s: COLOURS[i % len(COLOURS)] for i, s in enumerate(labels["subject"].unique())}
    conditions = sorted(labels["condition"].unique())
    symbols = {c: _SYMBOLS[i % len(_SYMBOLS)] for i, c in enumerate(conditions)}
    figure, axes = new_figure(2, 2, width=7.5, height=6)
    frames = []
    for axis, (space, vectors) in zip(axes.flat, portrait["spaces"].items(), strict=True):
        embedding = TSNE(
            perplexity=min(_PERPLEXITY, len(vectors) / 2), max_iter=500, random_state=0
        )
        x, y = embedding.fit_transform(vectors).T.round(2)
        frames.append(labels.assign(space=space, x=x, y=y))
        for condition, points in frames[-1].groupby("condition"):
            colour = points["subject"].map(colours)
            axis.scatter(
                *(points["x"], points["y"], 18),
                marker=symbols[condition],
                facecolors=colour if condition == conditions[0] else "none",
                edgecolors=np.where(points["tested"], "black", colour),
                linewidths=0.8,
            )
        axis.set(title=space, xticks=[], yticks=[])
    entries = {f"subject {subject}": ("s", colour, colour) for subject, colour in colours.items()}
    entries |= {
        c: (symbols[c], "grey" if c == conditions[0] else "none", "grey") for c in conditions
    }
    entries["tested"] = ("s", "none", "black")
    handles = [
        Line2D([], [], ls="", marker=m, mfc=face, mec=edge) for m, face, edge in entries.values()
    ]
    figure.legend(handles, entries, loc="outside right center")
    caption = (
        "Figure 4. t-SNE of every window before and after TSMNet, the Transformer and DeepGeoCCA, "
        "for the first stratified fold. Colours are subjects, and shapes are conditions."
    )
    save_figure(figure, folder / "figure4.png", context, caption)
    save_figure_data(pd.concat(frames), folder / "figure4.csv", context)


def draw_figure14(statistics: Statistics, context: Context, folder: Path) -> None:
    """Show every fold's correlation. The folds that Table 7 leaves out are red."""
    folds = pd.DataFrame(_fold_rows(statistics, context))
    figure, axes = new_figure(1, 3, width=8.5, height=4, sharex=True, sharey=True)
    for axis, scenario in zip(axes, names.SCENARIOS, strict=True):
        axis.axvline(0, color="#BBBBBB", linewidth=0.8)
        for method, points in folds[folds["scenario"] == scenario].groupby("method"):
            place = names.ROWS.index(str(method))
            heights = place + np.linspace(-0.2, 0.2, len(points))
            colour = np.where(points["outlier"], COLOURS[3], COLOURS[0])
            axis.scatter(points["correlation"], heights, 12, colour, alpha=0.8)
            axis.vlines(points["correlation"].mean(), place - 0.35, place + 0.35, "black")
        axis.set(title=scenario, xlabel="Test correlation")
    axes[0].set_yticks(range(len(names.ROWS)), names.ROWS)
    axes[0].invert_yaxis()
    if folds["outlier"].any():
        marker = axes[0].scatter([], [], 12, COLOURS[3])
        figure.legend([marker], ["left out of the w/o columns"], loc="outside upper right")
    caption = (
        "Figure 14. The test correlation of each fold, and their mean. Red folds test a subject "
        "that the w/o columns of Table 7 leave out."
    )
    save_figure(figure, folder / "figure14.png", context, caption)
    save_figure_data(folds, folder / "figure14.csv", context)
    by_method = folds[folds["scenario"] == names.STRATIFIED].groupby("method", sort=False)
    means = by_method["correlation"].mean().reset_index()
    save_figure_data(means, folder / "correlations.csv", context)


def _fold_rows(statistics: Statistics, context: Context) -> list[dict[str, Any]]:
    rows = []
    for scenario in names.SCENARIOS:
        for method in names.ROWS:
            key = names.key(context.protocol, method, scenario)
            if key not in statistics:
                continue
            reduced = key._replace(condition=names.without_outliers(scenario))
            kept = statistics.values(reduced if reduced in statistics else key).index
            shared = {"scenario": scenario, "method": method}
            rows += [
                shared | {"fold": unit, "correlation": value, "outlier": unit not in kept}
                for unit, value in statistics.values(key).items()
            ]
    return rows
