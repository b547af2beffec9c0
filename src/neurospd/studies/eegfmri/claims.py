"""The claims of section 4.2 and appendix K.4, each judged against the untrained networks too."""

from collections.abc import Sequence

from neurospd.evaluation.statistics import Statistics
from neurospd.evaluation.verdicts import Effect, all_hold, is_gain
from neurospd.report.claims import Claim
from neurospd.report.context import Context
from neurospd.report.tables import Table
from neurospd.studies.eegfmri.methods import (
    BY_SUBJECT,
    METRICS,
    PROPOSED,
    RIVALS,
    STRATIFIED,
    UNTRAINED,
    key,
)
from neurospd.studies.eegfmri.statistics import name_of_test

_OTHERS = (*RIVALS, UNTRAINED)


def judge_claims(
    statistics: Statistics, context: Context, table1: Table, table7: Table
) -> list[Claim]:
    """Return the claims. The tables supply the printed figures."""
    rule = "its correlation exceeds that of each other method and of the untrained TSMNet"
    return [
        _leads(
            "TSMNet with DeepGeoCCA correlates significantly more than every other method",
            f"over the stratified folds, {rule}, with a corrected p below 0.05",
            _gains(statistics, context, _OTHERS, STRATIFIED, "correlation"),
            context,
            _printed_lead(table1, "{}", "Correlation", "each printed p is below 0.05"),
        ),
        _leads(
            "TSMNet with DeepGeoCCA keeps its lead on new subjects",
            f"leaving each subject out, {rule}, with a corrected p below 0.05",
            _gains(statistics, context, _OTHERS, BY_SUBJECT, "correlation"),
            context,
            _printed_lead(table7, "Correlation: {}", BY_SUBJECT, "no test is printed"),
        ),
        _leads(
            "DeepGeoCCA gathers the latents along one geodesic",
            f"its {METRICS['r2']} exceeds the untrained TSMNet's, with a corrected p below 0.05",
            _gains(statistics, context, [UNTRAINED], STRATIFIED, "r2"),
            context,
        ),
    ]


def _gains(
    statistics: Statistics, context: Context, others: Sequence[str], scenario: str, metric: str
) -> dict[str, Effect]:
    if (ours := key(context.protocol, PROPOSED, scenario, metric)) not in statistics:
        return {}
    return {
        other: Effect.of(
            statistics.values(ours) - statistics.values(ours._replace(method=other)),
            p=statistics.test(name_of_test(other, scenario, metric))["p_corrected"],
        )
        for other in others
    }


def _leads(
    text: str, rule: str, gains: dict[str, Effect], context: Context, printed: str = ""
) -> Claim:
    if not gains:
        return Claim(text, rule, None, "there is only one subject", context)
    verdicts = [is_gain(effect) for effect in gains.values()]
    closest = min(gains, key=lambda other: gains[other].value)
    evidence = (
        f"{verdicts.count(True)} of {len(gains)} gains are significant; the least, on {closest}, "
        f"is {gains[closest]}"
    )
    return Claim(text, rule, all_hold(*verdicts), evidence, context, gains[closest], printed)


def _printed_lead(table: Table, row: str, column: str, tests: str) -> str:
    """Apply as much of the rule as the printed means allow. The paper has no untrained network."""
    printed = {name: table.printed_value(row.format(name), column) for name in (*RIVALS, PROPOSED)}
    means = {name: value for name, value in printed.items() if value is not None}
    if (ours := means.pop(PROPOSED, None)) is None or not means:
        return ""
    best = max(means, key=means.__getitem__)
    return f"{ours - means[best]:+.2f} on {best}, and {tests}; it has no untrained control"
