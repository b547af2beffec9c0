import numpy as np
import pytest
from scipy import linalg
from sklearn.linear_model import Ridge

from neurospd.decoding import adaptation, readout, views
from neurospd.decoding.validation import fit_blend


@pytest.fixture
def random():
    return np.random.default_rng(0)


def test_box_cox_tends_to_the_logarithm(random):
    factor = random.normal(size=(4, 9))
    matrix = factor @ factor.T
    assert np.allclose(views.box_cox(matrix[None], 1e-7)[0], linalg.logm(matrix), atol=1e-5)
    # The eigenvalues 1 and 16 have the geometric mean 4.
    expected = np.diag([(0.5 - 1) / 0.5, (2 - 1) / 0.5]) + np.log(4) * np.eye(2)
    assert np.allclose(views.box_cox(np.diag([1.0, 16.0])[None], 0.5)[0], expected)


def test_the_baseband_keeps_the_covariance_within_the_band():
    time = np.arange(500) / 250
    inside = np.outer([1, 2], np.sin(2 * np.pi * 12 * time))
    outside = np.outer([3, -1], np.cos(2 * np.pi * 50 * time)) + 40
    kept = views.baseband(inside + outside, 250, (7, 30))
    assert kept.shape == (2, 2 * 23 * 2)
    assert np.allclose(kept @ kept.T, inside @ inside.T, rtol=0.02)


def test_the_focus_is_a_congruence_that_favours_the_class_effect(random):
    effect = views.to_triangles(np.diag([2.0, 0.0, 1.0]))[:, None]
    matrix = random.normal(size=(3, 3))
    matrix += matrix.T
    gains = (np.array([1, 0, 1 / 4]) + 0.01) ** 0.5
    mapped = views.from_triangles(views.to_triangles(matrix) @ readout._focus(effect, 0.5))
    expected = gains[:, None] * matrix * gains
    assert np.allclose(np.linalg.eigvalsh(mapped), np.linalg.eigvalsh(expected), atol=1e-5)


def test_a_readout_is_ridge_regression(random):
    features = [random.normal(size=(1, 30, 5)).astype(np.float32) for _ in range(2)]
    targets = [readout.centred_indicators(random.integers(3, size=30), 3) for _ in range(2)]
    fitted = readout.fit_readout(views.View("", "spectrum"), features, targets)
    vectors = np.concatenate([readout._pool(own, fitted.course)[0] for own in features])
    # The features' mean variance is 1 / 5.
    ridge = Ridge(60 * (1.5 + 12 * 5 / 60) / 5).fit(vectors, np.concatenate(targets))
    assert np.allclose(fitted.whitener @ fitted.effects.mean(0), ridge.coef_.T, atol=1e-5)


@pytest.mark.parametrize("width", [3, 30])
def test_no_trial_confirms_itself(random, width):
    features, targets = random.normal(size=(12, width)), random.normal(size=(12, 2))
    features, targets = features - features.mean(0), targets - targets.mean(0)
    solver = adaptation._ridge_solver(features)
    found = adaptation.from_the_others(features, solver, targets)
    # Ridge regression on the others, whose targets are centred without the trial.
    others = Ridge(1.0, fit_intercept=False).fit(features[1:], targets[1:] - targets[1:].mean(0))
    assert np.allclose(found[0], others.predict(features[:1])[0])


def test_self_training_finds_a_subjects_own_clusters(random):
    labels = np.arange(200) % 2
    features = random.normal(size=(200, 300))
    features[:, :100] += 0.3 * (2 * labels[:, None] - 1)
    features = (features - features.mean(0)) / np.sqrt(features.var(0).sum())
    shared = features[:, :5].sum(1, keepdims=True) * [-1, 1]
    adapted, keep, own = adaptation.self_train(features, shared)
    assert np.mean(shared.argmax(1) == labels) < 0.82
    assert np.mean(adapted.argmax(1) == labels) > 0.93
    assert np.corrcoef((shared * keep + features @ own)[:, 1], adapted[:, 1])[0, 1] > 0.9


def test_the_blend_recovers_true_logits_and_ignores_noise(random):
    scores = random.normal(size=(6000, 3, 2))
    labels = (2 * scores[..., 0] + [1, 0, -1] + random.gumbel(size=(6000, 3))).argmax(1)
    weights, offsets = fit_blend(scores, labels, np.zeros(2), 1.0)
    assert weights == pytest.approx([2, 0], abs=0.1)
    assert offsets == pytest.approx([1, 0, -1], abs=0.1)
    # A stiff penalty leaves the weights at the prior.
    stiff, _ = fit_blend(scores, labels, np.array([0.3, 0.7]), 1e7)
    assert stiff == pytest.approx([0.3, 0.7], abs=0.02)
