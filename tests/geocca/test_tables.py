import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from neurospd.core.origin import Origin
from neurospd.evaluation.scores import score_rows
from neurospd.evaluation.statistics import Statistics, summarise
from neurospd.geocca.objective_settings import at_eps
from neurospd.studies.multiview import methods as names
from neurospd.studies.multiview.claims import best_of_the_losses, pretraining_helps
from neurospd.studies.multiview.data import Cohort, Subject
from neurospd.studies.multiview.figures import write_figures
from neurospd.studies.multiview.statistics import Results, compare_methods
from neurospd.studies.multiview.tables import audit, table2, table5, table6

EPS, ALPHA3 = (0.9, 0.7, 0.5, 0.3, 0.1, 0.05, 0), (0, 0.1)
METHODS = [names.FEW, names.MANY, names.DEEPCCA, names.VICREG, names.DEEPGEOCCA, *names.AUDITED]
METHODS += [*map(at_eps, EPS), *map(names.at_alpha3, ALPHA3)]
SETS = {names.MAIN: "Lee2019_MI", names.SECOND: "BNCI2015_001"}


@pytest.fixture(scope="module")
def results():
    """DeepGeoCCA gains ten points on the main set, and loses ten on the second."""
    random = np.random.default_rng(0)
    shifts = {(names.MAIN, names.DEEPGEOCCA): 0.1, (names.SECOND, names.DEEPGEOCCA): -0.1}
    scores = pd.concat(
        score_rows(
            experiment=role,
            method=method,
            condition=scenario,
            unit=unit,
            accuracy=random.normal(0.6 + shifts.get((role, method), 0), 0.01),
        )
        for role in SETS
        for method in METHODS
        for scenario in ("S1", "S2", "S1_to_S2")
        for unit in range(8)
    )
    subject = Subject("1", Path(), "", np.array(["a", "b"]), np.array(["1", "1"]))
    channels = {"few": ["C3", "C4"], "all": ["C3", "Cz", "C4"]}
    cohorts = {
        r: Cohort(Origin(n, "public"), "", channels, (subject,) * 8) for r, n in SETS.items()
    }
    statistics = Statistics(scores, summarise(scores), compare_methods(scores), ())
    return Results(statistics, cohorts, "paper", "published")


def test_table5_has_scipys_t_with_the_papers_sign_and_an_exhaustive_p(results):
    none, pretrained = (
        results.statistics.values(names.key(names.MAIN, method, "S2"))
        for method in (names.FEW, names.DEEPGEOCCA)
    )
    table = table5(results, [])
    assert table.cell("Main S2", "t").value == pytest.approx(stats.ttest_rel(none, pretrained)[0])
    assert 2 / 2**8 <= table.cell("Main S2", "p").value <= 3 * 2 / 2**8


def test_claims_follow_the_direction_of_the_effect(results):
    verdicts = [pretraining_helps(results, role).verdict for role in SETS]
    assert verdicts == ["holds", "does not hold"]
    assert best_of_the_losses(results).evidence == "highest in 3 of 6"
    assert abs(audit(results).cell(names.STRICT, "S1").value) < 2


def test_every_printed_figure_has_its_cell(results):
    for table in (table2(results, 0.05, []), table5(results, []), table6(results, EPS, ALPHA3, 0)):
        path = Path(__file__).parents[2] / "data/published/geocca" / f"{table.name}.csv"
        for record in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
            assert record["column"] in table.rows[record["row"]]


def test_figures_show_each_subjects_change(results, tmp_path):
    write_figures(results, tmp_path)
    assert pd.read_csv(tmp_path / "figure9.csv")["change"].between(5, 15).all()
    assert pd.read_csv(tmp_path / "figure10.csv")["change"].between(-15, -5).all()
