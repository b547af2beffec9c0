"""The figures of the preprocessing, the training, the latent space and the scores.

They show the main data set, or the appendix's if there is no other.
"""

import inspect
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any
from unittest import mock

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from neurospd.report.context import Context
from neurospd.report.figures import (
    COLOURS,
    draw_confusion,
    new_figure,
    save_figure,
    save_figure_data,
)
from neurospd.studies.rvae import methods
from neurospd.studies.rvae.data import Prepared
from neurospd.studies.rvae.settings import EmbeddingSettings
from neurospd.studies.rvae.statistics import Results


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    figure: Figure
    data: pd.DataFrame

    def save(self, folder: Path, context: Context) -> None:
        """Write a PNG and a CSV, both labelled with the data's source."""
        save_figure(self.figure, folder / f"{self.name}.png", context, self.caption)
        save_figure_data(self.data, folder / f"{self.name}.csv", context)


# UMAP's spectral start needs more points than this.
_TOO_FEW = 3
_FEW = 500
_GRAPH_FUNCTIONS = (
    *("smooth_knn_dist", "_smooth_knn_dist_bisection", "compute_membership_strengths"),
    "make_epochs_per_sample",
)


def embed_views(views: Mapping[str, Any], settings: EmbeddingSettings, seed: int) -> pd.DataFrame:
    """Return the ``view``, ``subject``, ``kind`` (real or synthetic), ``x`` and ``y`` of points."""
    random = np.random.default_rng(seed)
    real = np.sort(random.permutation(len(views["subjects"]))[: settings.points])
    synthetic = views["synthetic"][: len(real)]
    subjects = views["subjects"][real].tolist()
    inputs = {name: views[name][real] for name in ("unaligned", "aligned", "latent")}
    inputs["generated"] = np.concatenate([inputs["aligned"], synthetic])
    frames = []
    for name, vectors in inputs.items():
        extra = len(vectors) - len(real)
        x, y = _embed(vectors, settings, seed).T
        kinds = ["real"] * len(real) + ["synthetic"] * extra
        owners = subjects + [""] * extra
        frames.append(
            pd.DataFrame({"view": name, "subject": owners, "kind": kinds, "x": x, "y": y})
        )
    return pd.concat(frames, ignore_index=True)


def _embed(vectors: np.ndarray, settings: EmbeddingSettings, seed: int) -> np.ndarray:
    from sklearn.neighbors import NearestNeighbors

    k = min(settings.n_neighbors, len(vectors))
    # Exact neighbours from scikit-learn spare the compilation of UMAP's own search.
    distances, indices = NearestNeighbors(n_neighbors=k).fit(vectors).kneighbors(vectors)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about threads and transforms, which are not used
        model = _import_umap(few=len(vectors) <= _FEW).UMAP(
            n_neighbors=k,
            min_dist=settings.min_dist,
            precomputed_knn=(indices, distances),
            init="spectral" if len(vectors) > _TOO_FEW else "random",
            random_state=seed,
        )
        return model.fit_transform(vectors)


def _import_umap(few: bool) -> Any:
    """Import UMAP so that it compiles only the functions that are called.

    numba compiles a function with a declared signature when it is defined. In a fresh environment
    that makes this import take over a minute, for dozens of functions of which seven are needed.
    Nothing is cached, so other programs that use UMAP are unaffected. For ``few`` points, the
    functions that build the graph run sooner in Python than they would compile.
    """
    import numba

    njit: Any = numba.njit

    def njit_on_first_call(*arguments: Any, **options: Any) -> Any:
        functions = [argument for argument in arguments if inspect.isfunction(argument)]
        return njit(*functions, **options | {"cache": False, "parallel": False})

    with mock.patch.object(numba, "njit", njit_on_first_call):
        import umap
    for name in _GRAPH_FUNCTIONS if few else ():
        if hasattr(function := getattr(umap.umap_, name, None), "py_func"):
            setattr(umap.umap_, name, function.py_func)  # type: ignore[union-attr]
    return umap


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


def _by_subject(results: Results, classifier: str, generator: str) -> pd.DataFrame:
    """Return a row for each subject, with the columns real, augmented and synthetic."""
    sets = {methods.REAL: methods.REAL}
    sets |= {scenario: methods.training_set(generator, scenario) for scenario in methods.SCENARIOS}
    columns = {
        name: results.accuracies(results.roles[0], classifier, data) for name, data in sets.items()
    }
    return pd.DataFrame(columns).rename_axis("subject")


def improvements(results: Results, generator: str, number: str) -> Drawing:
    figure, axes = new_figure(1, len(methods.CLASSIFIERS), width=8, height=3.4, sharey=True)
    frames = []
    for axis, classifier in zip(axes, methods.names(methods.CLASSIFIERS), strict=True):
        scores = _by_subject(results, classifier, generator)
        changes = scores[list(methods.SCENARIOS)].sub(scores[methods.REAL], axis=0)
        boxes = axis.boxplot(
            [changes[scenario].dropna() for scenario in methods.SCENARIOS],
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
        axis.set_xticks([1, 2], methods.SCENARIOS)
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
    figure, axes = new_figure(1, len(methods.SAMPLERS), width=10, height=3.4, sharey=True)
    frames = []
    for axis, generator in zip(axes, methods.SAMPLERS, strict=True):
        scores = _by_subject(results, classifier, generator)
        positions = np.arange(len(scores))
        for index, (name, values) in enumerate(scores.items()):
            style = {"color": COLOURS[index]}
            axis.bar(positions + 0.27 * (index - 1), values, 0.27, label=name, **style)
            axis.axhline(values.mean(), linestyle="--", linewidth=1, **style)
        axis.axhline(
            100 * results.chance(results.roles[0]), color="k", linewidth=0.8, label="chance"
        )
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
    sets = [methods.REAL]
    sets += [methods.training_set(*pair) for pair in product(methods.SAMPLERS, methods.SCENARIOS)]
    shown = confusions[confusions["protocol"].eq(protocol) & confusions["condition"].isin(sets)]
    totals = shown.groupby(["method", "condition", "true", "predicted"])["count"].sum()
    shape = len(methods.CLASSIFIERS), len(sets)
    figure, axes = new_figure(*shape, width=10, height=6.4, sharex=True, sharey=True)
    panels = product(methods.names(methods.CLASSIFIERS), sets)
    for axis, (classifier, name) in zip(axes.flat, panels, strict=True):
        counts = totals.loc[classifier, name].unstack()
        image = draw_confusion(axis, 100 * counts.div(counts.sum(axis=1), axis=0))
        axis.set_title(f"{classifier}\n{name}", fontsize=8.5)
    figure.supxlabel("Predicted class", fontsize=9)
    figure.supylabel("True class", fontsize=9)
    figure.colorbar(image, ax=axes, shrink=0.6, label="Share of the true class (%)")
    caption = "Confusion matrices, summed over held-out subjects."
    return Drawing("confusions", caption, figure, totals.reset_index())
