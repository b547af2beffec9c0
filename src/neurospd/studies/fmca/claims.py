"""The paper's claims, each with the rule that judges it."""

from dataclasses import replace

import pandas as pd

from neurospd.evaluation.statistics import Statistics
from neurospd.evaluation.verdicts import Effect, all_hold, is_gain
from neurospd.report.claims import FAILS, HOLDS, UNDECIDED, Claim
from neurospd.report.context import Context
from neurospd.studies.fmca import methods
from neurospd.studies.fmca.folds.results import Controls, SinWavResults
from neurospd.studies.fmca.methods import (
    CROSS_SUBJECT,
    FMCA_T,
    INTER_SUBJECT,
    MAJORITY,
    MOVEMENT,
    SUBJECT,
    UNTRAINED,
    score_key,
)
from neurospd.studies.fmca.statistics import gain, printed_gain, relative_ranges

_NO_FOLDS = "there are no such folds"
_NOMINAL_MAJORITY = 6 / 11  # of Jeong 2020: six of the eleven sub-movements are reaches
_WORDS = {True: HOLDS, False: FAILS, None: UNDECIDED}


def accuracy_claims(statistics: Statistics, printed: pd.DataFrame, context: Context) -> list[Claim]:
    """Judge Table 1. ``printed`` is the paper's, with the columns row, column, value and sd."""
    figures = {(r.row, r.column): (r.value, r.sd) for r in printed.itertuples()}
    return [
        _lead_claim(statistics, figures, context, INTER_SUBJECT, 0.0),
        _lead_claim(statistics, figures, context, CROSS_SUBJECT, 0.1),
        _unseen_subjects_claim(statistics, figures, context),
        _identity_claim(statistics, context),
    ]


def _lead_claim(
    statistics: Statistics, printed: dict, context: Context, setting: str, margin: float
) -> Claim:
    by = f" by more than {100 * margin:g} %" if margin else ""
    text = f"FMCA-T beats the supervised and self-supervised baselines{by} on {setting} movements"
    rival = f"{1 + margin:g} times that of each baseline" if margin else "that of each baseline"
    rule = (
        f"its accuracy exceeds {rival}, and that of the untrained encoder, with 95 % intervals "
        "over folds above 0"
    )
    place = context.protocol, setting, MOVEMENT
    if score_key(context.protocol, FMCA_T, setting, MOVEMENT) not in statistics:
        return Claim(text, rule, None, _NO_FOLDS, context)
    baselines = [m.name for m in methods.METHODS if m.role == "baseline" and MOVEMENT in m.tasks]
    gains = {name: gain(statistics, *place, name, 1 + margin) for name in baselines}
    best, learnt = (
        min(gains, key=lambda name: gains[name].value),
        gain(statistics, *place, UNTRAINED),
    )
    evidence = f"{_over(gains, margin)}, and {learnt} over the untrained encoder"

    column = f"{setting} {MOVEMENT}"
    on_paper = {
        name: printed_gain(printed[FMCA_T, column], printed[name, column], 1 + margin)
        for name in baselines
        if (name, column) in printed
    }
    paper = (
        f"{_WORDS[all_hold(*map(is_gain, on_paper.values()))]}: {_over(on_paper, margin)}, taking "
        "± as the deviation of five unpaired folds; no untrained encoder is printed"
    )
    met = all_hold(*map(is_gain, [*gains.values(), learnt]))
    return Claim(text, rule, met, evidence, context, gains[best], paper)


def _over(gains: dict[str, Effect], margin: float) -> str:
    best = min(gains, key=lambda name: gains[name].value)
    return f"{gains[best]} over {f'{1 + margin:g} times ' * bool(margin)}the best baseline, {best}"


