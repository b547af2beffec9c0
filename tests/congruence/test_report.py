"""The paper's own per-subject figures and planted ones, through the tests, tables and claims."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from neurospd.core.origin import Origin
from neurospd.evaluation.statistics import Statistics, summarise
from neurospd.studies.congruence import claims, tables
from neurospd.studies.congruence.methods import EXPERIMENT, METHODS
from neurospd.studies.congruence.settings import Description
from neurospd.studies.congruence.statistics import NETWORKS, Results, run_tests

PUBLISHED = Path(__file__).parents[2] / "data/published/congruence"
PRINTED = pd.read_csv(PUBLISHED / "table2.csv")
BY_SUBJECT = PRINTED[PRINTED["row"] != "Mean"].pivot_table("value", "row", "column")
ORIGIN = Origin("BNCI2014_001", "public")
CURVES = pd.DataFrame(
    {"method": "RiFUNet", "unit": "01", "seed": 0, "term": "loss", "step": range(10)}
).assign(value=np.linspace(2, 1, 10))


def results_of(published, strict, tests=("permutation",), left_out=()):
    scores = pd.concat(
        (table / 100)
        .set_axis([f"{n:02}" for n in range(1, 10)])
        .rename_axis(index="unit", columns="method")
        .stack()
        .reset_index(name="value")
        .assign(experiment=EXPERIMENT, condition=protocol, metric="accuracy", seed=0)
        for protocol, table in (("published", published), ("strict", strict))
        if table.size
    )
    summary = summarise(scores, ddof=0) if left_out else None  # claims read none
    statistics = Statistics(scores, summary, run_tests(scores, tests), (ORIGIN,))
    description = Description(ORIGIN, "", 9, 22, dict.fromkeys("abcd", 648))
    return Results(statistics, description, "paper", "published", dict(left_out))


@pytest.fixture(scope="module")
def results():
    """Under strict, all lose 10 points but SPD-DCNet, which loses 5. RiFU adds 1 to MDM."""
    names = {name: f"RA + {name}" for name in ("MDM", "TSLR", "TSA-LDA")}
    published = BY_SUBJECT.rename(columns=names).assign(**{"RiFU + MDM": BY_SUBJECT["MDM"] + 1})
    strict = (published - 10).assign(**{"SPD-DCNet": published["SPD-DCNet"] - 5})
    return results_of(published, strict, ("permutation", "wilcoxon"), {"TSMNet": "it is off"})


def test_table2_gives_back_the_printed_means(results):
    table = tables.table2(results, CURVES)
    for row in PRINTED[PRINTED["row"] == "Mean"].itertuples():
        cell = table.cell("Mean", row.column)
        assert (cell.value, cell.sd) == pytest.approx((row.value, row.sd), abs=0.02)
    assert table.cell("Subject 03", "SPD-DCNet").value == pytest.approx(82.64)
    assert table.cell("Mean", "TSMNet").value is None
    assert "Not run, since it is off: TSMNet." in table.notes
    assert any(note.startswith("Not converged") and "RiFUNet" in note for note in table.notes)
    assert tables.methods(results, CURVES).cell("TSMNet", "strict") == "not run"
    assert table.context.chance == "25 %"


def test_networks_are_tested_against_the_best_baseline(results):
    assert results.best_baseline() == "TSA-LDA"
    table, row = tables.tests(results), "SPD-DCNet against best baseline"
    assert table.cell(row, "Difference").value == pytest.approx(2.66, abs=0.01)
    assert table.cell(row, "Wilcoxon p, uncorrected").value == pytest.approx(0.0742, abs=1e-4)
    assert table.cell(row, "Wilcoxon p").value == pytest.approx(2 * 0.0742, abs=1e-4)


def test_the_protocol_picks_the_scores_and_the_audit_shows_both(results):
    strict = tables.table1(results.under("strict"), CURVES)
    assert strict.cell("MDM", "RiFU").value == pytest.approx(43.43, abs=0.01)
    audit = tables.audit(results)
    cells = [audit.cell("SPD-DCNet", column).value for column in audit.columns]
    assert cells == pytest.approx([56.17, 51.17, -5], abs=0.01)


def test_the_papers_own_table_decides_none_of_its_claims(results):
    ahead, margin, rifu, _ = claims.judge(results, PUBLISHED)
    for claim in (ahead, margin):
        assert '"undecided": against TSA-LDA, RiFUNet is at +1.62' in claim.printed
        assert "SPD-DCNet is at +2.66 points [-0.36, +5.69], p = 0.1250" in claim.printed
    assert "fall short of 3 points" in margin.printed
    assert "+0.27 to +1.77" in rifu.printed


@cache
def planted(learnt, control, tuned=None, noise=0.2, strict=False):
    """Give what learns, its controls and a tuned baseline these gains; none under strict."""
    gains = {m.name: 0 for m in METHODS if m.name.startswith(("RA + ", "DCR + "))}
    gains = {
        name: gain for name, gain in gains.items() if "TS-SVM" not in name and "Tuned" not in name
    }
    for name in (*NETWORKS, *(m.name for m in METHODS if m.name.startswith("RiFU + "))):
        gains |= {name: learnt, f"Untrained {name}": control}
    gains["RA + Tuned TSLR"] = tuned
    gains = pd.Series(gains).dropna()
    errors = np.random.default_rng(0).normal(0, noise, (9, len(gains)))
    level = pd.DataFrame(
        BY_SUBJECT[["MDM"]].to_numpy() + errors - errors.mean(0), columns=gains.index
    )
    return results_of(level + gains, level if strict else level[[]])


@pytest.mark.parametrize(
    ("case", "ahead", "margin", "rifu"),
    [
        ((4, 0), "holds", "holds", "holds"),
        ((1.5, 0), "holds", "does not hold", "holds"),
        ((-2, -4), "does not hold", "does not hold", "does not hold"),
        ((4, 5), "does not hold", "does not hold", "does not hold"),
        ((4, 4), "undecided", "undecided", "undecided"),
        ((4, 0, 5), "does not hold", "does not hold", "holds"),
        ((4, 0, None, 15), "undecided", "undecided", "undecided"),
    ],
    ids=["true", "small", "false", "harmful", "no learning", "tuned wins", "no power"],
)
def test_verdicts_follow_what_was_planted(case, ahead, margin, rifu):
    rules = (claims.networks_are_ahead, claims.margin_is_large, claims.rifu_is_best)
    assert [rule(planted(*case)).verdict for rule in rules] == [ahead, margin, rifu]


def test_the_zero_shot_claim_is_judged_under_strict():
    assert claims.margin_is_zero_shot(planted(4, 0, strict=True)).verdict == "does not hold"
    table = BY_SUBJECT[["MDM"]].set_axis(["RA + MDM"], axis=1)
    for name in NETWORKS:
        table[name], table[f"Untrained {name}"] = table["RA + MDM"] + 4, table["RA + MDM"]
    assert claims.margin_is_zero_shot(results_of(table * 0, table)).verdict == "holds"
    uncontrolled = table[["RA + MDM", *NETWORKS]]
    assert claims.margin_is_zero_shot(results_of(uncontrolled, uncontrolled)).verdict == "undecided"
