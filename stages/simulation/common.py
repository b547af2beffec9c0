"""What the simulation's three training stages share."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from neurospd.core.files import write_csv
from neurospd.evaluation.scores import write_scores
from neurospd.geocca.objective_settings import ObjectiveSettings
from neurospd.studies.simulation.folds import cross_validate
from neurospd.studies.simulation.methods import Method
from neurospd.studies.simulation.settings import GeneratorSettings, NetworkSettings
from stages.common import read
from stages.folds import fold_runner

FOLDER = Path("data/geocca/simulation")


def evaluate(
    folder: Path, methods: Sequence[Method], losses: Mapping[str, ObjectiveSettings]
) -> pd.DataFrame:
    """Write the methods' scores and curves, and return the first fold's points."""
    arguments = {
        "methods": methods,
        "losses": losses,
        "data": read("geocca.simulation.data", GeneratorSettings),
        "folds": read("geocca.simulation.folds", int),
        "networks": read("geocca.simulation.networks", NetworkSettings),
        "seed": read("seed", int),
    }
    (result,) = fold_runner().run(cross_validate, {"all folds": arguments}, "simulation").values()
    write_scores(folder / "scores.csv", result["scores"])
    write_csv(folder / "curves.csv", result["curves"])
    return result["points"]
