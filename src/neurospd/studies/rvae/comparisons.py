"""From the folds' scores to the results and tests that the tables show (section 4.3)."""

from collections.abc import Mapping

import pandas as pd

from neurospd.evaluation.scores import Key
from neurospd.evaluation.statistics import paired_tests
from neurospd.studies.rvae import design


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
