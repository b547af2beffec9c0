"""Draw the per-subject accuracies, the confusion matrices and the training curves."""

from pathlib import Path

import pandas as pd

from neurospd.core.files import atomic_path
from neurospd.evaluation.curves import read_curves
from neurospd.report.curves import draw_curves
from neurospd.studies.congruence.figures import draw_confusions, draw_subjects
from stages.common import run
from stages.congruence.paths import trained_files
from stages.congruence.results import load_results


def main() -> None:
    results = load_results()
    with atomic_path(Path("plots/congruence")) as folder:
        draw_subjects(results, folder)
        draw_confusions(results, _stack("predictions.csv"), folder)
        draw_curves(read_curves(*trained_files("curves.csv")), results.context, folder)


def _stack(name: str) -> pd.DataFrame:
    """Join the training stages' files as text, since a class may be called 01 or NA."""
    frames = [pd.read_csv(file, dtype=str, keep_default_na=False) for file in trained_files(name)]
    return pd.concat(frames, ignore_index=True)


if __name__ == "__main__":
    run(main)
