import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from neurospd.core.errors import InputError
from neurospd.core.origin import Origin
from neurospd.evaluation.scores import score_rows
from neurospd.evaluation.statistics import Statistics, summarise
from neurospd.report.context import Context
from neurospd.studies.eegfmri import methods as names
from neurospd.studies.eegfmri.claims import judge_claims
from neurospd.studies.eegfmri.statistics import add_without_outliers, compare_methods
from neurospd.studies.eegfmri.tables import audit, table1, table7

PUBLISHED = Path(__file__).parents[2] / "data/published/geocca"
ORIGINS = (Origin("VanDerMeer2016", "public"),)
SUBJECTS = ["01", "02", "05", "15"]


def analyse(protocol, lead, subjects=SUBJECTS, leaders=(names.PROPOSED,)):
    """Score subjects 1 and 5 at 0, and others at 0.4; the proposed method gets ``lead`` more."""
    rng = np.random.default_rng(0)
    units = {
        "10-fold": dict.fromkeys(map(str, range(1, 11)), ""),
        "LORO": {f"sub-{subject}_task-x_run-{n}": subject for subject in subjects for n in (1, 5)},
        "LOSO": {subject: subject for subject in subjects if len(subjects) > 1},
    }
    wanted = [(protocol, scenario, m) for scenario in units for m in names.ROWS]
    wanted += [(*each, method) for each in names.AUDITS for method in names.AUDITED]
    rows = []
    for variant, scenario, method in dict.fromkeys(wanted):
        for unit, subject in units[scenario].items():
            level = 0.4 * (subject not in ("01", "05")) + lead * (method in leaders)
            values = dict(zip(names.METRICS, rng.normal(level, 0.02, 2), strict=True))
            label = {"experiment": f"eegfmri {variant}", "condition": scenario, "unit": unit}
            rows.append(score_rows(**label, method=method, **values))
    scores = add_without_outliers(pd.concat(rows, ignore_index=True), ["1", "5"])
    statistics = Statistics(scores, summarise(scores), compare_methods(scores, protocol), ORIGINS)
    return statistics, Context(ORIGINS, "paper", protocol, None, paper_data=True)


def claims_of(statistics, context):
    tables = table1(statistics, context, ""), table7(statistics, context, ["1", "5"], "")
    printed = [table.with_printed(PUBLISHED / f"{table.name}.csv") for table in tables]
    return judge_claims(statistics, context, *printed)


def test_table1_has_exhaustive_t_max_tests_against_the_proposed_row():
    statistics, context = analyse("published", lead=0.02)
    table, rows = table1(statistics, context, ""), [*names.RIVALS, names.PROPOSED]
    values = [statistics.values(names.key("published", m, "10-fold")) for m in rows]
    differences = np.array(values[:-1]) - np.array(values[-1])
    signs = np.array(list(itertools.product((1, -1), repeat=10)))
    t = stats.ttest_1samp(signs[:, None] * differences, 0, axis=-1).statistic
    p = (np.abs(t).max(axis=1)[:, None] >= np.abs(t[0]) - 1e-9).mean(axis=0)
    cells = [table.cell(method, "Correlation: t") for method in names.RIVALS]
    np.testing.assert_allclose([(cell.value, cell.p) for cell in cells], np.c_[t[0], p])
    assert p.max() > 0.05
    assert claims_of(statistics, context)[0].verdict == "undecided"


def test_table7_leaves_out_the_folds_of_subjects_1_and_5():
    statistics, context = analyse("published", lead=0.3)
    table = table7(statistics, context, ["1", "5"], "")
    found = [table.cell("Correlation: CCA", column).value for column in table.columns]
    assert found == pytest.approx([0.4, 0.2, 0.4, 0.2, 0.4], abs=0.04)
    kept = statistics.values(names.key("published", "CCA", "LOSO w/o")).index
    assert kept.tolist() == ["02", "15"]
    for each in (table1(statistics, context, ""), table):
        printed = each.with_printed(PUBLISHED / f"{each.name}.csv").printed
        assert list(printed) == [row for row in each.rows if "untrained" not in row]
        assert list(next(iter(printed.values()))) == each.columns


def test_claims_hold_only_with_a_gain_on_the_untrained_networks_too():
    eight = [f"0{number}" for number in range(1, 9)]
    claims = claims_of(*analyse("published", 0.3, eight))
    assert [claim.verdict for claim in claims] == ["holds"] * 3
    assert claims[0].printed.startswith("+0.14 on SPDNet + DeepGeoCCA")
    level = claims_of(*analyse("published", 0.3, eight, [names.PROPOSED, names.UNTRAINED]))
    assert "holds" not in [claim.verdict for claim in level]
    behind = claims_of(*analyse("published", 0.3, eight, [names.UNTRAINED]))
    assert [claim.verdict for claim in behind] == ["does not hold"] * 3


def test_a_listed_method_that_was_not_trained_is_an_error():
    scores = analyse("published", 0, ["02"])[0].scores
    with pytest.raises(InputError, match=r"SPDNet \+ VICReg is listed .* but was not trained"):
        compare_methods(scores[scores["method"] != "SPDNet + VICReg"], "published")


def test_strictly_and_with_one_subject_the_columns_stay_but_are_empty():
    statistics, context = analyse("strict", lead=-0.1, subjects=["02"])
    table = table7(statistics, context, ["1", "5"], "")
    empty = [column for column in table.columns if table.cell("R²: CCA", column).value is None]
    assert empty == ["LORO w/o", "LOSO", "LOSO w/o"]
    assert [claim.met for claim in claims_of(statistics, context)] == [False, None, False]
    audited = audit(statistics, context)
    assert audited.cell("10-fold, strict", "Difference").value == pytest.approx(-0.1, abs=0.03)
    assert audited.cell("LOSO, strict", "Difference").value is None
