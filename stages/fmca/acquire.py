"""Download or check the pairs of EEG and EMG."""

from pathlib import Path

from neurospd.core.origin import Declaration
from neurospd.core.settings import SourceKind
from neurospd.datasets.jeong import PairSimulationSettings
from neurospd.datasets.paired_sources import acquire_pairs
from neurospd.datasets.public.requirements import require
from neurospd.datasets.settings import ReadingSettings
from neurospd.studies.fmca.data import needs
from neurospd.studies.fmca.settings import FmcaSettings, Subjects
from stages.common import params, read, run


def main() -> None:
    dataset, source = read("fmca.dataset", str), read("source", SourceKind)
    subjects = read("fmca.subjects", Subjects)
    if source == "public":
        # Not through `read`: the check changes no output, so a new setting must not rerun it.
        require(needs(params().read("fmca", FmcaSettings)))
    simulation = read("fmca.simulation", PairSimulationSettings)
    acquire_pairs(
        dataset,
        source,
        simulation,
        read("seed", int),
        Path("data/fmca/acquire"),
        subjects,
        read("recordings", Declaration | None),
        reading=read("reading", ReadingSettings),
    )


if __name__ == "__main__":
    run(main)
