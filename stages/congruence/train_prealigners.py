"""Train DCR and RiFU, and score the classical classifiers on their outputs."""

from functools import partial

from neurospd.congruence import DCR, RiFU
from neurospd.congruence.hyperparameters import DCRSettings, UNetSettings
from neurospd.datasets import Trials
from neurospd.studies.congruence.folds import Alignments, plan_repeats, prealign_and_classify
from neurospd.studies.congruence.methods import RA
from neurospd.studies.congruence.settings import ClassifierSettings
from stages.common import read, run
from stages.congruence.paths import ALIGNED, COVARIANCES
from stages.congruence.training import run_plan


def main() -> None:
    classifiers = read("congruence.classifiers", ClassifierSettings)
    plan = partial(
        plan_repeats,
        trials=Trials.load(COVARIANCES),
        seed=read("seed", int),
        seeds=read("congruence.seeds.prealigners", int),
        preparation=partial(Alignments.load(ALIGNED).preparation, RA),
        method=partial(prealign_and_classify, settings=classifiers),
    )
    rifu = RiFU(**dict(read("congruence.rifu", UNetSettings)))
    dcr = DCR(**dict(read("congruence.dcr", DCRSettings)))
    run_plan("prealigners", plan("RiFU", rifu) | plan("DCR", dcr))


if __name__ == "__main__":
    run(main)
