"""What the multi-view experiment's three training stages share."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from neurospd.core.files import write_csv
from neurospd.core.settings import Protocol
from neurospd.evaluation.scores import write_scores
from neurospd.geocca.objective_settings import ObjectiveSettings
from neurospd.studies.multiview.folds.plan import Plan, accuracy_by_subject, check_cohort
from neurospd.studies.multiview.methods import MAIN, Method, with_repetitions
from neurospd.studies.multiview.settings import EvaluationSettings
from stages.common import read
from stages.folds import fold_runner
from stages.multiview.paths import load_cohorts


def evaluate(
    folder: Path,
    losses: Mapping[str, ObjectiveSettings],
    *,
    on_both: Sequence[Method] = (),
    on_main: Sequence[Method] = (),
) -> None:
    """Train methods on both data sets, or on the main one, and write all that came of it."""
    settings, seed = read("geocca.multiview.evaluation", EvaluationSettings), read("seed", int)
    protocol, cohorts, runner = read("geocca.protocol", Protocol), load_cohorts(), fold_runner()
    for cohort in cohorts.values():
        check_cohort(cohort, settings)
    on_both = with_repetitions(on_both, settings.second_name)
    outcomes = {
        role: Plan(cohort, losses, settings, protocol, seed).run(methods, runner)
        for role, cohort in cohorts.items()
        if (methods := [*on_both, *(on_main if role == MAIN else ())])
    }
    predictions, curves, pretraining = (
        pd.concat(
            getattr(outcome, name).assign(experiment=role) for role, outcome in outcomes.items()
        )
        for name in ("predictions", "curves", "pretraining")
    )
    write_scores(folder / "scores.csv", accuracy_by_subject(predictions))
    write_csv(folder / "predictions.csv", predictions.drop(columns="data"))
    write_csv(folder / "curves.csv", curves)
    write_csv(folder / "pretraining.csv", pretraining)
