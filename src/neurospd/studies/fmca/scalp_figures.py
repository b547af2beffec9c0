"""Figures 5, 10 and 11: channel-level dependence on the scalp, and temporal-level dependence."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from neurospd.core.errors import InputError
from neurospd.preprocessing.cleaning.scalp import electrode_info
from neurospd.report.context import Context
from neurospd.report.figures import new_figure, save_figure, save_figure_data
from neurospd.studies.fmca.panels import new_grid
from neurospd.studies.fmca.results import Maps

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
    image = _time_course(course, maps, _standardised(maps)[0], "(c) T1 over time")
    figure.colorbar(image, label="z-score within the trial")
    return figure


def _time_courses(maps: Maps) -> Figure:
    courses = _standardised(maps)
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


def _standardised(maps: Maps) -> np.ndarray:
    values = maps.temporal_dependence
    deviation = values.std(axis=(1, 2), keepdims=True)
    return (values - values.mean(axis=(1, 2), keepdims=True)) / np.where(deviation, deviation, 1)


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
