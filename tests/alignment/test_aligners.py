import warnings
from functools import partial

import numpy as np
import pytest
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.transfer import TLCenter, encode_domains
from scipy.linalg import expm, sqrtm
from sklearn import config_context
from sklearn.base import clone
from sklearn.model_selection import LeaveOneGroupOut, cross_validate
from sklearn.pipeline import make_pipeline

from neurospd.alignment import ParallelTransport, ProcrustesAnalysis, RiemannianAlignment, recenter
from neurospd.alignment.base import fit_without_each
from neurospd.classifiers import MinimumDistanceToMean
from neurospd.core.errors import InputError
from neurospd.datasets import load_manifest
from neurospd.geometry import logm
from neurospd.preprocessing import extract_trials
from neurospd.preprocessing.covariances import normalise_trace

ALIGNERS = [RiemannianAlignment, ParallelTransport, ProcrustesAnalysis]
GROUPS = np.repeat(["a", "b", "c"], 20)


@pytest.fixture(scope="module")
def matrices():
    """Three groups, each with a mixing matrix and a spread of its own."""
    rng = np.random.default_rng(0)
    parts = []
    for samples in (12, 30, 80):
        signals = (np.eye(4) + 0.3 * rng.normal(size=(4, 4))) @ rng.normal(size=(20, 4, samples))
        parts.append(signals @ signals.transpose(0, 2, 1) / samples)
    return np.concatenate(parts)


def test_recentring_agrees_with_pyriemann(matrices):
    _, domains = encode_domains(matrices, np.zeros(60, int), GROUPS)
    expected = TLCenter(target_domain="a").fit_transform(matrices, domains)
    np.testing.assert_allclose(recenter(matrices, GROUPS), expected, atol=1e-6)


def test_transport_is_the_closed_form(matrices):
    operator = sqrtm(mean_riemann(matrices) @ np.linalg.inv(mean_riemann(matrices[20:40])))
    moved = ParallelTransport().fit_transform(matrices, groups=GROUPS)
    np.testing.assert_allclose(moved[20:40], operator @ matrices[20:40] @ operator.T, atol=1e-6)


def test_procrustes_equalises_mean_and_spread(matrices):
    aligned = ProcrustesAnalysis().fit_transform(matrices, groups=GROUPS).reshape(3, 20, 4, 4)
    spreads = [np.mean([distance_riemann(c, np.eye(4)) ** 2 for c in group]) for group in aligned]
    np.testing.assert_allclose(spreads, spreads[0], rtol=1e-6)
    for group in aligned:
        np.testing.assert_allclose(mean_riemann(group), np.eye(4), atol=1e-6)


def sample_logs(rng, strengths, count):
    """Class k raises source k and lowers the others, each by its strength."""
    y, size = np.arange(count) % len(strengths), len(strengths)
    noise = 0.05 * rng.normal(size=(count, size, size))
    pattern = (np.eye(size)[y] - 1 / size) * strengths
    return pattern[:, :, None] * np.eye(size) + noise + noise.transpose(0, 2, 1), y


def test_procrustes_undoes_a_shift_stretch_and_rotation_planted_in_another_sample():
    rng = np.random.default_rng(0)
    (first, _), (second, _) = (sample_logs(rng, [3, 2, 1], 600) for _ in range(2))
    turn = np.array([[0, 0.5, 0.2], [-0.5, 0, 0.3], [-0.2, -0.3, 0]])
    mixing = np.diag([1.0, 2.0, 3.0]) @ expm(turn)
    planted = mixing @ expm(1.7 * second) @ mixing.T

    def error(rotate):
        found = ProcrustesAnalysis(rotate=rotate).fit(expm(first)).transform(planted)
        return np.linalg.norm(logm(found) - second) / np.linalg.norm(second)

    assert error(rotate=True) < 0.05 < 0.5 < error(rotate=False)


@pytest.mark.parametrize("other", [[1, 1, 1], [1, 1.3, 1.6]], ids=["equal", "reversed"])
def test_procrustes_exchanges_no_classes_where_dispersion_misleads(other):
    rng = np.random.default_rng(0)
    (first, y), (second, _) = (sample_logs(rng, s, 150) for s in (other[::-1], other))
    aligner = ProcrustesAnalysis()
    model = MinimumDistanceToMean().fit(aligner.fit_transform(expm(first)), y)
    assert model.score(aligner.transform(5 * expm(second)), y) > 0.95


