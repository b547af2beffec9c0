"""Paired tests, over subjects, of pre-training against none (Table 5 and the audit)."""

import pandas as pd

from neurospd.evaluation.statistics import paired_tests
from neurospd.studies.multiview.names import AUDITED, DEEPGEOCCA, FEW, gain, key


def compare_methods(scores: pd.DataFrame) -> pd.DataFrame:
    """Run permutation t-tests. The scenarios of one method and data set are one t-max family."""
    tested = scores[scores["method"].isin([DEEPGEOCCA, *AUDITED])]
    families = []
    for (role, method), rows in tested.groupby(["experiment", "method"], sort=False):
        pairs = {
            gain(role, method, scenario): (key(role, method, scenario), key(role, FEW, scenario))
            for scenario in rows["condition"].unique()
        }
        families.append(paired_tests(scores, pairs, test="permutation"))
    return pd.concat(families, ignore_index=True)
