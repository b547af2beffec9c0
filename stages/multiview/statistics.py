"""Summarise the accuracies over subjects and test the gains."""

from neurospd.evaluation.scores import read_scores
from neurospd.studies.multiview.statistics import compare_methods
from stages.common import run
from stages.multiview.paths import FOLDER, load_cohorts
from stages.results import write_statistics


def main() -> None:
    scores = read_scores(
        *(FOLDER / part / "scores.csv" for part in ("baselines", "sweep", "train"))
    )
    origins = [cohort.origin for cohort in load_cohorts().values()]
    write_statistics("geocca/multiview", scores, compare_methods(scores), origins)


if __name__ == "__main__":
    run(main)
