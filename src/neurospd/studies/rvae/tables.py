"""The thesis's tables, those for results that it gives in its text or does not run, and the audit.

The audit shows how the results depend on the standardisation, the protocol and the number of
tests counted.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import pandas as pd

from neurospd.core.settings import PROTOCOLS
from neurospd.evaluation.curves import convergence_note
from neurospd.evaluation.inference import bonferroni
from neurospd.evaluation.verdicts import LEVEL
from neurospd.report.tables import Cell, Entry, Table
from neurospd.studies.rvae import methods
from neurospd.studies.rvae.methods import REAL, ROLES, SAMPLERS, SCENARIOS, TESTS_COUNTED, control
from neurospd.studies.rvae.statistics import Results, join_curves

_FAMILIES = (TESTS_COUNTED, methods.TESTS_REPORTED)
_STANDARDISED = {
    "channels": "standardised across channels at each sample",
    "moving": "standardised over time with moving statistics",
    "none": "not standardised",
}
_SUBJECTS_NOTE = "Mean ± standard deviation over held-out subjects."
_ACCURACY_NOTE = (
    "Augmented is real plus generated trials, and Synthetic is generated trials alone. Untrained "
    "takes them from the same network before training. Changes are against Real, in points. "
    f"p is Wilcoxon's; the stars take p × {TESTS_COUNTED}, for the thesis's six tests."
)
_FIDELITY_NOTE = (
    "Variance is one variance over all entries of all aligned training matrices, and mostly "
    "reflects their mean. Distance is the mean Riemannian distance between trials of one class."
)
_OURS_NOTE = (
    "The mean-keeping samplers are ours: they undo the shift of the samples' mean that the noise "
    "scale causes. Uncorrected names the samplers as printed."
)
_VALID_ONLY = "Only the samples that the table of validity counts as used take part."
_STANDARDISATION_NOTE = (
    "channels standardises across the channels at each sample, moving standardises each channel "
    "over time, and none leaves the epochs as they are. One that the data do not allow, or that "
    "rvae.audited leaves out, has no result."
)


def study_tables(
    results: Results, curves: Mapping[str, pd.DataFrame], keep_mean: bool
) -> list[Table]:
    """Return every table. ``curves`` holds each role's training curves."""
    tables = _Tables(results, curves, keep_mean)
    return [
        tables.fidelity("4.1", "main"),
        tables.riemannian_accuracy("4.2", "main"),
        tables.riemannian_accuracy("A.1", "appendix"),
        tables.fidelity("A.2", "appendix"),
        tables.fidelity_by_fold(),
        tables.euclidean_accuracy(),
        tables.validity(),
        tables.scrambled(),
        tables.comparators(),
        tables.audit(),
        tables.audit_augmentation(),
        tables.audit_bonferroni(),
    ]


