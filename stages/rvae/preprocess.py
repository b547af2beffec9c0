"""Estimate each data set's covariance matrices under the three standardisations."""

from neurospd.core.files import atomic_path, write_text
from neurospd.datasets import open_source
from neurospd.preprocessing.settings import CovarianceSettings, Window
from neurospd.studies.rvae.data import prepare
from neurospd.studies.rvae.settings import EpochsByRole, MovingSettings
from stages.common import read, run
from stages.rvae.paths import ACQUIRE, PREPROCESS, is_off, switch_off


def main() -> None:
    windows = read("rvae.published_windows", dict[str, Window])
    moving = read("rvae.moving", MovingSettings)
    covariance = read("rvae.covariance", CovarianceSettings)
    with atomic_path(PREPROCESS) as folder:
        for role, epochs in read("rvae.epochs", EpochsByRole):
            if is_off(ACQUIRE / role):
                switch_off(folder / role)
                continue
            source = open_source(ACQUIRE / role)
            published = None if source.origin.kind == "own" else windows.get(source.origin.name)
            windowed = epochs.model_copy(update={"window": epochs.window or published})
            prepare(source, windowed, moving, covariance).save(folder / role / "covariances.npz")
            source.origin.save(folder / role / "origin.json")
            write_text(folder / role / "fingerprint.txt", source.fingerprint)


if __name__ == "__main__":
    run(main)
