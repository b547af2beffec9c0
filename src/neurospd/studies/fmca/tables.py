"""Table 1, the audit, SinWav's values and the ranking of channels."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from neurospd.core.settings import PROTOCOLS, Budget
from neurospd.datasets import jeong
from neurospd.datasets.simulated import sinwav
from neurospd.datasets.simulated.eegemg import COUPLED_CHANNELS, DISTRACTING_CHANNELS
from neurospd.evaluation.curves import convergence_note
from neurospd.evaluation.statistics import Statistics
from neurospd.evaluation.verdicts import Effect
from neurospd.report.context import Context
from neurospd.report.tables import Cell, Entry, Table
from neurospd.studies.fmca import methods
from neurospd.studies.fmca.folds.results import Controls, Maps, SinWavResults
from neurospd.studies.fmca.folds.splits import has_few_recordings
from neurospd.studies.fmca.methods import FMCA_T, MAJORITY, TASKS, UNTRAINED, VANILLA, score_key
from neurospd.studies.fmca.statistics import difference_name, require_all_methods

_FEWEST_RANKS = 8
_GAIN = f"{FMCA_T} − untrained"
_RULES = {
    "published": "Published: each score is the best that the test trials gave at any checkpoint, "
    "and inter-subject folds split single trials at random.",
    "strict": "Strict: validation subjects or recordings choose the checkpoint, and inter-subject "
    "folds keep each recording whole.",
}
_BLOCKS = (
    "Strict inter-subject folds cut the trials of a subject with fewer than three recordings into "
    "consecutive blocks, so that subject's recordings are still shared by training and test."
)
_MAJORITY = "The majority-class rate is the accuracy of always giving the commonest training class."


def maps_context(maps: Maps, budget: Budget) -> Context:
    """Describe the model of all trials. The paper's data are all subjects and sub-movements."""
    counts = maps.trials["subject"].nunique(), maps.trials["label"].nunique()
    whole = counts == (jeong.SUBJECTS, sum(map(len, jeong.LABELS.values())))
    paper_data = maps.origin.kind == "public" and whole
    return Context((maps.origin,), budget, "trained on all trials", None, paper_data)


def sinwav_context(budget: Budget) -> Context:
    """Describe SinWav, which is the paper's simulation at the paper's budget."""
    return Context((sinwav.ORIGIN,), budget, "measured on new pairs", None, budget == "paper")


def accuracy_table(
    statistics: Statistics, trials: pd.DataFrame, curves: pd.DataFrame, context: Context
) -> Table:
    """Return Table 1. ``trials`` describes the data set."""
    protocol = context.protocol
    require_all_methods(statistics, protocol)
    columns = [(setting, task) for setting, tasks in TASKS.items() for task in tasks]
    rows: dict[str, dict[str, Cell | None]] = {
        method.name: {
            f"{setting} {task}{suffix}": _cell(
                statistics, protocol, method.name, setting, task, kind
            )
            for setting, task in columns
            for suffix, kind in [("", methods.ACCURACY), (", balanced", methods.BALANCED)]
        }
        for method in methods.METHODS
    }
    rows[_GAIN] = {
        f"{setting} {task}": _gain_cell(statistics, protocol, setting, task)
        for setting, task in columns
        if score_key(protocol, FMCA_T, setting, task) in statistics
    }
    notes = [
        f"{len(trials)} trials of {trials['subject'].nunique()} subject(s), with "
        f"{methods.movements(trials).nunique()} movements and {trials['label'].nunique()} labels "
        "in all. The paper calls the three tasks 3-class, 11-class and Subj.",
        f"Mean ± standard deviation over {statistics.summary['n'].max()} fold(s). The last row is "
        "paired by fold.",
        _RULES[protocol],
        *([_BLOCKS] if protocol == "strict" and has_few_recordings(trials) else []),
        "The untrained encoder is FMCA-T with its initial weights, under the same classifier. "
        f"{methods.REFERENCE} is logistic regression in the tangent space of the EEG's "
        f"covariances. {_MAJORITY} The paper has none of these rows.",
        "CSP-RLDA classifies movements only, and has a model for each subject in the inter-subject "
        "folds. Sub-movements need labels such as reach/left; cross-subject folds need three "
        "subjects.",
        convergence_note(curves),
    ]
    title = "Table 1. Accuracy of classifying EEG"
    return Table("table1", title, context, rows, notes, 3, best="column", unranked=[_GAIN])


