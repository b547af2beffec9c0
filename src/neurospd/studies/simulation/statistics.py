"""The simulation's paired tests over folds."""

import pandas as pd

from neurospd.evaluation.statistics import paired_tests
from neurospd.geocca.objective_settings import at_eps
from neurospd.studies.simulation.methods import CONSTRAINT_TEST, GEOMETRY_TEST, key


def compare_methods(scores: pd.DataFrame) -> pd.DataFrame:
    """Test the effect of the geometry and, if the sweep has both values, that of ε."""
    pairs = {GEOMETRY_TEST: (key("RieCCA", "correlation"), key("CCA", "correlation"))}
    if {at_eps(0.75), at_eps(0)} <= set(scores["method"]):
        pairs[CONSTRAINT_TEST] = key(at_eps(0.75), "r2"), key(at_eps(0), "r2")
    return paired_tests(scores, pairs, test="permutation")
