"""The statistics with the choices behind them, for the tables and the figures."""

import pandas as pd

from neurospd.core.settings import Budget, Protocol
from neurospd.evaluation.curves import read_curves
from neurospd.preprocessing.standardisation import Standardisation
from neurospd.studies.rvae.statistics import Results
from stages.common import read
from stages.results import load_statistics
from stages.rvae.paths import TRAIN, roles_in


def load_results() -> Results:
    return Results(
        load_statistics("rvae"),
        read("budget", Budget),
        read("rvae.protocol", Protocol),
        read("rvae.standardisation", Standardisation),
    )


def load_curves() -> dict[str, pd.DataFrame]:
    return {role: read_curves(TRAIN / role / "curves.csv") for role in roles_in(TRAIN)}
