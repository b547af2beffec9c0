"""What the multi-view experiment's tables and figures are made from."""

from neurospd.core.settings import Budget, Protocol
from neurospd.studies.multiview.statistics import Results
from stages.common import read
from stages.multiview.paths import load_cohorts
from stages.results import load_statistics


def load_results() -> Results:
    budget, protocol = read("budget", Budget), read("geocca.protocol", Protocol)
    return Results(load_statistics("geocca/multiview"), load_cohorts(), budget, protocol)
