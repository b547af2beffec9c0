"""Figures 3, 13 and 14."""

from pathlib import Path

from neurospd.report.context import Context
from neurospd.report.figures import COLOURS, new_figure, save_figure, save_figure_data
from neurospd.studies.fmca.dependence import relative_values
from neurospd.studies.fmca.results import SinWavResults

_TITLES = {
    "white": "(a) White noise",
    "nonstationary": "(b) Nonstationary noise",
    "pink": "(c) Pink noise",
    "delay": "(d) Delay",
}


def draw_sinwav(results: SinWavResults, context: Context, folder: Path) -> None:
    """Write the three figures and their data."""
    values = relative_values(results)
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
