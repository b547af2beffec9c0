"""Score the classical classifiers on every alignment."""

from neurospd.datasets import Trials
from neurospd.studies.congruence.folds import Alignments, plan_baselines
from neurospd.studies.congruence.settings import ClassifierSettings
from stages.common import read, run
from stages.congruence.paths import ALIGNED, COVARIANCES
from stages.congruence.training import run_plan


def main() -> None:
    settings = read("congruence.classifiers", ClassifierSettings)
    plan = plan_baselines(Trials.load(COVARIANCES), Alignments.load(ALIGNED), settings)
    run_plan("baselines", plan)


if __name__ == "__main__":
    run(main)
