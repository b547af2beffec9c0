"""Summarise the folds of Table 1, and test the audit's differences."""

from neurospd.core.origin import Origin
from neurospd.evaluation.scores import read_scores
from neurospd.studies.fmca.statistics import audit_tests
from stages.common import run
from stages.results import write_statistics


def main() -> None:
    scores = read_scores("data/fmca/train/scores.csv")
    origin = Origin.load("data/fmca/train/origin.json")
    write_statistics("fmca", scores, audit_tests(scores), [origin])


if __name__ == "__main__":
    run(main)
