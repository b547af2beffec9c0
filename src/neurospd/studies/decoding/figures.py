"""The figures of the decoding experiment."""

from pathlib import Path

import numpy as np

from neurospd.report.figures import new_figure, save_figure, save_figure_data
from neurospd.studies.decoding.methods import DECODER
from neurospd.studies.decoding.statistics import Results, key, live_curve, reliability


def draw_live(results: Results, folder: Path) -> None:
    """Write ``live.png``, the accuracy against the unlabelled trials seen, and its data."""
    curve = live_curve(results.live)
    figure, axes = new_figure(width=5.5, height=3.2)
    for order, rows in curve.groupby("order"):
        places, accuracy = np.arange(len(rows)), 100 * rows["accuracy"]
        error = 100 * rows["error"].fillna(0)
        axes.plot(places, accuracy, marker="o", markersize=3, label=str(order).capitalize())
        axes.fill_between(places, accuracy - error, accuracy + error, alpha=0.2, linewidth=0)
    axes.set_xticks(places, [f"{a}–{b}" for a, b in zip(rows["first"], rows["last"], strict=True)])
    axes.tick_params("x", labelsize=7.5)
    whole = 100 * results.statistics.result(key(DECODER))["mean"]
    axes.axhline(whole, color="#555555", linestyle="--", linewidth=1, label="All trials at once")
    axes.set(xlabel="Unlabelled trials seen", ylabel="Accuracy (%)")
    axes.legend(loc="lower right")
    caption = "Live accuracy by the number of earlier trials, ± its standard error over subjects."
    save_figure(figure, folder / "live.png", results.context, caption)
    save_figure_data(curve, folder / "live.csv", results.context)


def draw_reliability(results: Results, folder: Path) -> None:
    """Write ``calibration.png``, the accuracy of each tenth of the trials by their confidence."""
    tenths = reliability(results.predictions)
    figure, axes = new_figure(width=3.8, height=3.4)
    lowest = 100 * tenths[["confidence", "correct"]].min(axis=None)
    axes.plot([lowest, 100], [lowest, 100], color="#555555", linestyle="--", linewidth=1)
    axes.plot(100 * tenths["confidence"], 100 * tenths["correct"], marker="o", markersize=4)
    axes.set(xlabel="Confidence (%)", ylabel="Accuracy (%)")
    caption = "Accuracy against confidence, for ten equal groups of the held-out trials."
    save_figure(figure, folder / "calibration.png", results.context, caption)
    save_figure_data(tenths, folder / "calibration.csv", results.context)
