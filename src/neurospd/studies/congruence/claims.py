"""The paper's headline claims, each with a rule on the scores.

Every rule also asks for a gain on the untrained control, without which it cannot hold.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from neurospd.evaluation.scores import score_rows
from neurospd.evaluation.statistics import Statistics, summarise
from neurospd.evaluation.verdicts import LEVEL, Effect, all_hold, any_holds, is_at_least, is_gain
from neurospd.report.claims import Claim
from neurospd.report.tables import format_p
from neurospd.studies.congruence.methods import (
    BEST,
    CLASSIFIERS,
    DCR,
    EXPERIMENT,
    RA,
    RIFU,
    pipeline,
)
from neurospd.studies.congruence.statistics import (
    NETWORKS,
    PERCENT,
    Results,
    controls,
    run_tests,
)

CLAIMED_POINTS = 3


def judge(results: Results, published: Path) -> list[Claim]:
    """Judge the four claims. ``published`` is the folder of the paper's printed tables."""
    paper = printed_results(results, published / "table2.csv")
    ahead, margin = networks_are_ahead(paper), margin_is_large(paper)
    reaches = margin.effect is not None and margin.effect.value >= CLAIMED_POINTS
    shortfall = "" if reaches else f" Both means fall short of {CLAIMED_POINTS} points."
    return [
        replace(networks_are_ahead(results), printed=_on_table2(ahead)),
        replace(margin_is_large(results), printed=_on_table2(margin) + shortfall),
        replace(rifu_is_best(results), printed=_on_table1(published / "table1.csv")),
        margin_is_zero_shot(results),
    ]


def networks_are_ahead(results: Results) -> Claim:
    gains = _gains(results)
    return Claim(
        "Both congruence networks are more accurate than every classical baseline",
        "each network gains on the best baseline and on its own untrained layers, with a "
        f"corrected p < {LEVEL}",
        all_hold(*map(is_gain, gains.values()), *(_learns(results, name) for name in gains)),
        _evidence(results),
        results.context,
        min(gains.values(), key=lambda gain: gain.value),
    )


def margin_is_large(results: Results) -> Claim:
    return _margin(results, "The networks gain 3 to 4 points on the strongest classical baseline")


def margin_is_zero_shot(results: Results) -> Claim:
    return _margin(results.under("strict"), "That gain needs no data of the held-out subject")


def rifu_is_best(results: Results) -> Claim:
    verdicts, gains = [], {}
    for step in CLASSIFIERS:
        rifu = pipeline(RIFU.name, step.name)
        for other in (RA, DCR.name):
            if gain := results.effect(rifu, pipeline(other, step.name)):
                gains[f"{other} for {step.name}"] = gain
            verdicts.append(is_gain(gain) if gain else None)
        verdicts.append(_learns(results, rifu))
    evidence = _listed({f"against {name}, RiFU": gain for name, gain in gains.items()})
    return Claim(
        "RiFU is a better pre-aligner than RA and DCR",
        "with each classifier, RiFU gains on RA, on DCR and on the untrained RiFU, with a "
        f"corrected p < {LEVEL}",
        all_hold(*verdicts),
        evidence + _on_controls(results, [pipeline(RIFU.name, s.name) for s in CLASSIFIERS]),
        results.context,
        min(gains.values(), key=lambda gain: gain.high),
    )


def printed_results(results: Results, table2: Path) -> Results:
    """Return the paper's printed accuracies by subject, tested as the study tests its own."""
    table = pd.read_csv(table2)
    scores = pd.concat(
        score_rows(
            experiment=EXPERIMENT,
            method=results.columns[record["column"]],
            condition="published",
            unit=record["row"],
            accuracy=record["value"] / PERCENT,
        )
        for record in table[table["row"] != "Mean"].to_dict("records")
    )
    statistics = Statistics(scores, summarise(scores), run_tests(scores, ["permutation"]))
    return replace(results, statistics=statistics, protocol="published", left_out={})


def _margin(results: Results, text: str) -> Claim:
    gains = _gains(results)
    verdicts = (
        all_hold(is_at_least(gain, CLAIMED_POINTS), _learns(results, name))
        for name, gain in gains.items()
    )
    return Claim(
        text,
        f"under the {results.protocol} protocol, the 95 % interval of one network's gain on the "
        f"best baseline lies at or above {CLAIMED_POINTS} points, and that network gains on its "
        "own untrained layers",
        any_holds(*verdicts),
        _evidence(results),
        results.context,
        max(gains.values(), key=lambda gain: gain.value),
    )


def _gains(results: Results) -> dict[str, Effect]:
    return {name: gain for name in NETWORKS if (gain := results.effect(name, BEST))}


def _on_control(results: Results, method: str) -> Effect | None:
    return results.effect(method, controls(results.methods)[method])


def _learns(results: Results, method: str) -> bool | None:
    gain = _on_control(results, method)
    return is_gain(gain) if gain else None


def _evidence(results: Results) -> str:
    gains = _listed(_gains(results))
    return f"against {results.best_baseline()}, {gains}{_on_controls(results, list(NETWORKS))}"


def _on_controls(results: Results, methods: list[str]) -> str:
    gains = {method: gain for method in methods if (gain := _on_control(results, method))}
    if not gains:
        return ". There is no untrained control"
    return f". Against the untrained layers, {_listed(gains)}"


def _listed(gains: Mapping[str, Effect]) -> str:
    return "; ".join(
        f"{name} is at {gain}, {format_p(gain.p or 0)}" for name, gain in gains.items()
    )


def _on_table2(claim: Claim) -> str:
    return f'On the paper\'s Table 2 the rule gives "{claim.finding}": {claim.evidence}.'


def _on_table1(table1: Path) -> str:
    means = pd.read_csv(table1).pivot_table("value", "row", "column")
    leads = means[RIFU.name] - means[[RA, DCR.name]].max(axis=1)
    return (
        f"In the paper's Table 1, RiFU is {leads.min():+.2f} to {leads.max():+.2f} points from the "
        "better of RA and DCR. That table has no figures by subject, so the test cannot be applied."
    )
