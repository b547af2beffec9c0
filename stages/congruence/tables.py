"""Write the study's tables and judge the paper's claims."""

from pathlib import Path

from neurospd.datasets.intake import Intake
from neurospd.evaluation.curves import read_curves
from neurospd.report.intake import intake_table
from neurospd.studies.congruence import claims, tables
from stages.common import run
from stages.congruence.paths import PREPARED, trained_files
from stages.congruence.results import load_results
from stages.findings import write_findings


def main() -> None:
    results, curves = load_results(), read_curves(*trained_files("curves.csv"))
    table2 = tables.table2(results, curves)
    write_findings(
        "congruence",
        [
            tables.table1(results, curves),
            table2,
            tables.methods(results, curves),
            tables.alignments(results),
            tables.tests(results),
            tables.audit(results),
            intake_table(Intake.load(PREPARED / "intake.json"), results.context),
        ],
        claims.judge(results, Path("data/published/congruence")),
        {
            f"{column} accuracy (%)": (table2, tables.MEAN, column)
            for column in ("TSA-LDA", "RiFUNet", "SPD-DCNet")
        },
    )


if __name__ == "__main__":
    run(main)
