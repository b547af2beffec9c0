"""The claims of section 4.3."""

from pathlib import Path

import pandas as pd
from scipy import stats

from neurospd.evaluation.verdicts import LEVEL, Effect, all_hold, is_gain
from neurospd.report.claims import FAILS, HOLDS, UNDECIDED, Claim
from neurospd.studies.multiview.methods import DEEPGEOCCA, FEW, MAIN, SECOND, UNTRAINED
from neurospd.studies.multiview.statistics import RIVALS, Results, scenario_label

_PAPERS_SUBJECTS = {MAIN: 54, SECOND: 12}
_VERDICTS = {True: HOLDS, False: FAILS, None: UNDECIDED}


def pretraining_helps(results: Results, role: str, published: Path) -> Claim:
    """Judge Table 5 on one data set. ``published`` is the folder of the paper's tables."""
    effects = {
        other: {s: results.effect(role, DEEPGEOCCA, s, other) for s in results.scenarios}
        for other in (FEW, UNTRAINED)
    }
    return Claim(
        f"Pre-training with DeepGeoCCA improves two-channel accuracy on the {role.lower()} set",
        "in every scenario its accuracy is significantly above that without pre-training and "
        "that of the untrained encoder",
        all_hold(*(is_gain(effect) for own in effects.values() for effect in own.values())),
        "; ".join(
            f"{scenario_label(s)} {effects[FEW][s]} on no pre-training and "
            f"{effects[UNTRAINED][s]} on the untrained encoder"
            for s in results.scenarios
        ),
        results.context(role),
        effect=_mean_gain(results, role, FEW),
        printed=_printed_gains(role, published),
    )


def best_of_the_losses(results: Results, published: Path) -> Claim:
    """Judge the order of the three pre-training losses in Table 2."""
    effects = {
        (role, other): _mean_gain(results, role, other)
        for role in results.cohorts
        for other in (*RIVALS, UNTRAINED)
    }
    return Claim(
        "DeepGeoCCA pre-trains slightly better than DeepCCA and VICReg",
        "on each data set its accuracy, averaged over the scenarios, is significantly above "
        "theirs and that of the untrained encoder",
        all_hold(*map(is_gain, effects.values())),
        "; ".join(f"{role} set, {e} on {other}" for (role, other), e in effects.items()),
        results.context(*results.cohorts),
        effect=min((effects[MAIN, rival] for rival in RIVALS), key=lambda effect: effect.value),
        printed=_printed_order(published),
    )


def _mean_gain(results: Results, role: str, other: str) -> Effect:
    gains = [results.differences(role, DEEPGEOCCA, s, other) for s in results.scenarios]
    return Effect.of(pd.concat(gains, axis=1).mean(axis=1), unit="points")


def _printed(published: Path, table: str) -> pd.DataFrame:
    return pd.read_csv(published / f"{table}.csv").pivot_table("value", "row", "column")


def _printed_gains(role: str, published: Path) -> str:
    table = _printed(published, "table5")
    rows = table[table.index.str.startswith(role)]
    gains = rows[DEEPGEOCCA] - rows["No pre-training"]
    halves = stats.t.ppf(1 - LEVEL / 2, _PAPERS_SUBJECTS[role] - 1) * (gains / rows["t"]).abs()
    effects = map(Effect, gains, gains - halves, gains + halves, rows["p"])
    return (
        f"{_VERDICTS[all_hold(*map(is_gain, effects))]} against no pre-training, with gains of "
        f"{gains.min():.2f} to {gains.max():.2f} points and a largest p of {rows['p'].max():g}; "
        "the paper has no untrained encoder"
    )


def _printed_order(published: Path) -> str:
    table = _printed(published, "table2")
    leads = table.loc[DEEPGEOCCA] - table.loc[list(RIVALS)].max()
    return (
        f"{UNDECIDED}, since the paper tests none of these differences; DeepGeoCCA leads in "
        f"{(leads > 0).sum()} of {len(leads)} columns, by {leads.min():.2f} to {leads.max():.2f} "
        "points"
    )