@dataclass(frozen=True)
class _Tables:
    results: Results
    curves: Mapping[str, pd.DataFrame]
    keep_mean: bool

    def riemannian_accuracy(self, number: str, role: str) -> Table:
        notes = [_OURS_NOTE, *self._notes(role, model="Riemannian VAE")]
        return self._accuracy(number, role, "Riemannian", self._riemannian_rows(), notes)

    def euclidean_accuracy(self) -> Table:
        labels = {f"euclidean {name}": f"{name.capitalize()} {{}}" for name in SAMPLERS}
        notes = [_VALID_ONLY, *self._invalid_notes(["main"], [*labels, *map(control, labels)])]
        notes += self._notes("main", model="Euclidean VAE")
        return self._accuracy("B.2", "main", "Euclidean", labels, notes)

    def _riemannian_rows(self) -> dict[str, str]:
        """Map the samplers of the thesis's rows, and then the other two, to a row's name."""
        other, suffix = ("uncorrected", "") if self.keep_mean else ("mean-keeping", " (ours)")
        labels = {name: f"{name.capitalize()} {{}}" for name in SAMPLERS}
        return labels | {
            f"{other} {name}": f"{other.capitalize()} {name} {{}}{suffix}" for name in SAMPLERS
        }

    def _accuracy(
        self, number: str, role: str, model: str, labels: Mapping[str, str], notes: Sequence[str]
    ) -> Table:
        results = self.results
        rows: dict[str, dict[str, Entry]] = {}
        for classifier, generator, scenario in methods.comparisons(labels):
            real = results.accuracy(role, classifier, REAL)
            row = rows.setdefault(labels[generator].format(classifier), {"Real": real})
            column = scenario.capitalize()
            for name, source in ((column, generator), (f"{column} untrained", control(generator))):
                training = methods.training_set(source, scenario)
                row[name] = results.accuracy(role, classifier, training)
            row[f"{column} change"] = results.change(role, classifier, generator, scenario)
            test = results.test(role, classifier, generator, scenario)
            row[f"{column} p"] = Cell(test["p"], digits=4)
        ranked = [name.capitalize() + end for name in SCENARIOS for end in ("", " untrained")]
        return Table(
            _file_name(number),
            f"Table {number}. Balanced accuracy (%) with the {model} VAE's samples, {role} set",
            results.context(role),
            rows,
            (_SUBJECTS_NOTE, _ACCURACY_NOTE, *notes),
            corner="Sampling and classifier",
            best="row",
            ranked=("Real", *ranked),
        )

    def fidelity(self, number: str, role: str) -> Table:
        rows = {
            " ".join(label.format("").split()): self._fidelity_row(role, generator)
            for generator, label in self._riemannian_rows().items()
        }
        notes = ["Means over folds.", _FIDELITY_NOTE, _OURS_NOTE]
        return Table(
            _file_name(number),
            f"Table {number}. Spread of real and generated matrices, {role} set",
            self.results.context(role),
            rows,
            (*notes, *self._notes(role, model="Riemannian VAE")),
            digits=3,
            corner="Sampling",
        )

    def fidelity_by_fold(self) -> Table:
        subjects = [*self.results.measures("main", REAL, "variance").index, None]
        rows = {
            f"{name.capitalize()} {subject or 'mean'}": self._fidelity_row("main", name, subject)
            for name, subject in product(SAMPLERS, subjects)
        }
        return Table(
            "tableB_1",
            "Table B.1. Spread of real and generated matrices in each fold, main set",
            self.results.context("main"),
            rows,
            (_FIDELITY_NOTE, *self._notes("main", model="Riemannian VAE")),
            digits=4,
            corner="Sampling and held-out subject",
        )

    def _fidelity_row(
        self, role: str, generator: str, subject: str | None = None
    ) -> dict[str, Entry]:
        columns = {}
        for metric in ("variance", "distance"):
            sources = {"Real": REAL, "Synthetic": generator, "Untrained": control(generator)}
            for label, data in sources.items():
                columns[f"{label} {metric}"] = self.results.measures(role, data, metric)
            columns[f"{metric.capitalize()} ratio"] = self.results.ratios(role, generator, metric)
        row = {name: _mean(v if subject is None else v[[subject]]) for name, v in columns.items()}
        return {**row, "Untrained variance": _compact(row["Untrained variance"])}

    def validity(self) -> Table:
        results = self.results
        rows: dict[str, dict[str, Entry]] = {
            f"{role.capitalize()}: {name}": {
                "Valid (%)": _mean(results.measures(role, name, "valid"), scale=100),
                "Worst fold (%)": Cell(100 * results.measures(role, name, "valid").min()),
                "Used (%)": _mean(results.measures(role, name, "used"), scale=100),
                "Distance ratio": _mean(results.ratios(role, name, "distance")),
                "Trial variance ratio": _mean(results.ratios(role, name, "trial_variance")),
                "Reconstruction R²": _mean(results.measures(role, name, "reconstruction")),
            }
            for role, name in product(ROLES, self._distinct_generators())
        }
        for name, row in rows.items():
            if "untrained" in name:
                row["Trial variance ratio"] = _compact(row["Trial variance ratio"])
        note = (
            "Prior and posterior alone name the Riemannian VAE. A sample is used if it is SPD, and "
            "its condition number relative to the real trials' mean is below ten million. Ratios "
            "are of used samples to real trials, and empty without any: the distance within a "
            "class, and the variance of an entry from trial to trial. R² is the share of the "
            "training trials' variance within classes that a VAE reconstructs."
        )
        title = "Share of samples that are SPD, and their spread"
        notes = (note, _OURS_NOTE, *self._notes())
        return Table("validity", title, results.context(), rows, notes, corner="Generator")

    def scrambled(self) -> Table:
        sets = {"real trials": REAL} | {f"{name} samples": name for name in SAMPLERS}
        rows = {
            f"{role.capitalize()}: {label}": {
                classifier: self.results.accuracy(role, classifier, methods.scrambled(data))
                for classifier in methods.names(methods.CLASSIFIERS)
            }
            for role, (label, data) in product(ROLES, sets.items())
        }
        title = "Balanced accuracy (%) after training on shuffled labels"
        note = "A subject's score is the mean over rvae.experiment.shuffles shuffles."
        notes = (_SUBJECTS_NOTE, note, *self._notes(model="Riemannian VAE"))
        context = self.results.context()
        return Table("scrambled", title, context, rows, notes, corner="Training data")

    def comparators(self) -> Table:
        shown = self._distinct_generators()
        columns = {g.name: g.column for g in methods.GENERATORS if g.column and g.name in shown}
        rows = {
            f"{role.capitalize()}: {classifier} {scenario}": {
                column: self.results.change(role, classifier, generator, scenario)
                for generator, column in columns.items()
            }
            for role in ROLES
            for classifier, scenario in product(methods.names(methods.CLASSIFIERS), SCENARIOS)
        }
        note = (
            "Changes are against the real trials alone. The VAEs sample their prior, and geodesic "
            "interpolation makes as many matrices. p is Wilcoxon's, multiplied by the six tests "
            "of a column and data set."
        )
        invalid = self._invalid_notes(self.results.roles, list(columns))
        return Table(
            "comparators",
            "Change in balanced accuracy (points) from each generator",
            self.results.context(),
            rows,
            (note, _OURS_NOTE, _VALID_ONLY, *invalid, *self._notes()),
            corner="Classifier",
            best="row",
        )

    def audit(self) -> Table:
        rows = {
            f"{role.capitalize()}: {name} {protocol}": self._audit_row(role, name, protocol)
            for role, name, protocol in product(ROLES, methods.STANDARDISATIONS, PROTOCOLS)
        }
        notes = (
            _STANDARDISATION_NOTE,
            "published transports the held-out subject by the mean of its own unlabelled trials, "
            "and strict does not transport it.",
            "Variance is over all entries of the real training matrices, before and after "
            "transport. MDM, KNN and SVC are balanced accuracies (%) from real trials; the other "
            "MDM columns are from the Riemannian VAE's samples alone, uncorrected meaning the "
            "sampler as printed. KNN change is from posterior samples alone, in points.",
            "The last columns count the significant gains and losses among the twelve changes of "
            "the thesis's accuracy table, with Wilcoxon's p multiplied by 6 and by 12.",
            *self._notes(model="Riemannian VAE", standardised=False),
        )
        title = "Audit. Each standardisation under both protocols"
        context = self.results.context(protocol="published and strict")
        return Table("audit", title, context, rows, notes, corner="Standardisation and protocol")

    def _audit_row(self, role: str, standardisation: str, protocol: str) -> dict[str, Entry]:
        results = self.results
        data, run = (methods.variant(role, standardisation, name) for name in ("", protocol))
        measures = {
            "Variance before": (methods.UNALIGNED, "variance"),
            "Variance after": (REAL, "variance"),
            "Distance": (REAL, "distance"),
        }
        row: dict[str, Entry] = {
            name: _mean(results.measures(data, *measure), digits=3)
            for name, measure in measures.items()
        }
        for classifier in methods.names(methods.CLASSIFIERS):
            row[classifier] = results.accuracy(run, classifier, REAL).value
        for generator in (each.name for each in methods.GENERATORS if each.audited):
            training = methods.training_set(generator, "synthetic")
            row[f"MDM {generator}"] = results.accuracy(run, "MDM", training).value
        row["KNN change"] = results.change(run, "KNN", "posterior", "synthetic").value
        tests = pd.DataFrame(results.test(run, *test) for test in methods.comparisons(SAMPLERS))
        tests = tests.dropna(subset="p")
        for family in _FAMILIES:
            changes = tests.loc[tests["p"] * family < LEVEL, "difference"]
            counts = f"{(changes > 0).sum()} / {(changes < 0).sum()}"
            row[f"Gains / losses × {family}"] = counts if len(tests) else None
        return row

    def audit_augmentation(self) -> Table:
        results, role = self.results, self.results.roles[0]
        controls = [t for t in methods.comparisons(map(control, SAMPLERS)) if "synthetic" in t]
        rows: dict[str, dict[str, Entry]] = {
            _test_name(*test): {
                name: results.change(methods.variant(role, name, results.protocol), *test)
                for name in methods.STANDARDISATIONS
            }
            for test in (*methods.comparisons(SAMPLERS), *controls)
        }
        title = f"Audit. Changes in accuracy (points) under each standardisation, {role} set"
        notes = (
            _STANDARDISATION_NOTE,
            f"p is Wilcoxon's, multiplied by {TESTS_COUNTED}.",
            *self._notes(role, model="Riemannian VAE", standardised=False),
        )
        return Table("audit_augmentation", title, results.context(role), rows, notes, corner="Test")

    def audit_bonferroni(self) -> Table:
        rows, role = {}, self.results.roles[0]
        for test in methods.comparisons(SAMPLERS):
            p = self.results.test(role, *test)["p"]
            corrected = {
                f"p × {family}": Cell(float(bonferroni(p, family))) for family in _FAMILIES
            }
            rows[_test_name(*test)] = {"p": Cell(p), **corrected}
        title = f"Audit. Corrections for the six tests counted and the twelve reported, {role} set"
        note = f"A corrected p below {LEVEL} is significant."
        notes = (note, *self._notes(role, model="Riemannian VAE"))
        context = self.results.context(role)
        return Table("audit_bonferroni", title, context, rows, notes, digits=4, corner="Test")

    def _distinct_generators(self) -> list[str]:
        """Leave out a generator that repeats an earlier one, unless the audit shows it."""
        first: dict[object, str] = {}
        return [
            each.name
            for each in methods.GENERATORS
            if first.setdefault(each.recipe(self.keep_mean), each.name) == each.name or each.audited
        ]

    def _invalid_notes(self, roles: Sequence[str], generators: Sequence[str]) -> list[str]:
        """Explain each result that lacks folds, and so each empty cell."""
        notes = []
        for role, generator in product(roles, generators):
            training = methods.training_set(generator, "synthetic")
            scores = [self.results.accuracies(role, c.name, training) for c in methods.CLASSIFIERS]
            lacking = pd.concat(scores, axis=1).isna().any(axis=1)
            if lacking.any():
                valid = 100 * self.results.measures(role, generator, "valid").mean()
                notes.append(
                    f"{role.capitalize()}, {generator}: {valid:.1f} % are SPD, too few of some "
                    f"class for all classifiers in {lacking.sum()} of {len(lacking)} folds."
                )
        meaning = (
            "A synthetic cell covers only the folds in which its classifier could be trained, "
            "which may be very few, and is empty without any."
        )
        return [*notes, meaning] if notes else []

    def _notes(self, *roles: str, model: str | None = None, standardised: bool = True) -> list[str]:
        """Say how epochs were standardised, which set is which, and whether training converged."""
        results = self.results
        used = [role for role in results.roles if role in (roles or ROLES)]
        if not used:
            return []
        notes = [f"Epochs are {_STANDARDISED[results.standardisation]}."] if standardised else []
        if self.keep_mean:
            notes.append(
                "rvae.model.keep_mean is true, so prior and posterior name our mean-keeping "
                "samplers, not the thesis's."
            )
        if len(used) > 1:
            notes += [f"{role.capitalize()}: {results.origins[role].label}." for role in used]
        curves = {role: self.curves[role] for role in used}
        if model:
            curves = {role: rows[rows["method"] == model] for role, rows in curves.items()}
        return [*notes, convergence_note(join_curves(curves))]


def _mean(values: pd.Series, scale: float = 1, digits: int | None = None) -> Cell:
    """Return the mean over the folds that have a value."""
    return Cell(scale * values.mean(), digits=digits)


def _compact(entry: Entry) -> Entry:
    """Write a vast figure as a power of ten. An untrained encoder can give an outlier any σ."""
    if isinstance(entry, Cell) and entry.value is not None and entry.value >= 1e5:
        return f"{entry.value:.1e}"
    return entry


def _file_name(number: str) -> str:
    return f"table{number.replace('.', '_')}"


def _test_name(classifier: str, generator: str, scenario: str) -> str:
    return f"{generator.capitalize()} {classifier} {scenario}"
