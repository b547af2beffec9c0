"""What the multi-view experiment's three training stages share."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from neurospd.core.files import write_csv
from neurospd.evaluation.scores import write_scores
from neurospd.studies.multiview.folds import Method, accuracy_by_subject, check_cohort, predict
from neurospd.studies.multiview.methods import MAIN
from neurospd.studies.multiview.settings import EvaluationSettings
from stages.common import read
from stages.folds import fold_runner
from stages.multiview.paths import load_cohorts


def evaluate(folder: Path, *, on_both: Mapping[str, Method], on_main: Mapping[str, Method]) -> None:
    """Write the scores and predictions of methods for both data sets, and for the main one."""
    settings, seed = read("geocca.multiview.evaluation", EvaluationSettings), read("seed", int)
    cohorts, runner = load_cohorts(), fold_runner()
    for cohort in cohorts.values():
        check_cohort(cohort, settings)
    predictions = pd.concat(
        predict(cohort, methods, settings, seed, runner).assign(experiment=role)
        for role, cohort in cohorts.items()
        if (methods := {**on_both, **(on_main if role == MAIN else {})})
    )
    write_scores(folder / "scores.csv", accuracy_by_subject(predictions))
    write_csv(folder / "predictions.csv", predictions.drop(columns="data"))
