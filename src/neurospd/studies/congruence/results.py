"""The study's statistics under one protocol, as tables, claims and figures ask for them."""

from dataclasses import dataclass, replace

import pandas as pd

from neurospd.core.settings import Budget, Protocol
from neurospd.evaluation.statistics import Statistics
from neurospd.report.context import Context
from neurospd.report.tables import Cell
from neurospd.studies.congruence.comparisons import Test, best_baseline, name_of_test
from neurospd.studies.congruence.description import Description
from neurospd.studies.congruence.names import accuracy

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
