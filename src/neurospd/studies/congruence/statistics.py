"""The paired tests of the study, with subjects as units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from neurospd.core.settings import PROTOCOLS, Budget, Protocol
from neurospd.evaluation.statistics import Statistics, paired_tests
from neurospd.report.context import Context
from neurospd.report.tables import Cell
from neurospd.studies.congruence.methods import (
    BASELINES,
    CLASSIFIERS,
    COMPARED,
    NETWORKS,
    PREALIGNERS,
    RA,
    TSMNET,
    accuracy,
    pipeline,
)
from neurospd.studies.congruence.settings import Description

Test = Literal["permutation", "wilcoxon"]

BEST = "best baseline"
AUDITED = ("MDM", "TSA-LDA", TSMNET, *NETWORKS)
# The tests of one family are corrected together.
FAMILIES = (
    [(pipeline(name, c), pipeline(RA, c)) for name in PREALIGNERS for c in CLASSIFIERS],
    [(name, BEST) for name in (TSMNET, *NETWORKS)],
    [(name, TSMNET) for name in NETWORKS],
)


def best_baseline(scores: pd.DataFrame, protocol: Protocol) -> str:
    """Return the column of Table 2 that holds the classical method with the highest mean."""
    means = scores[scores["condition"] == protocol].groupby("method")["value"].mean()
    return max(BASELINES, key=lambda column: means.get(BASELINES[column], -1))


def name_of_test(first: str, second: str, protocol: Protocol, test: Test = "permutation") -> str:
    """Name the test of two methods."""
    return f"{first} against {second}, {protocol}, {test}"


def name_of_audit(column: str) -> str:
    """Name the test of one method's strict against its published accuracies."""
    return f"{column}, strict against published"


def run_tests(scores: pd.DataFrame) -> pd.DataFrame:
    """Test every pair of `FAMILIES` in both ways under both protocols, and then the audit."""
    return pd.concat(_test_families(scores), ignore_index=True)


def _test_families(scores: pd.DataFrame) -> Iterator[pd.DataFrame]:
    present = set(scores["method"])
    tests: tuple[Test, ...] = ("permutation", "wilcoxon")
    for protocol in PROTOCOLS:
        keys = {method: accuracy(method, protocol) for method in present}
        keys[BEST] = keys[BASELINES[best_baseline(scores, protocol)]]
        for family in FAMILIES:
            pairs = [(first, second) for first, second in family if {first, second} <= set(keys)]
            for test in tests if pairs else ():
                named = {name_of_test(a, b, protocol, test): (keys[a], keys[b]) for a, b in pairs}
                yield paired_tests(scores, named, test=test)
    audited = {
        name_of_audit(column): (accuracy(method, "strict"), accuracy(method, "published"))
        for column in AUDITED
        if (method := COMPARED[column]) in present
    }
    yield paired_tests(scores, audited, test="permutation")


PERCENT = 100


@dataclass(frozen=True)
class Results:
    """Accuracies and tests in percent. A method that was left out has empty cells."""

    statistics: Statistics
    description: Description
    budget: Budget
    protocol: Protocol

    @property
    def context(self) -> Context:
        data = self.description
        return Context((data.origin,), self.budget, self.protocol, data.chance, data.paper_data)

    @property
    def best_baseline(self) -> str:
        return best_baseline(self.statistics.scores, self.protocol)

    def seeds(self, method: str) -> int:
        scores = self.statistics.scores
        return scores["seed"][scores["method"] == method].nunique()

    def under(self, protocol: Protocol) -> "Results":
        return replace(self, protocol=protocol)

    def has(self, method: str) -> bool:
        return accuracy(method, self.protocol) in self.statistics

    def by_subject(self, method: str) -> pd.Series:
        return PERCENT * self.statistics.values(accuracy(method, self.protocol))

    def mean(self, method: str, p: float | None = None) -> Cell:
        if not self.has(method):
            return Cell(None)
        return Cell.of(self.statistics.result(accuracy(method, self.protocol)), PERCENT, p)

    def test(self, first: str, second: str, test: Test = "permutation") -> pd.Series:
        return self.statistics.test(name_of_test(first, second, self.protocol, test))

    def gain(self, first: str, second: str, test: Test = "permutation") -> Cell:
        return self.difference(name_of_test(first, second, self.protocol, test))

    def difference(self, name: str) -> Cell:
        if name not in set(self.statistics.tests["name"]):
            return Cell(None)
        return Cell.of_test(self.statistics.test(name), PERCENT)
