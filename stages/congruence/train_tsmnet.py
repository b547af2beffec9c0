"""Train and score TSMNet, which takes signals and aligns them by its own batch norm."""

from neurospd import classifiers
from neurospd.studies.congruence.folds.inputs import Inputs
from neurospd.studies.congruence.folds.planning import Planner
from neurospd.studies.congruence.settings import TSMNetSettings
from stages.common import read, run
from stages.congruence.paths import ALIGNED, PREPARED
from stages.congruence.training import train


def main() -> None:
    settings = read("congruence.tsmnet", TSMNetSettings | None)
    planner = Planner(
        Inputs(PREPARED, ALIGNED, settings.rate if settings else None),
        [classifiers],
        {"tsmnet": settings and settings.model_dump(exclude={"rate"})},
        controls=read("congruence.controls", bool),
        seed=read("seed", int),
        seeds=read("congruence.seeds.tsmnet", int),
    )
    train("tsmnet", planner)


if __name__ == "__main__":
    run(main)
