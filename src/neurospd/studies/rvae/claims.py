"""The thesis's claims, each judged on the data set of which the thesis makes it.

They are judged on the samplers as printed, whatever ``rvae.model.keep_mean`` says. An untrained
network already emits matrices around each class's mean, so a claim about what a VAE's samples do
also asks that the VAE has learnt.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import pandas as pd

from neurospd.evaluation.verdicts import (
    LEVEL,
    Effect,
    all_hold,
    any_holds,
    is_at_least,
    is_gain,
    is_within,
)
from neurospd.report.claims import Claim
from neurospd.studies.rvae import methods
from neurospd.studies.rvae.methods import REAL, SAMPLERS, SCENARIOS, TESTS_COUNTED
from neurospd.studies.rvae.statistics import Results

# The least round tolerances that the thesis's own Tables 4.1, 4.2, A.1 and A.2 meet.
VARIANCE_TOLERANCE, DISTANCE_TOLERANCE, STABLE_POINTS = 0.1, 0.2, 2
# A change of accuracy below this is no gain or loss worth claiming.
SMALLEST_POINTS = 1
# Half of the bias that the check must tell from none, so that both lie equally far from it.
CHANCE_POINTS = 2.5
LEARNT = 0.05

_PRINTED = [f"uncorrected {sampler}" for sampler in SAMPLERS]
_EUCLIDEAN = [f"euclidean {sampler}" for sampler in SAMPLERS]
_SIGNIFICANT = f"Wilcoxon's p × {TESTS_COUNTED} below {LEVEL}"
_HAS_LEARNT = f"the VAE's reconstruction R² exceeds the untrained network's by {LEARNT}"
_SETS = {"main": "With 13 channels", "appendix": "With 3 channels"}
_TABLES = {"main": ("table4_1", "table4_2"), "appendix": ("tableA_2", "tableA_1")}

# The thesis's figures by table, each with the index (row, column). A bound "< p" is given as p.
Printed = Mapping[str, pd.Series]


def judge_claims(results: Results, printed: Printed) -> list[Claim]:
    """Return the claims about each data set that this run has."""
    claims = []
    for role in results.roles:
        judge = _Judge(results, role, printed)
        if role == "main":
            claims += [judge.improves("KNN"), judge.unchanged("MDM"), judge.harms("SVC")]
        else:
            claims += [judge.unchanged(classifier) for classifier in ("MDM", "KNN", "SVC")]
        claims += [judge.spread(), judge.valid()]
        claims += [judge.invalid()] if role == "main" else []
        claims.append(judge.scrambled())
    return claims


@dataclass(frozen=True)
class _Judge:
    results: Results
    role: str
    printed: Printed

    def improves(self, classifier: str) -> Claim:
        changes = self._changes(classifier)
        control = Effect.of(self._gains_on_control(classifier), unit="points")
        change, p = self._printed_changes(classifier), self._printed_changes(classifier, "p")
        gains = ((change > 0) & (p * TESTS_COUNTED < LEVEL)).sum()
        return self._claim(
            f"synthetic data improves {classifier}",
            f"all four changes are gains with {_SIGNIFICANT}, and their mean exceeds that from "
            "the untrained network",
            all_hold(*(is_gain(each, SMALLEST_POINTS) for each in (*changes, control))),
            f"{_describe(changes)}; the gain on the untrained network is {control}",
            min(changes, key=lambda each: each.value),
            f"{_word(gains == len(change))}: {gains} of 4 are significant gains. It has no control",
            learner=_PRINTED[0],
        )

    def harms(self, classifier: str) -> Claim:
        changes = self._changes(classifier)
        losses = [Effect(-each.value, -each.high, -each.low, each.p) for each in changes]
        # A change in the wrong direction refutes the claim only if its interval does.
        directions = [True if each.value > 0 else is_gain(each, SMALLEST_POINTS) for each in losses]
        change, p = self._printed_changes(classifier), self._printed_changes(classifier, "p")
        significant = ((change < 0) & (p * TESTS_COUNTED < LEVEL)).sum()
        return self._claim(
            f"synthetic data harms the {classifier}",
            f"all four changes are losses, at least one with {_SIGNIFICANT}",
            all_hold(*directions, any_holds(*(is_gain(each, SMALLEST_POINTS) for each in losses))),
            _describe(changes),
            min(changes, key=lambda each: each.value),
            f"{_word((change < 0).all() and significant)}: {(change < 0).sum()} of 4 are losses, "
            f"{significant} of them significant",
            learner=_PRINTED[0],
        )

    def unchanged(self, classifier: str) -> Claim:
        changes = self._changes(classifier)
        farthest = self._printed_changes(classifier).abs().max()
        return self._claim(
            f"synthetic data leaves {classifier} unchanged",
            f"the intervals of all four changes lie within {STABLE_POINTS} points",
            all_hold(*(is_within(each, STABLE_POINTS) for each in changes)),
            _describe(changes),
            _widest(changes),
            f"{_word(farthest < STABLE_POINTS)} by the means, of which the farthest is "
            f"{farthest:.2f} points. It has no intervals",
            learner=_PRINTED[0],
        )

    def spread(self) -> Claim:
        """The variance alone would not do: samples that all equal their class's mean have it."""
        table = self.printed[_TABLES[self.role][0]].unstack()
        tolerances = {"variance": VARIANCE_TOLERANCE, "distance": DISTANCE_TOLERANCE}
        verdicts, ours, theirs, shares, met = [], [], [], [], True
        for metric, tolerance in tolerances.items():
            ratios = [self.results.ratios(self.role, name, metric) for name in _PRINTED]
            effects = [Effect.of(100 * (each - 1), unit=f"% of {metric}") for each in ratios]
            verdicts += [is_within(each, 100 * tolerance) for each in effects]
            shares += [(abs(each.value) / tolerance, each) for each in effects]
            ours.append(f"{metric} {_pair([each.mean() for each in ratios])}")
            printed = table[f"Synthetic {metric}"] / table[f"Real {metric}"]
            met &= bool(((printed - 1).abs() < tolerance).all())
            theirs.append(f"{metric} {_pair([printed[name.capitalize()] for name in SAMPLERS])}")
        return self._claim(
            "synthetic matrices have nearly the variance and the spread of real ones",
            f"for both samplers the variance is within {100 * VARIANCE_TOLERANCE:g} % of the real "
            f"one, and the distance within a class within {100 * DISTANCE_TOLERANCE:g} %",
            all_hold(*verdicts),
            f"the ratios for prior and posterior samples are {', '.join(ours)}",
            max(shares, key=lambda each: each[0])[1],
            f"{_word(met)}: the ratios are {', '.join(theirs)}",
            learner=_PRINTED[0],
        )

    def valid(self) -> Claim:
        """This follows from the exponential map, so it asks for no training."""
        shares = self._valid_shares(_PRINTED)
        printed = self.printed["validity"].min()
        return self._claim(
            "every sample of the Riemannian VAE is SPD",
            "100 % are valid in every fold",
            shares.min(axis=None) == 100,
            f"the least share is {shares.min(axis=None):.2f} %",
            Effect.of(100 - shares.mean(axis=1), unit="% invalid"),
            f"{_word(printed == 100)}: {printed:g} %" if self.role == "main" else "",
        )

    def invalid(self) -> Claim:
        shares = self._valid_shares(_EUCLIDEAN).mean(axis=1)
        return self._claim(
            "the Euclidean VAE gives invalid matrices in every fold",
            "under 100 % are valid in every fold",
            shares.max() < 100,
            f"the shares run from {shares.min():.2f} to {shares.max():.2f} %",
            Effect.of(100 - shares, unit="% invalid"),
            learner=_EUCLIDEAN[0],
        )

    def scrambled(self) -> Claim:
        chance = 100 * self.results.chance(self.role)
        offsets = [
            Effect.of(self.results.accuracies(self.role, name, data) - chance, unit="points")
            for name in methods.names(methods.CLASSIFIERS)
            for data in map(methods.scrambled, (REAL, *SAMPLERS))
        ]
        farthest = (self.printed["scrambled"] - 50).abs().max()
        printed = (
            f"{_word(farthest < CHANCE_POINTS)} by the means, of which the farthest is "
            f"{farthest:.1f} points from chance. It has no intervals"
        )
        return self._claim(
            "scrambled labels score at chance",
            f"all {len(offsets)} intervals lie within {CHANCE_POINTS} points of chance",
            all_hold(*(is_within(each, CHANCE_POINTS) for each in offsets)),
            f"the one that reaches farthest is {_widest(offsets)}",
            _widest(offsets),
            printed if self.role == "main" else "",
        )

    def _claim(
        self,
        text: str,
        rule: str,
        met: bool | None,
        evidence: str,
        effect: Effect,
        printed: str = "",
        learner: str | None = None,
    ) -> Claim:
        """Make a claim. With a ``learner``, that generator's VAE must have learnt."""
        if learner:
            trained, untrained = (
                self.results.measures(self.role, name, "reconstruction")
                for name in (learner, methods.control(learner))
            )
            met = all_hold(met, is_at_least(Effect.of(trained - untrained), LEARNT))
            rule += f"; and {_HAS_LEARNT}"
            evidence += f"; R² is {trained.mean():z.2f}, and {untrained.mean():z.2f} untrained"
        context = self.results.context(self.role)
        return Claim(f"{_SETS[self.role]}, {text}", rule, met, evidence, context, effect, printed)

    def _accuracies(self, classifier: str, generator: str, scenario: str) -> pd.Series:
        training = methods.training_set(generator, scenario)
        return self.results.accuracies(self.role, classifier, training)

    def _changes(self, classifier: str) -> list[Effect]:
        real = self.results.accuracies(self.role, classifier, REAL)
        return [
            Effect.of(
                self._accuracies(classifier, generator, scenario) - real,
                p=self.results.test(self.role, classifier, generator, scenario)["p_corrected"],
                unit="points",
            )
            for generator, scenario in product(_PRINTED, SCENARIOS)
        ]

    def _gains_on_control(self, classifier: str) -> pd.Series:
        gains = [
            self._accuracies(classifier, generator, scenario)
            - self._accuracies(classifier, methods.control(generator), scenario)
            for generator, scenario in product(_PRINTED, SCENARIOS)
        ]
        return pd.concat(gains, axis=1).mean(axis=1)

    def _printed_changes(self, classifier: str, figure: str = "change") -> pd.Series:
        table = self.printed[_TABLES[self.role][1]]
        return pd.Series(
            table[f"{sampler.capitalize()} {classifier}", f"{scenario.capitalize()} {figure}"]
            for sampler, scenario in product(SAMPLERS, SCENARIOS)
        )

    def _valid_shares(self, generators: Sequence[str]) -> pd.DataFrame:
        shares = [self.results.measures(self.role, name, "valid") for name in generators]
        return 100 * pd.concat(shares, axis=1)


def parse_printed(records: pd.DataFrame) -> pd.Series:
    """Return the figures of a file in ``data/published/rvae``, for `judge_claims`."""
    values = records.set_index(["row", "column"])["value"]
    return values.astype(str).str.removeprefix("< ").astype(float)


def _describe(changes: Sequence[Effect]) -> str:
    values = pd.Series([each.value for each in changes])
    significant = sum(each.p is not None and each.p < LEVEL for each in changes)
    return (
        f"the changes run from {values.min():+z.2f} to {values.max():+z.2f} points, and "
        f"{significant} of {len(changes)} are significant"
    )


def _widest(effects: Sequence[Effect]) -> Effect:
    return max(effects, key=lambda each: max(-each.low, each.high))


def _pair(ratios: Sequence[float]) -> str:
    return " and ".join(f"{ratio:.3f}" for ratio in ratios)


def _word(met: object) -> str:
    return "Met" if met else "Not met"
