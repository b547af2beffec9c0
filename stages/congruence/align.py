"""Fit the alignments of every fold."""

from neurospd.core.files import atomic_path
from neurospd.datasets import Trials
from neurospd.preprocessing import CovarianceSettings
from neurospd.studies.congruence.data import signal_files
from neurospd.studies.congruence.folds import Alignments
from neurospd.studies.congruence.settings import AlignmentSettings
from stages.common import read, run
from stages.congruence.paths import ALIGNED, COVARIANCES, PREPARED


def main() -> None:
    alignments = Alignments.fit(
        Trials.load(COVARIANCES),
        signal_files(PREPARED),
        read("congruence.alignment", AlignmentSettings),
        read("congruence.covariance", CovarianceSettings),
    )
    with atomic_path(ALIGNED) as folder:
        alignments.save(folder)


if __name__ == "__main__":
    run(main)
