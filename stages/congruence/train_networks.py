"""Train and score RiFUNet and SPD-DCNet."""

from neurospd import congruence
from neurospd.congruence.hyperparameters import DCNetSettings, UNetSettings
from neurospd.studies.congruence.folds.inputs import Inputs
from neurospd.studies.congruence.folds.planning import Planner
from stages.common import read, run
from stages.congruence.paths import ALIGNED, PREPARED
from stages.congruence.training import train


def main() -> None:
    planner = Planner(
        Inputs(PREPARED, ALIGNED),
        [congruence],
        {
            "rifunet": read("congruence.rifunet", UNetSettings),
            "spd_dcnet": read("congruence.spd_dcnet", DCNetSettings),
        },
        controls=read("congruence.controls", bool),
        seed=read("seed", int),
        seeds=read("congruence.seeds.networks", int),
    )
    train("networks", planner)


if __name__ == "__main__":
    run(main)
