"""Folds, statistics and tables together, on a planted effect."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import wilcoxon

from neurospd.core.errors import InputError
from neurospd.core.origin import Origin
from neurospd.datasets.trials import Trials
from neurospd.evaluation.statistics import Statistics, summarise
from neurospd.rvae import RiemannianVAE
from neurospd.studies.rvae.claims import judge_claims
from neurospd.studies.rvae.folds import Labelled, file_scores, generate, plan_folds, run_fold
from neurospd.studies.rvae.statistics import Results, select_results
from neurospd.studies.rvae.tables import audit_tables, study_tables

SUBJECTS = [f"{number:02d}" for number in range(1, 10)]


@pytest.fixture(scope="module")
def trials(make_matrices):
    """Each subject has its own channel gains, which only transport can undo."""
    random = np.random.default_rng(0)
    parts = []
    for seed, subject in enumerate(SUBJECTS):
        matrices, labels = make_matrices((8, 8), seed=seed)
        gains = np.exp(random.normal(0, 0.8, 3))
        owners = [subject] * len(labels)
        data = matrices * np.outer(gains, gains)
        parts.append(Trials(data, labels, owners, owners, tuple("abc"), 0, "uV", "covariances"))
    return Trials.concatenate(parts)


@pytest.fixture(scope="module")
def plan(short_model, small_experiment):
    return lambda trials: plan_folds({"none": trials}, "none", short_model, small_experiment, 0)


@pytest.fixture(scope="module")
def folds(trials, plan):
    return {subject: run_fold(**arguments) for subject, arguments in plan(trials).items()}


@pytest.fixture(scope="module")
def scores(folds):
    return file_scores("main", pd.concat(fold["scores"] for fold in folds.values()), 2)


def report(scores, protocol="published"):
    kept, tests = select_results({"main": scores}, "none", protocol)
    statistics = Statistics(kept, summarise(kept), tests, (Origin("planted", "synthetic"),))
    results = Results(statistics, "quick", protocol, "none")
    tables = {table.name: table for table in study_tables(results) + audit_tables(results)}
    claims = {claim.text: claim.met for own in judge_claims(results).values() for claim in own}
    return tables, claims


@pytest.fixture(scope="module")
def findings(scores):
    return report(scores)


def test_the_effect_survives_generation_and_needs_transport(findings):
    audit = findings[0]["audit"]
    for column in ("MDM", "KNN", "SVC", "MDM prior", "MDM posterior"):
        published, strict = (
            audit.cell(f"Main: none {protocol}", column).value
            for protocol in ("published", "strict")
        )
        assert published > 88
        assert strict < published - 15
    assert audit.cell("Main: channels published", "MDM").value is None


def test_scrambled_labels_score_at_chance(findings):
    tables, claims = findings
    rows = [row for name, row in tables["scrambled"].rows.items() if name.startswith("Main")]
    assert np.mean([cell.value for row in rows for cell in row.values()]) == pytest.approx(
        50, abs=8
    )
    assert claims["Scrambled labels score at chance"]
    assert claims["Every sample of the Riemannian VAE is SPD"]


def test_nothing_of_the_held_out_subject_reaches_training(trials, plan, folds):
    held = trials.subjects == "01"
    swapped = np.where(held, np.where(trials.labels == "feet", "hand", "feet"), trials.labels)
    scaled = np.where(held[:, None, None], 1024 * trials.data, trials.data)
    changed = run_fold(**plan(replace(trials, labels=swapped, data=scaled))["01"])
    pd.testing.assert_frame_equal(changed["history"], folds["01"]["history"])
    before, after = (
        fold["scores"].set_index("protocol")["value"] for fold in (folds["01"], changed)
    )
    np.testing.assert_array_equal(after[""], before[""])
    np.testing.assert_allclose(after["published"], 1 - before["published"])


def test_planted_changes_reach_the_tests_and_claims(scores):
    planted = scores.copy()
    gains = pd.Series([-1.0, *range(2, 10)], SUBJECTS)
    generated = planted["condition"].str.contains("augmented|synthetic")
    signs = planted["method"].map({"KNN": 1, "MDM": 0, "SVC": -1})
    planted.loc[planted["protocol"] == "published", "value"] = 0.1
    strict = planted["protocol"] == "strict"
    values = 0.7 + generated * signs * planted["unit"].map(gains) / 100
    planted["value"] = np.where(strict, values, planted["value"])
    tables, claims = report(planted, "strict")

    p = wilcoxon(gains).pvalue  # 0.0078: significant among six tests, and not among twelve
    row = tables["table4_2"].rows["Posterior KNN"]
    assert row["Synthetic"].value == pytest.approx(70 + gains.mean())
    assert row["Synthetic"].sd == pytest.approx(gains.std())
    assert (row["Synthetic change"].value, row["Synthetic p"].value) == pytest.approx(
        (gains.mean(), p)
    )
    corrected = tables["audit_bonferroni"].rows["Prior SVC augmented"]
    assert [cell.value for cell in corrected.values()] == pytest.approx([p, 6 * p, 12 * p])
    audited = tables["audit"].rows["Main: none strict"]
    assert (audited["Gains / losses × 6"], audited["Gains / losses × 12"]) == ("4 / 4", "0 / 0")
    assert claims["Synthetic data improves KNN"]
    assert claims["Synthetic data leaves MDM unchanged"]
    assert claims["Synthetic data harms the SVC"]
    assert claims["Scrambled labels score at chance"] is False


def test_every_printed_figure_has_its_cell(findings):
    paths = sorted((Path(__file__).parents[2] / "data/published/rvae").glob("*.csv"))
    assert len(paths) == 8
    for path in paths:
        rows = findings[0][path.stem].rows
        for record in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
            if not record["row"].endswith(("10", "11", "12")):
                assert record["column"] in rows[record["row"]]


def test_sets_that_are_fitted_together_get_their_own_samples(make_matrices, small_experiment):
    matrices, labels = make_matrices()
    sets = [Labelled(matrices * unit, (labels == "hand").astype(int)) for unit in (1, 1e6)]
    drawn = generate(RiemannianVAE(epochs=1, random_state=0), sets, small_experiment)
    for real, samples in zip(sets, drawn, strict=True):
        prior, posterior = samples["prior"], samples["posterior"]
        assert np.bincount(prior.codes).tolist() == [60, 60]
        np.testing.assert_array_equal(posterior.codes, real.codes.repeat(2))
        for part in (prior, posterior):
            assert 0.3 < np.median(part.matrices[:, 2, 2]) / real.matrices[:, 2, 2].mean() < 3


def test_unusable_data_is_refused_before_any_training(trials, plan):
    rare = trials.labels.astype(object)
    rare[[0, -1]] = "knee"
    refusals = {
        "only subject 01": trials.select(trials.subjects == "01"),
        "All trials are of the class": trials.select(trials.labels == "feet"),
        "Without subject 01, class knee has one trial": replace(trials, labels=rare),
    }
    for message, unusable in refusals.items():
        with pytest.raises(InputError, match=message):
            plan(unusable)
