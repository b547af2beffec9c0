"""Train DCR and RiFU, and score the classical classifiers on their outputs."""

from neurospd import classifiers, congruence
from neurospd.congruence.hyperparameters import DCRSettings, PrintedDCRSettings, UNetSettings
from neurospd.studies.congruence.folds.inputs import Inputs
from neurospd.studies.congruence.folds.planning import Planner
from neurospd.studies.congruence.settings import ClassifierSettings
from stages.common import read, run
from stages.congruence.paths import ALIGNED, PREPARED
from stages.congruence.training import train


def main() -> None:
    planner = Planner(
        Inputs(PREPARED, ALIGNED),
        [classifiers, congruence],
        {
            "classifiers": read("congruence.classifiers", ClassifierSettings),
            "dcr": read("congruence.dcr", DCRSettings),
            "printed_dcr": read("congruence.printed_dcr", PrintedDCRSettings | None),
            "rifu": read("congruence.rifu", UNetSettings),
        },
        controls=read("congruence.controls", bool),
        seed=read("seed", int),
        seeds=read("congruence.seeds.prealigners", int),
    )
    train("prealigners", planner)


if __name__ == "__main__":
    run(main)
