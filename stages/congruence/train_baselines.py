"""Score the classical classifiers on every alignment."""

from neurospd import classifiers
from neurospd.studies.congruence.folds.inputs import Inputs
from neurospd.studies.congruence.folds.planning import Planner
from neurospd.studies.congruence.settings import ClassifierSettings, TuningSettings
from stages.common import read, run
from stages.congruence.paths import ALIGNED, PREPARED
from stages.congruence.training import train


def main() -> None:
    sections = {
        "classifiers": read("congruence.classifiers", ClassifierSettings),
        "tuning": read("congruence.tuning", TuningSettings | None),
    }
    train("baselines", Planner(Inputs(PREPARED, ALIGNED), [classifiers], sections))


if __name__ == "__main__":
    run(main)
