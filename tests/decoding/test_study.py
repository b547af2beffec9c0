from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from neurospd.core.errors import InputError
from neurospd.core.origin import Origin
from neurospd.datasets import Trials
from neurospd.evaluation.scores import score_rows
from neurospd.evaluation.statistics import Statistics, summarise
from neurospd.report.context import Context
from neurospd.studies.decoding import claims, folds, methods, statistics
from neurospd.studies.decoding.data import Prepared
from neurospd.studies.decoding.settings import RivalSettings

RIVALS = RivalSettings(
    bands=(), window=None, networks={"steps": 1, "batch_size": 8}, tsmnet={"epochs": 1, "rate": 32}
)


@pytest.fixture(scope="module")
def prepared(record):
    X, y, groups = record(subjects=3, effect=0.4)
    signals = Trials(X, y, groups, np.ones(len(y)), tuple("abcd"), 64, "uV")
    return Prepared(signals, signals, replace(signals, data=X @ X.mT, kind="covariances"))


def test_every_listed_method_is_planned_and_a_missing_one_is_an_error(prepared):
    plan = folds.plan_folds(prepared, RIVALS, 1, 0)
    assert {fold["name"] for fold in plan.values()} == {method.name for method in methods.METHODS}
    scores = score_rows(experiment="decoding", method=methods.DECODER, unit=1, accuracy=1)
    with pytest.raises(InputError, match="RiFUNet is listed and has no scores"):
        statistics.run_tests(scores, [methods.DECODER, "RiFUNet"])


def test_held_out_labels_reach_no_prediction(prepared):
    matrices = prepared.covariances
    fold = folds.plan_folds(Prepared(matrices, None, matrices), RIVALS, 0, 0)["Decoder, subject 2"]
    swapped = np.where(matrices.subjects == "2", 1 - matrices.labels.astype(int), matrices.labels)
    one, other = (
        folds.score_fold(**fold | {"trials": replace(matrices, labels=labels)})["predictions"]
        for labels in (matrices.labels, swapped)
    )
    assert one["correct"].mean() > 0.9
    assert one["confidence"].equals(other["confidence"])
    assert one["correct"].equals(1 - other["correct"])


def test_the_control_shuffles_within_subjects():
    labels, subjects = np.repeat([0, 1, 1, 2], 20), np.repeat([0, 1], 40)
    shuffled = folds.shuffled_within(labels, subjects, 0)
    assert np.mean(shuffled == labels) < 0.7
    assert np.bincount(shuffled[:40]).tolist() == [20, 20]


def test_uneven_subsets_take_turns():
    labels = np.arange(280) % 4
    counts = [np.bincount(labels[folds.uneven_subset(labels, 0, n)]).tolist() for n in (0, 1)]
    assert counts == [[30, 30, 70, 70], [70, 70, 30, 30]]


def test_the_live_curve_and_the_calibration_error_by_hand():
    live = pd.DataFrame({"order": "o", "subject": "1", "seen": range(6)})
    curve = statistics.live_curve(live.assign(correct=[0, 0, 1, 0, 1, 1]))
    assert curve[["first", "last", "accuracy"]].values.tolist() == [
        [0, 1, 0],
        [2, 3, 0.5],
        [4, 5, 1],
    ]
    trials = pd.DataFrame({"confidence": [0.6] * 10 + [0.9] * 10, "correct": [0, 1] * 5 + [1] * 10})
    assert statistics.calibration_error(trials) == pytest.approx(0.1)


@pytest.mark.parametrize(("gain", "verdict"), [(0.1, True), (-0.1, False)])
def test_each_claim_can_hold_and_fail(gain, verdict):
    random, rows = np.random.default_rng(0), []
    for name in (methods.DECODER, methods.SHUFFLED, methods.MDM, "RiFUNet"):
        for condition in (methods.WHOLE, methods.UNEVEN):
            for unit in range(9):
                accuracy = 0.6 + gain * (name == methods.DECODER) + random.normal(0, 0.01)
                place = {"method": name, "condition": condition, "unit": unit}
                rows.append(
                    score_rows(experiment="decoding", **place, accuracy=accuracy, confidence=0.7)
                )
    scores = pd.concat(rows)
    found = Statistics(scores, summarise(scores), statistics.run_tests(scores, []))
    context = Context((Origin("toy", "synthetic"),), "quick", "published", None, False)
    results = statistics.Results(found, context, *[pd.DataFrame()] * 4)
    assert [claim.met for claim in claims.all_claims(results)] == [verdict] * 5
