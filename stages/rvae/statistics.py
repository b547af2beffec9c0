"""Summarise the folds, and test each training set against the real trials."""

from neurospd.core.origin import Origin
from neurospd.core.settings import Protocol
from neurospd.evaluation.scores import read_scores
from neurospd.preprocessing.standardisation import Standardisation
from neurospd.studies.rvae.statistics import select_results
from stages.common import read, run
from stages.results import write_statistics
from stages.rvae.paths import TRAIN, roles_in


def main() -> None:
    roles = roles_in(TRAIN)
    scores, tests = select_results(
        {role: read_scores(TRAIN / role / "scores.csv") for role in roles},
        read("rvae.standardisation", Standardisation),
        read("rvae.protocol", Protocol),
    )
    origins = [Origin.load(TRAIN / role / "origin.json") for role in roles]
    write_statistics("rvae", scores, tests, origins, ddof=1)


if __name__ == "__main__":
    run(main)
