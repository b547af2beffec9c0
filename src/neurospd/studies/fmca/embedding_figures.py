"""Figures 4, 6 to 9 and 12: eigenfunctions, trial-level density ratios and learning curves."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from neurospd.report.context import Context
from neurospd.report.figures import new_figure, save_figure, save_figure_data
from neurospd.studies.fmca import panels
from neurospd.studies.fmca.results import Maps

_MOST_SUBJECTS = 25
_CURVE_POINTS = 500
_CURVES = {
    "MINE": "(a) MINE: negative bound",
    "FMCA-T": "(b) FMCA-T: trace cost",
    "classifier": "(c) Classifier: cross-entropy",
}


def draw_embeddings(maps: Maps, context: Context, folder: Path) -> None:
    """Write the figures and their data."""
    figures = {
        4: (
            _first_subject(maps),
            "t-SNE of the EEG's eigenfunctions, and measures of each trial's dependence. The "
            f"coherences are taken at {maps.coherence_channel}; CMC is the paper's variant on "
            "magnitudes, and Coherence the magnitude-squared coherence. Bars are ± one s.d.",
        ),
        6: (_ratio_maps(maps), "Each subject's t-SNE of eigenfunctions, by density ratio."),
        7: (_movement_maps(maps), "Each subject's t-SNE of eigenfunctions, by movement."),
        8: (_cluster_ratios(maps), "Mean ± s.d. of the density ratio in each subject's clusters."),
        9: (_subject_maps(maps), "Each movement's t-SNE of eigenfunctions, by subject."),
        12: (_curves(maps), "Learning curves of MINE, FMCA-T and the classifier of movements."),
    }
    for number, (figure, caption) in figures.items():
        save_figure(figure, folder / f"figure{number}.png", context, f"Figure {number}. {caption}")
    cost = pd.DataFrame({"cost": maps.curves["FMCA-T"]}).rename_axis("iteration").reset_index()
    tables = {
        "trials": maps.trials,
        "figure4": maps.trials.join(maps.baselines, how="inner"),
        "figure9": maps.movement_maps,
        "cost": cost[:: 1 + len(cost) // _CURVE_POINTS],
    }
    for name, table in tables.items():
        save_figure_data(table, folder / f"{name}.csv", context)


def _first_subject(maps: Maps) -> Figure:
    rows = maps.trials.join(maps.baselines, how="inner")
    subject, movement = rows["subject"].iloc[0], maps.movement_maps["movement"].mode()[0]
    figure, axes = panels.new_grid(4 + maps.baselines.shape[1], 3, columns=3)
    panels.scatter_names(axes[0], rows, "movement", panels.palette(maps.trials["movement"]))
    others = maps.movement_maps[maps.movement_maps["movement"] == movement]
    panels.scatter_names(axes[1], others, "subject", panels.palette(others["subject"]))
    for axis in axes[:2]:
        axis.legend(loc="center left", bbox_to_anchor=(0.97, 0.5), fontsize=7, handletextpad=0)
    figure.colorbar(panels.scatter_values(axes[2], rows, rows["ratio"]))
    measures = ["MINE", *maps.baselines.columns.drop("MINE")]
    for axis, column in zip(axes[3:], ["ratio", *measures], strict=True):
        panels.cluster_means(axis, rows[column], rows["cluster"])
        axis.set_xlabel("Cluster")
    titles = [f"Subject {subject}", f"Subjects, {movement}", "Density ratio", "FMCA-T", *measures]
    for letter, axis, title in zip("abcdefghi", axes, titles, strict=True):
        axis.set_title(f"({letter}) {title}")
    return figure


def _by_subject(maps: Maps) -> tuple[Figure, list]:
    subjects = list(maps.trials.groupby("subject", sort=False))[:_MOST_SUBJECTS]
    figure, axes = panels.new_grid(len(subjects), 1.8)
    for axis, (name, _) in zip(axes, subjects, strict=True):
        axis.set_title(f"Subject {name}")
    return figure, [(axis, rows) for axis, (_, rows) in zip(axes, subjects, strict=True)]


def _ratio_maps(maps: Maps) -> Figure:
    figure, parts = _by_subject(maps)
    low, high = maps.trials["ratio"].quantile([0.02, 0.98])
    for axis, rows in parts:
        points = panels.scatter_values(axis, rows, rows["ratio"], vmin=low, vmax=high)
    figure.colorbar(points, ax=figure.axes, label="Density ratio", extend="both")
    return figure


def _movement_maps(maps: Maps) -> Figure:
    figure, parts = _by_subject(maps)
    for axis, rows in parts:
        panels.scatter_names(axis, rows, "movement", panels.palette(maps.trials["movement"]))
    figure.legend(*axis.get_legend_handles_labels(), loc="outside right center", markerscale=2)
    return figure


def _cluster_ratios(maps: Maps) -> Figure:
    figure, parts = _by_subject(maps)
    for axis, rows in parts:
        panels.cluster_means(axis, rows["ratio"], rows["cluster"])
    figure.supxlabel("Cluster", fontsize=9)
    figure.supylabel("Density ratio", fontsize=9)
    return figure


def _subject_maps(maps: Maps) -> Figure:
    movements = maps.movement_maps.groupby("movement", sort=False)
    figure, axes = panels.new_grid(len(movements), 2.8, columns=4)
    for axis, (name, rows) in zip(axes, movements, strict=True):
        panels.scatter_names(axis, rows, "subject", panels.palette(maps.movement_maps["subject"]))
        axis.set_title(name)
    entries = axis.get_legend_handles_labels()
    figure.legend(*entries, loc="outside right center", title="Subject", markerscale=2)
    return figure


def _curves(maps: Maps) -> Figure:
    figure, axes = new_figure(1, len(_CURVES), width=9, height=2.6)
    for axis, (name, title) in zip(axes, _CURVES.items(), strict=True):
        axis.plot(maps.curves[name], linewidth=0.8)
        axis.set(title=title, xlabel="Iteration")
    return figure
