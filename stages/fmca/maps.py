"""Train FMCA-T on all trials, and map its dependence over trials, channels and time."""

from neurospd.core.files import atomic_path, write_csv
from neurospd.datasets.pairs import Pairs
from neurospd.fmca.settings import MeasureSettings
from neurospd.studies.fmca.folds.maps import map_dependence
from neurospd.studies.fmca.settings import ClassifierSettings, MapSettings
from stages.common import read, run
from stages.fmca.recipe import read_recipe
from stages.folds import fold_runner


def main() -> None:
    maps, controls, curves = map_dependence(
        Pairs.open("data/fmca/trials"),
        read_recipe(),
        read("fmca.classifier", ClassifierSettings),
        read("fmca.measures", MeasureSettings),
        read("fmca.maps", MapSettings),
        read("seed", int),
        fold_runner(),
    )
    with atomic_path("data/fmca/maps") as folder:
        maps.save(folder / "maps.npz")
        controls.save(folder / "controls.npz")
        write_csv(folder / "curves.csv", curves)


if __name__ == "__main__":
    run(main)
