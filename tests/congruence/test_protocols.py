"""What the held-out subject may and may not tell each method of the study."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from neurospd.classifiers import TSMNetClassifier
from neurospd.congruence import DCR, RiFU, RiFUNetClassifier, SPDDCNetClassifier
from neurospd.preprocessing import CovarianceSettings, estimate_covariances
from neurospd.studies.congruence.folds import (
    Alignments,
    plan_baselines,
    plan_repeats,
    prealign_and_classify,
    score_fold,
)
from neurospd.studies.congruence.methods import RA
from neurospd.studies.congruence.settings import AlignmentSettings, ClassifierSettings

COVARIANCE = CovarianceSettings(estimator="oas", shrinkage=0, unit_trace=True)
CLASSIFIERS = ClassifierSettings(logistic_c=1, svm_c=1, csp_filters=4)
HELD_OUT, KEPT = slice(60, 90), 15


def run_study(signals, folder):
    """Return every method's scores and predictions for subject c, from signals on."""
    files = [folder / f"{subject}.npz" for subject in "abc"]
    for file in files:
        signals.select(signals.subjects == file.stem).save(file)
    covariances = estimate_covariances(signals, COVARIANCE)
    settings = AlignmentSettings(rotate=True, unit_trace=True)
    Alignments.fit(covariances, files, settings, COVARIANCE).save(folder / "align")
    alignments = Alignments.load(folder / "align")

    plan = plan_baselines(covariances, alignments, CLASSIFIERS)
    plan |= plan_repeats("TSMNet", TSMNetClassifier(epochs=4, learning_rate=0.02), signals, 0, 1)
    prealign = {"method": partial(prealign_and_classify, settings=CLASSIFIERS)}
    recentre = partial(alignments.preparation, RA)
    for kind, options in (
        (DCR, prealign),
        (RiFU, prealign),
        (RiFUNetClassifier, {}),
        (SPDDCNetClassifier, {}),
    ):
        model = kind(steps=20, learning_rate=0.01)
        plan |= plan_repeats(kind.__name__, model, covariances, 0, 1, recentre, **options)
    results = [score_fold(**job) for job in plan.values() if job["subject"] == "c"]
    return [pd.concat(result[key] for result in results) for key in ("scores", "predictions")]


@pytest.fixture(scope="module")
def original(signals, tmp_path_factory):
    return run_study(signals, tmp_path_factory.mktemp("original"))


def test_scores_are_the_share_of_right_predictions(original, signals):
    scores, predictions = original
    assert predictions["method"].nunique() == 24
    for (method, protocol), row in scores.set_index(["method", "condition"]).iterrows():
        predicted = predictions[predictions["method"] == method][protocol]
        assert row["value"] == np.mean(predicted == signals.labels[HELD_OUT])


def test_held_out_labels_reach_no_fit(original, signals, tmp_path):
    labels = signals.labels.copy()
    labels[HELD_OUT] = np.roll(labels[HELD_OUT], 1)
    scores, predictions = run_study(replace(signals, labels=labels), tmp_path)
    protocols = ["published", "strict"]
    pd.testing.assert_frame_equal(predictions[protocols], original[1][protocols])
    assert scores["value"].mean() < 1 / 3 < 0.6 < original[0]["value"].mean()


def test_only_under_strict_do_held_out_trials_leave_each_other_alone(original, signals, tmp_path):
    data = signals.data.copy()
    data[HELD_OUT][KEPT:, 0] *= 30
    data[HELD_OUT][KEPT:, 1] /= 30
    _, predictions = run_study(signals.with_data(data), tmp_path)
    before, after = (frame[frame["trial"] <= KEPT] for frame in (original[1], predictions))
    pd.testing.assert_series_equal(after["strict"], before["strict"])
    # The same change does move every method that adapts, so the check above could have failed.
    moved = set(after["method"][after["published"].to_numpy() != before["published"].to_numpy()])
    assert set(after["method"]) - moved == {
        "CSP-LDA",
        *(f"Unaligned + {name}" for name in ("MDM", "TSLR", "TSA-LDA")),
    }


def test_each_repeat_has_a_seed_of_its_own_and_dcr_runs_once(signals):
    plan = plan_repeats("RiFU", RiFU(), signals, seed=0, seeds=3)
    assert len({job["method"].keywords["model"].random_state for job in plan.values()}) == 9
    assert sorted(job["seed"] for job in plan.values()) == [0, 0, 0, 1, 1, 1, 2, 2, 2]
    assert len(plan_repeats("DCR", DCR(), signals, seed=0, seeds=3)) == 3
