import numpy as np
import pytest
import torch
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline

from neurospd.classifiers.tsmnet import TSMNetClassifier
from neurospd.core.errors import InputError
from neurospd.datasets import load_manifest
from neurospd.preprocessing import extract_trials

SMALL = {"kernel_size": 5, "spatial_filters": 8, "latent_size": 4, "learning_rate": 0.02}


@pytest.fixture(scope="module")
def data():
    """Channel 0 is stronger in one class. The held-out subject's gain there mimics that class."""
    random = np.random.default_rng(0)
    subjects, labels = np.repeat(list("abcd"), 40), np.tile(["left", "right"], 80)
    signals = random.normal(size=(160, 3, 100))
    signals[labels == "right", 0] *= 1.8
    signals[subjects == "d", 0] *= 3
    held = subjects == "d"
    return (signals[~held], labels[~held], subjects[~held]), (signals[held], labels[held])


@pytest.fixture(scope="module")
def trained(data):
    return TSMNetClassifier(epochs=15, **SMALL).fit(*data[0])


@pytest.fixture
def model(trained):
    return trained.set_params(adapt=True)


def test_adaptation_removes_a_shift_that_defeats_zero_shot_prediction(model, data):
    assert model.score(*data[1]) > 0.9
    assert model.set_params(adapt=False).score(*data[1]) < 0.7
    assert model.score(*data[0][:2]) > 0.9


@pytest.mark.parametrize("adapt", [True, False])
def test_only_adaptation_lets_one_new_trial_affect_another(model, data, adapt):
    signals = data[1][0]
    changed = signals.copy()
    changed[1:, 0] /= 3
    model.set_params(adapt=adapt)
    first, second = (model.predict_proba(trials)[0] for trials in (signals, changed))
    assert np.allclose(first, second, atol=1e-6) != adapt
    if not adapt:
        np.testing.assert_allclose(model.predict_proba(signals[:1])[0], first, atol=1e-5)


def test_a_training_group_keeps_the_statistics_of_all_its_trials(model, data):
    signals, _, subjects = data[0]
    own = signals[subjects == "b"]
    stored, measured = model.predict_proba(own, ["b"] * len(own)), model.predict_proba(own)
    np.testing.assert_allclose(stored, measured, atol=1e-4)


def test_groups_are_kept_apart_and_prediction_leaves_no_trace(model, data):
    (known, _, subjects), (new, _) = data
    strict = model.set_params(adapt=False).predict_proba(new)
    model.set_params(adapt=True)
    parts = [(known, subjects), (new, ["x"] * 40), (known[:30], ["y"] * 30)]
    together = model.predict_proba(*map(np.concatenate, zip(*parts, strict=True)))
    apart = np.concatenate([model.predict_proba(*part) for part in parts])
    np.testing.assert_allclose(together, apart, atol=1e-4)
    np.testing.assert_allclose(model.predict_proba(known[:1], ["a"]), apart[:1], atol=1e-5)
    np.testing.assert_array_equal(model.set_params(adapt=False).predict_proba(new), strict)


@pytest.mark.parametrize("adapt", [True, False])
def test_a_saved_model_gives_the_same_outputs(model, data, tmp_path, adapt):
    model.set_params(adapt=adapt).save(tmp_path / "model.npz")
    loaded = TSMNetClassifier.load(tmp_path / "model.npz")
    np.testing.assert_array_equal(loaded.predict_proba(data[1][0]), model.predict_proba(data[1][0]))
    assert loaded.history_.equals(model.history_)


