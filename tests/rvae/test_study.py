"""Folds, statistics, claims and tables together, on a planted effect."""

import csv
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import wilcoxon

from neurospd.classifiers import TangentLDA
from neurospd.core.errors import InputError
from neurospd.core.origin import Origin
from neurospd.core.params import Params
from neurospd.datasets.trials import Trials
from neurospd.evaluation import statistics as shared_statistics
from neurospd.evaluation.statistics import Statistics, paired_tests, summarise
from neurospd.geometry import frechet_mean
from neurospd.nn.optimizer import Adam
from neurospd.studies.rvae import methods
from neurospd.studies.rvae.claims import judge_claims, parse_printed
from neurospd.studies.rvae.folds import (
    Labelled,
    balanced_accuracy,
    count_confusions,
    file_scores,
    measure_spread,
    plan_folds,
    run_folds,
    shuffle_labels,
)
from neurospd.studies.rvae.methods import Classifier, Generator, Model, refitted
from neurospd.studies.rvae.settings import ExperimentSettings
from neurospd.studies.rvae.statistics import Results, _pairs, select_results
from neurospd.studies.rvae.tables import study_tables

SUBJECTS = [f"{number:02d}" for number in range(1, 10)]
PUBLISHED = sorted((Path(__file__).parents[2] / "data/published/rvae").glob("*.csv"))
PRINTED = {path.stem: parse_printed(pd.read_csv(path)) for path in PUBLISHED}
# Differences between subjects, in points, with a mean of 0.
WOBBLE = pd.Series(np.linspace(-1, 1, 9), SUBJECTS)
KNN, MDM, SVC = (
    "synthetic data improves KNN",
    "synthetic data leaves MDM unchanged",
    "synthetic data harms the SVC",
)
SPREAD = "synthetic matrices have nearly the variance and the spread of real ones"
VALID = "every sample of the Riemannian VAE is SPD"
INVALID = "the Euclidean VAE gives invalid matrices in every fold"
CHANCE = "scrambled labels score at chance"


@pytest.fixture(autouse=True, scope="module")
def cheap_statistics():
    """Nothing here reads the bootstrap's intervals, and planted differences repeat."""
    test = cache(shared_statistics.wilcoxon_test)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shared_statistics, "bootstrap_interval", lambda values: (np.nan, np.nan))
        patch.setattr(shared_statistics, "wilcoxon_test", lambda values: test(tuple(values)))
        yield


@pytest.fixture(scope="module")
def trials(make_matrices):
    """Each subject has its own channel gains, which only transport can undo."""
    random = np.random.default_rng(0)
    parts = []
    for seed, subject in enumerate(SUBJECTS):
        matrices, labels = make_matrices((8, 8), seed=seed)
        gains = np.exp(random.normal(0, 1.2, 3))
        owners = [subject] * len(labels)
        data = matrices * np.outer(gains, gains)
        parts.append(Trials(data, labels, owners, owners, tuple("abc"), 0, "uV", "covariances"))
    return Trials.concatenate(parts)


@pytest.fixture(scope="module")
def run(fold_settings):
    """Run the first job: by default the folds of three subjects."""

    def run(trials, together=3, **model):
        changes = {
            "model": fold_settings.model.model_copy(update=model),
            "experiment": fold_settings.experiment.model_copy(update={"folds_together": together}),
        }
        jobs = plan_folds({"none": trials}, "none", fold_settings.model_copy(update=changes), 0)
        assert [name for job in jobs.values() for name in job["subjects"]] == SUBJECTS
        return run_folds(**next(iter(jobs.values())))

    return run


@pytest.fixture(scope="module")
def folds(trials, run):
    return run(trials)


@pytest.fixture(scope="module")
def scores(folds):
    return folds["scores"]


@pytest.fixture(scope="module")
def layout(folds):
    """The rows that nine folds give under one protocol, for planted values."""
    rows = folds["scores"].query("unit == '01' and protocol != 'strict'")
    return pd.concat((rows.assign(unit=subject) for subject in SUBJECTS), ignore_index=True)


