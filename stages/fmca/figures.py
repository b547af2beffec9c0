"""Draw Figures 3 to 14."""

from neurospd.core.files import atomic_path
from neurospd.core.settings import Budget
from neurospd.studies.fmca.figures import draw_embeddings, draw_localisation, draw_sinwav
from neurospd.studies.fmca.folds.results import Maps, SinWavResults
from neurospd.studies.fmca.tables import maps_context, sinwav_context
from stages.common import read, run


def main() -> None:
    maps, budget = Maps.load("data/fmca/maps/maps.npz"), read("budget", Budget)
    sinwav = SinWavResults.load("data/fmca/sinwav/results.npz")
    with atomic_path("plots/fmca") as folder:
        draw_sinwav(sinwav, sinwav_context(budget), folder)
        draw_embeddings(maps, maps_context(maps, budget), folder)
        draw_localisation(maps, maps_context(maps, budget), folder)


if __name__ == "__main__":
    run(main)
