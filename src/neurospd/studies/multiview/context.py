"""What the tables and figures say of the data sets behind them."""

from collections.abc import Mapping
from dataclasses import dataclass

from neurospd.core.origin import Origin
from neurospd.core.settings import Budget, Protocol
from neurospd.evaluation.statistics import Statistics
from neurospd.report.context import Context
from neurospd.studies.multiview.cohort import Cohort
from neurospd.studies.multiview.names import MAIN, SECOND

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
