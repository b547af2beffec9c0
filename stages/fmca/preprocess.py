"""Filter, clean and cut the recordings into a store of paired trials."""

from pathlib import Path

from neurospd.datasets.paired_sources import open_pairs
from neurospd.studies.fmca.data import build_store
from neurospd.studies.fmca.settings import PreprocessingSettings
from stages.common import read, run
from stages.folds import fold_runner


def main() -> None:
    source = open_pairs(Path("data/fmca/acquire"))
    settings = read("fmca.preprocessing", PreprocessingSettings)
    build_store(source, settings, read("seed", int), Path("data/fmca/trials"), fold_runner())


if __name__ == "__main__":
    run(main)
