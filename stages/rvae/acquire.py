"""Download, simulate or check the study's two data sets."""

from neurospd.core.files import atomic_path
from neurospd.core.origin import Declaration
from neurospd.core.settings import SourceKind
from neurospd.datasets import acquire
from neurospd.datasets.settings import ReadingSettings, SimulationSettings
from stages.common import read, run
from stages.rvae.paths import ACQUIRE, switch_off


def main() -> None:
    datasets = {
        "main": read("rvae.dataset", str | None),
        "appendix": read("rvae.appendix_dataset", str | None),
    }
    simulation = read("rvae.simulation", SimulationSettings)
    with atomic_path(ACQUIRE) as folder:
        for role, dataset in datasets.items():
            if dataset is None:
                switch_off(folder / role)
            else:
                source, seed = read("source", SourceKind), read("seed", int)
                acquire(
                    dataset,
                    source,
                    simulation,
                    seed,
                    folder / role,
                    declaration=read("recordings", Declaration | None),
                    reading=read("reading", ReadingSettings),
                )


if __name__ == "__main__":
    run(main)
