"""Summarise the scores and test their differences."""

from neurospd.evaluation.scores import read_scores
from neurospd.studies.congruence.settings import Description
from neurospd.studies.congruence.statistics import require_trained, run_tests
from stages.common import run
from stages.congruence.paths import DESCRIPTION, left_out, trained_files
from stages.results import write_statistics


def main() -> None:
    scores = read_scores(*trained_files("scores.csv"))
    require_trained(scores, left_out())
    origins = [Description.load(DESCRIPTION).origin]
    # The paper's ± is the population standard deviation.
    write_statistics("congruence", scores, run_tests(scores), origins, ddof=0)


if __name__ == "__main__":
    run(main)
