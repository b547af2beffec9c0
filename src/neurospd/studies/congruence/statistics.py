"""The study's accuracies and paired tests, with subjects as units."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import pandas as pd

from neurospd.core.errors import TrainingError
from neurospd.core.settings import PROTOCOLS, Budget, Protocol
from neurospd.evaluation.scores import Key
from neurospd.evaluation.statistics import Statistics, paired_tests
from neurospd.evaluation.verdicts import Effect
from neurospd.report.context import Context
from neurospd.studies.congruence.methods import (
    BEST,
    BEST_UNTUNED,
    CLASSIFIERS,
    DCNET,
    DCR,
    EXPERIMENT,
    LDA,
    MDM,
    METHODS,
    RA,
    RIFU,
    RIFUNET,
    TSMNET,
    Method,
    Step,
    pipeline,
)
from neurospd.studies.congruence.settings import Description

Test = Literal["permutation", "wilcoxon"]
Pair = tuple[str, str]

PERCENT = 100
NETWORKS = (RIFUNET.name, DCNET.name)


def accuracy(method: str, protocol: Protocol) -> Key:
    """Return the key of a method's accuracies."""
    return Key(EXPERIMENT, method, protocol, "accuracy")


def all_methods(names: Iterable[str]) -> list[Method]:
    """Return the listed methods, and one of the user's for each other name."""
    listed = {method.name for method in METHODS}
    own = [name for name in dict.fromkeys(names) if name not in listed]
    return [*METHODS, *(Method(name, "methods", Step(name, "")) for name in own)]


def require_trained(scores: pd.DataFrame, left_out: Mapping[str, str]) -> None:
    """Refuse scores that lack a listed method, unless its stage said why."""
    accounted = {*scores["method"], *left_out}
    for method in (method for method in METHODS if method.name not in accounted):
        raise TrainingError(
            f"{method.name} is in the list of methods, but no stage trained it. Its stage is "
            f"{method.stage!r}: check that name, and run congruence_train_{method.stage} again."
        )


def controls(methods: Sequence[Method]) -> dict[str, str]:
    """Return the name of the control of each method that has one."""
    pairs = {}
    for method in methods:
        first, classifier = method.prealigner, method.classifier
        if first and first.is_control:
            pairs[pipeline(str(first.original), classifier.name)] = method.name
        elif classifier.is_control:
            pairs[str(classifier.original)] = method.name
    return pairs


def challengers(methods: Sequence[Method]) -> list[Method]:
    """Return the networks and the user's methods, which are tested against the best baseline."""
    compared = (method for method in methods if method.compared and method.stage != "baselines")
    return [method for method in compared if not method.classifier.is_control]


def audited(methods: Sequence[Method]) -> dict[str, str]:
    """Return the rows of the audit, and the method behind each."""
    baselines = {step.name: pipeline(RA, step.name) for step in (MDM, LDA)}
    return baselines | {method.classifier.name: method.name for method in challengers(methods)}


def families(methods: Sequence[Method]) -> list[list[Pair]]:
    """Return the pairs to test. The tests of one family are corrected together."""
    steps = [step.name for step in CLASSIFIERS]
    papers = (DCR.name, RIFU.name)
    others = [m for m in methods if m.prealigner and m.prealigner.name not in papers]
    networks = [method.name for method in challengers(methods) if method.stage != "methods"]
    control_of = controls(methods)
    return [
        [(pipeline(name, step), pipeline(RA, step)) for name in papers for step in steps],
        [(method.name, pipeline(RA, method.classifier.name)) for method in others],
        [(pipeline(RIFU.name, step), pipeline(DCR.name, step)) for step in steps],
        [pair for pair in control_of.items() if pair[0] not in networks],
        [(name, BEST) for name in networks],
        [(name, BEST_UNTUNED) for name in networks],
        [(name, TSMNET.name) for name in NETWORKS],
        [pair for pair in control_of.items() if pair[0] in networks],
        [(method.name, BEST) for method in methods if method.stage == "methods"],
    ]


def best_baseline(scores: pd.DataFrame, protocol: Protocol, tuned: bool = True) -> Method:
    """Return the classical method of the main comparison that has the highest mean."""
    means = scores[scores["condition"] == protocol].groupby("method")["value"].mean()
    baselines = [method for method in METHODS if method.compared and method.stage == "baselines"]
    allowed = [method for method in baselines if tuned or not method.classifier.grid]
    return max(allowed, key=lambda method: means.get(method.name, -1))


