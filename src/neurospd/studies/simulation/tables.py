"""The numbers behind Figure 3c, and the claims of section 4.1."""

from neurospd.evaluation.statistics import Statistics
from neurospd.report.claims import Claim
from neurospd.report.context import Context
from neurospd.report.tables import Cell, Table
from neurospd.studies.simulation.methods import (
    key,
)

METRICS = {"correlation": "Correlation", "r2": "R2", "source": "Source"}


def simulation_table(
    statistics: Statistics, context: Context, eps: float, claims: list[Claim]
) -> Table:
    """Tabulate every method's held-out scores; ``eps`` is that of the DeepGeoCCA rows."""
    rows = {
        method: {
            column: Cell.of(statistics.result(key(method, metric)))
            for metric, column in METRICS.items()
        }
        for method in statistics.scores["method"].unique()
    }
    folds = statistics.scores["unit"].nunique()
    notes = (
        f"Mean ± deviation over {folds} folds. The ε rows are DeepGeoCCA's sweep; the rows named "
        f"DeepGeoCCA have ε = {eps:g}.",
        "R2 is the share of latent variance along the first canonical component. Source is the "
        "correlation of that component with the planted source. Both are means of the two views.",
        "The paper gives no noise levels; these are the project's own. "
        "With shuffled pairs the second view no longer belongs to the first, nor to the source.",
        *(claim.sentence for claim in claims),
    )
    title = "Simulation. Held-out scores behind Figure 3c"
    return Table("simulation", title, context, rows, notes, digits=3)