def test_procrustes_aligns_the_congruence_papers_recordings(real_data):
    trials = extract_trials(load_manifest(real_data / "bci_iv_2a" / "recordings.csv"))
    X = normalise_trace(trials.data.astype(float))
    aligned = normalise_trace(ProcrustesAnalysis().fit_transform(X, groups=trials.subjects))
    test = np.isin(trials.subjects, ["01", "02", "03"])
    model = MinimumDistanceToMean().fit(aligned[~test], trials.labels[~test])
    assert model.score(aligned[test], trials.labels[test]) > 0.52


@pytest.mark.parametrize("aligner", ALIGNERS)
def test_subjects_reach_cross_validation_by_routing_or_there_is_a_warning(matrices, aligner):
    model, y = make_pipeline(aligner(), MinimumDistanceToMean()), np.arange(60) % 2
    validate = partial(cross_validate, model, matrices, y, cv=LeaveOneGroupOut())
    with pytest.warns(UserWarning, match="as one subject.*enable_metadata_routing"):
        validate(groups=GROUPS)
    with warnings.catch_warnings(action="error"), config_context(enable_metadata_routing=True):
        fitted = validate(params={"groups": GROUPS}, return_estimator=True)["estimator"]
        aligner().fit(matrices)
    assert [list(fit[0].groups_) for fit in fitted] == [["b", "c"], ["a", "c"], ["a", "b"]]


@pytest.mark.parametrize("aligner", ALIGNERS)
@pytest.mark.parametrize("adapt", [True, False])
def test_new_trials_affect_each_other_only_when_adapting(matrices, aligner, adapt):
    model = aligner(adapt=adapt).fit(matrices[:40], groups=GROUPS[:40])
    same = np.allclose(model.transform(matrices[40:])[:5], model.transform(matrices[40:45]))
    assert same != adapt


@pytest.mark.parametrize("aligner", ALIGNERS)
def test_volts_and_microvolts_agree(matrices, aligner):
    scale = 1e-12 if aligner is ParallelTransport else 1
    np.testing.assert_allclose(
        aligner().fit_transform(1e-12 * matrices, groups=GROUPS) / scale,
        aligner().fit_transform(matrices, groups=GROUPS),
        atol=1e-6,
    )


@pytest.mark.parametrize("aligner", ALIGNERS)
def test_clone_save_and_load(matrices, aligner, tmp_path):
    model = clone(aligner(adapt=False)).fit(matrices[:40], groups=GROUPS[:40])
    model.save(tmp_path / "model.npz")
    loaded = aligner.load(tmp_path / "model.npz")
    np.testing.assert_array_equal(
        loaded.transform(matrices, GROUPS), model.transform(matrices, GROUPS)
    )


def test_bad_input_is_named(matrices):
    model = RiemannianAlignment().fit(matrices)
    with pytest.raises(InputError, match=r"one trial.*adapt=False"):
        model.transform(matrices[:1])
    with pytest.raises(InputError, match="fitted on 4 × 4"):
        model.transform(matrices[:, :3, :3])
    with pytest.raises(InputError, match=r"groups has shape \(3,\)"):
        recenter(matrices, [1, 2, 3])
    with pytest.raises(InputError, match="estimate their covariances"):
        recenter(np.ones((5, 4, 100)))
    with pytest.raises(InputError, match="no spread"):
        ProcrustesAnalysis().fit(matrices[[0, 0, 0]])


@pytest.mark.parametrize("aligner", ALIGNERS)
def test_leaving_a_group_out_equals_fitting_on_the_others(matrices, aligner):
    derived = fit_without_each(aligner(adapt=False), matrices, GROUPS)["c"]
    direct = aligner(adapt=False).fit(matrices[:40], groups=GROUPS[:40])
    np.testing.assert_array_equal(
        derived.transform(matrices, GROUPS), direct.transform(matrices, GROUPS)
    )
