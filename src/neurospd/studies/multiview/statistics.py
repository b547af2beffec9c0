"""Paired tests over subjects, and all that the tables and figures are made from."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from neurospd.core.errors import InputError
from neurospd.core.origin import Origin
from neurospd.core.settings import Budget, Protocol
from neurospd.evaluation.scores import values_by_unit
from neurospd.evaluation.statistics import Statistics, compare_differences
from neurospd.evaluation.verdicts import Effect
from neurospd.report.context import Context
from neurospd.studies.multiview.data.cohort import Cohort
from neurospd.studies.multiview.methods import (
    DEEPCCA,
    DEEPGEOCCA,
    FEW,
    MAIN,
    METHODS,
    PUBLISHED,
    SECOND,
    STRICT,
    UNTRAINED,
    VICREG,
    Method,
    key,
    with_repetitions,
)
from neurospd.studies.multiview.settings import EvaluationSettings

_PAPERS_SETS = {MAIN: Origin("Lee2019_MI", "public"), SECOND: Origin("BNCI2015_001", "public")}
RIVALS = (DEEPCCA, VICREG)


def gain(role: str, method: str, scenario: str, reference: str = FEW) -> str:
    """Name the test of a method against a reference."""
    return f"{role} / {method} − {reference} / {scenario}"


def compare_methods(scores: pd.DataFrame, second_training: str | None) -> pd.DataFrame:
    """Run permutation t-tests. On each data set, a comparison's scenarios are a t-max family."""
    values, listed = values_by_unit(scores), with_repetitions(METHODS, second_training)
    families = []
    for role, rows in scores.groupby("experiment", sort=False):
        scored = set(rows["method"])
        if missing := [method.name for method in listed if method.name not in scored]:
            raise InputError(
                f"The multi-view experiment lists {'; '.join(missing)}, but no stage trained it. "
                "Run `dvc repro geocca_multiview_statistics`."
            )
        pairs = [(m.name, reference(m, FEW, second_training)) for m in listed]
        pairs += [(m.name, reference(m, UNTRAINED, second_training)) for m in listed if m.loss]
        pairs += [(DEEPGEOCCA, rival) for rival in RIVALS]
        pairs += [(name, FEW) for name in (PUBLISHED, STRICT) if name in scored]
        for method, other in pairs:
            differences = {
                gain(str(role), method, s, other): values[key(str(role), method, s)]
                - values[key(str(role), other, s)]
                for s in rows["condition"].unique()
            }
            if method != other:
                families.append(compare_differences(differences, test="permutation"))
    return pd.concat(families, ignore_index=True)


def reference(method: Method, name: str, second_training: str | None) -> str:
    """Return the row ``name`` under the same training as ``method``."""
    return f"{name}, {second_training}" if method.second_training else name


@dataclass(frozen=True)
class Results:
    """The statistics of one run, with its data sets by role and the record of its training.

    ``curves`` and ``pretraining`` have a column ``experiment``, which holds the role.
    """

    statistics: Statistics
    cohorts: Mapping[str, Cohort]
    curves: pd.DataFrame
    pretraining: pd.DataFrame
    settings: EvaluationSettings
    budget: Budget
    protocol: Protocol

    @property
    def scenarios(self) -> list[str]:
        return list(self.statistics.scores["condition"].unique())

    @property
    def methods(self) -> list[Method]:
        """The rows of Table 2."""
        return with_repetitions(METHODS, self.settings.second_name)

    def differences(self, role: str, method: str, scenario: str, other: str) -> pd.Series:
        """Return each subject's gain in points."""
        values = self.statistics.values
        return 100 * (values(key(role, method, scenario)) - values(key(role, other, scenario)))

    def effect(self, role: str, method: str, scenario: str, other: str) -> Effect:
        """Return a tested gain."""
        p = self.statistics.test(gain(role, method, scenario, other))["p_corrected"]
        return Effect.of(self.differences(role, method, scenario, other), p=p, unit="points")

    def curves_of(self, methods: list[str], *roles: str) -> pd.DataFrame:
        """Return these methods' curves, named by method and part, with a unit for each role."""
        rows = self.curves[
            self.curves["method"].isin(methods) & self.curves["experiment"].isin(roles)
        ]
        rows = rows.sort_values("method", key=lambda names: names.map(methods.index), kind="stable")
        return rows.assign(
            method=rows["method"] + " (" + rows["part"] + ")",
            unit=rows["experiment"] + rows["unit"],
        )

    def context(self, *roles: str) -> Context:
        """Return the context of a result on the data sets of ``roles``."""
        origins = tuple(self.cohorts[role].origin for role in roles)
        chances = dict.fromkeys(f"{100 / len(self.cohorts[r].classes):.3g} %" for r in roles)
        paper_data = origins == tuple(_PAPERS_SETS[role] for role in roles)
        return Context(origins, self.budget, self.protocol, " and ".join(chances), paper_data)

    def describe(self, role: str) -> str:
        """Return a sentence on one data set and its views."""
        cohort = self.cohorts[role]
        few, many = " and ".join(cohort.channels["few"]), len(cohort.channels["all"])
        return (
            f"{role}: {cohort.origin.label}, {len(cohort.subjects)} subjects; "
            f"{few} against {many} channels."
        )


def scenario_label(scenario: str) -> str:
    """Write ``S1_to_S2`` as words."""
    return scenario.replace("_", " ")
