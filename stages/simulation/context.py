"""The conditions of the simulation's table and figure."""

from neurospd.core.settings import Budget
from neurospd.report.context import Context
from neurospd.studies.simulation.methods import ORIGIN
from stages.common import read


def read_context() -> Context:
    budget = read("budget", Budget)
    # No step sees a test pair, so the two protocols are one.
    protocol = "published, which is strict here"
    return Context((ORIGIN,), budget, protocol, "correlation 0", paper_data=budget == "paper")