def analyse(scores, protocol="published", role="main"):
    kept, tests = select_results({role: file_scores(role, scores, 2)}, "none", protocol)
    statistics = Statistics(kept, summarise(kept), tests, (Origin("planted", "synthetic"),))
    return Results(statistics, "quick", protocol, "none")


def tabulate(results, folds, keep_mean=False):
    curves = {results.roles[0]: folds["curves"]}
    return {table.name: table for table in study_tables(results, curves, keep_mean)}


def verdicts(scores, role="main"):
    """Judge planted scores, of which only those that the claims need are summarised."""
    needed = scores["condition"].str.contains("real|uncorrected|scrambled")
    needed |= scores["metric"].isin(["valid", "reconstruction"]) & scores["condition"].str.contains(
        "euclidean"
    )
    kept = file_scores(role, scores[needed], 2).assign(experiment=role)
    pairs = _pairs(role, methods.comparisons(["uncorrected prior", "uncorrected posterior"]))
    tests = paired_tests(kept, pairs, test="wilcoxon", family=methods.TESTS_COUNTED)
    statistics = Statistics(kept, summarise(kept), tests, (Origin("planted", "synthetic"),))
    results = Results(statistics, "quick", "published", "none")
    return {claim.text.partition(", ")[2]: claim.met for claim in judge_claims(results, PRINTED)}


@pytest.fixture(scope="module")
def results(scores):
    return analyse(scores)


@pytest.fixture(scope="module")
def tables(results, folds):
    return tabulate(results, folds)


def measure(fold, generator, metric):
    rows = fold["scores"].query("unit == '01' and condition == @generator and metric == @metric")
    return rows["value"].item()


def test_the_effect_survives_generation_and_needs_transport(tables):
    audit = tables["audit"]
    for column in ("MDM", "KNN", "SVC", "MDM prior", "MDM posterior"):
        published, strict = (
            audit.cell(f"Main: none {protocol}", column).value
            for protocol in ("published", "strict")
        )
        assert published > 85
        assert strict < published - 15
    assert audit.cell("Main: channels published", "MDM").value is None


@pytest.mark.parametrize("generator", ["prior", "euclidean prior"])
def test_the_vaes_gain_on_their_untrained_networks(tables, generator):
    trained, untrained = (
        tables["validity"].cell(f"Main: {name}", "Reconstruction R²").value
        for name in (generator, f"untrained {generator}")
    )
    assert trained > max(0.2, untrained + 0.4)


def test_without_the_optimisers_step_nothing_is_gained(trials, run, monkeypatch):
    monkeypatch.setattr(Adam, "step", lambda self: None)
    fold = run(trials, together=1)
    for name in ("prior", "euclidean prior"):
        untrained = measure(fold, f"untrained {name}", "reconstruction")
        assert measure(fold, name, "reconstruction") == pytest.approx(untrained, abs=0.05)


def test_nothing_of_the_held_out_subject_reaches_training(trials, run, folds):
    held = trials.subjects == "01"
    swapped = np.where(held, np.where(trials.labels == "feet", "hand", "feet"), trials.labels)
    scaled = np.where(held[:, None, None], 1024 * trials.data, trials.data)
    # The folds that are trained in the same stack do see the changed subject.
    changed = run(replace(trials, labels=swapped, data=scaled))
    pd.testing.assert_frame_equal(
        *(each["history"].query("unit == '01'") for each in (changed, folds))
    )
    before, after = (
        each["scores"].query("unit == '01'").set_index("protocol")["value"]
        for each in (folds, changed)
    )
    np.testing.assert_array_equal(after[""], before[""])
    np.testing.assert_allclose(after["published"], 1 - before["published"])


