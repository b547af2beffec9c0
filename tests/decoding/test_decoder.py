import numpy as np
import pytest
from sklearn.base import clone

from neurospd.core.errors import InputError
from neurospd.decoding import Decoder

RATE = 64


def covariances(signals):
    return signals @ signals.swapaxes(1, 2)


def held_out(decoder, X, y, groups):
    """Fit on all but the last subject, and return the accuracy on that one."""
    new = groups == groups.max()
    return decoder.fit(X[~new], y[~new], groups[~new]).score(X[new], y[new])


@pytest.fixture(scope="module", params=["covariances", "signals"])
def fitted(request, record):
    X, y, groups = record(effect=0.2)
    rate = RATE if request.param == "signals" else None
    X = X if rate else covariances(X)
    old = groups < 3
    return Decoder(rate).fit(X[old], y[old], groups=groups[old]), X[~old], y[~old]


def test_a_planted_effect_is_found(fitted):
    decoder, X, y = fitted
    assert decoder.score(X, y) > 0.8
    assert decoder.expected_accuracy_ > 0.8


def test_shuffled_labels_give_chance_and_no_confidence(record):
    X, y, groups = record(trials=80)
    shuffled = np.random.default_rng(0).permutation(y)
    C, old = covariances(X), groups < 3
    decoder = Decoder().fit(C[old], shuffled[old], groups[old])
    assert decoder.expected_accuracy_ < 0.6
    assert decoder.predict_proba(C[~old]).max(1).mean() < 0.6


def test_order_and_units_do_not_matter(fitted):
    decoder, X, _ = fitted
    order, gains = np.random.default_rng(0).permutation(len(X)), np.logspace(-12, -3, 4)
    scaled = X * gains[:, None] * (1 if decoder.rate else gains)
    expected = decoder.predict_proba(X)
    assert np.allclose(decoder.predict_proba(scaled[order]), expected[order], atol=1e-3)


def test_the_order_of_training_trials_does_not_matter(record):
    X, y, groups = record(effect=0.1)
    C, order = covariances(X), np.random.default_rng(0).permutation(len(y))
    one, other = (Decoder().fit(C[i], y[i], groups[i]) for i in (order, np.sort(order)))
    assert np.allclose(one.predict_proba(C[:24]), other.predict_proba(C[:24]), atol=1e-3)


def test_groups_are_adapted_to_separately(fitted):
    decoder, X, _ = fitted
    together = decoder.predict_proba(np.concatenate([X, 9 * X[:10]]), [0] * len(X) + [1] * 10)
    assert np.allclose(together[: len(X)], decoder.predict_proba(X))
    assert np.allclose(together[len(X) :], decoder.predict_proba(X[:10]), atol=1e-3)


def test_it_saves_and_clones(fitted, tmp_path):
    decoder, X, _ = fitted
    decoder.save(tmp_path / "decoder.npz")
    loaded = Decoder.load(tmp_path / "decoder.npz")
    assert np.array_equal(loaded.predict_proba(X), decoder.predict_proba(X))
    assert loaded.subject_accuracies_ == decoder.subject_accuracies_
    assert clone(decoder).get_params() == decoder.get_params()


def test_uneven_classes_are_not_forced_into_balance(record):
    X, y, groups = record(trials=100, effect=0.6)
    C, old = covariances(X), groups < 3
    rows = np.r_[np.flatnonzero(~old & (y == 0))[:49], np.flatnonzero(~old & (y == 1))[:21]]
    # Forcing equal shares would cap the accuracy at 80 %.
    assert Decoder().fit(C[old], y[old], groups[old]).score(C[rows], y[rows]) > 0.95


def test_probabilities_are_calibrated(record):
    X, y, groups = record(subjects=8, trials=150, effect=0.06)
    C, old = covariances(X), groups < 4
    probabilities = Decoder().fit(C[old], y[old], groups[old]).predict_proba(C[~old], groups[~old])
    confidence, correct = probabilities.max(1), probabilities.argmax(1) == y[~old]
    assert 0.6 < correct.mean() < 0.85
    for half in (confidence < np.median(confidence), confidence >= np.median(confidence)):
        assert confidence[half].mean() == pytest.approx(correct[half].mean(), abs=0.07)


