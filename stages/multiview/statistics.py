"""Summarise the accuracies over subjects and test the gains."""

from neurospd.evaluation.scores import read_scores
from neurospd.studies.multiview.settings import EvaluationSettings
from neurospd.studies.multiview.statistics import compare_methods
from stages.common import read, run
from stages.multiview.paths import load_cohorts, trained
from stages.results import write_statistics


def main() -> None:
    scores = read_scores(*trained("scores.csv"))
    settings = read("geocca.multiview.evaluation", EvaluationSettings)
    tests = compare_methods(scores, settings.second_name)
    origins = [cohort.origin for cohort in load_cohorts().values()]
    write_statistics("geocca/multiview", scores, tests, origins)


if __name__ == "__main__":
    run(main)
