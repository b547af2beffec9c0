"""Pre-train and classify for several methods on one data set, and score them by subject."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from neurospd.core.errors import InputError
from neurospd.core.hashing import fingerprint
from neurospd.core.settings import Protocol
from neurospd.evaluation.folds.runner import FoldRunner
from neurospd.geocca.objective_settings import ObjectiveSettings, describe
from neurospd.studies.multiview.cohort import Cohort
from neurospd.studies.multiview.downstream import classify_subject
from neurospd.studies.multiview.pretraining import pretrain
from neurospd.studies.multiview.settings import EvaluationSettings
from neurospd.studies.multiview.splits import plan_rounds, plan_tasks


@dataclass(frozen=True)
class Method:
    """A view to classify, and how its encoder starts.

    Without an ``objective`` the encoder starts at random, and learns from the labels unless it
    is ``untrained``.
    """

    objective: ObjectiveSettings | None = None
    protocol: Protocol = "published"
    view: str = "few"
    untrained: bool = False

    def __str__(self) -> str:
        if self.objective is None:
            return f"{self.view} channels" + (", untrained encoder" if self.untrained else "")
        return f"{describe(self.objective)}, {self.protocol}"


def check_cohort(cohort: Cohort, settings: EvaluationSettings) -> None:
    """Refuse a data set that the scenarios or the network do not fit, before any training."""
    try:
        for subject in cohort.subjects:
            plan_tasks(subject, settings, seed=0)
    except InputError as error:
        raise InputError(f"{cohort.origin.name}: {error}") from error
    channels, hidden = len(cohort.channels["all"]), settings.network.hidden_size
    if channels > hidden:
        raise InputError(
            f"{cohort.origin.name} has {channels} channels in the view `all`, more than the "
            f"network's hidden_size of {hidden}. List fewer channels, or raise "
            "geocca.multiview.evaluation.network.hidden_size."
        )


def predict(
    cohort: Cohort,
    methods: Mapping[str, Method],
    settings: EvaluationSettings,
    seed: int,
    runner: FoldRunner,
) -> pd.DataFrame:
    """Return every method's prediction for every tested trial. All share folds and seeds."""
    tasks = [plan_tasks(subject, settings, seed) for subject in cohort.subjects]
    rounds = {
        method: [
            plan_rounds(len(subject.labels), own, method.protocol)
            for subject, own in zip(cohort.subjects, tasks, strict=True)
        ]
        for method in methods.values()
    }
    shared = {"network": settings.network, "seed": seed}
    pretrainings = {
        f"{method}, {name}": {
            "trials": [
                (s, plan[name].seen) for s, plan in zip(cohort.subjects, plans, strict=True)
            ],
            "objective": method.objective,
            "optimizer": settings.pretraining,
            **shared,
        }
        for method, plans in rounds.items()
        for name in plans[0]
        if method.objective is not None
    }
    encoders = runner.run(pretrain, pretrainings, f"{cohort.origin.name}, pre-training")
    weights = {name: result["weights"] for name, result in encoders.items()}
    classifications = {
        f"{method}, subject {subject.name}": {
            "subject": subject,
            "view": method.view,
            "rounds": [(part, weights.get(f"{method}, {name}")) for name, part in plan.items()],
            "frozen": method.untrained if method.objective is None else not settings.fine_tune,
            "latent_size": len(cohort.channels["all"]),
            "optimizer": settings.downstream,
            **shared,
        }
        for method, plans in rounds.items()
        for subject, plan in zip(cohort.subjects, plans, strict=True)
    }
    results = runner.run(classify_subject, classifications, f"{cohort.origin.name}, classifiers")
    frames = [
        results[f"{method}, subject {subject.name}"]["predictions"].assign(method=name)
        for name, method in methods.items()
        for subject in cohort.subjects
    ]
    data = fingerprint(cohort.fingerprint, cohort.classes, settings.folds, seed)
    return pd.concat(frames, ignore_index=True).assign(data=data)


def accuracy_by_subject(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return tidy scores: each subject's share of correct test trials in each scenario."""
    correct = predictions.assign(value=predictions["label"] == predictions["predicted"])
    by = ["experiment", "method", "scenario", "subject", "data"]
    scores = correct.groupby(by, sort=False, as_index=False)["value"].mean()
    names = {"scenario": "condition", "subject": "unit"}
    return scores.rename(columns=names).assign(metric="accuracy", seed=0)