@pytest.mark.parametrize("keep_mean", [False, True])
def test_keep_mean_chooses_the_sampler_of_the_thesiss_rows(trials, run, folds, keep_mean):
    fold = run(trials, together=1, keep_mean=True, epochs=1) if keep_mean else folds
    for sampler in methods.SAMPLERS:
        names = sampler, f"uncorrected {sampler}", f"mean-keeping {sampler}"
        shown, printed, ours = (measure(fold, name, "variance") for name in names)
        assert printed != ours
        assert shown == (ours if keep_mean else printed)


def test_the_tables_say_whose_samplers_they_show(results, folds, tables):
    assert "Mean-keeping posterior KNN (ours)" in tables["table4_2"].rows
    table = tabulate(results, folds, keep_mean=True)["table4_2"]
    assert "Uncorrected posterior KNN" in table.rows
    assert any("not the thesis's" in note for note in table.notes)


def test_the_euclidean_vae_has_settings_of_its_own(fold_settings):
    (model,) = (each.model for each in methods.GENERATORS if each.name == "euclidean prior")
    vae = model.build(fold_settings, 0)
    assert (vae.diversity_weight, vae.noise_scale, vae.kl_end, vae.epochs) == (0, 1, 0.005, 20)
    assert vae.learning_rate == fold_settings.model.learning_rate


def test_an_empty_cell_of_table_b2_is_explained(scores, folds, tables):
    lost = scores["condition"].eq("euclidean prior synthetic")
    table = tabulate(analyse(scores.assign(value=scores["value"].mask(lost))), folds)["tableB_2"]
    assert table.cell("Prior MDM", "Synthetic").value is None
    assert any(n.startswith("Main, euclidean prior") and "3 of 3" in n for n in table.notes)
    assert tables["tableB_2"].cell("Prior MDM", "Synthetic").value > 80
    assert not any(note.startswith("Main, euclidean") for note in tables["tableB_2"].notes)


def plant(scores, knn=4, mdm=0, svc=-4, control=0, bias=0, wobble=0.3, measures=()):
    """Return scores on which the thesis's claims are true, unless an argument says otherwise."""
    condition, noise = scores["condition"], wobble * scores["unit"].map(WOBBLE)
    change = scores["method"].map({"KNN": knn, "MDM": mdm, "SVC": svc}) + noise
    change = change.mask(condition.str.startswith("untrained"), control).mask(
        condition == "real", 0
    )
    accuracy = (70 + change).mask(condition.str.endswith("scrambled"), 50 + bias + noise)
    planted = (accuracy / 100).where(scores["metric"] == methods.ACCURACY, 1.0)
    true = [("euclidean", "valid", 0.6), ("untrained", "reconstruction", 0)]
    for start, metric, value in (*true, *measures):
        planted[condition.str.startswith(start) & scores["metric"].eq(metric)] = value
    return scores.assign(value=planted)


def test_planted_changes_reach_the_tables(layout, folds):
    scores = pd.concat(
        [layout, layout.query("protocol == 'published'").assign(protocol="strict")],
        ignore_index=True,
    )
    gains = pd.Series([-1.0, *range(2, 10)], SUBJECTS)
    generated = scores["condition"].str.contains("augmented|synthetic")
    signs = scores["method"].map({"KNN": 1, "MDM": 0, "SVC": -1})
    values = 0.7 + generated * signs * scores["unit"].map(gains) / 100
    planted = scores.assign(value=values.where(scores["protocol"] == "strict", 0.1))
    tables = tabulate(analyse(planted, "strict"), folds)

    p = wilcoxon(gains).pvalue  # 0.0078: significant among six tests, and not among twelve
    row = tables["table4_2"].rows["Posterior KNN"]
    assert row["Synthetic"].value == pytest.approx(70 + gains.mean())
    assert row["Synthetic"].sd == pytest.approx(gains.std())
    assert (row["Synthetic change"].value, row["Synthetic p"].value) == pytest.approx(
        (gains.mean(), p)
    )
    assert row["Synthetic change"].mark == "*"
    corrected = tables["audit_bonferroni"].rows["Prior SVC augmented"]
    assert [cell.value for cell in corrected.values()] == pytest.approx([p, 6 * p, 12 * p])
    audited = tables["audit"].rows["Main: none strict"]
    assert (audited["Gains / losses × 6"], audited["Gains / losses × 12"]) == ("4 / 4", "0 / 0")


