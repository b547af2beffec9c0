"""The conditions under which this study's results were measured."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from neurospd.core.settings import PROTOCOLS, Budget
from neurospd.datasets import jeong
from neurospd.datasets.simulated import sinwav
from neurospd.datasets.simulated.eegemg import COUPLED_CHANNELS, DISTRACTING_CHANNELS
from neurospd.evaluation.statistics import Statistics
from neurospd.report.claims import Claim
from neurospd.report.context import Context
from neurospd.report.tables import Cell, Entry, Table
from neurospd.studies.fmca import methods as names
from neurospd.studies.fmca.folds.classification import has_few_recordings
from neurospd.studies.fmca.folds.results import Maps, SinWavResults
from neurospd.studies.fmca.methods import CROSS_SUBJECT, INTER_SUBJECT, score_key
from neurospd.studies.fmca.statistics import difference_name


def maps_context(maps: Maps, budget: Budget) -> Context:
    """Describe the model of all trials. The paper's data are all subjects and sub-movements."""
    counts = maps.trials["subject"].nunique(), maps.trials["label"].nunique()
    whole = counts == (jeong.SUBJECTS, sum(map(len, jeong.LABELS.values())))
    paper_data = maps.origin.kind == "public" and whole
    return Context((maps.origin,), budget, "trained on all trials", None, paper_data)


def sinwav_context(budget: Budget) -> Context:
    """Describe SinWav, which is the paper's simulation at the paper's budget."""
    return Context((sinwav.ORIGIN,), budget, "measured on new pairs", None, budget == "paper")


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


def accuracy_table(
    statistics: Statistics, trials: pd.DataFrame, context: Context
) -> tuple[Table, list[Claim]]:
    """Return Table 1 and its claims. ``trials`` describes the data set."""
    columns = [(setting, task) for setting, tasks in names.TASKS.items() for task in tasks]
    rows = {
        method: {
            f"{setting} {task}{suffix}": _cell(
                statistics, context.protocol, method, setting, task, metric
            )
            for setting, task in columns
            for suffix, metric in [("", names.ACCURACY), (", balanced", names.BALANCED)]
        }
        for method in names.METHODS
    }
    claims = [
        _lead_claim(statistics, context, INTER_SUBJECT, 0.0),
        _lead_claim(statistics, context, CROSS_SUBJECT, 0.1),
    ]
    notes = [
        f"{len(trials)} trials of {trials['subject'].nunique()} subject(s), with "
        f"{names.movements(trials).nunique()} movements and {trials['label'].nunique()} labels in "
        "all. The paper calls the three tasks 3-class, 11-class and Subj.",
        f"Mean ± standard deviation over {statistics.summary['n'].max()} fold(s). {_MAJORITY}",
        _RULES[context.protocol],
        *([_BLOCKS] if context.protocol == "strict" and has_few_recordings(trials) else []),
        "CSP-RLDA classifies movements only, and has a model for each subject in the inter-subject "
        "folds. Sub-movements need labels such as reach/left; cross-subject folds need three "
        "subjects.",
        *(claim.sentence for claim in claims),
    ]
    title = "Table 1. Accuracy of classifying EEG within the training subjects and in unseen ones"
    return Table("table1", title, context, rows, notes, digits=3), claims


def audit_table(
    statistics: Statistics, trials: pd.DataFrame, context: Context
) -> tuple[Table, Claim]:
    """Return the main movements' scores under both protocols, and a claim about the strict one."""
    context = replace(context, protocol="published and strict")
    rows: dict[str, dict[str, Cell | None]] = {}
    for setting, method, protocol in product(names.TASKS, names.AUDITED[:2], PROTOCOLS):
        task = setting, names.MOVEMENT
        row = {
            "accuracy": _cell(statistics, protocol, method, *task),
            "balanced accuracy": _cell(statistics, protocol, method, *task, names.BALANCED),
            "majority rate": _cell(statistics, protocol, names.MAJORITY, *task),
        }
        if method == names.FMCA_T:
            for column, rival in [
                ("above Vanilla", names.VANILLA),
                ("above majority", names.MAJORITY),
            ]:
                name = difference_name(protocol, setting, rival)
                row[column] = Cell.of_test(statistics.test(name)) if row["accuracy"] else None
        rows[f"{setting}, {method}, {protocol}"] = row

    ours, majority = (
        _mean(statistics, "strict", method, CROSS_SUBJECT)
        for method in (names.FMCA_T, names.MAJORITY)
    )
    claim = Claim(
        "The EEG's eigenfunctions tell the movements of unseen subjects apart",
        "FMCA-T's strict cross-subject accuracy exceeds the majority-class rate",
        None if ours is None or majority is None else ours > majority,
        "there are no such folds" if ours is None else f"{ours:.3f} against {majority:.3f}",
        context,
    )
    notes = [
        *_RULES.values(),
        *([_BLOCKS] if has_few_recordings(trials) else []),
        f"{_MAJORITY} In Jeong 2020, six of eleven sub-movements are reaches, so it is nominally "
        "6/11 = 0.545; the paper prints a cross-subject accuracy of 0.540.",
        "Differences are paired by fold, with permutation tests corrected by t-max. Five folds "
        "cannot give a p-value below 0.0625.",
        claim.sentence,
    ]
    title = "Audit. Accuracy on the main movements, with and without choices made on test data"
    return Table("audit", title, context, rows, notes, 3, "Folds, method, protocol"), claim


