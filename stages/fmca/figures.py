"""Draw Figures 3 to 14, the controls of the maps, and the training curves."""

from dataclasses import replace

from neurospd.core.files import atomic_path
from neurospd.core.settings import Budget
from neurospd.evaluation.curves import read_curves
from neurospd.report.curves import draw_curves
from neurospd.studies.fmca import figures
from neurospd.studies.fmca.folds.results import Controls, Maps, SinWavResults
from neurospd.studies.fmca.tables import maps_context, sinwav_context
from stages.common import read, run


def main() -> None:
    maps, budget = Maps.load("data/fmca/maps/maps.npz"), read("budget", Budget)
    controls = Controls.load("data/fmca/maps/controls.npz")
    sinwav = SinWavResults.load("data/fmca/sinwav/results.npz")
    curves = read_curves(*(f"data/fmca/{name}/curves.csv" for name in ("train", "maps", "sinwav")))
    pairs, simulation = maps_context(maps, budget), sinwav_context(budget)
    both = replace(pairs, origins=pairs.origins + simulation.origins, protocol="every training")
    with atomic_path("plots/fmca") as folder:
        figures.draw_sinwav(sinwav, simulation, folder)
        figures.draw_embeddings(maps, pairs, folder)
        figures.draw_localisation(maps, pairs, folder)
        figures.draw_controls(maps, controls, pairs, folder)
        draw_curves(curves, both, folder)


if __name__ == "__main__":
    run(main)