def name_of_test(first: str, second: str, protocol: Protocol, test: Test = "permutation") -> str:
    """Name the test of two methods."""
    return f"{first} against {second}, {protocol}, {test}"


def name_of_audit(row: str) -> str:
    """Name the test of one method's strict against its published accuracies."""
    return f"{row}, strict against published"


def run_tests(
    scores: pd.DataFrame, tests: Sequence[Test] = ("permutation", "wilcoxon")
) -> pd.DataFrame:
    """Test every pair of `families` under each protocol of the scores, and then the audit."""
    return pd.concat(_test_families(scores, tests), ignore_index=True)


def _test_families(scores: pd.DataFrame, tests: Sequence[Test]) -> Iterator[pd.DataFrame]:
    present, methods = set(scores["method"]), all_methods(scores["method"])
    protocols = [protocol for protocol in PROTOCOLS if protocol in set(scores["condition"])]
    for protocol in protocols:
        keys = {method: accuracy(method, protocol) for method in present}
        keys[BEST] = keys[best_baseline(scores, protocol).name]
        if any(method.classifier.grid and method.name in present for method in methods):
            keys[BEST_UNTUNED] = keys[best_baseline(scores, protocol, tuned=False).name]
        for family in families(methods):
            pairs = [(first, second) for first, second in family if {first, second} <= set(keys)]
            used = {keys[name].method for pair in pairs for name in pair}
            for test in tests if pairs else ():
                named = {name_of_test(a, b, protocol, test): (keys[a], keys[b]) for a, b in pairs}
                yield paired_tests(scores[scores["method"].isin(used)], named, test=test)
    # A user's methods are a family of their own, so that they change no other p-value.
    own = {method.name for method in methods if method.stage == "methods"}
    for chosen in (present - own, own) if len(protocols) > 1 else ():
        named = {
            name_of_audit(row): (accuracy(method, "strict"), accuracy(method, "published"))
            for row, method in audited(methods).items()
            if method in chosen
        }
        if named:
            yield paired_tests(scores, named, test="permutation")


@dataclass(frozen=True)
class Results:
    """The statistics under one protocol, as tables, claims and figures ask for them.

    ``left_out`` gives the reason for each method that was not run.
    """

    statistics: Statistics
    description: Description
    budget: Budget
    protocol: Protocol
    left_out: Mapping[str, str] = field(default_factory=dict)

    @property
    def context(self) -> Context:
        data = self.description
        return Context((data.origin,), self.budget, self.protocol, data.chance, data.paper_data)

    @property
    def methods(self) -> list[Method]:
        return all_methods([*self.statistics.scores["method"], *self.left_out])

    @property
    def columns(self) -> dict[str, str]:
        """The headings of Table 2, and the method behind each."""
        compared = (method for method in self.methods if method.compared)
        return {m.classifier.name: m.name for m in compared if m.classifier.original is None}

    def best_baseline(self, tuned: bool = True) -> str:
        return best_baseline(self.statistics.scores, self.protocol, tuned).classifier.name

    def seeds(self, method: str) -> int:
        scores = self.statistics.scores
        return scores["seed"][scores["method"] == method].nunique()

    def under(self, protocol: Protocol) -> Self:
        return replace(self, protocol=protocol)

    def has(self, method: str) -> bool:
        return accuracy(method, self.protocol) in self.statistics

    def by_subject(self, method: str) -> pd.Series:
        """Return a method's accuracies in percent."""
        if method in (BEST, BEST_UNTUNED):
            method = best_baseline(self.statistics.scores, self.protocol, method == BEST).name
        return PERCENT * self.statistics.values(accuracy(method, self.protocol))

    def named_test(self, name: str) -> pd.Series | None:
        """Return a test's row, or None if one of its methods was not run."""
        return self.statistics.test(name) if name in set(self.statistics.tests["name"]) else None

    def test(self, first: str, second: str, test: Test = "permutation") -> pd.Series | None:
        return self.named_test(name_of_test(first, second, self.protocol, test))

    def effect(self, first: str, second: str) -> Effect | None:
        """Return the gain in points of one method on another, with its corrected p-value."""
        if (test := self.test(first, second)) is None:
            return None
        differences = self.by_subject(first) - self.by_subject(second)
        return Effect.of(differences, p=test["p_corrected"], unit="points")
