"""The statistics with the choices behind them, for the tables and the figures."""

from neurospd.core.settings import Budget, Protocol
from neurospd.preprocessing.standardisation import Standardisation
from neurospd.studies.rvae.statistics import Results
from stages.common import read
from stages.results import load_statistics


def load_results() -> Results:
    return Results(
        load_statistics("rvae"),
        read("budget", Budget),
        read("rvae.protocol", Protocol),
        read("rvae.standardisation", Standardisation),
    )
