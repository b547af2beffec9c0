"""Fit the alignments of every fold."""

from neurospd.core.files import atomic_path
from neurospd.preprocessing import CovarianceSettings
from neurospd.studies.congruence.folds.inputs import write_alignments
from neurospd.studies.congruence.settings import AlignmentSettings
from stages.common import read, run
from stages.congruence.paths import ALIGNED, PREPARED


def main() -> None:
    alignment = read("congruence.alignment", AlignmentSettings)
    covariance = read("congruence.covariance", CovarianceSettings)
    with atomic_path(ALIGNED) as folder:
        write_alignments(PREPARED, alignment, covariance, folder)


if __name__ == "__main__":
    run(main)
