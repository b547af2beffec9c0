"""Write the study's tables, and judge the thesis's claims."""

from pathlib import Path

import pandas as pd

from neurospd.datasets.intake import Intake
from neurospd.report.intake import intake_table
from neurospd.studies.rvae.claims import judge_claims, parse_printed
from neurospd.studies.rvae.tables import study_tables
from stages.common import read, run
from stages.findings import write_findings
from stages.rvae.paths import PREPROCESS
from stages.rvae.results import load_curves, load_results


def main() -> None:
    results = load_results()
    made = study_tables(results, load_curves(), read("rvae.model.keep_mean", bool))
    intakes = {r.capitalize(): Intake.load(PREPROCESS / r / "intake.json") for r in results.roles}
    tables = {table.name: table for table in (*made, intake_table(intakes, results.context()))}
    files = Path("data/published/rvae").glob("*.csv")
    claims = judge_claims(results, {file.stem: parse_printed(pd.read_csv(file)) for file in files})

    role = results.roles[0]
    accuracy = tables["table4_2" if role == "main" else "tableA_1"]
    headline = {
        "MDM on real trials (%)": (accuracy, "Prior MDM", "Real"),
        "KNN change, synthetic": (accuracy, "Posterior KNN", "Synthetic change"),
        "SVC change, synthetic": (accuracy, "Posterior SVC", "Synthetic change"),
        "Valid samples (%)": (tables["validity"], f"{role.capitalize()}: prior", "Valid (%)"),
    }
    write_findings("rvae", list(tables.values()), claims, headline)


if __name__ == "__main__":
    run(main)
