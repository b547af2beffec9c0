"""The simulation's paired tests over folds."""

import pandas as pd

from neurospd.evaluation.statistics import paired_tests
from neurospd.geocca.objective_settings import at_eps
from neurospd.studies.simulation.methods import (
    DEEPGEOCCA,
    SHUFFLED,
    UNTRAINED,
    key,
    require_trained,
)

GEOMETRY_TEST, CONSTRAINT_TEST = "correlation, RieCCA − CCA", "R², ε = 0.75 − ε = 0"
PAIRING_TEST = "source, DeepGeoCCA − shuffled pairs"
METRICS = {"correlation": "Correlation", "r2": "R2", "source": "Source"}


def on_untrained(method: str, metric: str) -> str:
    """Name the test of a method against the untrained networks."""
    return f"{metric}, {method} − untrained"


def compare_methods(scores: pd.DataFrame) -> pd.DataFrame:
    """Test the effects of the geometry and of ε, and the gains on the controls.

    The two effects are one t-max family, and so are each method's three scores.
    """
    methods = list(scores["method"].unique())
    require_trained(methods)
    effects = {GEOMETRY_TEST: (key("RieCCA", "correlation"), key("CCA", "correlation"))}
    if {at_eps(0.75), at_eps(0)} <= set(methods):
        effects[CONSTRAINT_TEST] = key(at_eps(0.75), "r2"), key(at_eps(0), "r2")
    families = [effects, {PAIRING_TEST: (key(DEEPGEOCCA, "source"), key(SHUFFLED, "source"))}]
    families += [
        {on_untrained(method, m): (key(method, m), key(UNTRAINED, m)) for m in METRICS}
        for method in methods
        if method != UNTRAINED
    ]
    tests = [paired_tests(scores, pairs, test="permutation") for pairs in families]
    return pd.concat(tests, ignore_index=True)
