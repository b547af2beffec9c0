"""Write the study's tables, each with the claims that it bears on."""

from dataclasses import replace

from neurospd.studies.rvae.claims import judge_claims
from neurospd.studies.rvae.tables import audit_tables, study_tables
from stages.common import run
from stages.findings import write_findings
from stages.rvae.results import load_results


def main() -> None:
    results = load_results()
    tables = {table.name: table for table in (*study_tables(results), *audit_tables(results))}
    claims = judge_claims(results)
    for name, own in claims.items():
        notes = (*tables[name].notes, *(claim.sentence for claim in own))
        tables[name] = replace(tables[name], notes=notes)
    headline = {
        "MDM on real trials (%)": (tables["table4_2"], "Prior MDM", "Real"),
        "KNN change, synthetic": (tables["table4_2"], "Posterior KNN", "Synthetic change"),
        "SVC change, synthetic": (tables["table4_2"], "Posterior SVC", "Synthetic change"),
        "Valid samples (%)": (tables["validity"], "Main: prior", "Valid (%)"),
    }
    every_claim = [claim for own in claims.values() for claim in own]
    write_findings("rvae", list(tables.values()), every_claim, headline)


if __name__ == "__main__":
    run(main)