def _unseen_subjects_claim(statistics: Statistics, printed: dict, context: Context) -> Claim:
    text = "The EEG's eigenfunctions tell the movements of unseen subjects apart"
    rule = (
        "FMCA-T's strict cross-subject accuracy exceeds the majority-class rate and the untrained "
        "encoder's, with 95 % intervals over folds above 0"
    )
    context = replace(context, protocol="strict")
    if score_key("strict", FMCA_T, CROSS_SUBJECT, MOVEMENT) not in statistics:
        return Claim(text, rule, None, _NO_FOLDS, context)
    gains = [gain(statistics, "strict", CROSS_SUBJECT, MOVEMENT, n) for n in (MAJORITY, UNTRAINED)]
    evidence = f"{gains[0]} over the majority class, and {gains[1]} over the untrained encoder"
    on_paper = printed_gain(
        printed[FMCA_T, f"{CROSS_SUBJECT} {MOVEMENT}"], (_NOMINAL_MAJORITY, 0), 1
    )
    paper = (
        f"{_WORDS[is_gain(on_paper)]}: {on_paper} over the nominal majority rate of 6/11, under "
        "the published protocol; no untrained encoder is printed"
    )
    least = min(gains, key=lambda effect: effect.value)
    return Claim(text, rule, all_hold(*map(is_gain, gains)), evidence, context, least, paper)


def _identity_claim(statistics: Statistics, context: Context) -> Claim:
    text = "The eigenfunctions learn who the subject is, without labels"
    rule = (
        "FMCA-T identifies the subject better than the untrained encoder, with a 95 % interval "
        "over folds above 0"
    )
    keys = [score_key(context.protocol, n, INTER_SUBJECT, SUBJECT) for n in (FMCA_T, UNTRAINED)]
    if keys[0] not in statistics:
        return Claim(text, rule, None, _NO_FOLDS, context)
    ours, untrained = (100 * statistics.values(key).mean() for key in keys)
    effect = gain(statistics, context.protocol, INTER_SUBJECT, SUBJECT, UNTRAINED)
    evidence = f"{ours:.1f} % against {untrained:.1f} %, a difference of {effect}"
    return Claim(text, rule, is_gain(effect), evidence, context, effect)


def dependence_claim(controls: Controls, context: Context) -> Claim:
    """Judge the density ratios of the pairs that the model of the maps by permutation left out."""
    ratios = controls.ratios
    excess = ratios["paired"] - ratios["shuffled"]
    untrained = ratios["untrained, paired"] - ratios["untrained, shuffled"]
    effects = Effect.of(excess), Effect.of(excess - untrained)
    return Claim(
        "FMCA-T learns the dependence between EEG and EMG",
        "held-out pairs have a higher density ratio than the same trials shuffled, and by more "
        "than under the untrained network, with 95 % intervals over pairs above 0",
        all_hold(*map(is_gain, effects)),
        f"{len(ratios)} pairs have a mean ratio of {ratios['paired'].mean():.2f} against "
        f"{ratios['shuffled'].mean():.2f}; the difference exceeds the untrained network's by "
        f"{effects[1]}",
        replace(context, protocol="a random fifth of the pairs held out"),
        effects[1],
    )


def robustness_claim(results: SinWavResults, context: Context) -> Claim:
    """Judge Figure 3."""
    ranges = relative_ranges(results.robustness)
    ours = ranges[FMCA_T]
    leads = [
        Effect(other.value - ours.value, other.low - ours.high, other.high - ours.low)
        for name, other in ranges.items()
        if name != FMCA_T
    ]
    order = sorted(ranges, key=lambda name: ranges[name].value)
    return Claim(
        "FMCA-T's density ratio is the measure most robust to noise and delay, on simulated SinWav",
        "over all corruptions and levels, its range relative to an exact copy's value is less than "
        "that of every other measure and of the untrained network, by simultaneous 95 % intervals "
        "over test pairs",
        all_hold(*map(is_gain, leads)),
        "the ranges are " + "; ".join(f"{name} {ranges[name].value:.2f}" for name in order),
        context,
        min(leads, key=lambda effect: effect.value),
    )
