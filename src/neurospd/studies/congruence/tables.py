"""Tables 1 and 2 of the paper, and four that it lacks: methods, alignments, tests and the audit."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from neurospd.core.settings import PROTOCOLS
from neurospd.evaluation.curves import convergence_note
from neurospd.report.tables import Cell, Entry, Table
from neurospd.studies.congruence.methods import (
    ALIGNMENTS,
    BEST,
    BEST_UNTUNED,
    CLASSIFIERS,
    RA,
    Method,
    pipeline,
)
from neurospd.studies.congruence.statistics import (
    NETWORKS,
    PERCENT,
    Results,
    accuracy,
    audited,
    challengers,
    controls,
    families,
    name_of_audit,
)

MEAN, TUNED, UNTRAINED = "Mean", "Mean, tuned", "Mean, layers untrained"
ON_BEST, ON_CONTROL = "Gain on best baseline", "Gain on untrained layers"

_VARIANTS = (
    "Tuned: the penalty is chosen by validation on training subjects. Untrained: the layers keep "
    "their initial weights, and only the linear head is trained."
)

Rows = dict[str, dict[str, Entry]]


def table1(results: Results, curves: pd.DataFrame) -> Table:
    methods = [method for method in results.methods if method.prealigner]
    rows: Rows = {s.name: {RA: _mean(results, pipeline(RA, s.name))} for s in CLASSIFIERS}
    first_with: dict[str, str] = {}
    for method in methods:
        row, column = method.classifier.name, method.prealigner.name if method.prealigner else ""
        p = _gain(results, method.name, pipeline(RA, row)).p
        rows.setdefault(row, {})[column] = _mean(results, method.name, p)
        first_with.setdefault(column, method.name)
    return Table(
        "table1",
        "Table 1. Accuracy (%) on held-out subjects after each pre-aligner",
        results.context,
        rows,
        [
            _spread(results, first_with),
            "Tests are against RA with the same classifier. DCR is the form of the authors' code; "
            "R = I and the untrained RiFU are the controls.",
            *_convergence(curves, first_with),
            *_not_run(results, first_with),
        ],
        corner="Classifier",
        best="row",
    )


def table2(results: Results, curves: pd.DataFrame) -> Table:
    columns, methods = results.columns, results.methods
    values = {c: results.by_subject(method) for c, method in columns.items() if results.has(method)}
    rows: Rows = {
        f"Subject {subject}": {c: values[c][subject] if c in values else None for c in columns}
        for subject in values["MDM"].index
    }
    rows[MEAN] = {column: _mean(results, method) for column, method in columns.items()}
    for row, is_control in ((TUNED, False), (UNTRAINED, True)):
        rows[row] = {
            method.classifier.original: _mean(results, method.name)
            for method in methods
            if method.compared and method.classifier.original
            if method.classifier.is_control == is_control
        }
    gains = {m.classifier.name: _gains(results, m) for m in challengers(methods)}
    for row in (ON_BEST, ON_CONTROL):
        rows[row] = {column: cells[row] for column, cells in gains.items()}
    return Table(
        "table2",
        "Table 2. Accuracy (%) of each classifier on each held-out subject",
        results.context,
        rows,
        [
            "CSP and TSMNet get unaligned input, and the paper's other methods get RA. The paper "
            "has no TS-SVM (tangent space, RBF kernel) and no TSMNet.",
            *_comparison_notes(results, curves),
        ],
        corner="Held out",
        best="row",
        unranked=(TUNED, UNTRAINED, ON_BEST, ON_CONTROL),
    )


def methods(results: Results, curves: pd.DataFrame) -> Table:
    rows: Rows = {}
    tested = challengers(results.methods)
    for method in (method for method in results.methods if method.compared):
        rows[method.classifier.name] = {
            protocol: _mean(results.under(protocol), method.name)
            if results.has(method.name)
            else "not run"
            for protocol in PROTOCOLS
        }
        if method in tested:
            rows[method.classifier.name] |= _gains(results, method)
    return Table(
        "methods",
        "Accuracy (%) of each method on held-out subjects, under both protocols",
        replace(results.context, protocol="published and strict"),
        rows,
        [
            f"Gains are in points, under the {results.protocol} protocol.",
            *_comparison_notes(results, curves),
        ],
        best="column",
        unranked=(ON_BEST, ON_CONTROL),
    )


def alignments(results: Results) -> Table:
    return Table(
        "alignments",
        "Accuracy (%) on held-out subjects after each classical alignment",
        results.context,
        {
            step.name: {name: _mean(results, pipeline(name, step.name)) for name in ALIGNMENTS}
            for step in CLASSIFIERS
        },
        ["RA: Riemannian alignment. RPA: Procrustes analysis. PT: parallel transport."],
        corner="Classifier",
        best="row",
    )


def tests(results: Results) -> Table:
    rows: Rows = {}
    for first, second in (pair for family in families(results.methods) for pair in family):
        gain, ranks = _gain(results, first, second), results.test(first, second, "wilcoxon")
        low, high = gain.interval or (None, None)
        rows[f"{first} against {second}"] = {
            "Difference": gain.value,
            "Interval from": low,
            "Interval to": high,
            "Permutation p": Cell(gain.p, digits=4),
            "Wilcoxon p": Cell(None if ranks is None else ranks["p_corrected"], digits=4),
            "Wilcoxon p, uncorrected": Cell(None if ranks is None else ranks["p"], digits=4),
        }
    return Table(
        "tests",
        "Paired differences in accuracy (points) over subjects",
        results.context,
        rows,
        [
            "Intervals are 95 % bootstrap intervals. Permutation t-tests are corrected by t-max "
            "and Wilcoxon tests by Bonferroni's rule, each within a family of like comparisons.",
            f"The {BEST} is {results.best_baseline()}, and the {BEST_UNTUNED} is "
            f"{results.best_baseline(tuned=False)}. They are picked on these same scores, which "
            "favours them.",
        ],
        corner="Comparison",
    )


def audit(results: Results) -> Table:
    both = {protocol: results.under(protocol) for protocol in PROTOCOLS}
    rows: Rows = {
        row: {
            **{protocol: _mean(own, method) for protocol, own in both.items()},
            "strict − published": _difference(results.named_test(name_of_audit(row))),
        }
        for row, method in audited(results.methods).items()
    }
    ranked = list(rows)
    for name in NETWORKS:
        rows[f"{name}, gain on {BEST}"] = {p: _gain(own, name, BEST) for p, own in both.items()}
    return Table(
        "audit",
        "Audit. Accuracy (%) with and without the held-out subject's unlabelled trials",
        replace(results.context, protocol="published and strict"),
        rows,
        [
            "Published: the held-out subject is recentred with its own unlabelled trials. "
            "Strict: a trial's prediction depends on no other held-out trial. Both ask the same "
            "trained models, and neither shows them a held-out label.",
            "The best baseline is "
            + " and ".join(f"{own.best_baseline()} ({protocol})" for protocol, own in both.items())
            + ". Tests are permutation t-tests with t-max.",
            *_not_run(results, audited(results.methods)),
        ],
        best="column",
        ranked=ranked,
        unranked=("strict − published",),
    )


def _mean(results: Results, method: str, p: float | None = None) -> Cell:
    if not results.has(method):
        return Cell(None)
    return Cell.of(results.statistics.result(accuracy(method, results.protocol)), PERCENT, p)


def _difference(test: pd.Series | None) -> Cell:
    return Cell(None) if test is None else Cell.of_test(test, PERCENT)


def _gain(results: Results, first: str, second: str) -> Cell:
    return _difference(results.test(first, second))


def _gains(results: Results, method: Method) -> dict[str, Entry]:
    control = controls(results.methods).get(method.name, "")
    return {
        ON_BEST: _gain(results, method.name, BEST),
        ON_CONTROL: _gain(results, method.name, control),
    }


def _comparison_notes(results: Results, curves: pd.DataFrame) -> list[str]:
    compared = {m.classifier.name: m.name for m in results.methods if m.compared}
    return [
        _spread(results, {m.classifier.name: m.name for m in challengers(results.methods)}),
        _VARIANTS,
        f"The best classical baseline is {results.best_baseline()}. Tests are permutation t-tests "
        "with t-max.",
        *_convergence(curves, compared.values()),
        *_not_run(results, compared),
    ]


def _spread(results: Results, methods: Mapping[str, str]) -> str:
    seeds = _by_value({name: results.seeds(m) for name, m in methods.items() if results.has(m)})
    counts = "; ".join(f"{count} for {names}" for count, names in seeds.items())
    return (
        f"{results.description.sentence} Means are over subjects, and ± is the population "
        f"standard deviation. Seeds averaged within a subject: {counts}."
    )


def _convergence(curves: pd.DataFrame, names: Iterable[str]) -> list[str]:
    own = curves[curves["method"].isin(list(names))]
    return [convergence_note(own)] if len(own) else []


def _not_run(results: Results, methods: Mapping[str, str]) -> list[str]:
    absent = {name: results.left_out[m] for name, m in methods.items() if m in results.left_out}
    return [f"Not run, since {reason}: {names}." for reason, names in _by_value(absent).items()]


def _by_value(values: Mapping[str, object]) -> dict[object, str]:
    """Join the names that share a value."""
    names = defaultdict(list)
    for name, value in values.items():
        names[value].append(name)
    return {value: ", ".join(shared) for value, shared in names.items()}
