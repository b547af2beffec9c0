"""Simulate, download or check the one or two data sets."""

from neurospd.core.files import atomic_path
from neurospd.core.origin import Declaration
from neurospd.core.settings import SourceKind
from neurospd.datasets import acquire
from neurospd.datasets.settings import ReadingSettings, SimulationSettings
from neurospd.studies.multiview.methods import MAIN, SECOND
from stages.common import read, run
from stages.multiview.paths import FOLDER


def main() -> None:
    datasets = {
        MAIN: read("geocca.dataset", str),
        SECOND: read("geocca.second_dataset", str | None),
    }
    source, seed = read("source", SourceKind), read("seed", int)
    stand_in = read("geocca.multiview.stand_in", SimulationSettings)
    with atomic_path(FOLDER / "acquire") as folder:
        for role, dataset in datasets.items():
            if dataset is not None:
                acquire(
                    dataset,
                    source,
                    stand_in,
                    seed,
                    folder / role.lower(),
                    declaration=read("recordings", Declaration | None),
                    reading=read("reading", ReadingSettings),
                )


if __name__ == "__main__":
    run(main)
