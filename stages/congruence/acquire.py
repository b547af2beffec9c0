"""Download, simulate or check the study's recordings."""

from neurospd.core.origin import Declaration
from neurospd.core.settings import SourceKind
from neurospd.datasets import ReadingSettings, SimulationSettings, acquire
from stages.common import read, run
from stages.congruence.paths import ACQUIRED


def main() -> None:
    acquire(
        read("congruence.dataset", str),
        read("source", SourceKind),
        read("congruence.simulation", SimulationSettings),
        read("seed", int),
        ACQUIRED,
        declaration=read("recordings", Declaration | None),
        reading=read("reading", ReadingSettings),
    )


if __name__ == "__main__":
    run(main)
