"""Figures of the classifiers' scores on the main data set."""

from itertools import product

import numpy as np
import pandas as pd

from neurospd.report.figures import COLOURS, draw_confusion, new_figure
from neurospd.studies.rvae import design
from neurospd.studies.rvae.drawing import Drawing
from neurospd.studies.rvae.results import Results


def _by_subject(results: Results, classifier: str, generator: str) -> pd.DataFrame:
    """Return a row for each subject, with the columns real, augmented and synthetic."""
    sets = {design.REAL: design.REAL}
    sets |= {scenario: design.training_set(generator, scenario) for scenario in design.SCENARIOS}
    columns = {name: results.accuracies("main", classifier, data) for name, data in sets.items()}
    return pd.DataFrame(columns).rename_axis("subject")


def improvements(results: Results, generator: str, number: str) -> Drawing:
    figure, axes = new_figure(1, len(design.CLASSIFIERS), width=8, height=3.4, sharey=True)
    frames = []
    for axis, classifier in zip(axes, design.CLASSIFIERS, strict=True):
        scores = _by_subject(results, classifier, generator)
        changes = scores[list(design.SCENARIOS)].sub(scores[design.REAL], axis=0)
        boxes = axis.boxplot(
            [changes[scenario].dropna() for scenario in design.SCENARIOS],
            widths=0.6,
            showmeans=True,
            meanline=True,
            showfliers=False,
            meanprops={"color": COLOURS[3], "linewidth": 1.5},
            medianprops={"color": COLOURS[0], "linewidth": 1.5},
        )
        spread = np.linspace(-0.2, 0.2, len(changes))
        axis.plot(spread[:, None] + [1, 2], changes.to_numpy(), ".", color=COLOURS[6])
        axis.axhline(0, color="0.75", linewidth=0.8, zorder=0)
        axis.set_xticks([1, 2], design.SCENARIOS)
        axis.set_title(classifier)
        frames.append(changes.reset_index().assign(classifier=classifier))
    axes[0].set_ylabel("Change in balanced accuracy (points)")
    lines = [boxes["means"][0], boxes["medians"][0]]
    figure.legend(lines, ["mean", "median"], loc="outside right upper")
    caption = (
        f"Figure {number}. Each subject's change from {generator} samples, against real trials."
    )
    return Drawing(f"figure{number.replace('.', '_')}", caption, figure, pd.concat(frames))


def subject_accuracies(results: Results, classifier: str, number: str) -> Drawing:
    figure, axes = new_figure(1, len(design.RIEMANNIAN), width=10, height=3.4, sharey=True)
    frames = []
    for axis, generator in zip(axes, design.RIEMANNIAN, strict=True):
        scores = _by_subject(results, classifier, generator)
        positions = np.arange(len(scores))
        for index, (name, values) in enumerate(scores.items()):
            style = {"color": COLOURS[index]}
            axis.bar(positions + 0.27 * (index - 1), values, 0.27, label=name, **style)
            axis.axhline(values.mean(), linestyle="--", linewidth=1, **style)
        axis.axhline(100 * results.chance("main"), color="k", linewidth=0.8, label="chance")
        crowded = sum(map(len, scores.index)) > 40
        axis.set_xticks(positions, scores.index, rotation=90 if crowded else 0)
        axis.set(title=f"{classifier}, {generator} samples", xlabel="Held-out subject")
        frames.append(scores.reset_index().assign(generator=generator))
    axes[0].set_ylabel("Balanced accuracy (%)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    caption = (
        f"Figure {number}. {classifier}'s balanced accuracy by subject; dashes mark the means."
    )
    return Drawing(f"figure{number.replace('.', '_')}", caption, figure, pd.concat(frames))


def confusion_matrices(confusions: pd.DataFrame, protocol: str) -> Drawing:
    sets = [design.REAL]
    sets += [design.training_set(*pair) for pair in product(design.RIEMANNIAN, design.SCENARIOS)]
    shown = confusions[confusions["protocol"].eq(protocol) & confusions["condition"].isin(sets)]
    totals = shown.groupby(["method", "condition", "true", "predicted"])["count"].sum()
    shape = len(design.CLASSIFIERS), len(sets)
    figure, axes = new_figure(*shape, width=10, height=6.4, sharex=True, sharey=True)
    for axis, (classifier, name) in zip(axes.flat, product(design.CLASSIFIERS, sets), strict=True):
        counts = totals.loc[classifier, name].unstack()
        image = draw_confusion(axis, 100 * counts.div(counts.sum(axis=1), axis=0))
        axis.set_title(f"{classifier}\n{name}", fontsize=8.5)
    figure.supxlabel("Predicted class", fontsize=9)
    figure.supylabel("True class", fontsize=9)
    figure.colorbar(image, ax=axes, shrink=0.6, label="Share of the true class (%)")
    caption = "Confusion matrices, summed over held-out subjects."
    return Drawing("confusions", caption, figure, totals.reset_index())