def audit_table(
    statistics: Statistics, trials: pd.DataFrame, curves: pd.DataFrame, context: Context
) -> Table:
    """Return the main movements' scores under both protocols."""
    rivals = {"above Vanilla": VANILLA, "above majority": MAJORITY, "above untrained": UNTRAINED}
    shown = [m.name for m in methods.METHODS if m.audited and m.name != MAJORITY]
    shown.sort(key=lambda name: name != FMCA_T)
    rows: dict[str, dict[str, Cell | None]] = {}
    for setting, method, protocol in product(TASKS, shown, PROTOCOLS):
        task = setting, methods.MOVEMENT
        row = {
            "accuracy": _cell(statistics, protocol, method, *task),
            "balanced accuracy": _cell(statistics, protocol, method, *task, methods.BALANCED),
            "majority rate": _cell(statistics, protocol, MAJORITY, *task),
        }
        for column, rival in rivals.items() if method == FMCA_T else ():
            name = difference_name(protocol, setting, rival)
            row[column] = Cell.of_test(statistics.test(name)) if row["accuracy"] else None
        rows[f"{setting}, {method}, {protocol}"] = row
    notes = [
        *_RULES.values(),
        *([_BLOCKS] if has_few_recordings(trials) else []),
        _MAJORITY,
        "Differences are paired by fold, with permutation tests corrected by t-max. Five folds "
        "cannot give a p-value below 0.0625, so the claims use Student's intervals.",
        convergence_note(curves[curves["method"].isin(shown)]),
    ]
    context = replace(context, protocol="published and strict")
    title = "Audit. Accuracy on the main movements under both protocols"
    return Table("audit", title, context, rows, notes, 3, "Folds, method, protocol")


def sinwav_table(results: SinWavResults, curves: pd.DataFrame, context: Context) -> Table:
    """Return the values of Figure 3."""
    values = results.robustness
    rows = {
        f"{kind} {100 * level:g} %": dict(zip(part["measure"], part["value"], strict=True))
        for (kind, level), part in values.groupby(["corruption", "level"], sort=False)
    }
    pairs = values.groupby("measure")["pairs"].first()
    ceiling = sinwav.mine_ceiling(results.frequencies)
    notes = [
        f"FMCA-T is the mean density ratio of {pairs[FMCA_T]} new pairs; the true one is "
        f"{results.frequencies}, the number of frequencies. MINE is its bound in nats on the same "
        f"pairs, which its sigmoid keeps at or below {ceiling:.3f}. CC, KICA, HSIC and MIR pair "
        f"the samples of one trial, and are means of {pairs['CC']} trials.",
        convergence_note(curves),
    ]
    title = "Figure 3 in numbers. Dependence of a sinusoid and its corrupted copy"
    return Table("sinwav", title, context, rows, notes, corner="Corruption and level")


def channel_table(maps: Maps, controls: Controls, curves: pd.DataFrame, context: Context) -> Table:
    """Rank the channels by the paper's map, beside its null and the map by permutation."""
    means, null = maps.channel_dependence.mean(axis=0), controls.shuffled_channels.mean(axis=0)
    order = np.argsort(-means, kind="stable")
    rows: dict[str, dict[str, Entry]] = {
        str(rank): {"channel": None, "dependence": None} for rank in range(1, _FEWEST_RANKS + 1)
    }
    for rank, channel in enumerate(order, start=1):
        rows[str(rank)] = {
            "channel": maps.channels[channel],
            "dependence": means[channel],
            "dependence, shuffled": null[channel],
            "loss": _loss_cell(controls.losses["paired"], channel),
            "loss, shuffled": _loss_cell(controls.losses["shuffled"], channel),
        }
    notes = [
        "Dependence is the paper's map: the density ratio of a channel and the EEG network's own "
        "output, over all trials. It is 1 for a channel that the network ignores. Its null is a "
        "network trained on shuffled pairs.",
        f"Loss is the fall of the density ratio of {len(controls.ratios)} held-out pairs when the "
        "channel is taken from another trial. Its null is the same pairs shuffled. Losses are "
        "tested against 0 by t-tests over pairs, with Bonferroni's correction for the channels.",
        *([_planted_note(maps, controls)] if maps.origin.simulated else []),
        convergence_note(curves),
    ]
    title = "Dependence of each EEG channel"
    return Table("channels", title, context, rows, notes, corner="Rank")


def _planted_note(maps: Maps, controls: Controls) -> str:
    planted = [name for name in COUPLED_CHANNELS if name in maps.channels]
    found = [
        len(
            set(pd.Series(values.mean(axis=0), maps.channels).nlargest(len(planted)).index)
            & {*planted}
        )
        for values in (maps.channel_dependence, controls.losses["paired"])
    ]
    return (
        f"The simulator couples {', '.join(COUPLED_CHANNELS)} to the muscles. Of the "
        f"{len(planted)} that are recorded, {found[0]} lead by dependence and {found[1]} by "
        f"loss. {', '.join(DISTRACTING_CHANNELS)} carry a rhythm as strong that no muscle follows."
    )


def _cell(statistics: Statistics, *place: str) -> Cell | None:
    key = score_key(*place)
    return Cell.of(statistics.result(key)) if key in statistics else None


def _gain_cell(statistics: Statistics, protocol: str, setting: str, task: str) -> Cell:
    ours, untrained = (
        statistics.values(score_key(protocol, name, setting, task)) for name in (FMCA_T, UNTRAINED)
    )
    effect = Effect.of(ours - untrained)
    return Cell(effect.value, (ours - untrained).std(), (effect.low, effect.high))


def _loss_cell(losses: np.ndarray, channel: int) -> Cell:
    own, effect = losses[:, channel], Effect.of(losses[:, channel])
    p = stats.ttest_1samp(own, 0).pvalue if np.ptp(own) else 1.0
    return Cell(effect.value, None, (effect.low, effect.high), min(p * losses.shape[1], 1.0))
