"""What the simulation's results are called in scores, tables and figures."""

from neurospd.core.origin import Origin
from neurospd.evaluation.scores import Key

ORIGIN = Origin("the DeepGeoCCA paper's two views of one source", "synthetic")
EXPERIMENT = "simulation"
BASELINES = ("CCA", "RieCCA", "DeepCCA", "VICReg")
DEEPGEOCCA, SHUFFLED = "DeepGeoCCA", "DeepGeoCCA, shuffled pairs"
GEOMETRY_TEST, CONSTRAINT_TEST = "correlation, RieCCA − CCA", "R², ε = 0.75 − ε = 0"


def key(method: str, metric: str) -> Key:
    """Name one method's ``correlation``, ``r2`` or ``source``."""
    return Key(EXPERIMENT, method, "", metric)
