import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from neurospd.core.checked import CheckedFile
from neurospd.core.errors import InputError
from neurospd.core.origin import Origin
from neurospd.core.params import Params
from neurospd.evaluation.curves import curve_rows
from neurospd.evaluation.scores import score_rows
from neurospd.evaluation.statistics import Statistics, summarise
from neurospd.geocca.objective_settings import at_eps
from neurospd.report.table_writer import as_metrics
from neurospd.studies.multiview.claims import best_of_the_losses, pretraining_helps
from neurospd.studies.multiview.data.cohort import Cohort, Subject
from neurospd.studies.multiview.figures import write_figures
from neurospd.studies.multiview.methods import (
    DEEPCCA,
    DEEPGEOCCA,
    FEW,
    MAIN,
    METHODS,
    PUBLISHED,
    SECOND,
    STRICT,
    UNTRAINED,
    VICREG,
    at_alpha3,
    key,
)
from neurospd.studies.multiview.settings import EvaluationSettings
from neurospd.studies.multiview.statistics import Results, compare_methods
from neurospd.studies.multiview.tables import audit, pretraining, table2, table5, table6

ROOT = Path(__file__).parents[2]
PRINTED = ROOT / "data/published/geocca"
EPS, ALPHA3 = (0.9, 0.7, 0.5, 0.3, 0.1, 0.05, 0), (0, 0.1)
LISTED = [method.name for method in METHODS]
EXTRA = [PUBLISHED, STRICT, *map(at_eps, EPS), *map(at_alpha3, ALPHA3)]
SETS = {MAIN: "Lee2019_MI", SECOND: "BNCI2015_001"}
SETTINGS = Params.load(ROOT / "params.yaml").read("geocca.multiview.evaluation", EvaluationSettings)


def invent(shifts, methods=LISTED, scenarios=("S1",)):
    """Give every method 60 %, but for ``shifts``, which also name the data sets."""
    random, roles = np.random.default_rng(0), list(dict.fromkeys(role for role, _ in shifts))
    scores = pd.concat(
        score_rows(
            experiment=role,
            method=method,
            condition=scenario,
            unit=unit,
            accuracy=0.6 + shifts.get((role, method), 0) + noise,
        )
        for role in roles
        for method in methods
        for scenario in scenarios
        for unit, noise in enumerate(0.01 * stats.zscore(random.standard_normal(8)))
    )
    subject = Subject("1", CheckedFile("", ""), np.array(["a", "b"]), np.array(["1", "1"]))
    channels = {"few": ["C3", "C4"], "all": list("ABCDEFGHIJKLMNOPQRST")}
    cohorts = {r: Cohort(Origin(SETS[r], "public"), "", channels, (subject,) * 8) for r in roles}
    losses = {DEEPGEOCCA: 0.5 ** np.arange(20), VICREG: -np.arange(20.0)}
    curves = pd.concat(
        curve_rows(pd.DataFrame({"step": range(20), "loss": loss}), method=name, unit=1)
        for name, loss in losses.items()
    ).assign(experiment=MAIN, part="pre-training")
    measures = pd.DataFrame(
        [
            (MAIN, DEEPGEOCCA, 0.8, -1, 0),
            (MAIN, DEEPGEOCCA, 0.9, -1, 0),
            (MAIN, DEEPCCA, 0.1, -1.7, -1.699),
            (SECOND, DEEPCCA, 0.1, -1.7, -1.0),
        ],
        columns=["experiment", "method", "correlation", "loss", "shuffled loss"],
    )
    statistics = Statistics(scores, summarise(scores), compare_methods(scores, None))
    return Results(statistics, cohorts, curves, measures, SETTINGS, "paper", "published")


@pytest.fixture(scope="module")
def results():
    """DeepGeoCCA gains ten points on the main set, and loses ten on the second."""
    shifts = {(MAIN, DEEPGEOCCA): 0.1, (SECOND, DEEPGEOCCA): -0.1}
    return invent(shifts, LISTED + EXTRA, ("S1", "S2", "S1_to_S2"))


def test_table5_has_scipys_t_with_the_papers_sign_and_an_exhaustive_p(results):
    none, pretrained = (results.statistics.values(key(MAIN, m, "S2")) for m in (FEW, DEEPGEOCCA))
    table = table5(results)
    assert table.cell("Main S2", "t").value == pytest.approx(stats.ttest_rel(none, pretrained)[0])
    assert 2 / 2**8 <= table.cell("Main S2", "p").value <= 3 * 2 / 2**8
    assert table.cell("Second S1", "Gain on untrained").value == pytest.approx(-10, abs=2)
    assert abs(audit(results).cell(STRICT, "S1").value) < 2


def test_claims_follow_the_direction_of_the_effect(results):
    claims = [pretraining_helps(results, role, PRINTED) for role in SETS]
    assert [claim.verdict for claim in claims] == ["holds", "does not hold"]
    assert claims[0].effect.low < 10 < claims[0].effect.high
    assert best_of_the_losses(results, PRINTED).verdict == "does not hold"


@pytest.mark.parametrize(
    ("shifts", "verdicts"),
    [
        ({}, [True, True]),
        ({VICREG: 0.2}, [True, False]),
        ({UNTRAINED: 0.2}, [False, False]),
        ({UNTRAINED: 0.1}, [None, None]),
    ],
    ids=["true", "a rival leads", "the control leads", "the control ties"],
)
def test_a_gain_counts_only_if_the_untrained_encoder_lacks_it(shifts, verdicts):
    results = invent({(MAIN, name): shift for name, shift in ({DEEPGEOCCA: 0.1} | shifts).items()})
    claims = pretraining_helps(results, MAIN, PRINTED), best_of_the_losses(results, PRINTED)
    assert [claim.met for claim in claims] == verdicts


def test_the_rules_on_the_printed_tables(results):
    main, second = (pretraining_helps(results, role, PRINTED).printed for role in SETS)
    assert main.startswith("holds against no pre-training, with gains of 2.26 to 2.93 points")
    assert second.startswith("undecided")
    assert "largest p of 0.0825" in second
    assert "6 of 6 columns, by 0.02 to 0.83" in best_of_the_losses(results, PRINTED).printed


def test_tables_say_what_did_not_converge_or_use_the_pairing(results):
    notes = " ".join(table2(results, 0.05).notes)
    assert "VICReg (pre-training)" in notes
    assert "DeepGeoCCA (pre-training)" not in notes
    assert "On the main set DeepCCA barely uses the pairing" in notes
    assert "a latent has 210 coordinates" in notes
    assert "On the second set DeepCCA" not in notes
    assert as_metrics(pretraining(results))[DEEPGEOCCA]["correlation"] == 0.85


def test_a_listed_method_that_was_not_trained_is_an_error(results):
    scores = results.statistics.scores
    with pytest.raises(InputError, match="lists VICReg, but no stage trained it"):
        compare_methods(scores[scores["method"] != VICREG], None)


def test_every_printed_figure_has_its_cell(results):
    for table in (table2(results, 0.05), table5(results), table6(results, EPS, ALPHA3, 0)):
        path = PRINTED / f"{table.name}.csv"
        for record in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
            assert record["column"] in table.rows[record["row"]]


def test_figures_show_each_subjects_change(results, tmp_path):
    write_figures(results, tmp_path)
    assert pd.read_csv(tmp_path / "figure9.csv")["change"].between(5, 15).all()
    assert pd.read_csv(tmp_path / "figure10.csv")["change"].between(-15, -5).all()
