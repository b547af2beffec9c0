"""Write the study's tables and judge the paper's claims."""

from neurospd.studies.congruence import claims, tables
from stages.common import run
from stages.congruence.results import load_results
from stages.findings import write_findings


def main() -> None:
    results = load_results()
    rifu = claims.rifu_is_best(results)
    ahead, margin = claims.networks_are_ahead(results), claims.margin_is_large(results)
    zero_shot = claims.margin_is_zero_shot(results)
    table2 = tables.table2(results, [ahead, margin])
    write_findings(
        "congruence",
        [
            tables.table1(results, [rifu]),
            table2,
            tables.alignments(results),
            tables.tests(results),
            tables.audit(results, [zero_shot]),
        ],
        [ahead, margin, rifu, zero_shot],
        {
            f"{column} accuracy (%)": (table2, tables.MEAN, column)
            for column in ("TSA-LDA", "RiFUNet", "SPD-DCNet")
        },
    )


if __name__ == "__main__":
    run(main)
