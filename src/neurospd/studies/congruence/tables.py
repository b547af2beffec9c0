"""Tables 1 and 2 of the paper, and three that it lacks: alignments, tests and the audit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from neurospd.core.settings import PROTOCOLS
from neurospd.report.claims import Claim
from neurospd.report.tables import Cell, Entry, Table
from neurospd.studies.congruence.methods import (
    ALIGNMENTS,
    CLASSIFIERS,
    COMPARED,
    NETWORKS,
    PREALIGNERS,
    RA,
    TSMNET,
    pipeline,
)
from neurospd.studies.congruence.statistics import AUDITED, BEST, FAMILIES, Results, name_of_audit

MEAN = "Mean"

Rows = dict[str, dict[str, Entry]]


def table1(results: Results, claims: Sequence[Claim]) -> Table:
    rows: Rows = {}
    for classifier in CLASSIFIERS:
        reference = pipeline(RA, classifier)
        rows[classifier] = {RA: results.mean(reference)}
        for name in PREALIGNERS:
            method = pipeline(name, classifier)
            rows[classifier][name] = results.mean(method, results.gain(method, reference).p)
    return Table(
        "table1",
        "Table 1. Accuracy (%) on held-out subjects after each pre-aligner",
        results.context,
        rows,
        [
            _spread(results, {"RiFU": pipeline("RiFU", "MDM")}),
            "p: permutation t-test against RA with the same classifier, t-max over the six.",
            *(claim.sentence for claim in claims),
        ],
        corner="Classifier",
    )


def table2(results: Results, claims: Sequence[Claim]) -> Table:
    values = {
        c: results.by_subject(method) for c, method in COMPARED.items() if results.has(method)
    }
    rows: Rows = {
        f"Subject {subject}": {c: values[c][subject] if c in values else None for c in COMPARED}
        for subject in values["MDM"].index
    }
    rows[MEAN] = {column: results.mean(method) for column, method in COMPARED.items()}
    rows["Gain on best baseline"] = {name: results.gain(name, BEST) for name in (TSMNET, *NETWORKS)}
    notes = [
        _spread(results, {name: name for name in (TSMNET, *NETWORKS)}),
        f"The best of the six classical baselines is {results.best_baseline}. "
        "p: permutation t-test against it, t-max over the networks.",
        "CSP and TSMNet get unaligned input, and the others get RA. The paper has no TS-SVM "
        "(tangent space, RBF kernel) and no TSMNet.",
    ]
    if absent := [column for column in COMPARED if column not in values]:
        notes.append(f"Switched off, or lacking the signals that it needs: {', '.join(absent)}.")
    return Table(
        "table2",
        "Table 2. Accuracy (%) of each classifier on each held-out subject",
        results.context,
        rows,
        [*notes, *(claim.sentence for claim in claims)],
        corner="Held out",
    )


def alignments(results: Results) -> Table:
    return Table(
        "alignments",
        "Accuracy (%) on held-out subjects after each classical alignment",
        results.context,
        {c: {name: results.mean(pipeline(name, c)) for name in ALIGNMENTS} for c in CLASSIFIERS},
        ["RA: Riemannian alignment. RPA: Procrustes analysis. PT: parallel transport."],
        corner="Classifier",
    )


def tests(results: Results) -> Table:
    rows: Rows = {}
    for first, second in (pair for family in FAMILIES for pair in family):
        gain = results.gain(first, second)
        ranks = None if gain.value is None else results.test(first, second, "wilcoxon")
        rows[f"{first} against {second}"] = {
            "Difference": replace(gain, p=None),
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
            "Permutation t-tests are corrected by t-max and Wilcoxon tests by Bonferroni's rule, "
            "within each of three families: against RA, the best baseline and TSMNet.",
            f"The best baseline is {results.best_baseline}. It is picked on these same scores, "
            "which favours it.",
        ],
        corner="Comparison",
    )


def audit(results: Results, claims: Sequence[Claim]) -> Table:
    both = {protocol: results.under(protocol) for protocol in PROTOCOLS}
    rows: Rows = {
        column: {
            **{protocol: own.mean(COMPARED[column]) for protocol, own in both.items()},
            "strict − published": results.difference(name_of_audit(column)),
        }
        for column in AUDITED
    }
    for name in NETWORKS:
        gains: dict[str, Entry] = {protocol: own.gain(name, BEST) for protocol, own in both.items()}
        rows[f"{name}, gain on best baseline"] = gains
    return Table(
        "audit",
        "Audit. Accuracy (%) with and without the held-out subject's unlabelled trials",
        replace(results.context, protocol="published and strict"),
        rows,
        [
            "Published: the held-out subject is recentred with its own unlabelled trials. "
            "Strict: a trial's prediction depends on no other held-out trial. Both ask the same "
            "trained models, and neither shows them a held-out label.",
            "Best baseline: "
            + ", ".join(f"{own.best_baseline} ({protocol})" for protocol, own in both.items())
            + ". p: permutation t-tests with t-max.",
            *(claim.sentence for claim in claims),
        ],
    )


def _spread(results: Results, random_methods: Mapping[str, str]) -> str:
    seeds = ", ".join(
        f"{results.seeds(method)} for {name}"
        for name, method in random_methods.items()
        if results.has(method)
    )
    return (
        f"{results.description.sentence} Means are over subjects, and ± is the population "
        f"standard deviation. Seeds averaged within a subject: {seeds}."
    )
