import numpy as np
import pytest
from scipy.linalg import expm
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline

from neurospd.alignment import recenter
from neurospd.classifiers import MinimumDistanceToMean
from neurospd.congruence import DCR, PrintedDCR, RiFU, RiFUNetClassifier, SPDDCNetClassifier, base
from neurospd.core.errors import InputError, TrainingError
from neurospd.geometry import logm
from neurospd.preprocessing import covariance_matrices

NETWORKS = [RiFU, RiFUNetClassifier, SPDDCNetClassifier]
ESTIMATORS = [DCR, *NETWORKS]


@pytest.fixture(scope="module")
def data(signals):
    matrices = recenter(covariance_matrices(signals.data), signals.subjects)
    return matrices, signals.labels, signals.subjects


def output(model, X):
    return model.transform(X) if hasattr(model, "transform") else model.predict_proba(X)


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_a_planted_effect_is_found_in_a_new_subject(kind, data):
    X, y, groups = data
    model = kind(
        steps=40,
        **({} if kind is DCR else {"batch_size": 32}),
        learning_rate=0.001 if kind is DCR else 0.01,
    )
    steps = [model, MinimumDistanceToMean()] if hasattr(model, "transform") else [model]
    pipeline = make_pipeline(*steps)
    pipeline.fit(X[:60], y[:60], **{f"{kind.__name__.lower()}__groups": groups[:60]})
    assert pipeline.score(X[60:], y[60:]) > 0.85
    assert model.history_["loss"].iloc[-1] < model.history_["loss"].iloc[0]


@pytest.mark.parametrize("kind", [RiFUNetClassifier, SPDDCNetClassifier])
def test_training_the_layers_gains_on_frozen_ones(kind, data):
    X, y, groups = data
    widths = (0.4,) if kind is SPDDCNetClassifier else (0.75, 0.55)
    model = kind(widths=widths, steps=60, batch_size=32, learning_rate=0.05, init="random")
    trained, frozen = (
        clone(model).set_params(frozen=frozen).fit(X[:60], y[:60], groups[:60])
        for frozen in (False, True)
    )
    trained_loss, frozen_loss = (
        log_loss(y[60:], m.predict_proba(X[60:])) for m in (trained, frozen)
    )
    assert trained_loss < 0.9 * frozen_loss < 0.9 * np.log(3)
    start = clone(model).set_params(steps=1, learning_rate=1e-20).fit(X[:60], y[:60])
    for kept, initial in zip(frozen.network_.weights, start.network_.weights, strict=True):
        assert kept.equal(initial)


def test_rifu_lowers_the_scatter_that_its_frozen_control_leaves(data):
    X, y, groups = data

    def within_over_total(frozen):
        model = RiFU(steps=30, batch_size=32, learning_rate=0.02, frozen=frozen)
        logs = logm(model.fit(X[:60], y[:60], groups[:60]).transform(X[60:]))
        return np.mean([logs[y[60:] == k].var(0).sum() for k in set(y)]) / logs.var(0).sum()

    assert within_over_total(frozen=False) < 0.95 * within_over_total(frozen=True)


def test_printed_dcr_only_scales_the_distances_to_the_identity(data, tmp_path):
    X, y, _ = data
    model = PrintedDCR(steps=20, learning_rate=0.01).fit(X / 5, y)
    assert not np.allclose(model.rotation_, np.eye(5), atol=1e-3)
    before, after = (np.log(np.linalg.eigvalsh(C)) for C in (X, model.transform(X)))
    np.testing.assert_allclose(after, model.power_ * before, atol=1e-9)
    model.save(tmp_path / "model.npz")
    np.testing.assert_array_equal(
        PrintedDCR.load(tmp_path / "model.npz").transform(X), model.transform(X)
    )