@pytest.mark.parametrize(
    ("planted", "others"),
    [
        ({}, {}),
        ({"knn": 0, "mdm": -4, "svc": 0, "bias": 5}, dict.fromkeys([KNN, MDM, SVC, CHANCE], False)),
        # Too noisy to tell, which must never pass as "no change".
        ({"wobble": 30}, dict.fromkeys([KNN, MDM, SVC, CHANCE])),
        # The untrained network gains as much.
        ({"control": 4}, {KNN: False}),
        (
            {"measures": [("untrained", "reconstruction", 1)]},
            dict.fromkeys([KNN, MDM, SVC, SPREAD, INVALID], False),
        ),
        (
            {
                "measures": [
                    ("uncorrected posterior", "variance", 1.15),
                    ("uncorrected prior", "valid", 0.999),
                    ("euclidean", "valid", 1),
                ]
            },
            dict.fromkeys([SPREAD, VALID, INVALID], False),
        ),
    ],
)
def test_each_claim_holds_where_it_is_true_and_only_there(layout, planted, others):
    everything = dict.fromkeys([KNN, MDM, SVC, SPREAD, VALID, INVALID, CHANCE], True)
    assert verdicts(plant(layout, **planted)) == everything | others


def test_the_default_shuffles_tell_a_bias_of_five_points_from_none(layout, make_matrices):
    """With 3 channels and classes as distinct as real ones, one shuffle is off by about 13."""
    params = Params.load(Path(__file__).parents[2] / "params.yaml")
    settings, found = params.read("rvae.experiment", ExperimentSettings), {}
    for seed, subject in enumerate(SUBJECTS):
        parts = (make_matrices(effect=1.1, seed=seed + offset) for offset in (0, 100))
        train, test = (Labelled(X, (y == "hand").astype(int)) for X, y in parts)
        part, labellings = shuffle_labels(train, settings, seed)
        counts = count_confusions(part.matrices, labellings, {subject: test}, 2, settings)
        found |= {place: balanced_accuracy(each) for place, each in counts.items()}
    scores = plant(layout)
    shuffled = scores["condition"].str.endswith("scrambled")
    values = np.array(
        [found[place] for place in scores.loc[shuffled, ["method", "unit"]].itertuples(index=False)]
    )
    for bias, verdict in ((0, True), (0.05, False)):
        scores.loc[shuffled, "value"] = values + bias
        assert verdicts(scores)[CHANCE] is verdict


def test_a_generator_of_class_means_has_the_variance_but_fails_the_claim(layout, make_matrices):
    matrices, labels = make_matrices(size=13)
    means = np.array([frechet_mean(matrices[labels == label]) for label in ("feet", "hand")])
    copies = means[(labels == "hand").astype(int)]
    real, copied = (measure_spread(part, labels, 300, 0) for part in (matrices, copies))
    ratios = {metric: copied[metric] / real[metric] for metric in ("variance", "distance")}
    assert ratios["variance"] == pytest.approx(0.9, abs=0.1)
    # The variance is given as exact, so that the distance alone decides.
    measures = [("uncorrected", "distance", ratios["distance"])]
    assert verdicts(plant(layout, measures=measures))[SPREAD] is False


def test_the_appendix_set_runs_alone_and_has_claims_of_its_own(layout, folds):
    scores = plant(layout, knn=0)
    unchanged = {"MDM": True, "KNN": True, "SVC": False}
    expected = {f"synthetic data leaves {name} unchanged": met for name, met in unchanged.items()}
    assert verdicts(scores, "appendix") == expected | dict.fromkeys([SPREAD, VALID, CHANCE], True)
    tables = tabulate(analyse(scores, role="appendix"), folds)
    assert tables["tableA_1"].cell("Prior SVC", "Synthetic change").value == pytest.approx(-4)
    assert not tables["table4_2"].filled_rows
    assert not tables["table4_2"].context.gives_verdicts


