"""The paper's own per-subject figures, sent through the study's tests, tables and claims."""

from pathlib import Path

import pandas as pd
import pytest

from neurospd.core.origin import Origin
from neurospd.evaluation.scores import score_rows
from neurospd.evaluation.statistics import Statistics, summarise
from neurospd.studies.congruence import claims, tables
from neurospd.studies.congruence.methods import CLASSIFIERS, COMPARED, EXPERIMENT, pipeline
from neurospd.studies.congruence.settings import Description
from neurospd.studies.congruence.statistics import Results, run_tests

PRINTED = pd.read_csv(Path(__file__).parents[2] / "data/published/congruence/table2.csv")
ORIGIN = Origin("BNCI2014_001", "public")


@pytest.fixture(scope="module")
def results():
    """Under strict, all lose 10 points but SPD-DCNet, which loses 5. RiFU adds 1 and DCR -1."""
    rows = []
    for row in PRINTED[PRINTED["row"] != "Mean"].itertuples():
        values = {COMPARED[row.column]: row.value}
        if row.column in CLASSIFIERS:
            values[pipeline("RiFU", row.column)] = row.value + 1
            values[pipeline("DCR", row.column)] = row.value - 1
        for method, value in values.items():
            loss = 5 if method == "SPD-DCNet" else 10
            place = {"experiment": EXPERIMENT, "method": method, "unit": row.row[-2:]}
            rows.append(score_rows(**place, condition="published", accuracy=value / 100))
            rows.append(score_rows(**place, condition="strict", accuracy=(value - loss) / 100))
    scores = pd.concat(rows)
    statistics = Statistics(scores, summarise(scores, ddof=0), run_tests(scores), (ORIGIN,))
    description = Description(ORIGIN, "", 9, 22, dict.fromkeys("abcd", 648))
    return Results(statistics, description, "paper", "published")


def test_table2_gives_back_the_printed_means(results):
    table = tables.table2(results, [])
    for row in PRINTED[PRINTED["row"] == "Mean"].itertuples():
        cell = table.cell("Mean", row.column)
        assert (cell.value, cell.sd) == pytest.approx((row.value, row.sd), abs=0.02)
    assert table.cell("Subject 03", "SPD-DCNet").value == pytest.approx(82.64)
    assert table.cell("Mean", "TSMNet").value is None
    assert any("TS-SVM, TSMNet" in note for note in table.notes)
    assert table.context.chance == "25 %"


def test_networks_are_tested_against_the_best_baseline(results):
    assert results.best_baseline == "TSA-LDA"
    table, row = tables.tests(results), "SPD-DCNet against best baseline"
    assert table.cell(row, "Difference").value == pytest.approx(2.66, abs=0.01)
    assert table.cell(row, "Wilcoxon p, uncorrected").value == pytest.approx(0.0742, abs=1e-4)
    assert table.cell(row, "Wilcoxon p").value == pytest.approx(2 * 0.0742, abs=1e-4)


def test_the_protocol_picks_the_scores_and_the_audit_shows_both(results):
    strict = tables.table1(results.under("strict"), [])
    assert strict.cell("MDM", "RiFU").value == pytest.approx(43.43, abs=0.01)
    audit = tables.audit(results, [])
    cells = [audit.cell("SPD-DCNet", column).value for column in audit.columns]
    assert cells == pytest.approx([56.17, 51.17, -5], abs=0.01)


def test_claims_follow_their_rules(results):
    assert claims.rifu_is_best(results).verdict == "holds"
    assert claims.margin_is_large(results).verdict == "does not hold"
    assert claims.margin_is_zero_shot(results).verdict == "holds"
    assert claims.networks_are_ahead(results).verdict == "does not hold"
