"""The numbers behind Figure 3c."""

import pandas as pd

from neurospd.evaluation.curves import convergence_note
from neurospd.evaluation.statistics import Statistics
from neurospd.report.context import Context
from neurospd.report.tables import Cell, Table
from neurospd.studies.simulation.methods import METHODS, UNTRAINED, key
from neurospd.studies.simulation.statistics import METRICS, on_untrained


def row_names(statistics: Statistics) -> list[str]:
    """Return the listed methods, and then the sweep."""
    return list(dict.fromkeys([*(m.name for m in METHODS), *statistics.scores["method"]]))


def simulation_table(
    statistics: Statistics, curves: pd.DataFrame, context: Context, eps: float
) -> Table:
    """Tabulate every method's held-out scores; ``eps`` is that of the DeepGeoCCA rows."""

    def cell(method: str, metric: str) -> Cell:
        tested = method != UNTRAINED
        p = statistics.test(on_untrained(method, metric))["p_corrected"] if tested else None
        return Cell.of(statistics.result(key(method, metric)), p=p)

    rows = {
        method: {column: cell(method, metric) for metric, column in METRICS.items()}
        for method in row_names(statistics)
    }
    folds = statistics.scores["unit"].nunique()
    notes = (
        f"Mean ± deviation over {folds} folds. The rows named DeepGeoCCA have ε = {eps:g}, and the "
        "ε rows are its sweep. Stars mark a difference from the untrained networks in either "
        "direction, with t-max over a row's three scores.",
        "Every row ends in a one-component CCA of its training vectors. R2 is the share of "
        "variance along that component, and Source is its correlation with the planted source. "
        "The paper gives no noise levels; these are the project's own.",
        convergence_note(curves),
    )
    title = "Simulation. Held-out scores behind Figure 3c"
    return Table("simulation", title, context, rows, notes, digits=3, best="column")