def test_each_rule_is_applied_to_the_printed_tables(results):
    def printed(tables):
        return [claim.printed.startswith("Met") for claim in judge_claims(results, tables)]

    assert printed(PRINTED) == [True] * 5 + [False, True]  # no table has the Euclidean VAE's share
    spoilt = {name: -3 * table for name, table in PRINTED.items()}
    spoilt["table4_1"]["Prior", "Synthetic distance"] = 0
    assert not any(printed(spoilt))


def test_every_printed_figure_has_its_cell(tables):
    assert len(PUBLISHED) == 8
    for path in PUBLISHED:
        rows = tables[path.stem].rows
        for record in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
            if not record["row"].endswith(tuple(f"{n:02d}" for n in range(4, 13))):
                assert record["column"] in rows[record["row"]]


class ClassMeans:
    def fit(self, X, y):
        self.means_ = np.array([X[y == code].mean(axis=0) for code in np.unique(y)])
        return self

    def sample(self, n_per_class, *, random_state):
        codes = np.arange(len(self.means_)).repeat(n_per_class)
        return self.means_[codes], codes


def test_a_new_method_is_its_class_and_one_entry(trials, run, scores, monkeypatch):
    means = Generator("means", Model("Means", lambda settings, seed: ClassMeans()), column="Means")
    lda = Classifier("LDA", refitted(lambda settings: TangentLDA()))
    monkeypatch.setattr(methods, "GENERATORS", [*methods.GENERATORS, means])
    with pytest.raises(InputError, match=r"'means' is listed in methods\.py, but has no scores"):
        analyse(scores)

    monkeypatch.setattr(methods, "CLASSIFIERS", [*methods.CLASSIFIERS, lda])
    fold = run(trials, together=1)
    tables = tabulate(analyse(fold["scores"]), fold)
    assert tables["validity"].cell("Main: means", "Distance ratio").value == pytest.approx(
        0, abs=1e-6
    )
    assert tables["comparators"].cell("Main: MDM synthetic", "Means").value == pytest.approx(
        0, abs=7
    )
    assert tables["table4_2"].cell("Prior LDA", "Real").value > 85


def test_unusable_data_is_refused_before_any_training(trials, run):
    rare = trials.labels.astype(object)
    rare[[0, -1]] = "knee"
    refusals = {
        "only subject 01": trials.select(trials.subjects == "01"),
        "All trials are of the class": trials.select(trials.labels == "feet"),
        "Without subject 01, class knee has one trial": replace(trials, labels=rare),
    }
    for message, unusable in refusals.items():
        with pytest.raises(InputError, match=message):
            run(unusable)


def test_all_but_singular_samples_count_as_valid_and_are_not_used(trials, run, monkeypatch):
    class Degenerate:
        def fit(self, X, y):
            self.real = X[:40], y[:40]
            return self

        def sample(self, n_per_class, random_state):
            matrices, labels = (part.copy() for part in self.real)
            axes = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 3, 3)))[0]
            flat = axes * [1e-6, 1, 1e6] @ axes.swapaxes(1, 2)
            matrices[:10] = flat
            return (matrices + matrices.swapaxes(1, 2)) / 2, labels

    added = Generator("degenerate", Model("Degenerate", lambda *_: Degenerate()))
    monkeypatch.setattr(methods, "GENERATORS", [*methods.GENERATORS[:4], added])
    scores = run(trials, together=1, epochs=1)["scores"].query("condition == 'degenerate'")
    measures = scores.set_index("metric")["value"]
    assert (measures["valid"], measures["used"]) == (1, 0.75)
    assert measures["distance"] < 10
