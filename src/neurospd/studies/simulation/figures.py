"""Figure 3: the simulated views, their latents, and the scores of all methods."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from neurospd.evaluation.statistics import Statistics
from neurospd.geocca.objective_settings import at_eps
from neurospd.report.context import Context
from neurospd.report.figures import COLOURS, new_figure, save_figure, save_figure_data
from neurospd.studies.simulation.methods import DEEPGEOCCA, METHODS, SHUFFLED, UNTRAINED, key

_PANELS = {"correlation": "Held-out correlation", "r2": "Held-out R²"}


def write_figure3(
    statistics: Statistics, points: pd.DataFrame, eps: float, context: Context, folder: Path
) -> None:
    """Write the figure, and the points and scores that it shows."""
    figure, axes = new_figure(2, 4, width=11, height=6.6)
    for index, (view, rows) in enumerate(points.groupby("view")):
        observed, latent = axes[0, index], axes[0, index + 2]
        _scatter(observed, rows, "c11", "c12")
        observed.set(title=f"a. View {view}, observed", xlabel="C₁₁", ylabel="C₁₂")
        _scatter(latent, rows, "along", "across")
        latent.set(
            title=f"b. View {view}, latent at ε = {eps:g}",
            xlabel="along the canonical line",
            ylabel="across it",
        )
        latent.set_aspect("equal", adjustable="datalim")
    figure.colorbar(axes[0, 3].collections[0], ax=axes[0, 3], label="shared source")

    grid = axes[1, 0].get_gridspec()
    for unused in axes[1]:
        unused.remove()
    for index, (metric, label) in enumerate(_PANELS.items()):
        panel = figure.add_subplot(grid[1, 2 * index : 2 * index + 2])
        _boxes(panel, statistics, metric)
        panel.set(title=f"c. {label}")
    caption = (
        "Figure 3. The simulation. a: observations, coloured by the shared source. b: DeepGeoCCA's "
        "latents in the first fold; held-out pairs are outlined. c: scores over the folds."
    )
    save_figure(figure, folder / "figure3.png", context, caption)
    save_figure_data(points.round(3), folder / "figure3_points.csv", context)
    scores = statistics.scores.pivot_table("value", ["method", "unit"], "metric", sort=False)
    save_figure_data(scores.reset_index(), folder / "figure3_scores.csv", context)


def write_sweep(
    statistics: Statistics, sweep: tuple[float, ...], context: Context, folder: Path
) -> None:
    """Write the mean scores against ε, for ``dvc plots``."""
    rows = [
        (eps, metric, statistics.result(key(at_eps(eps), metric))["mean"])
        for eps in sorted(sweep)
        for metric in _PANELS
    ]
    means = pd.DataFrame(rows, columns=["eps", "metric", "value"])
    wide = means.pivot_table("value", "eps", "metric").reset_index()
    save_figure_data(wide, folder / "eps_sweep.csv", context)


def _scatter(axes: Axes, rows: pd.DataFrame, x: str, y: str) -> None:
    rows = rows.sort_values("held_out", kind="stable")
    outline = ["black" if held_out else "none" for held_out in rows["held_out"]]
    style = {"s": 9, "linewidths": 0.4, "cmap": "coolwarm", "vmin": -2.5, "vmax": 2.5}
    axes.scatter(rows[x], rows[y], c=rows["source"], edgecolors=outline, **style)  # type: ignore[arg-type]


def _boxes(axes: Axes, statistics: Statistics, metric: str) -> None:
    listed = [method.name for method in METHODS]
    methods = list(dict.fromkeys([*listed, *statistics.scores["method"]]))
    drawn = axes.boxplot(
        [statistics.values(key(method, metric)) for method in methods],
        patch_artist=True,
        medianprops={"color": "black"},
        flierprops={"markersize": 3},
    )
    for box, method in zip(drawn["boxes"], methods, strict=True):
        control = method in listed and method != DEEPGEOCCA
        box.set_facecolor("#BBBBBB" if control else COLOURS[5])
    labels = [{SHUFFLED: "shuffled pairs", UNTRAINED: "untrained"}.get(m, m) for m in methods]
    axes.set_xticks(range(1, len(methods) + 1), labels, rotation=35, ha="right")
    axes.grid(axis="y", alpha=0.3)
