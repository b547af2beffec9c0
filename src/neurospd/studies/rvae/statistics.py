"""From the folds' scores to the results and tests that the tables show (section 4.3)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from neurospd.core.settings import Budget, Protocol
from neurospd.evaluation.scores import Key
from neurospd.evaluation.statistics import Statistics, paired_tests
from neurospd.report.context import Context
from neurospd.report.tables import Cell
from neurospd.studies.rvae import methods as design


def select_results(
    scores: Mapping[str, pd.DataFrame], standardisation: str, protocol: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the scores to keep, and the Wilcoxon tests with Bonferroni's correction for six.

    ``scores`` holds each role's scores. The chosen variant's are filed under the role alone, so
    that runs with different choices can be compared. Of the others the audit's are kept.
    """
    kept, tested = [], []
    pairs: dict[str, tuple[Key, Key]] = {}
    for role, rows in scores.items():
        chosen = [design.variant(role, standardisation, name) for name in (protocol, "")]
        headline = rows[rows["experiment"].isin(chosen)].assign(experiment=role)
        kept += [headline, rows[_is_audited(rows)]]
        tested += [headline, rows]
        pairs |= _pairs(role, design.GENERATORS)
        for experiment in rows.loc[rows["metric"] == design.ACCURACY, "experiment"].unique():
            pairs |= _pairs(experiment, design.RIEMANNIAN)
    tests = paired_tests(pd.concat(tested), pairs, test="wilcoxon", family=design.TESTS_COUNTED)
    return pd.concat(kept, ignore_index=True), tests


def _is_audited(rows: pd.DataFrame) -> pd.Series:
    generators = (*design.RIEMANNIAN, design.UNCORRECTED)
    conditions = [design.training_set(generator, "synthetic") for generator in generators]
    real = rows["condition"].isin([design.REAL, design.UNALIGNED])
    return real | (rows["method"].eq("MDM") & rows["condition"].isin(conditions))


def _pairs(experiment: str, generators: tuple[str, ...]) -> dict[str, tuple[Key, Key]]:
    return {
        design.comparison(experiment, classifier, generator, scenario): (
            Key(experiment, classifier, design.training_set(generator, scenario), design.ACCURACY),
            Key(experiment, classifier, design.REAL, design.ACCURACY),
        )
        for classifier, generator, scenario in design.comparisons(generators)
    }


PAPER_SETS = {"main": "BNCI2015_001", "appendix": "BNCI2014_004"}
_STANDARDISED = {
    "channels": "standardised across channels at each sample",
    "moving": "standardised over time with moving statistics",
    "none": "not standardised",
}


@dataclass(frozen=True)
class Results:
    """The statistics, and the choices under which they were made.

    An ``experiment`` is a role, for the chosen standardisation and protocol, or a `design.variant`.
    """

    statistics: Statistics
    budget: Budget
    protocol: Protocol
    standardisation: str

    @property
    def roles(self) -> Sequence[design.Role]:
        """The data sets of this run."""
        return design.ROLES[: len(self.statistics.origins)]

    def context(self, *roles: str, protocol: str | None = None) -> Context:
        """Describe those of ``roles`` that were run; by default all."""
        origins = dict(zip(self.roles, self.statistics.origins, strict=True))
        used = {role: origins[role] for role in origins if role in (roles or origins)}
        chances = dict.fromkeys(f"{100 * self.chance(role):.3g} %" for role in used)
        paper_data = bool(used) and all(
            (origin.kind, origin.name) == ("public", PAPER_SETS[role])
            for role, origin in used.items()
        )
        return Context(
            tuple(dict.fromkeys((used or origins).values())),
            self.budget,
            protocol or self.protocol,
            " and ".join(chances) or None,
            paper_data,
        )

    def notes(self, *roles: str) -> list[str]:
        """Say how the epochs were standardised, which set is which, and what is missing."""
        notes = [f"Epochs are {_STANDARDISED[self.standardisation]}."]
        return [*notes, *self.data_notes(*roles)]

    def data_notes(self, *roles: str) -> list[str]:
        notes = []
        if not roles:
            named = zip(self.roles, self.statistics.origins, strict=True)
            notes.append(" ".join(f"{role.capitalize()}: {o.label}." for role, o in named))
        if "appendix" in (roles or design.ROLES) and "appendix" not in self.roles:
            notes.append("rvae.appendix_dataset is null, so its cells are empty.")
        if self.budget == "quick":
            notes.append("The quick budget's default training leaves the VAEs near their start.")
        return notes

    def chance(self, role: str) -> float:
        return float(self.measures(role, design.REAL, "chance").iloc[0])

    def accuracy(self, experiment: str, classifier: str, training: str) -> Cell:
        """Return the balanced accuracy in per cent, with its standard deviation over subjects."""
        key = Key(experiment, classifier, training, design.ACCURACY)
        if key not in self.statistics:
            return Cell(None)
        return Cell.of(self.statistics.result(key), scale=100)

    def accuracies(self, experiment: str, classifier: str, training: str) -> pd.Series:
        """Return each subject's balanced accuracy in per cent."""
        return 100 * self._values(Key(experiment, classifier, training, design.ACCURACY))

    def measures(self, experiment: str, data: str, metric: str) -> pd.Series:
        """Return a measure of real or generated matrices in each fold."""
        return self._values(Key(experiment, design.FIDELITY, data, metric))

    def ratios(self, experiment: str, generator: str, metric: str) -> pd.Series:
        """Return each fold's measure of a generator's samples over that of the real trials."""
        real = self.measures(experiment, design.REAL, metric)
        return self.measures(experiment, generator, metric) / real

    def test(self, experiment: str, classifier: str, generator: str, scenario: str) -> pd.Series:
        """Return a Wilcoxon test against the real trials; all NaN if there is none."""
        tests = self.statistics.tests
        name = design.comparison(experiment, classifier, generator, scenario)
        found = tests[tests["name"].eq(name) & tests["n"].gt(0)]
        return found.iloc[0] if len(found) else pd.Series(float("nan"), index=tests.columns)

    def change(self, experiment: str, classifier: str, generator: str, scenario: str) -> Cell:
        """Return the gain over the real trials in points, with its interval."""
        test = self.test(experiment, classifier, generator, scenario)
        return replace(Cell.of_test(test, scale=100), p=None)

    def _values(self, key: Key) -> pd.Series:
        return self.statistics.values(key) if key in self.statistics else pd.Series(dtype=float)


def mean_of(values: pd.Series, scale: float = 1, digits: int | None = None) -> Cell:
    """Return the mean over the folds that have a value."""
    return Cell(scale * values.mean(), digits=digits)
