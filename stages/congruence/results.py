"""The statistics with the choices behind them, for the tables and the figures."""

from neurospd.core.settings import Budget, Protocol
from neurospd.studies.congruence.settings import Description
from neurospd.studies.congruence.statistics import Results
from stages.common import read
from stages.congruence.paths import DESCRIPTION, left_out
from stages.results import load_statistics


def load_results() -> Results:
    return Results(
        load_statistics("congruence"),
        Description.load(DESCRIPTION),
        read("budget", Budget),
        read("congruence.protocol", Protocol),
        left_out(),
    )
