"""The columns without outliers, and the paired tests of Table 1 and of the audit."""

from collections.abc import Sequence

import pandas as pd

from neurospd.core.errors import InputError
from neurospd.core.settings import Protocol
from neurospd.datasets.files.bids import entities
from neurospd.datasets.files.bold import label_key
from neurospd.evaluation.scores import values_by_unit
from neurospd.evaluation.statistics import paired_tests
from neurospd.studies.eegfmri import methods as names


def add_without_outliers(scores: pd.DataFrame, outliers: Sequence[str]) -> pd.DataFrame:
    """Repeat the published LORO and LOSO scores without the folds that test an outlier (K.4).

    The strict protocol gets no such copy, since the outliers were chosen by their test scores.
    """
    published = scores["experiment"] == names.experiment("published")
    left_out = scores[published & (scores["condition"] != names.STRATIFIED)]
    subjects = [label_key(entities(unit).get("sub", unit)) for unit in left_out["unit"]]
    kept = left_out.loc[~pd.Index(subjects).isin([label_key(label) for label in outliers])]
    copy = kept.assign(condition=kept["condition"].map(names.without_outliers))
    return pd.concat([scores, copy], ignore_index=True)


def name_of_test(method: str, scenario: str, metric: str) -> str:
    return f"{method}: {metric}, {scenario}"


def compare_methods(scores: pd.DataFrame, protocol: Protocol) -> pd.DataFrame:
    """Test each row against the proposed one: the paper's rows and the controls as two families."""
    scored = values_by_unit(scores)
    if absent := [m for m in names.ROWS if names.key(protocol, m, names.STRATIFIED) not in scored]:
        raise InputError(
            f"{', '.join(absent)} is listed in studies/eegfmri/methods.py but was not trained. "
            "Give it an objective that one of the two training stages passes on."
        )
    compared = [(names.STRATIFIED, metric) for metric in names.METRICS]
    families = [
        {
            name_of_test(method, scenario, metric): tuple(
                names.key(protocol, row, scenario, metric) for row in (method, names.PROPOSED)
            )
            for method in rows
        }
        for scenario, metric in (*compared, (names.BY_SUBJECT, "correlation"))
        if names.key(protocol, names.PROPOSED, scenario) in scored
        for rows in (names.RIVALS, names.CONTROLS)
    ]
    for variant, scenario in names.AUDITS:
        pair = tuple(names.key(variant, method, scenario) for method in reversed(names.AUDITED))
        if pair[0] in scored:
            families.append({f"{scenario}, {variant}": pair})
    tests = [
        paired_tests(scores, {name: (a, b) for name, (a, b) in pairs.items()}, test="permutation")
        for pairs in families
    ]
    return pd.concat(tests, ignore_index=True)
