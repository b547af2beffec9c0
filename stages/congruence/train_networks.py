"""Train and score RiFUNet and SPD-DCNet."""

from functools import partial

from neurospd.congruence import RiFUNetClassifier, SPDDCNetClassifier
from neurospd.congruence.hyperparameters import DCNetSettings, UNetSettings
from neurospd.datasets import Trials
from neurospd.studies.congruence.folds import Alignments, plan_repeats
from neurospd.studies.congruence.methods import RA
from stages.common import read, run
from stages.congruence.paths import ALIGNED, COVARIANCES
from stages.congruence.training import run_plan


def main() -> None:
    plan = partial(
        plan_repeats,
        trials=Trials.load(COVARIANCES),
        seed=read("seed", int),
        seeds=read("congruence.seeds.networks", int),
        preparation=partial(Alignments.load(ALIGNED).preparation, RA),
    )
    rifunet = RiFUNetClassifier(**dict(read("congruence.rifunet", UNetSettings)))
    dcnet = SPDDCNetClassifier(**dict(read("congruence.spd_dcnet", DCNetSettings)))
    run_plan("networks", plan("RiFUNet", rifunet) | plan("SPD-DCNet", dcnet))


if __name__ == "__main__":
    run(main)
