"""The conditions and the training curves behind the simulation's table and figures."""

import pandas as pd

from neurospd.core.settings import Budget
from neurospd.evaluation.curves import read_curves
from neurospd.report.context import Context
from neurospd.studies.simulation.methods import ORIGIN
from stages.common import read


def load_curves() -> pd.DataFrame:
    parts = ("baselines", "train", "sweep")
    return read_curves(*(f"data/geocca/simulation/{part}/curves.csv" for part in parts))


def read_context() -> Context:
    budget = read("budget", Budget)
    # No step sees a test pair, so the two protocols are one.
    protocol = "published, which is strict here"
    return Context((ORIGIN,), budget, protocol, "correlation 0", paper_data=budget == "paper")
