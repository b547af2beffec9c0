"""Measure the dependence between sinusoids and their noisy or delayed copies."""

from neurospd.core.files import atomic_path, write_csv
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
    results = fold_runner().run(run_sinwav, {"SinWav": arguments}, "SinWav")["SinWav"]
    with atomic_path("data/fmca/sinwav") as folder:
        SinWavResults(**results["results"]).save(folder / "results.npz")
        write_csv(folder / "curves.csv", results["curves"])


if __name__ == "__main__":
    run(main)
