"""Estimate each data set's covariance matrices under the three standardisations."""

from dataclasses import replace

# Imported here, so that the workers which are forked from this stage inherit it.
import neurospd.preprocessing.epochs  # noqa: F401
from neurospd.core.files import atomic_path, write_text
from neurospd.datasets import open_source
from neurospd.datasets.checked import checked_source
from neurospd.preprocessing.settings import CovarianceSettings, Window
from neurospd.studies.rvae.data import join_subjects, peak_memory, prepare_subject
from neurospd.studies.rvae.settings import EpochsByRole, MovingSettings
from stages.common import read, run
from stages.folds import fold_runner
from stages.rvae.paths import ACQUIRE, PREPROCESS, is_off, switch_off


def main() -> None:
    windows = read("rvae.published_windows", dict[str, Window])
    shared = {
        "moving": read("rvae.moving", MovingSettings),
        "covariance": read("rvae.covariance", CovarianceSettings),
    }
    with atomic_path(PREPROCESS) as folder:
        for role, epochs in read("rvae.epochs", EpochsByRole):
            if is_off(ACQUIRE / role):
                switch_off(folder / role)
                continue
            source = open_source(ACQUIRE / role)
            published = None if source.origin.kind == "own" else windows.get(source.origin.name)
            windowed = epochs.model_copy(update={"window": epochs.window or published})
            readers = {subject: checked_source(source, subject) for subject in source.subjects}
            folds = {
                subject: {"source": reader, "subject": subject, "epochs": windowed, **shared}
                for subject, reader in readers.items()
            }
            # The stage's output is these very matrices, so the fold store needs no copy.
            parts = replace(fold_runner(), store=None).run(
                prepare_subject,
                folds,
                f"rvae, preprocessing the {role} set",
                memory=max(map(peak_memory, readers.values())),
            )
            prepared, intake = join_subjects(list(parts.values()))
            prepared.save(folder / role / "covariances.npz")
            intake.save(folder / role / "intake.json")
            source.origin.save(folder / role / "origin.json")
            write_text(folder / role / "fingerprint.txt", source.fingerprint)


if __name__ == "__main__":
    run(main)
