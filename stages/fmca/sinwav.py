"""Measure the dependence between sinusoids and their noisy or delayed copies."""

from neurospd.fmca.settings import MeasureSettings
from neurospd.studies.fmca.folds.results import SinWavResults
from neurospd.studies.fmca.folds.sinwav import run_sinwav
from neurospd.studies.fmca.settings import SinWavSettings
from stages.common import read, run
from stages.fmca.recipe import read_recipe
from stages.folds import fold_runner


def main() -> None:
    arguments = {
        "recipe": read_recipe(),
        "settings": read("fmca.sinwav", SinWavSettings),
        "measures": read("fmca.measures", MeasureSettings),
        "seed": read("seed", int),
    }
    results = fold_runner().run(run_sinwav, {"SinWav": arguments}, "SinWav")
    SinWavResults(**results["SinWav"]).save("data/fmca/sinwav/results.npz")


if __name__ == "__main__":
    run(main)
