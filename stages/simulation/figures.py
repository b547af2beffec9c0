"""Draw Figure 3."""

import pandas as pd

from neurospd.core.files import atomic_path
from neurospd.geocca.objective_settings import EpsilonSweep
from neurospd.report.curves import draw_curves
from neurospd.studies.simulation.figures import write_figure3, write_sweep
from stages.common import read, run
from stages.geocca import trained_eps
from stages.results import load_statistics
from stages.simulation.context import load_curves, read_context


def main() -> None:
    statistics, context = load_statistics("geocca/simulation"), read_context()
    points = pd.read_csv("data/geocca/simulation/train/points.csv")
    with atomic_path("plots/geocca/simulation") as folder:
        write_figure3(statistics, points, trained_eps("simulation"), context, folder)
        write_sweep(statistics, read("geocca.simulation.eps_sweep", EpsilonSweep), context, folder)
        draw_curves(load_curves(), context, folder)


if __name__ == "__main__":
    run(main)
