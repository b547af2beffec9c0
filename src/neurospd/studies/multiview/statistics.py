"""Paired tests, over subjects, of pre-training against none (Table 5 and the audit)."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from neurospd.core.origin import Origin
from neurospd.core.settings import Budget, Protocol
from neurospd.evaluation.statistics import Statistics, paired_tests
from neurospd.report.context import Context
from neurospd.studies.multiview.data import Cohort
from neurospd.studies.multiview.methods import AUDITED, DEEPGEOCCA, FEW, MAIN, SECOND, gain, key


def compare_methods(scores: pd.DataFrame) -> pd.DataFrame:
    """Run permutation t-tests. The scenarios of one method and data set are one t-max family."""
    tested = scores[scores["method"].isin([DEEPGEOCCA, *AUDITED])]
    families = []
    for (role, method), rows in tested.groupby(["experiment", "method"], sort=False):
        pairs = {
            gain(role, method, scenario): (key(role, method, scenario), key(role, FEW, scenario))
            for scenario in rows["condition"].unique()
        }
        families.append(paired_tests(scores, pairs, test="permutation"))
    return pd.concat(families, ignore_index=True)


_PAPERS_SETS = {MAIN: Origin("Lee2019_MI", "public"), SECOND: Origin("BNCI2015_001", "public")}


@dataclass(frozen=True)
class Results:
    """The statistics of one run, with its data sets by role."""

    statistics: Statistics
    cohorts: Mapping[str, Cohort]
    budget: Budget
    protocol: Protocol

    @property
    def scenarios(self) -> list[str]:
        return list(self.statistics.scores["condition"].unique())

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
