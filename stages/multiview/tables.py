"""Write Tables 2, 5 and 6, the record of pre-training, the audit and the count of trials."""

from pathlib import Path

from neurospd.datasets.intake import Intake
from neurospd.geocca.objective_settings import EpsilonSweep
from neurospd.report.intake import intake_table
from neurospd.studies.multiview.claims import best_of_the_losses, pretraining_helps
from neurospd.studies.multiview.methods import DEEPGEOCCA, FEW, UNTRAINED
from neurospd.studies.multiview.settings import WeightSweep
from neurospd.studies.multiview.tables import audit, pretraining, table2, table5, table6
from stages.common import read, run
from stages.findings import write_findings
from stages.geocca import trained_eps
from stages.multiview.context import load_results
from stages.multiview.paths import role_folders

PUBLISHED = Path("data/published/geocca")


def main() -> None:
    results, eps = load_results(), trained_eps("multiview")
    eps_sweep = read("geocca.multiview.eps_sweep", EpsilonSweep)
    alpha3_sweep = read("geocca.multiview.alpha3_sweep", WeightSweep)
    intakes = {r: Intake.load(f / "intake.json") for r, f in role_folders("preprocess").items()}
    accuracies = table2(results, eps)
    tables = [
        accuracies,
        table5(results),
        table6(results, eps_sweep, alpha3_sweep, eps),
        pretraining(results),
        audit(results),
        intake_table(intakes, accuracies.context, name="intake_multiview"),
    ]
    claims = [pretraining_helps(results, role, PUBLISHED) for role in results.cohorts]
    claims.append(best_of_the_losses(results, PUBLISHED))
    column = accuracies.columns[0]
    headline = {
        "Accuracy with DeepGeoCCA": (accuracies, DEEPGEOCCA, column),
        "Accuracy without pre-training": (accuracies, FEW, column),
        "Accuracy with the untrained encoder": (accuracies, UNTRAINED, column),
    }
    write_findings("geocca/multiview", tables, claims, headline)


if __name__ == "__main__":
    run(main)