def test_the_seed_alone_decides_the_model_whatever_the_unit_offset_or_type(data):
    (signals, labels, subjects), (new, _) = data

    def probabilities(convert, seed=0):
        pipeline = Pipeline([("net", TSMNetClassifier(epochs=2, random_state=seed, **SMALL))])
        fitted = clone(pipeline).fit(convert(signals), labels, net__groups=subjects)
        return fitted.predict_proba(convert(new))

    state, expected = torch.get_rng_state(), probabilities(np.asarray)
    assert torch.equal(state, torch.get_rng_state())
    np.testing.assert_array_equal(probabilities(np.ndarray.tolist), expected)
    for convert in (lambda x: np.float32(1e-6 * x), lambda x: x + 1e7):
        np.testing.assert_allclose(probabilities(convert), expected, atol=1e-3)
    assert not np.allclose(probabilities(np.asarray, seed=1), expected, atol=1e-3)


def test_unit_trace_removes_each_trials_gain_and_the_defaults_fit_few_channels(data):
    (signals, labels, _), (new, _) = data
    model = TSMNetClassifier(epochs=1, unit_trace=True, validation_share=0).fit(signals, labels)
    gains = np.logspace(-6, 6, len(new))[:, None, None]
    np.testing.assert_allclose(
        model.predict_proba(gains * new), model.predict_proba(new), atol=1e-3
    )


def test_huge_artefacts_in_rank_deficient_trials_do_not_stop_training(data):
    signals, labels, subjects = data[0]
    referenced = signals - signals.mean(1, keepdims=True)
    referenced[::37] *= 1000
    model = TSMNetClassifier(epochs=2).fit(referenced, labels, subjects)
    assert np.isfinite(model.predict_proba(referenced)).all()


def test_a_frozen_model_learns_its_head_alone(data):
    short, long = (TSMNetClassifier(epochs=n, frozen=True, **SMALL).fit(*data[0]) for n in (1, 15))
    pairs = zip(short.network_.named_parameters(), long.network_.parameters(), strict=True)
    moved = [name for (name, first), second in pairs if not torch.equal(first, second)]
    assert moved == ["head.weight", "head.bias"]
    assert long.history_["loss"].iloc[-1] < short.history_["loss"].iloc[0] / 2
    assert long.score(*data[1]) > 0.8


def with_trial(signals, value):
    signals = signals.copy()
    signals[3] = value
    return signals


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: with_trial(x, np.nan), r"X\[3\] holds NaN"),
        (lambda x: with_trial(x, 5.0), r"X\[3\] is flat"),
        (lambda x: x[:, :2], "2 channels, but the model was fitted on 3"),
        (lambda x: x[0], "trials × channels × samples"),
        (lambda x: x @ x.mT, "takes the signals themselves"),
        (lambda x: 1e-6 * x, "one unit"),
        (lambda x: x[:1], "one trial.* set adapt=False"),
    ],
)
def test_bad_trials_are_named(model, data, change, message):
    with pytest.raises(InputError, match=message):
        model.predict(change(data[1][0]))


def test_bad_fits_are_named(data):
    signals, labels, subjects = data[0]
    with pytest.raises(NotFittedError):
        TSMNetClassifier().predict(signals)
    with pytest.raises(InputError, match="Group 'z' has one trial"):
        TSMNetClassifier().fit(signals, labels, ["z", *subjects[1:]])
    for name, value in {"epochs": 0, "validation_share": 1.0, "learning_rate": -1}.items():
        with pytest.raises(InputError, match=f"{name} is {value}"):
            TSMNetClassifier(**{name: value}).fit(signals, labels)


def test_a_held_out_subject_of_real_recordings_is_decoded(real_data):
    source = load_manifest(real_data / "ssvep_exo" / "recordings.csv")
    bands = [(12.5, 13.5), (16.5, 17.5), (20.5, 21.5)]
    trials = extract_trials(source, bands=bands, window=(2, 5), rate=64)
    held = trials.subjects == np.unique(trials.subjects)[2]
    model = TSMNetClassifier(epochs=8, kernel_size=7, learning_rate=5e-3, latent_size=10)
    model.fit(trials.data[~held], trials.labels[~held], trials.subjects[~held])
    assert model.score(trials.data[held], trials.labels[held]) > 0.5  # chance is 0.25
