"""Figures 9 and 10 on what pre-training does for each subject, and the curves."""

from pathlib import Path

import pandas as pd

from neurospd.report.curves import draw_curves
from neurospd.report.figures import COLOURS, new_figure, save_figure, save_figure_data
from neurospd.studies.multiview.methods import DEEPGEOCCA, FEW, MAIN, SECOND
from neurospd.studies.multiview.statistics import Results, scenario_label

_NUMBERS = {MAIN: 9, SECOND: 10}
# A panel is too narrow for the tables' full names.
_LEFT_OUT_OF_TITLES = r", no pre-training| encoder| \(classifier\)"
_GAIN, _LOSS = COLOURS[2], COLOURS[0]


def write_figures(results: Results, folder: Path) -> None:
    """Write the figures and their data. That of a data set that is switched off says so."""
    listed = [method.name for method in results.methods]
    curves = results.curves_of(listed, MAIN)
    titles = curves["method"].str.replace(_LEFT_OUT_OF_TITLES, "", regex=True)
    draw_curves(curves.assign(method=titles), results.context(MAIN), folder)
    for role, number in _NUMBERS.items():
        path = folder / f"figure{number}.png"
        if role in results.cohorts:
            _write_changes(results, role, number, path)
            continue
        figure, axes = new_figure(width=7, height=0.8)
        axes.text(0.5, 0.5, "geocca.second_dataset is null.", ha="center", va="center")
        axes.set_axis_off()
        save_figure(figure, path, results.context(MAIN), f"Figure {number}. No second data set.")


def _write_changes(results: Results, role: str, number: int, path: Path) -> None:
    context = results.context(role)
    height = 1.3 + 0.17 * len(results.cohorts[role].subjects)
    figure, axes = new_figure(
        1, len(results.scenarios), width=8, height=height, sharex=True, squeeze=False
    )
    frames = []
    for panel, scenario in zip(axes[0], results.scenarios, strict=True):
        change = results.differences(role, DEEPGEOCCA, scenario, FEW).round(2)
        change = change.sort_values(kind="stable")
        colours = [_GAIN if points > 0 else _LOSS for points in change]
        panel.barh(range(len(change)), change, color=colours, tick_label=change.index)
        panel.axvline(0, color="black", linewidth=0.7)
        panel.use_sticky_edges = False
        panel.margins(y=0.01)
        panel.set(title=scenario_label(scenario), xlabel="Change in accuracy (points)")
        frame = change.rename("change").rename_axis("subject").reset_index()
        frames.append(frame.assign(scenario=scenario_label(scenario)))
    axes[0, 0].set_ylabel("Subject")
    caption = (
        f"Figure {number}. Each subject's two-channel accuracy after pre-training with DeepGeoCCA, "
        "less that without. Gains are green and losses blue."
    )
    save_figure(figure, path, context, caption)
    save_figure_data(pd.concat(frames), path.with_suffix(".csv"), context)
