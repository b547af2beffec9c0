"""Write the simulation's table."""

from neurospd.studies.simulation.claims import simulation_claims
from neurospd.studies.simulation.methods import DEEPGEOCCA
from neurospd.studies.simulation.tables import simulation_table
from stages.common import run
from stages.findings import write_findings
from stages.geocca import trained_eps
from stages.results import load_statistics
from stages.simulation.context import load_curves, read_context


def main() -> None:
    statistics, context = load_statistics("geocca/simulation"), read_context()
    claims = simulation_claims(statistics, context)
    curves = load_curves()
    table = simulation_table(statistics, curves, context, trained_eps("simulation"))
    headline = {
        "DeepGeoCCA correlation": (table, DEEPGEOCCA, "Correlation"),
        "DeepGeoCCA R2": (table, DEEPGEOCCA, "R2"),
    }
    write_findings("geocca/simulation", [table], claims, headline)


if __name__ == "__main__":
    run(main)
