"""Table 1 and the audit, with the claims that rest on them."""

from dataclasses import replace
from itertools import product

import pandas as pd

from neurospd.core.settings import PROTOCOLS
from neurospd.evaluation.statistics import Statistics
from neurospd.report.claims import Claim
from neurospd.report.context import Context
from neurospd.report.tables import Cell, Table
from neurospd.studies.fmca import names
from neurospd.studies.fmca.folds import has_few_recordings
from neurospd.studies.fmca.names import CROSS_SUBJECT, INTER_SUBJECT, score_key
from neurospd.studies.fmca.statistics import difference_name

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
