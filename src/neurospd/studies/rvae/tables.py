"""The thesis's tables, and those for results that it gives in its text or does not run."""

from itertools import product

import numpy as np
import pandas as pd

from neurospd.core.settings import PROTOCOLS
from neurospd.evaluation.inference import bonferroni
from neurospd.report.tables import Cell, Entry, Table
from neurospd.studies.rvae import methods as design
from neurospd.studies.rvae.statistics import Results, mean_of

_ACCURACY_NOTE = (
    "Mean ± standard deviation over held-out subjects. Augmented is real plus generated trials, "
    "and Synthetic is generated trials alone. Changes are against Real, in points."
)
_P_NOTE = (
    "p is Wilcoxon's, uncorrected; Bonferroni's threshold for the thesis's six tests is "
    f"{design.ALPHA / design.TESTS_COUNTED:.4f}."
)
_FIDELITY_NOTE = (
    "Variance is one variance over all entries of all aligned training matrices, and mostly "
    "reflects their mean. Distance is the mean Riemannian distance between trials of one class."
)
_VALID_ONLY = (
    "Only valid samples are used. Without any, augmentation changes nothing, and a fold in which "
    "a class has none is left out of the synthetic result."
)


def study_tables(results: Results) -> list[Table]:
    return [
        _fidelity(results, "4.1", "main"),
        _accuracy(results, "4.2", "main", design.RIEMANNIAN),
        _accuracy(results, "A.1", "appendix", design.RIEMANNIAN),
        _fidelity(results, "A.2", "appendix"),
        _fidelity_by_fold(results),
        _accuracy(results, "B.2", "main", design.EUCLIDEAN),
        _validity(results),
        _scrambled(results),
        _comparators(results),
    ]


def _file_name(number: str) -> str:
    return f"table{number.replace('.', '_')}"


def _accuracy(results: Results, number: str, role: str, generators: tuple[str, ...]) -> Table:
    rows: dict[str, dict[str, Entry]] = {}
    for classifier, generator, scenario in design.comparisons(generators):
        real = results.accuracy(role, classifier, design.REAL)
        row = rows.setdefault(f"{generator.split()[-1].capitalize()} {classifier}", {"Real": real})
        column, training = scenario.capitalize(), design.training_set(generator, scenario)
        row[column] = results.accuracy(role, classifier, training)
        row[f"{column} change"] = results.change(role, classifier, generator, scenario)
        test = results.test(role, classifier, generator, scenario)
        row[f"{column} p"] = Cell(test["p"], digits=4)
    euclidean = generators == design.EUCLIDEAN
    model = "Euclidean" if euclidean else "Riemannian"
    valid = np.mean([results.measures(role, name, "valid").mean() for name in generators])
    validity = [f"{100 * valid:.1f} % of the samples are SPD. {_VALID_ONLY}"] if euclidean else []
    return Table(
        _file_name(number),
        f"Table {number}. Balanced accuracy (%) with the {model} VAE's samples, {role} set",
        results.context(role),
        rows,
        (_ACCURACY_NOTE, _P_NOTE, *validity, *results.notes(role)),
        corner="Sampling and classifier",
    )


def _fidelity_row(
    results: Results, role: str, generator: str, subject: str | None = None
) -> dict[str, Entry]:
    columns = {
        "Real variance": results.measures(role, design.REAL, "variance"),
        "Synthetic variance": results.measures(role, generator, "variance"),
        "Variance ratio": results.ratios(role, generator, "variance"),
        "Real distance": results.measures(role, design.REAL, "distance"),
        "Synthetic distance": results.measures(role, generator, "distance"),
    }
    return {name: mean_of(v if subject is None else v[[subject]]) for name, v in columns.items()}


def _fidelity(results: Results, number: str, role: str) -> Table:
    return Table(
        _file_name(number),
        f"Table {number}. Spread of real and generated matrices, {role} set",
        results.context(role),
        {name.capitalize(): _fidelity_row(results, role, name) for name in design.RIEMANNIAN},
        (f"Means over folds. {_FIDELITY_NOTE}", *results.notes(role)),
        digits=3,
        corner="Sampling",
    )


def _fidelity_by_fold(results: Results) -> Table:
    rows = {}
    for generator in design.RIEMANNIAN:
        for subject in [*results.measures("main", design.REAL, "variance").index, None]:
            name = f"{generator.capitalize()} {subject or 'mean'}"
            rows[name] = _fidelity_row(results, "main", generator, subject)
    return Table(
        "tableB_1",
        "Table B.1. Spread of real and generated matrices in each fold, main set",
        results.context("main"),
        rows,
        (_FIDELITY_NOTE, *results.notes("main")),
        digits=4,
        corner="Sampling and held-out subject",
    )


def _validity(results: Results) -> Table:
    rows = {
        f"{role.capitalize()}: {name}": {
            "Valid (%)": mean_of(results.measures(role, name, "valid"), scale=100),
            "Worst fold (%)": Cell(100 * results.measures(role, name, "valid").min()),
            "Distance ratio": mean_of(results.ratios(role, name, "distance")),
            "Trial variance ratio": mean_of(results.ratios(role, name, "trial_variance")),
        }
        for role in design.ROLES
        for name in design.GENERATORS
    }
    note = (
        "Prior and posterior alone name the Riemannian VAE; uncorrected means without keep_mean. "
        "Ratios are of valid samples to real "
        "trials: the distance within a class, and the variance of an entry from trial to trial."
    )
    title = "Share of samples that are SPD, and their spread"
    notes = (note, *results.notes())
    return Table("validity", title, results.context(), rows, notes, corner="Generator")


def _scrambled(results: Results) -> Table:
    sets = {"real trials": design.REAL} | {f"{name} samples": name for name in design.RIEMANNIAN}
    rows = {
        f"{role.capitalize()}: {label}": {
            classifier: results.accuracy(role, classifier, design.scrambled(data))
            for classifier in design.CLASSIFIERS
        }
        for role in design.ROLES
        for label, data in sets.items()
    }
    title = "Balanced accuracy (%) after training on shuffled labels"
    notes = ("Mean ± standard deviation over held-out subjects.", *results.notes())
    return Table("scrambled", title, results.context(), rows, notes, corner="Training data")


def _comparators(results: Results) -> Table:
    generators = {
        "Riemannian": "prior",
        "Riemannian uncorrected": design.UNCORRECTED,
        "Euclidean": "euclidean prior",
        "Geodesic": "geodesic",
    }
    rows = {
        f"{role.capitalize()}: {classifier} {scenario}": {
            label: Cell.of_test(results.test(role, classifier, generator, scenario), scale=100)
            for label, generator in generators.items()
        }
        for role in design.ROLES
        for classifier in design.CLASSIFIERS
        for scenario in design.SCENARIOS
    }
    note = (
        "Both VAEs sample their prior, and geodesic interpolation makes as many matrices. "
        "Uncorrected means without keep_mean. "
        "p is Wilcoxon's, multiplied by the six tests of a column and data set."
    )
    title = "Change in balanced accuracy (points) from each generator, against real trials alone"
    notes = (note, _VALID_ONLY, *results.notes())
    return Table("comparators", title, results.context(), rows, notes, corner="Classifier")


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
