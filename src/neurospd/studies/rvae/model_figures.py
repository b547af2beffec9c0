"""Figures of the preprocessing, the alignment, the training and the latent space."""

from typing import Any

import matplotlib
import numpy as np
import pandas as pd

from neurospd.report.figures import COLOURS, new_figure
from neurospd.studies.rvae.drawing import Drawing
from neurospd.studies.rvae.prepared import Prepared

_SECONDS_SHOWN = 1.0
_MOST_NAMES = 20
_TERMS = {
    "loss": "Total",
    "manifold": "Riemannian distance",
    "tangent": "Tangent error",
    "kl": "KL divergence",
    "diversity": "Diversity (−log det)",
}


def preprocessing_steps(prepared: Prepared, standardisation: str) -> Drawing:
    trials = prepared.variants[standardisation]
    figure, (*traces, image) = new_figure(1, 3, width=11, height=3.6)
    channels, matrix = trials.channels, trials.data[0]
    every = -(-len(channels) // _MOST_NAMES)
    positions, names = np.arange(len(channels))[::every], channels[::every]
    steps = {"signal": "Filtered", standardisation: f"Standardisation: {standardisation}"}
    frames = []
    for axis, (step, title) in zip(traces, steps.items(), strict=True):
        if step not in prepared.example:
            axis.text(0.5, 0.5, "The files hold matrices, not signals", ha="center")
            axis.set_axis_off()
            continue
        signal = prepared.example[step][:, : max(2, round(_SECONDS_SHOWN * trials.rate))]
        times = trials.start + np.arange(signal.shape[1]) / trials.rate
        gap = 5 * signal.std() or 1.0
        axis.plot(times, signal.T / gap - np.arange(len(channels)), color=COLOURS[0], linewidth=0.7)
        unit = " µV" if trials.unit == "uV" and step in ("signal", "none") else ""
        axis.set(title=f"{title} (rows {gap:.3g}{unit} apart)", xlabel="Seconds after the cue")
        axis.set_yticks(-positions, names)
        frames.append(pd.DataFrame(signal.T, columns=channels).assign(step=step, position=times))
    limit = np.abs(matrix).max()
    figure.colorbar(image.imshow(matrix, cmap="RdBu_r", vmin=-limit, vmax=limit), ax=image)
    image.set_title("Covariance")
    image.set_xticks(positions, names, rotation=90)
    image.set_yticks(positions, names)
    rows = np.arange(len(channels))
    frames.append(pd.DataFrame(matrix, columns=channels).assign(step="covariance", position=rows))
    caption = f"Figure 3.1. The preprocessing of one trial ({trials.describe_trial(0)})."
    return Drawing("figure3_1", caption, figure, pd.concat(frames))


def alignment(points: pd.DataFrame, label: str, held_out: str) -> Drawing:
    figure, axes = new_figure(1, 3, width=11, height=3.6)
    titles = {
        "unaligned": "Before transport",
        "aligned": "After transport",
        "generated": "With prior samples",
    }
    for axis, (view, title) in zip(axes, titles.items(), strict=True):
        _scatter(axis, points[points["view"] == view], "kind" if view == "generated" else "subject")
        axis.set_title(title)
    axes[0].get_legend().set_visible(False)
    caption = (
        f"Figure 3.2. UMAP of the training matrices of class {label}, as tangent vectors, with "
        f"subject {held_out} held out."
    )
    return Drawing("figure3_2", caption, figure, points[points["view"].isin(titles)])


def latent_space(points: pd.DataFrame, label: str, held_out: str) -> Drawing:
    figure, axis = new_figure(width=5.5, height=4)
    latent = points[points["view"] == "latent"]
    _scatter(axis, latent, "subject")
    caption = (
        f"Figure 4.2. UMAP of the latent means of class {label}, with subject {held_out} held out."
    )
    return Drawing("figure4_2", caption, figure, latent)


def _scatter(axis: Any, points: pd.DataFrame, by: str) -> None:
    codes, names = pd.factorize(points[by], sort=True)
    palette = np.array(
        COLOURS if len(names) <= len(COLOURS) else matplotlib.colormaps["tab20"](range(20))
    )
    # In random order, so that no group covers the others.
    order = np.random.default_rng(0).permutation(len(points))
    x, y = points[["x", "y"]].to_numpy()[order].T
    axis.scatter(x, y, c=palette[codes[order] % len(palette)], s=7, linewidths=0)
    for name, colour in zip(names, palette, strict=False):
        axis.scatter([], [], color=colour, s=20, label=name)
    axis.legend(title=by.capitalize(), loc="upper left", bbox_to_anchor=(1, 1), fontsize=7.5)
    axis.set(xlabel="UMAP 1", ylabel="UMAP 2", xticks=[], yticks=[])


def loss_curves(history: pd.DataFrame, label: str, held_out: str) -> Drawing:
    curves = history[history["unit"].eq(held_out) & history["label"].eq(label)]
    figure, axes = new_figure(1, len(_TERMS), width=11, height=2.5)
    for axis, (term, title) in zip(axes, _TERMS.items(), strict=True):
        axis.plot(curves["epoch"], curves[term], marker="." if len(curves) < 10 else None)
        axis.set(title=title, xlabel="Epoch")
    caption = (
        f"Figure 4.1. The loss and its unweighted terms for class {label}, with subject "
        f"{held_out} held out. The total includes the KL term's rising weight."
    )
    return Drawing(
        "figure4_1", caption, figure, curves[["epoch", *_TERMS, "beta", "learning_rate"]]
    )
