"""What the multi-view experiment's tables and figures are made from."""

import pandas as pd

from neurospd.core.settings import Budget, Protocol
from neurospd.evaluation.curves import read_curves
from neurospd.studies.multiview.settings import EvaluationSettings
from neurospd.studies.multiview.statistics import Results
from stages.common import read
from stages.multiview.paths import load_cohorts, trained
from stages.results import load_statistics


def load_results() -> Results:
    return Results(
        load_statistics("geocca/multiview"),
        load_cohorts(),
        read_curves(*trained("curves.csv")),
        pd.concat(map(pd.read_csv, trained("pretraining.csv"))),
        read("geocca.multiview.evaluation", EvaluationSettings),
        read("budget", Budget),
        read("geocca.protocol", Protocol),
    )
