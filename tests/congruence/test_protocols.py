"""What the held-out subject may and may not tell each listed method."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from neurospd import classifiers, congruence
from neurospd.core.errors import InputError
from neurospd.core.params import Params
from neurospd.preprocessing import estimate_covariances
from neurospd.studies.congruence.folds.inputs import Inputs, write_alignments
from neurospd.studies.congruence.folds.planning import Planner
from neurospd.studies.congruence.folds.scoring import Classifier, Fold, classify, run_fold, score
from neurospd.studies.congruence.methods import METHODS
from neurospd.studies.congruence.settings import CongruenceSettings

SETTINGS = Params.load(Path(__file__).parents[2] / "params.yaml").read(
    "congruence", CongruenceSettings
)
SECTIONS = dict(SETTINGS) | {
    name: dict(getattr(SETTINGS, name)) | {"steps": 6}
    for name in ("dcr", "printed_dcr", "rifu", "rifunet", "spd_dcnet")
}
SECTIONS["tuning"] = {"splits": 2, "logistic_c": [0.1, 1], "svm_c": [1], "shrinkage": [0.5]}
SECTIONS["tsmnet"] = {"epochs": 4, "learning_rate": 0.02}
HELD_OUT, KEPT = slice(60, 90), 15


def planner_for(signals, folder, **options):
    covariance = SETTINGS.covariance.model_copy(update={"estimator": "oas"})
    for subject in "abc":
        signals.select(signals.subjects == subject).save(folder / "signals" / f"{subject}.npz")
    estimate_covariances(signals, covariance).save(folder / "covariances.npz")
    write_alignments(folder, SETTINGS.alignment, covariance, folder / "align")
    return Planner(Inputs(folder, folder / "align"), [classifiers, congruence], SECTIONS, **options)


def predict_subject_c(signals, folder):
    planner = planner_for(signals, folder)
    plans = [planner.plan(stage, METHODS) for stage in dict.fromkeys(m.stage for m in METHODS)]
    folds = [fold for plan in plans for fold in plan.folds.values() if fold["subject"] == "c"]
    return pd.concat((run_fold(**fold)["predictions"] for fold in folds), ignore_index=True)


@pytest.fixture(scope="module")
def original(signals, tmp_path_factory):
    return predict_subject_c(signals, tmp_path_factory.mktemp("original"))


def test_every_listed_method_is_scored_by_its_share_of_right_predictions(original, signals):
    assert set(original["method"]) == {method.name for method in METHODS}
    for (method, protocol), row in score(original).set_index(["method", "condition"]).iterrows():
        predicted = original[original["method"] == method][protocol]
        assert row["value"] == np.mean(predicted == signals.labels[HELD_OUT])


def test_held_out_labels_reach_no_fit(original, signals, tmp_path):
    labels = signals.labels.copy()
    labels[HELD_OUT] = np.roll(labels[HELD_OUT], 1)
    predictions = predict_subject_c(replace(signals, labels=labels), tmp_path)
    protocols = ["published", "strict"]
    pd.testing.assert_frame_equal(predictions[protocols], original[protocols])
    assert score(predictions)["value"].mean() < 1 / 3 < 0.6 < score(original)["value"].mean()


def test_only_under_strict_do_held_out_trials_leave_each_other_alone(original, signals, tmp_path):
    data = signals.data.copy()
    data[HELD_OUT][KEPT:, 0] *= 30
    data[HELD_OUT][KEPT:, 1] /= 30
    predictions = predict_subject_c(signals.with_data(data), tmp_path)
    before, after = (frame[frame["trial"] <= KEPT] for frame in (original, predictions))
    pd.testing.assert_series_equal(after["strict"], before["strict"])
    # The same change does move every method that adapts, so the check above could have failed.
    moved = set(after["method"][after["published"].to_numpy() != before["published"].to_numpy()])
    assert set(after["method"]) - moved == {m.name for m in METHODS if m.input == "Unaligned"}


def test_repeats_have_their_own_seeds_which_controls_share_and_dcr_runs_once(signals, tmp_path):
    folds = planner_for(signals, tmp_path, seeds=3).plan("prealigners", METHODS).folds.values()
    models = pd.DataFrame(fold["method"].keywords["prealigner"] for fold in folds).groupby(0)[1]
    seeds = {name: [getattr(model, "random_state", 0) for model in own] for name, own in models}
    assert len(set(seeds["RiFU"])) == 9
    assert seeds["Untrained RiFU"] == seeds["RiFU"]
    assert len(seeds["DCR"]) == 3


def test_what_is_left_out_has_a_reason_and_what_is_unwatched_is_refused(signals, tmp_path):
    planner = planner_for(signals, tmp_path, controls=False)
    plan = planner.plan("tsmnet", METHODS)
    assert plan.left_out == {"Untrained TSMNet": "congruence.controls is false"}
    with pytest.raises(InputError, match=r"RiFUNet needs congruence\.rifunet"):
        replace(planner, sections={}).plan("networks", METHODS)
    with pytest.raises(InputError, match="does not watch"):
        replace(planner, packages=[classifiers]).plan("networks", METHODS)


def test_validation_holds_out_whole_training_subjects():
    """A weak penalty learns a feature that gives the class away within a subject alone."""
    rng = np.random.default_rng(0)
    subjects, labels = np.repeat([0, 1], 60), np.arange(120) % 2
    noise = rng.normal(size=120)
    # Within one subject the second feature cancels the first's noise, and in the other doubles it.
    X = np.column_stack([2 * labels - 1 + noise, noise * (2 * subjects - 1)])
    fold = Fold(X, labels, subjects, {"published": X})
    tuned = Classifier(LogisticRegression(), grid={"C": [100, 1e-4]}, splits=4)
    assert classify(fold, {"tuned": tuned}).choices == {"tuned": {"C": 1e-4}}
    one_subject = replace(fold, train=X[:60], labels=labels[:60], subjects=subjects[:60])
    assert classify(one_subject, {"tuned": tuned}).choices == {"tuned": {"C": 100}}
