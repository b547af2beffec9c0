"""Train FMCA-T on all trials, and map its dependence over trials, channels and time."""

from neurospd.datasets.pairs import Pairs
from neurospd.fmca.settings import MeasureSettings
from neurospd.studies.fmca.folds.maps import map_dependence
from neurospd.studies.fmca.folds.results import Maps
from neurospd.studies.fmca.settings import ClassifierSettings, MapSettings
from stages.common import read, run
from stages.fmca.recipe import read_recipe
from stages.folds import fold_runner


def main() -> None:
    arguments = {
        "pairs": Pairs.open("data/fmca/trials"),
        "recipe": read_recipe(),
        "classifier": read("fmca.classifier", ClassifierSettings),
        "measures": read("fmca.measures", MeasureSettings),
        "settings": read("fmca.maps", MapSettings),
        "seed": read("seed", int),
    }
    results = fold_runner().run(map_dependence, {"all trials": arguments}, "Dependence maps")
    Maps(**results["all trials"]).save("data/fmca/maps/maps.npz")


if __name__ == "__main__":
    run(main)
