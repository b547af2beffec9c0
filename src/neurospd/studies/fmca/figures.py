"""The paper's Figures 3 to 14, and the maps beside their controls."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from neurospd.core.errors import InputError
from neurospd.evaluation.verdicts import Effect
from neurospd.preprocessing.cleaning.scalp import electrode_info
from neurospd.report.context import Context
from neurospd.report.figures import COLOURS, new_figure, save_figure, save_figure_data
from neurospd.studies.fmca.folds.results import Controls, Maps, SinWavResults, standardised
from neurospd.studies.fmca.statistics import relative_values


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


_TITLES = {
    "white": "(a) White noise",
    "nonstationary": "(b) Nonstationary noise",
    "pink": "(c) Pink noise",
    "delay": "(d) Delay",
}


def draw_sinwav(results: SinWavResults, context: Context, folder: Path) -> None:
    """Write the three figures and their data."""
    values = relative_values(results.robustness)
    figure, axes = new_figure(1, len(_TITLES), width=10, height=3, sharey=True)
    for axis, (kind, title) in zip(axes, _TITLES.items(), strict=True):
        for name, line in values[values["corruption"] == kind].groupby("measure", sort=False):
            axis.plot(line["level"], line["relative"], marker="o", markersize=3, label=name)
        axis.set(title=title, xlabel="Level")
    axes[0].set_ylabel("Value ÷ value of an exact copy")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    caption = "Figure 3. Measures of dependence between a sinusoid and its corrupted copy."
    save_figure(figure, folder / "figure3.png", context, caption)
    save_figure_data(values, folder / "figure3.csv", context)
    _draw_responses(results, "delay", 13, context, folder)
    _draw_responses(results, "white", 14, context, folder)


def _draw_responses(
    results: SinWavResults, kind: str, number: int, context: Context, folder: Path
) -> None:
    responses = results.responses[results.responses["corruption"] == kind]
    figure, axes = new_figure(2, 3, width=10, height=4, sharex=True, sharey=True)
    what = "delay" if kind == "delay" else "white noise"
    for column, (level, pair) in zip(axes.T, responses.groupby("level"), strict=True):
        column[0].set_title(f"{what.capitalize()} {level:g}")
        column[1].set_xlabel("Sample")
        for axis, (_, side) in zip(column, pair.groupby("side"), strict=True):
            scaled = side["ratio"] / side["ratio"].abs().max()
            axis.plot(side["sample"], side["signal"], color="0.65", linewidth=1, label="signal")
            axis.plot(side["sample"], scaled, color=COLOURS[3], label="localised ratio ÷ its peak")
    axes[0, 0].set_ylabel("Clean")
    axes[1, 0].set_ylabel("Copy")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    caption = f"Figure {number}. Localised density ratios at the first layer, under {what}."
    save_figure(figure, folder / f"figure{number}.png", context, caption)
    save_figure_data(responses, folder / f"figure{number}.csv", context)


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
    figure, axes = new_grid(4 + maps.baselines.shape[1], 3, columns=3)
    scatter_names(axes[0], rows, "movement", palette(maps.trials["movement"]))
    others = maps.movement_maps[maps.movement_maps["movement"] == movement]
    scatter_names(axes[1], others, "subject", palette(others["subject"]))
    for axis in axes[:2]:
        axis.legend(loc="center left", bbox_to_anchor=(0.97, 0.5), fontsize=7, handletextpad=0)
    figure.colorbar(scatter_values(axes[2], rows, rows["ratio"]))
    measures = ["MINE", *maps.baselines.columns.drop("MINE")]
    for axis, column in zip(axes[3:], ["ratio", *measures], strict=True):
        cluster_means(axis, rows[column], rows["cluster"])
        axis.set_xlabel("Cluster")
    titles = [f"Subject {subject}", f"Subjects, {movement}", "Density ratio", "FMCA-T", *measures]
    for letter, axis, title in zip("abcdefghi", axes, titles, strict=True):
        axis.set_title(f"({letter}) {title}")
    return figure


def _by_subject(maps: Maps) -> tuple[Figure, list]:
    subjects = list(maps.trials.groupby("subject", sort=False))[:_MOST_SUBJECTS]
    figure, axes = new_grid(len(subjects), 1.8)
    for axis, (name, _) in zip(axes, subjects, strict=True):
        axis.set_title(f"Subject {name}")
    return figure, [(axis, rows) for axis, (_, rows) in zip(axes, subjects, strict=True)]


def _ratio_maps(maps: Maps) -> Figure:
    figure, parts = _by_subject(maps)
    low, high = maps.trials["ratio"].quantile([0.02, 0.98])
    for axis, rows in parts:
        points = scatter_values(axis, rows, rows["ratio"], vmin=low, vmax=high)
    figure.colorbar(points, ax=figure.axes, label="Density ratio", extend="both")
    return figure


def _movement_maps(maps: Maps) -> Figure:
    figure, parts = _by_subject(maps)
    for axis, rows in parts:
        scatter_names(axis, rows, "movement", palette(maps.trials["movement"]))
    figure.legend(*axis.get_legend_handles_labels(), loc="outside right center", markerscale=2)
    return figure


def _cluster_ratios(maps: Maps) -> Figure:
    figure, parts = _by_subject(maps)
    for axis, rows in parts:
        cluster_means(axis, rows["ratio"], rows["cluster"])
    figure.supxlabel("Cluster", fontsize=9)
    figure.supylabel("Density ratio", fontsize=9)
    return figure


def _subject_maps(maps: Maps) -> Figure:
    movements = maps.movement_maps.groupby("movement", sort=False)
    figure, axes = new_grid(len(movements), 2.8, columns=4)
    for axis, (name, rows) in zip(axes, movements, strict=True):
        scatter_names(axis, rows, "subject", palette(maps.movement_maps["subject"]))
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


_COLOURS = "Reds"
_FEWEST_FOR_A_MAP = 4
_LABELLED_CHANNELS = 8
_SINGLE_TRIALS, _TIME_COURSES, _OTHER_CLUSTERS, _TRIALS_OF_OTHERS = 9, 7, 6, 2


class Scalp:
    """Draws a value for each channel, from 0 to 1; as bars if positions are unknown."""

    def __init__(self, channels: Sequence[str]) -> None:
        self.channels, self.info = channels, None
        try:
            if len(channels) >= _FEWEST_FOR_A_MAP:
                self.info = electrode_info(channels, 1.0)
        except InputError:
            self.info = None

    def draw(self, axis: Axes, values: np.ndarray, title: str) -> None:
        scaled = (values - values.min()) / (np.ptp(values) or 1.0)
        if self.info is None:
            axis.barh(self.channels, scaled, color=ScalarMappable(cmap=_COLOURS).cmap(0.7))
            axis.tick_params(labelsize=6)
        else:
            style = {"cmap": _COLOURS, "vlim": (0, 1), "contours": 0, "res": 48}
            mne.viz.plot_topomap(scaled, self.info, axes=axis, show=False, **style)
        axis.set_title(title, fontsize=8)

    def add_scale(self, figure: Figure, axes: Sequence[Axes]) -> None:
        if self.info is not None:
            label = "Dependence, from least to most"
            figure.colorbar(ScalarMappable(cmap=_COLOURS), ax=axes, label=label, shrink=0.7)


def draw_localisation(maps: Maps, context: Context, folder: Path) -> None:
    """Write the figures and their data."""
    scalp, first = Scalp(maps.channels), maps.trials.loc[maps.example[0]]
    cluster = f"subject {first['subject']}, cluster {first['cluster']}"
    figures = {
        5: (_example(maps, scalp), f"Channel-level and temporal-level dependence in {cluster}."),
        10: (_time_courses(maps), f"Temporal-level dependence of trials in {cluster}."),
        11: (_other_clusters(maps, scalp), "Channel-level dependence in other clusters."),
    }
    for number, (figure, caption) in figures.items():
        save_figure(figure, folder / f"figure{number}.png", context, f"Figure {number}. {caption}")
    means = {
        "channel": maps.channels,
        "all trials": maps.channel_dependence.mean(axis=0),
        cluster: maps.channel_dependence[maps.example].mean(axis=0),
    }
    save_figure_data(pd.DataFrame(means), folder / "figure5.csv", context)


def _example(maps: Maps, scalp: Scalp) -> Figure:
    figure, axes = new_figure(3, 8, width=12, height=4.4)
    grid = axes[0, 0].get_gridspec()
    singles = list(axes[:, 2:5].flat)
    trials = _spread(maps.example, _SINGLE_TRIALS)
    for axis in [*axes[:, :2].flat, *axes[:, 5:].flat, *singles[len(trials) :]]:
        axis.remove()
    mean = figure.add_subplot(grid[:, :2])
    title = f"(a) Mean of {len(maps.example)} trials"
    scalp.draw(mean, maps.channel_dependence[maps.example].mean(axis=0), title)
    for number, (axis, trial) in enumerate(zip(singles, trials, strict=False), start=1):
        scalp.draw(axis, maps.channel_dependence[trial], f"(b) T{number}")
    course = figure.add_subplot(grid[:, 5:])
    image = _time_course(
        course, maps, standardised(maps.temporal_dependence)[0], "(c) T1 over time"
    )
    figure.colorbar(image, label="z-score within the trial")
    return figure


def _time_courses(maps: Maps) -> Figure:
    courses = standardised(maps.temporal_dependence)
    shown = {f"Trial {n + 1}": courses[n] for n in _spread(np.arange(len(courses)), _TIME_COURSES)}
    shown[f"Mean of {len(courses)}"] = courses.mean(axis=0)
    figure, axes = new_grid(len(shown), 2.7, columns=4)
    for axis, (title, course) in zip(axes, shown.items(), strict=True):
        image = _time_course(axis, maps, course, title)
    figure.colorbar(image, ax=axes, label="z-score within the trial", extend="both")
    return figure


def _other_clusters(maps: Maps, scalp: Scalp) -> Figure:
    clusters = list(maps.trials.groupby(["subject", "cluster"], sort=False))
    chosen = _spread(np.arange(len(clusters)), _OTHER_CLUSTERS)
    size = {"width": 1.6 * len(chosen) + 1, "height": 1.6 * (1 + _TRIALS_OF_OTHERS)}
    figure, axes = new_figure(1 + _TRIALS_OF_OTHERS, len(chosen), squeeze=False, **size)
    for column, ((subject, cluster), rows) in zip(
        axes.T, (clusters[n] for n in chosen), strict=True
    ):
        values = maps.channel_dependence[rows.index]
        scalp.draw(column[0], values.mean(axis=0), f"Subject {subject}, C{cluster}: mean")
        trials = _spread(np.arange(len(values)), _TRIALS_OF_OTHERS)
        for axis, trial in zip(column[1:], trials, strict=False):
            scalp.draw(axis, values[trial], f"Trial {trial + 1}")
        for axis in column[1 + len(trials) :]:
            axis.set_axis_off()
    scalp.add_scale(figure, list(axes.flat))
    return figure


def _spread(items: np.ndarray, count: int) -> np.ndarray:
    """Return up to ``count`` evenly spaced items, the first among them."""
    return items[np.linspace(0, len(items) - 1, min(count, len(items))).astype(int)]


def _time_course(axis: Axes, maps: Maps, course: np.ndarray, title: str) -> Any:
    """Draw channels × time with the most dependent channel on top, and name the first few."""
    order = np.argsort(-maps.channel_dependence[maps.example].mean(axis=0), kind="stable")
    # The first channels get half the height, so that their names can be read.
    named = min(_LABELLED_CHANNELS, len(order))
    edges = np.r_[np.arange(named), np.linspace(named, 2 * named, len(order) - named + 1)]
    times = np.linspace(*maps.window, course.shape[-1] + 1)
    image = axis.pcolormesh(times, edges, course[order], cmap="RdBu_r", vmin=-4, vmax=4)
    axis.set_yticks(np.arange(named) + 0.5, [maps.channels[n] for n in order[:named]], fontsize=7)
    axis.set(title=title, xlabel="Time (s)", ylim=(edges[-1], 0))
    if len(order) > named:
        axis.set_ylabel(f"{len(order) - named} others", loc="bottom", fontsize=7, labelpad=-12)
    return image


def draw_controls(maps: Maps, controls: Controls, context: Context, folder: Path) -> None:
    """Write ``controls.png``: each map of channels and of time beside its null, and its data."""
    size = {"width": 11, "height": 2 * max(2.4, 0.13 * len(maps.channels) + 0.9)}
    figure, axes = new_figure(2, 3, sharey=True, **size)
    paper = {"paired": maps.channel_dependence, "shuffled": controls.shuffled_channels}
    kinds = [
        ("Paper's map", "Density ratio", paper, controls.courses, "Mean z-score"),
        (
            "By permutation",
            "Loss of ratio",
            controls.losses,
            controls.window_losses,
            "Loss of ratio",
        ),
    ]
    places, frames = np.arange(len(maps.channels)), []
    for row, (kind, unit, channels, courses, course_unit) in zip(axes, kinds, strict=True):
        limit = max(np.abs(course).max() for course in courses.values()) or 1.0
        for axis, pairs, offset in zip(row[1:], ("paired", "shuffled"), (-0.2, 0.2), strict=True):
            effects = [Effect.of(values) for values in channels[pairs].T]
            means, errors = np.array([(e.value, e.high - e.value) for e in effects]).T
            colour = COLOURS[0] if pairs == "paired" else "0.65"
            bars = {"color": colour, "label": pairs, "error_kw": {"linewidth": 0.6}}
            row[0].barh(places + offset, means, 0.4, xerr=errors, **bars)
            extent = (*maps.window, len(places) - 0.5, -0.5)
            colours = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
            image = axis.imshow(courses[pairs], aspect="auto", extent=extent, **colours)
            axis.set(title=f"{kind} over time, {pairs}", xlabel="Time (s)")
            course = pd.DataFrame(courses[pairs]).add_prefix("position ")
            frames.append(course.assign(map=kind, pairs=pairs, channel=maps.channels, whole=means))
        row[0].set(title=f"{kind}, whole trials", xlabel=unit)
        row[0].set_yticks(places, maps.channels, fontsize=7)
        figure.colorbar(image, ax=row[1:], label=course_unit)
    axes[0, 0].legend(fontsize=7)
    caption = (
        "Maps of channels and of time beside their nulls. Above, the paper's maps, and those of a "
        "network trained on shuffled pairs. Below, what held-out pairs lose when a channel or one "
        "of its windows comes from another trial, and the same for shuffled pairs. Whiskers are "
        "95 % intervals over trials."
    )
    save_figure(figure, folder / "controls.png", context, caption)
    data = pd.concat(frames).set_index(["map", "pairs", "channel", "whole"]).reset_index()
    save_figure_data(data, folder / "controls.csv", context)
