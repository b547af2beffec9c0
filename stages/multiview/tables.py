"""Write Tables 2, 5 and 6 and the audit."""

from neurospd.geocca.objective_settings import EpsilonSweep
from neurospd.studies.multiview.claims import best_of_the_losses, pretraining_helps
from neurospd.studies.multiview.methods import DEEPGEOCCA, FEW
from neurospd.studies.multiview.settings import WeightSweep
from neurospd.studies.multiview.tables import audit, table2, table5, table6
from stages.common import read, run
from stages.findings import write_findings
from stages.geocca import trained_eps
from stages.multiview.context import load_results


def main() -> None:
    results, eps = load_results(), trained_eps("multiview")
    eps_sweep = read("geocca.multiview.eps_sweep", EpsilonSweep)
    alpha3_sweep = read("geocca.multiview.alpha3_sweep", WeightSweep)
    gains = [pretraining_helps(results, role) for role in results.cohorts]
    order = best_of_the_losses(results)
    accuracies = table2(results, eps, [order])
    ablations = table6(results, eps_sweep, alpha3_sweep, eps)
    tables = [accuracies, table5(results, gains), ablations, audit(results)]
    column = accuracies.columns[0]
    headline = {
        "Accuracy with DeepGeoCCA": (accuracies, DEEPGEOCCA, column),
        "Accuracy without pre-training": (accuracies, FEW, column),
    }
    write_findings("geocca/multiview", tables, [*gains, order], headline)


if __name__ == "__main__":
    run(main)