def test_it_finds_the_window(record):
    def early(sources, labels, random):
        sources[np.arange(len(labels)), labels, : RATE // 2] *= 0.5

    X, y, groups = record(trials=40, plant=early)
    course = Decoder(RATE).fit(X, y, groups).model_["readouts"][0]["course"]
    assert course[0] > 3 * np.abs(course[3:]).max()


def test_it_finds_spectral_lines(record):
    def flicker(sources, labels, random):
        phases = random.uniform(0, 2 * np.pi, (len(labels), 1))
        hertz = np.array([16, 17, 18])[labels, None]
        sources[:, 0] += 0.7 * np.sin(2 * np.pi * hertz * np.arange(2 * RATE) / RATE + phases)

    decoder = Decoder(RATE)
    assert held_out(decoder, *record(classes=3, plant=flicker)) > 0.9
    assert "spectral lines" in max(decoder.view_shares_, key=decoder.view_shares_.get)


def test_it_is_blind_outside_its_band(record):
    def slow(sources, labels, random):
        sources[:, 0] += 3 * labels[:, None] * np.sin(np.linspace(0, 3 * np.pi, 2 * RATE))

    data = record(trials=40, channels=2, plant=slow)
    assert Decoder(RATE).fit(*data).expected_accuracy_ < 0.62
    assert Decoder(RATE, band=(0.5, 30)).fit(*data).expected_accuracy_ > 0.9


@pytest.mark.parametrize("rate", [None, RATE])
def test_an_average_reference_a_dead_channel_and_an_artefact_are_borne(record, rate):
    X, y, groups = record(channels=5)
    X[:, :4] -= X[:, :4].mean(1, keepdims=True)
    X[:, 4] = 0
    X[-1] *= 1e4
    X = (X if rate else covariances(X)).astype(np.float32)
    assert held_out(Decoder(rate), X, y, groups) > 0.8


@pytest.mark.parametrize(
    "size",
    [{"subjects": 2}, {"subjects": 3, "trials": 6}, {"channels": 40}, {"classes": 4}],
    ids=str,
)
def test_other_sizes(record, size):
    X, y, groups = record(effect=0.7, **size)
    assert held_out(Decoder(), covariances(X), y, groups) > 0.8


def test_one_channel(record):
    def weaker(sources, labels, random):
        sources[labels == 1] /= 2

    assert held_out(Decoder(RATE), *record(channels=1, subjects=3, plant=weaker)) > 0.9


def test_without_groups_it_warns_and_promises_nothing(record):
    X, y, _ = record(subjects=1)
    with pytest.warns(UserWarning, match="groups=subjects"):
        decoder = Decoder().fit(covariances(X), y)
    assert np.isnan(decoder.expected_accuracy_)


def test_bad_input_is_named(record):
    X, y, groups = record(subjects=2)
    C, gap = covariances(X), X.copy()
    gap[5, 0, 0] = np.nan
    decoder = Decoder().fit(C, y, groups)
    for message, call in {
        r"Decoder\(rate=": lambda: Decoder().fit(X, y, groups),
        "leave `rate` out": lambda: Decoder(RATE).fit(C, y, groups),
        "rate is -1": lambda: Decoder(-1).fit(X, y, groups),
        "too little of the band": lambda: Decoder(RATE).fit(X[..., :8], y, groups),
        r"X\[5\] holds NaN": lambda: Decoder(RATE).fit(gap, y, groups),
        "Subject '0' has trials of one class": lambda: Decoder().fit(C, groups, groups),
        "negative eigenvalue": lambda: decoder.predict(-C),
        "3 trial.*too few to adapt": lambda: decoder.predict(C[:3]),
        "fitted on 4 × 4": lambda: decoder.predict(C[:, :3, :3]),
    }.items():
        with pytest.raises(InputError, match=message):
            call()


def test_live_predictions_use_only_earlier_trials(fitted):
    decoder, X, _ = fitted
    X = X[:12]
    whole = decoder.live().predict_proba(X)
    changed = decoder.live().predict_proba(np.concatenate([X[:7], X[:6:-1] * 5]))
    assert np.allclose(changed[:7], whole[:7], atol=1e-5)
    live = decoder.live()
    assert np.allclose([live.predict_proba(trial) for trial in X], whole, atol=1e-4)
    assert np.allclose(whole[:2], 0.5, atol=0.1)
    assert live.n_seen_ == 12


def test_live_decoding_is_accurate_after_a_warm_up(fitted):
    decoder, X, y = fitted
    live = decoder.live()
    live.observe(X[:14])
    assert np.mean(live.predict(X[14:]) == y[14:]) >= 0.8


def test_moabb_hands_over_the_subjects(tmp_path, monkeypatch):
    pytest.importorskip("moabb")
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import CrossSubjectEvaluation
    from moabb.paradigms import LeftRightImagery

    seen, fit = [], Decoder.fit

    def spy(self, X, y, groups=None, *, subjects=None):
        seen.append(len(fit(self, X, y, groups, subjects=subjects).subject_accuracies_))
        return self

    monkeypatch.setattr(Decoder, "fit", spy)
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    sizes = {"n_subjects": 3, "n_sessions": 1, "n_runs": 1, "n_events": 12, "duration": 40}
    dataset = FakeDataset(["left_hand", "right_hand"], seed=0, **sizes)
    evaluation = CrossSubjectEvaluation(LeftRightImagery(), [dataset], hdf5_path=str(tmp_path))
    assert len(evaluation.process({"decoder": Decoder(rate=128)})) == 3
    assert seen == [2, 2, 2]
