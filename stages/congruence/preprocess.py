"""Filter, cut and estimate covariances."""

from neurospd.core.files import atomic_path
from neurospd.datasets import open_source
from neurospd.preprocessing import CovarianceSettings, EpochSettings
from neurospd.studies.congruence.data import prepare
from stages.common import read, run
from stages.congruence.paths import ACQUIRED, PREPARED


def main() -> None:
    epochs = read("congruence.epochs", EpochSettings)
    covariance = read("congruence.covariance", CovarianceSettings)
    with atomic_path(PREPARED) as folder:
        prepare(open_source(ACQUIRED), epochs, covariance, folder)


if __name__ == "__main__":
    run(main)