def test_dcr_turns_a_class_difference_onto_the_diagonal():
    rng = np.random.default_rng(0)
    y, noise = np.arange(2000) % 2, rng.normal(size=(2000, 2, 2))
    angle = 0.4
    axes = expm(np.array([[0, -angle], [angle, 0]]))
    difference = axes @ np.diag([0.03, -0.03]) @ axes.T
    logs = 0.1 * np.triu(noise) + 0.1 * np.triu(noise, 1).transpose(0, 2, 1)
    X = expm(logs + (2 * y - 1)[:, None, None] * difference)
    model = DCR(steps=150, learning_rate=0.02).fit(X, y)
    np.testing.assert_allclose(model.rotation_ @ model.rotation_.T, np.eye(2), atol=1e-12)

    def share_on_diagonal(matrices):
        gap = logm(matrices[y == 1]).mean(0) - logm(matrices[y == 0]).mean(0)
        return np.sum(np.diag(gap) ** 2) / np.sum(gap**2)

    assert share_on_diagonal(DCR(frozen=True).fit_transform(X, y)) < 0.6
    assert share_on_diagonal(model.transform(X)) > 0.75


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_save_load_clone_and_units(kind, data, tmp_path):
    X, y, groups = data
    model = kind(steps=13).fit(X, y, groups)
    assert model.history_["step"].iloc[-1] == 13
    model.save(tmp_path / "model.npz")
    np.testing.assert_array_equal(output(kind.load(tmp_path / "model.npz"), X), output(model, X))
    again = clone(model).fit(X.tolist(), y.tolist(), groups.tolist())
    np.testing.assert_array_equal(output(again, X), output(model, X))
    in_volts = clone(model).fit(1e-12 * X, y, groups)
    np.testing.assert_allclose(output(in_volts, 1e-12 * X), output(model, X), atol=1e-4)


@pytest.mark.parametrize("kind", NETWORKS)
def test_the_seed_and_the_subjects_reach_training(kind, data):
    X, y, groups = data
    results = [
        output(kind(steps=5, random_state=seed).fit(X, y, subjects), X)
        for seed, subjects in [(0, groups), (1, groups), (0, None)]
    ]
    assert not np.array_equal(results[0], results[1])
    assert not np.array_equal(results[0], results[2])


@pytest.mark.parametrize("kind", [DCR, RiFUNetClassifier])
def test_new_trials_affect_each_other_only_when_adapting(kind, data):
    X, y, groups = data
    model = kind(steps=10).fit(X[:60], y[:60], groups[:60])
    np.testing.assert_allclose(output(model, X[60:])[:1], output(model, X[60:61]), atol=1e-12)
    model.set_params(adapt=True)
    assert not np.allclose(output(model, X[60:])[:2], output(model, X[60:62]), atol=1e-4)
    with pytest.raises(InputError, match=r"one trial.*adapt=False"):
        output(model, X[60:61])


def test_logarithms_of_the_input_are_taken_once(data, monkeypatch):
    calls = []
    monkeypatch.setattr(base, "logm", lambda matrices: calls.append(1) or logm(matrices))
    RiFU(steps=7).fit(*data)
    assert len(calls) == 1


@pytest.mark.parametrize("kind", ESTIMATORS)
@pytest.mark.parametrize("size", [1, 2, 5])
def test_diagonal_and_tiny_matrices(kind, size, data):
    X, y, groups = data
    diagonal = X[:, :size, :size] * np.eye(size)
    assert np.isfinite(output(kind(steps=3).fit(diagonal, y, groups), diagonal)).all()


@pytest.mark.parametrize("kind", ESTIMATORS)
def test_bad_input_is_named(kind, data):
    X, y, _ = data
    with pytest.raises(NotFittedError):
        output(kind(), X)
    with pytest.raises(InputError, match=r"steps is 0\. .*greater than 0"):
        kind(steps=0).fit(X, y)
    with pytest.raises(InputError, match="groups has shape"):
        kind().fit(X, y, [1, 2])
    with pytest.raises(InputError, match="fitted on 5 × 5"):
        output(kind(steps=1).fit(X, y), X[:, :3, :3])
    with pytest.raises(InputError, match=r"X\[7\] holds NaN"):
        kind().fit(np.where(np.arange(90)[:, None, None] == 7, np.nan, X), y)


def test_divergence_names_the_step(data):
    with pytest.raises(TrainingError, match=r"step \d"):
        SPDDCNetClassifier(learning_rate=1e30, steps=5).fit(*data)
