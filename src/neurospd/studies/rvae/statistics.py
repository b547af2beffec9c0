"""From the folds' scores to the results and tests that the tables show (section 4.3)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from neurospd.core.errors import InputError
from neurospd.core.origin import Origin
from neurospd.core.settings import Budget, Protocol
from neurospd.evaluation.scores import Key
from neurospd.evaluation.statistics import Statistics, paired_tests
from neurospd.report.context import Context
from neurospd.report.tables import Cell
from neurospd.studies.rvae import methods
from neurospd.studies.rvae.methods import ACCURACY, REAL

PAPER_SETS = {"main": "BNCI2015_001", "appendix": "BNCI2014_004"}
_NO_DATA = Origin("none, since this data set is null in the params", "own", "other")


def select_results(
    scores: Mapping[str, pd.DataFrame], standardisation: str, protocol: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the scores to keep, and the Wilcoxon tests with Bonferroni's correction for six.

    ``scores`` holds each role's scores. The chosen variant's are filed under the role alone, so
    that runs with different choices can be compared. Of the others the audit's are kept.
    """
    kept, tested = [], []
    pairs: dict[str, tuple[Key, Key]] = {}
    controls = methods.comparisons(map(methods.control, methods.SAMPLERS))
    compared = methods.names(g for g in methods.GENERATORS if g.model.trained or g.column)
    for role, rows in scores.items():
        chosen = [methods.variant(role, standardisation, name) for name in (protocol, "")]
        headline = rows[rows["experiment"].isin(chosen)].assign(experiment=role)
        _require_trained(headline, methods.comparisons(methods.names(methods.GENERATORS)))
        kept += [headline, rows[_is_audited(rows)]]
        tested += [headline, rows]
        pairs |= _pairs(role, methods.comparisons(compared))
        for experiment in rows.loc[rows["metric"] == ACCURACY, "experiment"].unique():
            pairs |= _pairs(experiment, methods.comparisons(methods.SAMPLERS))
            if experiment.endswith(protocol):
                pairs |= _pairs(experiment, (test for test in controls if "synthetic" in test))
    tests = paired_tests(pd.concat(tested), pairs, test="wilcoxon", family=methods.TESTS_COUNTED)
    return pd.concat(kept, ignore_index=True), tests


def _require_trained(scores: pd.DataFrame, comparisons: Iterable[tuple[str, str, str]]) -> None:
    present = set(zip(scores["method"], scores["condition"], strict=True))
    for classifier, generator, scenario in comparisons:
        if (classifier, methods.training_set(generator, scenario)) not in present:
            raise InputError(
                f"{classifier} on the samples of {generator!r} is listed in methods.py, but has no "
                "scores. Run the stage rvae_train again."
            )


def _is_audited(rows: pd.DataFrame) -> pd.Series:
    audited = [each.name for each in methods.GENERATORS if each.audited]
    conditions = [methods.training_set(generator, "synthetic") for generator in audited]
    real = rows["condition"].isin([REAL, methods.UNALIGNED])
    return real | (rows["method"].eq("MDM") & rows["condition"].isin(conditions))


def _pairs(
    experiment: str, comparisons: Iterable[tuple[str, str, str]]
) -> dict[str, tuple[Key, Key]]:
    return {
        _test_name(experiment, classifier, generator, scenario): (
            Key(experiment, classifier, methods.training_set(generator, scenario), ACCURACY),
            Key(experiment, classifier, REAL, ACCURACY),
        )
        for classifier, generator, scenario in comparisons
    }


def _test_name(experiment: str, classifier: str, generator: str, scenario: str) -> str:
    return f"{experiment}: {classifier}, {methods.training_set(generator, scenario)}"


@dataclass(frozen=True)
class Results:
    """The statistics, and the choices under which they were made.

    An ``experiment`` is a role, for the chosen standardisation and protocol, or one of
    `methods.variant`. A result that the run does not have is an empty cell.
    """

    statistics: Statistics
    budget: Budget
    protocol: Protocol
    standardisation: str

    @cached_property
    def origins(self) -> dict[str, Origin]:
        """The data sets of this run, by role."""
        present = set(self.statistics.summary["experiment"])
        roles = [role for role in methods.ROLES if role in present]
        return dict(zip(roles, self.statistics.origins, strict=True))

    @property
    def roles(self) -> Sequence[str]:
        return list(self.origins)

    def context(self, *roles: str, protocol: str | None = None) -> Context:
        """Describe those of ``roles`` that were run; by default all."""
        used = {role: self.origins[role] for role in self.roles if role in (roles or self.roles)}
        chances = dict.fromkeys(f"{100 * self.chance(role):.3g} %" for role in used)
        paper_data = bool(used) and all(
            (origin.kind, origin.name) == ("public", PAPER_SETS[role])
            for role, origin in used.items()
        )
        return Context(
            tuple(dict.fromkeys(used.values())) or (_NO_DATA,),
            self.budget,
            protocol or self.protocol,
            " and ".join(chances) or None,
            paper_data,
        )

    def chance(self, role: str) -> float:
        return float(self.measures(role, REAL, "chance").iloc[0])

    def accuracy(self, experiment: str, classifier: str, training: str) -> Cell:
        """Return the balanced accuracy in per cent, with its standard deviation over subjects."""
        key = Key(experiment, classifier, training, ACCURACY)
        if key not in self.statistics:
            return Cell(None)
        return Cell.of(self.statistics.result(key), scale=100)

    def accuracies(self, experiment: str, classifier: str, training: str) -> pd.Series:
        """Return each subject's balanced accuracy in per cent."""
        return 100 * self._values(Key(experiment, classifier, training, ACCURACY))

    def measures(self, experiment: str, data: str, metric: str) -> pd.Series:
        """Return a measure of real or generated matrices in each fold."""
        return self._values(Key(experiment, methods.FIDELITY, data, metric))

    def ratios(self, experiment: str, generator: str, metric: str) -> pd.Series:
        """Return each fold's measure of a generator's samples over that of the real trials."""
        real = self.measures(experiment, REAL, metric)
        return self.measures(experiment, generator, metric) / real

    def test(self, experiment: str, classifier: str, generator: str, scenario: str) -> pd.Series:
        """Return a Wilcoxon test against the real trials; all NaN if there is none."""
        name = _test_name(experiment, classifier, generator, scenario)
        if name in self._tests.index:
            return self._tests.loc[name]
        return pd.Series(float("nan"), index=self._tests.columns)

    def change(self, experiment: str, classifier: str, generator: str, scenario: str) -> Cell:
        """Return the gain over the real trials in points, with its interval and corrected p."""
        return Cell.of_test(self.test(experiment, classifier, generator, scenario), scale=100)

    @cached_property
    def _tests(self) -> pd.DataFrame:
        tests = self.statistics.tests
        return tests[tests["n"] > 0].set_index("name")

    def _values(self, key: Key) -> pd.Series:
        return self.statistics.values(key) if key in self.statistics else pd.Series(dtype=float)


def join_curves(curves: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Stack the training curves of several roles, with each method named by its data set."""
    named = [rows.assign(method=rows["method"] + f", {role} set") for role, rows in curves.items()]
    return pd.concat(named, ignore_index=True)
