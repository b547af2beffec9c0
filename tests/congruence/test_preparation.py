"""From a manifest to the study's trials: bad input, and real recordings."""

from functools import partial

import numpy as np
import pytest

from neurospd.alignment import RiemannianAlignment
from neurospd.alignment.base import fit_without_each
from neurospd.classifiers import MinimumDistanceToMean
from neurospd.core.errors import InputError
from neurospd.datasets import Trials, load_manifest
from neurospd.preprocessing import CovarianceSettings, EpochSettings, estimate_covariances
from neurospd.studies.congruence.data import prepare
from neurospd.studies.congruence.folds.inputs import signal_files, z_scored_covariances
from neurospd.studies.congruence.folds.scoring import Outcome, aligned, run_fold, score
from neurospd.studies.congruence.settings import Description

SAMPLE = CovarianceSettings(estimator="sample", shrinkage=0, unit_trace=False)
WHOLE = EpochSettings(bands=(), window=None, channels=None, classes=None, sessions=None, rate=None)


def average_reference(arrays):
    arrays["data"] = arrays["data"] - arrays["data"].mean(1, keepdims=True)


def flat_channel(arrays):
    arrays["data"][4, 2] = 0


def not_a_number(arrays):
    arrays["data"][4, 2, 7] = np.nan


def other_channels(arrays):
    arrays.update(data=arrays["data"][:, :4], channels=arrays["channels"][:4])


def other_rate(arrays):
    arrays["rate"] = 100.0


def class_of_its_own(arrays):
    arrays["labels"][0] = "nose"


def one_trial(arrays):
    arrays.update(data=arrays["data"][:1], labels=arrays["labels"][:1])


def in_subject_b(damage):
    return lambda subject, arrays: damage(arrays) if subject == "b" else None


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (average_reference, "subject b, session 1, trial 1 .*average reference.*shrinkage"),
        (flat_channel, "subject b, session 1, trial 5 .*C3 is flat"),
        (not_a_number, r"b\.npz.*NaN.*C3"),
        (other_channels, r"b\.npz.* lacks Pz"),
        (other_rate, "subject b .*100 Hz.*`rate`"),
        (class_of_its_own, "without subject b has no training trial of class nose"),
        (one_trial, "Subject b has one trial"),
    ],
)
def test_bad_recordings_are_named(damage, message, signals, write_manifest, tmp_path):
    source = load_manifest(write_manifest(tmp_path, signals, in_subject_b(damage)))
    with pytest.raises(InputError, match=message):
        prepare(source, WHOLE, SAMPLE, tmp_path / "out")


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [("subjects", "a", "there is only subject a"), ("labels", "feet", "of the class 'feet'")],
)
def test_one_subject_or_class_is_refused(column, value, message, signals, write_manifest, tmp_path):
    manifest = write_manifest(tmp_path, signals.select(getattr(signals, column) == value))
    with pytest.raises(InputError, match=message):
        prepare(load_manifest(manifest), WHOLE, SAMPLE, tmp_path / "out")


@pytest.mark.parametrize("damage", [average_reference, flat_channel])
def test_declared_shrinkage_repairs_the_rank(damage, signals, write_manifest, tmp_path):
    source = load_manifest(write_manifest(tmp_path, signals, in_subject_b(damage)))
    shrunk = SAMPLE.model_copy(update={"shrinkage": 0.01})
    prepare(source, WHOLE, shrunk, tmp_path)
    plain = Trials.load(tmp_path / "covariances.npz")
    for trials in (plain, *z_scored_covariances(signal_files(tmp_path), shrunk)):
        assert np.linalg.cond(trials.data).max() < 1000


def test_z_scores_are_over_own_trials_or_over_the_other_subjects(signals, write_manifest, tmp_path):
    prepare(load_manifest(write_manifest(tmp_path, signals)), WHOLE, SAMPLE, tmp_path)
    own, zero_shot = z_scored_covariances(signal_files(tmp_path), SAMPLE)
    a, b, c = signals.data.reshape(3, 30, 5, 80)
    others = (a[0] - (b.mean(0) + c.mean(0)) / 2) / np.sqrt((b.var(0) + c.var(0)) / 2)
    np.testing.assert_allclose(zero_shot.data[0], np.cov(others, bias=True), atol=1e-5)
    itself = (a[0] - a.mean(0)) / a.std(0)
    np.testing.assert_allclose(own.data[0], np.cov(itself, bias=True), atol=1e-5)


def test_covariance_files_leave_no_signals(signals, write_manifest, tmp_path):
    matrices = estimate_covariances(signals, SAMPLE).select(np.arange(90) % 6 != 0)
    prepare(load_manifest(write_manifest(tmp_path, matrices)), WHOLE, SAMPLE, tmp_path)
    assert signal_files(tmp_path) == []
    assert Description.load(tmp_path / "description.json").chance == "33.3 % (largest class: 40 %)"


def nearest_mean(fold):
    model = MinimumDistanceToMean().fit(fold.train, fold.labels)
    return Outcome({"MDM": fold.apply(model, "predict")})


@pytest.mark.parametrize(
    ("name", "bands", "window", "references"),
    [
        ("ssvep_exo", [(12.5, 13.5), (16.5, 17.5), (20.5, 21.5)], (2, 5), (62.8, 67.9)),
        ("bci_iv_2b", [(8, 30)], (0.5, 2.5), (71.6, 72.6)),
    ],
)
def test_recentred_mdm_meets_the_reference(name, bands, window, references, real_data, tmp_path):
    """The references come from MNE, SciPy and pyRiemann, without and with a second unit trace."""
    epochs = WHOLE.model_copy(update={"bands": bands, "window": window})
    covariance = CovarianceSettings(estimator="oas", shrinkage=0, unit_trace=True)
    prepare(load_manifest(real_data / name / "recordings.csv"), epochs, covariance, tmp_path)
    trials = Trials.load(tmp_path / "covariances.npz")
    aligners = fit_without_each(RiemannianAlignment(), trials.data, trials.subjects)
    for unit_trace, reference in zip((False, True), references, strict=True):
        accuracies = []
        for subject, aligner in aligners.items():
            align = partial(aligned, aligner=aligner, unit_trace=unit_trace)
            scores = score(run_fold(trials, subject, nearest_mean, align)["predictions"])
            accuracies.append(scores.set_index("condition")["value"]["published"])
        assert 100 * np.mean(accuracies) == pytest.approx(reference, abs=2)
