"""The thesis's tables, and those for results that it gives in its text or does not run."""

import numpy as np

from neurospd.report.tables import Cell, Entry, Table
from neurospd.studies.rvae import design
from neurospd.studies.rvae.results import Results, mean_of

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
