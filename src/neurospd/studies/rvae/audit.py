"""How the results depend on the standardisation, the protocol and the number of tests counted."""

from itertools import product

import pandas as pd

from neurospd.core.settings import PROTOCOLS
from neurospd.evaluation.inference import bonferroni
from neurospd.report.tables import Cell, Entry, Table
from neurospd.studies.rvae import design
from neurospd.studies.rvae.results import Results, mean_of

_FAMILIES = (design.TESTS_COUNTED, design.TESTS_REPORTED)
_TESTS = design.comparisons(design.RIEMANNIAN)
_STANDARDISATION_NOTE = (
    "channels standardises across the channels at each sample, moving standardises each channel "
    "over time, and none leaves the epochs as they are. One that the data do not allow is empty."
)


def audit_tables(results: Results) -> list[Table]:
    return [_overview(results), _augmentation(results), _bonferroni(results)]


def _overview(results: Results) -> Table:
    rows = {
        f"{role.capitalize()}: {standardisation} {protocol}": _overview_row(
            results, role, standardisation, protocol
        )
        for role, standardisation, protocol in product(
            design.ROLES, design.STANDARDISATIONS, PROTOCOLS
        )
    }
    notes = (
        _STANDARDISATION_NOTE,
        "published transports the held-out subject by the mean of its own unlabelled trials, and "
        "strict does not transport it.",
        "Variance is over all entries of the real training matrices, before and after transport. "
        "MDM, KNN and SVC are balanced accuracies (%) from real trials; the other MDM "
        "columns are from the Riemannian VAE's samples alone, uncorrected meaning without "
        "keep_mean. KNN change is from posterior samples alone, in points.",
        "The last columns count the significant gains and losses among the twelve changes of "
        "Table 4.2, with Wilcoxon's p multiplied by 6 and by 12.",
        *results.data_notes(),
    )
    title = "Audit. Each standardisation under both protocols"
    context = results.context(protocol="published and strict")
    return Table("audit", title, context, rows, notes, corner="Standardisation and protocol")


def _overview_row(
    results: Results, role: str, standardisation: str, protocol: str
) -> dict[str, Entry]:
    data, run = (design.variant(role, standardisation, name) for name in ("", protocol))
    measures = {
        "Variance before": (design.UNALIGNED, "variance"),
        "Variance after": (design.REAL, "variance"),
        "Distance": (design.REAL, "distance"),
    }
    row: dict[str, Entry] = {
        name: mean_of(results.measures(data, *measure), digits=3)
        for name, measure in measures.items()
    }
    for classifier in design.CLASSIFIERS:
        row[classifier] = results.accuracy(run, classifier, design.REAL).value
    for generator in (*design.RIEMANNIAN, design.UNCORRECTED):
        training = design.training_set(generator, "synthetic")
        row[f"MDM {generator}"] = results.accuracy(run, "MDM", training).value
    row["KNN change"] = results.change(run, "KNN", "posterior", "synthetic").value
    tests = pd.DataFrame(results.test(run, *test) for test in _TESTS).dropna(subset="p")
    for family in _FAMILIES:
        changes = tests.loc[tests["p"] * family < design.ALPHA, "difference"]
        counts = f"{(changes > 0).sum()} / {(changes < 0).sum()}"
        row[f"Gains / losses × {family}"] = counts if len(tests) else None
    return row


def _test_name(classifier: str, generator: str, scenario: str) -> str:
    return f"{generator.capitalize()} {classifier} {scenario}"


def _augmentation(results: Results) -> Table:
    rows: dict[str, dict[str, Entry]] = {
        _test_name(*test): {
            name: Cell.of_test(
                results.test(design.variant("main", name, results.protocol), *test), scale=100
            )
            for name in design.STANDARDISATIONS
        }
        for test in _TESTS
    }
    title = "Audit. The changes of Table 4.2 (points) under each standardisation"
    notes = (
        _STANDARDISATION_NOTE,
        "p is Wilcoxon's, multiplied by 6.",
        *results.data_notes("main"),
    )
    return Table("audit_augmentation", title, results.context("main"), rows, notes, corner="Test")


def _bonferroni(results: Results) -> Table:
    rows = {}
    for test in _TESTS:
        p = results.test("main", *test)["p"]
        corrected = {f"p × {family}": Cell(float(bonferroni(p, family))) for family in _FAMILIES}
        rows[_test_name(*test)] = {"p": Cell(p), **corrected}
    title = "Audit. The tests of Table 4.2, corrected for the six counted and the twelve reported"
    notes = (f"A corrected p below {design.ALPHA} is significant.", *results.notes("main"))
    context = results.context("main")
    return Table("audit_bonferroni", title, context, rows, notes, digits=4, corner="Test")