def _cell(statistics: Statistics, *place: str) -> Cell | None:
    key = score_key(*place)
    return Cell.of(statistics.result(key)) if key in statistics else None


def _mean(statistics: Statistics, protocol: str, method: str, setting: str) -> float | None:
    cell = _cell(statistics, protocol, method, setting, names.MOVEMENT)
    return cell.value if cell else None


def _lead_claim(statistics: Statistics, context: Context, setting: str, margin: float) -> Claim:
    by = f" by more than {100 * margin:g} %" if margin else ""
    text = f"FMCA-T beats the supervised and self-supervised baselines{by} on {setting} movements"
    rule = (
        f"its mean accuracy exceeds that of the best of them{by}{' of the latter' * bool(margin)}"
    )
    ours = _mean(statistics, context.protocol, names.FMCA_T, setting)
    if ours is None:
        return Claim(text, rule, None, "there are no such folds", context)
    best, name = max(
        (_mean(statistics, context.protocol, name, setting) or 0.0, name)
        for name in names.BASELINES
    )
    evidence = f"{ours:.3f} against {best:.3f} for {name}"
    return Claim(text, rule, ours > (1 + margin) * best, evidence, context)


_RANKS = 8


def relative_values(results: SinWavResults) -> pd.DataFrame:
    """Add ``relative``: each value over the size of its measure's value for an exact copy."""
    values = results.robustness
    exact = values[(values["corruption"] == "white") & (values["level"] == 0)]
    unit = exact.set_index("measure")["value"].abs()
    return values.assign(relative=values["value"] / values["measure"].map(unit))


def sinwav_table(results: SinWavResults, context: Context) -> tuple[Table, Claim]:
    """Return the values of Figure 3, and the claim of robustness."""
    values = relative_values(results)
    rows = {
        f"{kind} {100 * level:g} %": dict(zip(part["measure"], part["value"], strict=True))
        for (kind, level), part in values.groupby(["corruption", "level"], sort=False)
    }
    spans = values.groupby("measure")["relative"].agg(np.ptp).sort_values()
    claim = Claim(
        "FMCA-T's density ratio is the measure most robust to noise and delay",
        "over all corruptions and levels, its range relative to an exact copy's value is the least",
        spans.index[0] == "FMCA-T",
        ", ".join(f"{name} {span:.2f}" for name, span in spans.items()),
        context,
    )
    notes = [
        f"FMCA-T is the mean density ratio of new pairs; the true one is {results.frequencies}, "
        "the number of frequencies. CC, KICA, HSIC and MIR pair the samples of one trial and are "
        "averaged over trials. MINE is its bound in nats, which its sigmoid keeps below 1.",
        claim.sentence,
    ]
    title = "Figure 3 in numbers. Dependence between a sinusoid and its noisy or delayed copy"
    return Table("sinwav", title, context, rows, notes, corner="Corruption and level"), claim


def channel_table(maps: Maps, context: Context) -> Table:
    """Return the channels of the highest mean channel-level dependence."""
    means = pd.Series(maps.channel_dependence.mean(axis=0), maps.channels)
    ranked = means.sort_values(ascending=False, kind="stable")
    rows: dict[str, dict[str, Entry]] = {
        str(rank): {"channel": None, "dependence": None} for rank in range(1, _RANKS + 1)
    }
    for row, (name, value) in zip(rows.values(), ranked.items(), strict=False):
        row.update(channel=name, dependence=value)
    notes = [
        f"A channel independent of the trial's features has 1. The median is {means.median():.2f}."
    ]
    planted = [name for name in COUPLED_CHANNELS if name in maps.channels]
    if maps.origin.simulated and planted:
        found = len(set(ranked.index[: len(planted)]) & set(planted))
        notes.append(
            f"The simulator couples {', '.join(planted)} to the muscles: {found} of them are among "
            f"the first {len(planted)}. {', '.join(DISTRACTING_CHANNELS)} carry a rhythm as strong "
            "that no muscle follows."
        )
    title = "Channels of the highest channel-level dependence, averaged over all trials"
    return Table("channels", title, context, rows, notes, corner="Rank")
