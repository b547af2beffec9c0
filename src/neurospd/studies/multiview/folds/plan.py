"""Pre-train and classify for several methods on one data set, and score them by subject."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

import pandas as pd

from neurospd.core.errors import InputError
from neurospd.core.hashing import derive_seed, fingerprint
from neurospd.core.settings import Protocol
from neurospd.evaluation.curves import curve_rows
from neurospd.evaluation.folds.runner import FoldRunner
from neurospd.geocca.objective_settings import ObjectiveSettings, OptimizerSettings, describe
from neurospd.studies.multiview.data.cohort import Cohort, Subject
from neurospd.studies.multiview.folds.classifiers import classify_subject, classify_tangents
from neurospd.studies.multiview.folds.pretraining import pretrain
from neurospd.studies.multiview.folds.splits import Round, Task, plan_rounds, plan_tasks
from neurospd.studies.multiview.methods import Method
from neurospd.studies.multiview.settings import EvaluationSettings

Results = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Outcome:
    """Each tested trial's prediction, the training curves, and what each pre-training reached."""

    predictions: pd.DataFrame
    curves: pd.DataFrame
    pretraining: pd.DataFrame


def check_cohort(cohort: Cohort, settings: EvaluationSettings) -> None:
    """Refuse a data set that the scenarios or the network do not fit, before any training."""
    try:
        for subject in cohort.subjects:
            plan_tasks(subject, settings, seed=0)
    except InputError as error:
        raise InputError(f"{cohort.origin.name}: {error}") from error
    hidden = settings.network.hidden_size
    for view, channels in cohort.channels.items():
        if len(channels) > hidden:
            raise InputError(
                f"{cohort.origin.name} has {len(channels)} channels in the view `{view}`, more "
                f"than the network's hidden_size of {hidden}. List fewer channels, or raise "
                "geocca.multiview.evaluation.network.hidden_size."
            )


@dataclass(frozen=True)
class Plan:
    """The folds of one data set. All methods share its tasks and its seeds.

    A fold is named by what it does, so rows that do the same share it, in one stage or in several.
    """

    cohort: Cohort
    losses: Mapping[str, ObjectiveSettings]
    settings: EvaluationSettings
    protocol: Protocol
    seed: int

    def run(self, methods: Sequence[Method], runner: FoldRunner) -> Outcome:
        """Train and test ``methods``."""
        label, subjects = self.cohort.origin.name, self.cohort.subjects
        runs = [
            (method, repeat)
            for method in methods
            for repeat in range(1 if method.features == "tangent" else self.settings.seeds)
        ]
        folds = {n: a for run in runs for n, a in self._pretrainings(*run).items()}
        memory = 3 * sum(subject.file.path.stat().st_size for subject in subjects)
        encoders = runner.run(pretrain, folds, f"{label}, pre-training", memory=memory)
        networks, tangents = {}, {}
        for method, repeat in runs:
            for subject in subjects:
                name = self._name(method, repeat, f"subject {subject.name}")
                own = {"subject": subject, "view": method.view}
                if method.features == "tangent":
                    tangents[name] = own | {
                        "tasks": self._tasks[subject.name],
                        "classifier": resolve_name(method.classifier),
                    }
                else:
                    networks[name] = own | self._classifier(method, repeat, subject, encoders)
        results = runner.run(classify_subject, networks, f"{label}, classifiers")
        results |= runner.run(classify_tangents, tangents, f"{label}, tangent classifiers")
        return self._collect(runs, encoders, results)

    @cached_property
    def _tasks(self) -> dict[str, list[Task]]:
        return {s.name: plan_tasks(s, self.settings, self.seed) for s in self.cohort.subjects}

    def _rounds(self, method: Method, subject: Subject) -> dict[str, Round]:
        pretrained = method.features == "pretrained"
        protocol = (method.protocol or self.protocol) if pretrained else "published"
        return plan_rounds(len(subject.labels), self._tasks[subject.name], protocol)

    def _name(self, method: Method, repeat: int, part: str) -> str:
        what = f"{method.view} channels, {method.features}"
        if method.features == "tangent":
            what += f", {method.classifier}"
        if method.features == "pretrained":
            loss = "no loss" if method.loss is None else describe(self.losses[method.loss])
            what = f"{loss}, {method.protocol or self.protocol}"
        return f"{what}{', second training' * method.second_training}, seed {repeat}, {part}"

    def _shared(self, repeat: int) -> dict[str, Any]:
        seed = derive_seed(self.seed, "repeat", repeat) if repeat else self.seed
        return {"network": self.settings.network, "seed": seed}

    def _optimizers(self, method: Method) -> tuple[OptimizerSettings, OptimizerSettings]:
        training = (method.second_training and self.settings.second_training) or self.settings
        return training.pretraining, training.downstream

    def _pretrainings(self, method: Method, repeat: int) -> dict[str, dict[str, Any]]:
        if method.features != "pretrained":
            return {}
        rounds = [(subject, self._rounds(method, subject)) for subject in self.cohort.subjects]
        return {
            self._name(method, repeat, name): {
                "trials": [(subject, own[name].seen) for subject, own in rounds],
                "objective": None if method.loss is None else self.losses[method.loss],
                "optimizer": self._optimizers(method)[0],
                **self._shared(repeat),
            }
            for name in rounds[0][1]
        }

    def _classifier(
        self, method: Method, repeat: int, subject: Subject, encoders: Results
    ) -> dict[str, Any]:
        pretrained = method.features == "pretrained"
        return {
            "rounds": [
                (
                    part,
                    encoders[self._name(method, repeat, name)]["weights"] if pretrained else None,
                )
                for name, part in self._rounds(method, subject).items()
            ],
            "frozen": pretrained and not self.settings.fine_tune,
            "latent_size": len(self.cohort.channels["all"]),
            "optimizer": self._optimizers(method)[1],
            **self._shared(repeat),
        }

    def _collect(
        self, runs: Sequence[tuple[Method, int]], encoders: Results, results: Results
    ) -> Outcome:
        cohort, predictions, curves, measures = self.cohort, [], [], []
        for method, repeat in runs:
            place: dict[str, Any] = {"method": method.name, "seed": repeat}
            for unit, name in enumerate(self._pretrainings(method, repeat), start=1):
                measures.append(place | encoders[name]["measures"])
                if len(history := encoders[name]["history"]):
                    curves.append(
                        curve_rows(history, unit=unit, **place).assign(part="pre-training")
                    )
            for subject in cohort.subjects:
                result = results[self._name(method, repeat, f"subject {subject.name}")]
                predictions.append(result["predictions"].assign(**place))
                if "history" in result:
                    rows = curve_rows(result["history"], unit=subject.name, **place)
                    curves.append(rows.assign(part="classifier"))
        data = fingerprint(cohort.fingerprint, cohort.classes, self.settings.folds, self.seed)
        return Outcome(
            pd.concat(predictions, ignore_index=True).assign(data=data),
            pd.concat(curves, ignore_index=True) if curves else pd.DataFrame(),
            pd.DataFrame(measures),
        )


def accuracy_by_subject(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return tidy scores: each subject's share of correct test trials in each scenario."""
    correct = predictions.assign(value=predictions["label"] == predictions["predicted"])
    by = ["experiment", "method", "scenario", "subject", "seed", "data"]
    scores = correct.groupby(by, sort=False, as_index=False)["value"].mean()
    names = {"scenario": "condition", "subject": "unit"}
    return scores.rename(columns=names).assign(metric="accuracy")
