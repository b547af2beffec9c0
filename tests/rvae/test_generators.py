from copy import copy

import numpy as np
import pytest
from pyriemann.classification import MDM
from pyriemann.geometry.base import invsqrtm, logm
from pyriemann.geometry.distance import distance_riemann, pairwise_distance
from pyriemann.geometry.mean import mean_riemann
from scipy.stats import ortho_group
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from neurospd.alignment import ParallelTransport
from neurospd.core.errors import InputError
from neurospd.geometry import check_spd, distance, frechet_mean
from neurospd.rvae import EuclideanVAE, RiemannianVAE, interpolate_geodesics
from neurospd.rvae.autoencoders import fit_together
from neurospd.studies.rvae.folds import is_spd, measure_spread


@pytest.fixture(scope="module")
def data(make_matrices):
    return make_matrices((48, 48))


@pytest.fixture(scope="module")
def trained(data):
    options = {"epochs": 40, "batch_size": 48, "learning_rate": 1e-2, "kl_end": 0.01}
    return RiemannianVAE(**options, noise_scale=1, random_state=0).fit(*data)


def ill_conditioned(size=6, count=40):
    """Eigenvalues over twelve decades, in directions that differ from trial to trial."""
    rotations = ortho_group.rvs(size, size=count, random_state=0)
    return rotations * np.logspace(-12, 0, size) @ rotations.swapaxes(1, 2), np.arange(count) % 2


@pytest.mark.filterwarnings("ignore:The Fréchet mean did not converge")
@pytest.mark.parametrize("initialisation", ["matched", "xavier"])
@pytest.mark.parametrize(("unit", "noise_scale"), [(1, 2.2), (1e-12, 2.2), (1e-12, 1000)])
def test_every_sample_is_spd_from_ill_conditioned_input(initialisation, unit, noise_scale):
    matrices, labels = ill_conditioned()
    options = {"initialisation": initialisation, "noise_scale": noise_scale}
    model = RiemannianVAE(epochs=2, random_state=0, **options).fit(unit * matrices, labels)
    for samples, _ in (model.sample(300), model.sample_posterior(unit * matrices, labels)):
        np.testing.assert_array_equal(samples, samples.swapaxes(1, 2))
        assert np.linalg.eigvalsh(samples).min() > 0
        assert is_spd(samples).all()
        check_spd(samples)


@pytest.mark.parametrize("kind", [RiemannianVAE, EuclideanVAE])
def test_samples_keep_the_unit_of_the_input(kind, data):
    matrices, labels = data
    microvolts, volts = (
        kind(epochs=2, random_state=0).fit(matrices * unit, labels).sample(20)[0]
        for unit in (1, 1e-12)
    )
    np.testing.assert_allclose(volts * 1e12, microvolts, rtol=1e-2, atol=1e-2)


def test_the_references_are_the_classes_riemannian_means(trained, data):
    matrices, labels = data
    means = [mean_riemann(matrices[labels == label]) for label in trained.classes_]
    np.testing.assert_allclose(trained.references_, means, atol=1e-6)


def test_prior_samples_carry_the_class_and_the_spread(trained, data):
    samples = copy(trained).set_params(noise_scale=2.2).sample(200)
    assert MDM().fit(*samples).score(*data) > 0.9
    generated, real = (measure_spread(*part, 2000, 0)["distance"] for part in (samples, data))
    assert generated == pytest.approx(real, rel=0.3)


def test_posterior_samples_follow_their_trials_in_order(trained, data):
    matrices, labels = data
    samples, sample_labels = trained.sample_posterior(matrices, labels, 2)
    np.testing.assert_array_equal(sample_labels, labels.repeat(2))
    own = np.mean(list(map(distance_riemann, samples, matrices.repeat(2, axis=0))))
    assert own < 0.6 * measure_spread(*data, 2000, 0)["distance"]


def test_the_noise_scale_widens_both_kinds_of_sample(data):
    model = RiemannianVAE(epochs=1, random_state=0).fit(*data)
    spreads = []
    for scale in (0, 1, 2.2):
        model.set_params(noise_scale=scale)
        variants = model.sample_posterior(data[0][:1], data[1][:1], 50)
        spreads.append(
            [measure_spread(*s, 500, 0)["distance"] for s in (model.sample(50), variants)]
        )
    assert spreads[0] == pytest.approx([0, 0], abs=1e-5)
    assert (np.diff(spreads, axis=0) > 0.1).all()


def test_keep_mean_stops_the_noise_scale_from_moving_the_samples(trained, data):
    def centres(**options):
        model = copy(trained).set_params(**options)
        drawn = model.sample(3000), model.sample_posterior(*data, 60)
        return np.array([frechet_mean(matrices[labels == "feet"]) for matrices, labels in drawn])

    unscaled = centres(keep_mean=False)
    np.testing.assert_array_equal(centres(keep_mean=True), unscaled)
    kept, moved = (distance(centres(noise_scale=3, keep_mean=k), unscaled) for k in (True, False))
    assert (kept < 0.05).all()
    assert (moved > kept).all()
    assert moved.max() > 0.1


def test_a_saved_model_draws_the_same_samples(trained, data, tmp_path):
    trained.save(tmp_path / "vae.npz")
    loaded = RiemannianVAE.load(tmp_path / "vae.npz")
    np.testing.assert_equal(loaded.sample(7), trained.sample(7))
    np.testing.assert_equal(loaded.encode(*data), trained.encode(*data))
    assert loaded.history_.shape == trained.history_.shape


@pytest.mark.filterwarnings("ignore:ParallelTransport was fitted with labels")
def test_seeds_decide_the_samples_in_a_pipeline_too(data):
    pipeline = make_pipeline(ParallelTransport(), RiemannianVAE(epochs=1, random_state=3))
    one, other = (clone(pipeline).fit(data[0].tolist(), data[1].tolist())[-1] for _ in range(2))
    np.testing.assert_equal(one.sample(4), other.sample(4))
    assert not np.allclose(one.sample(4)[0], one.sample(4, random_state=4)[0])


@pytest.mark.parametrize("counts", [(2, 2), (33, 33), (2, 65, 7), (9,)])
def test_small_classes_and_a_last_batch_of_one_are_handled(make_matrices, counts):
    matrices, labels = make_matrices(counts)
    model = RiemannianVAE(epochs=2, random_state=0).fit(matrices.astype(np.float32), labels)
    samples, sample_labels = model.sample(1)
    assert is_spd(samples).all()
    np.testing.assert_array_equal(sample_labels, np.unique(labels))


def test_identical_trials_give_that_matrix_back():
    matrices = np.tile(np.diag([1.0, 2.0]), (6, 1, 1))
    samples, _ = RiemannianVAE(epochs=1, random_state=0).fit(matrices, [0] * 6).sample(3)
    np.testing.assert_allclose(samples, matrices[:3], atol=0.05)


def test_bad_input_gets_a_clear_message(trained, data):
    matrices, labels = data
    indefinite, missing = matrices.copy(), matrices.copy()
    indefinite[7], missing[4, 0, 0] = [[1, 2, 0], [2, 1, 0], [0, 0, 1]], np.nan
    refusals = {
        r"X\[7\] is not positive definite": lambda: RiemannianVAE().fit(indefinite, labels),
        r"X\[4\] holds NaN": lambda: RiemannianVAE().fit(missing, labels),
        "'rare' has one trial": lambda: RiemannianVAE().fit(matrices, ["rare", *labels[1:]]),
        r"encoder_widths is \(\)": lambda: RiemannianVAE(encoder_widths=()).fit(*data),
        "batch_size is 1": lambda: RiemannianVAE(batch_size=1).fit(*data),
        "initialisation is 'he'": lambda: RiemannianVAE(initialisation="he").fit(*data),
        "random_state is 'a'": lambda: RiemannianVAE(random_state="a").fit(*data),
        "n_per_class is 0": lambda: trained.sample(0),
        "n_per_trial is 1.5": lambda: trained.sample_posterior(*data, 1.5),
        "the class 'knee'": lambda: trained.encode(matrices[:1], ["knee"]),
        "fitted on 3 × 3": lambda: trained.encode(matrices[:, :2, :2], labels),
    }
    for message, call in refusals.items():
        with pytest.raises(InputError, match=message):
            call()
    with pytest.raises(NotFittedError):
        RiemannianVAE().sample(1)


def test_the_euclidean_vae_gives_symmetric_matrices_that_need_not_be_definite():
    samples, _ = EuclideanVAE(epochs=2, random_state=0).fit(*ill_conditioned()).sample(100)
    np.testing.assert_array_equal(samples, samples.swapaxes(1, 2))
    assert (np.linalg.eigvalsh(samples)[:, 0] < 0).mean() > 0.5
    np.testing.assert_array_equal(is_spd(samples), np.linalg.eigvalsh(samples)[:, 0] > 0)


def test_interpolates_spread_along_the_geodesic_of_their_class(make_matrices):
    matrices, labels = make_matrices((2, 2))
    samples, sample_labels = interpolate_geodesics(matrices, labels, 100, random_state=0)
    for label in np.unique(labels):
        ends = matrices[labels == label]
        shares = pairwise_distance(samples[sample_labels == label], ends) / distance_riemann(*ends)
        np.testing.assert_allclose(shares.sum(axis=1), 1)
        assert np.histogram(shares[:, 0], 4, (0, 1))[0].min() > 10


@pytest.mark.parametrize(("pairs", "tolerance"), [(10_000, 1e-9), (700, 0.04)])
def test_spread_matches_pyriemann(data, pairs, tolerance):
    matrices, labels = data
    within = [pairwise_distance(matrices[labels == label]) for label in np.unique(labels)]
    spread = measure_spread(matrices, labels, pairs, 0)
    assert spread["distance"] == pytest.approx(np.sum(within) / (2 * 48 * 47), rel=tolerance)
    assert spread["variance"] == pytest.approx(matrices.ravel().var())


def test_training_gains_on_the_untrained_network(trained, data):
    untrained = clone(trained).set_params(epochs=0).fit(*data)
    assert untrained.history_.empty
    assert untrained.score(*data) < 0 < 0.5 < trained.score(*data)


def test_the_score_is_the_share_of_variance_that_is_reconstructed(trained, data):
    matrices, labels = data
    exact = copy(trained).set_params(noise_scale=0, keep_mean=False)
    rebuilt, _ = exact.sample_posterior(matrices, labels, 1)
    error = spread = 0
    for label, mean in zip(trained.classes_, trained.references_, strict=True):
        whitener, upper = invsqrtm(mean), np.triu_indices(3)
        real, decoded = (
            logm(whitener @ part[labels == label] @ whitener)[:, *upper]
            for part in (matrices, rebuilt)
        )
        error += np.sum((decoded - real) ** 2)
        spread += np.sum((real - real.mean(axis=0)) ** 2)
    assert trained.score(*data) == pytest.approx(1 - error / spread, abs=1e-4)


def test_a_model_is_saved_with_the_widths_that_it_was_fitted_with(data, tmp_path):
    model = RiemannianVAE(epochs=1, encoder_widths=(5,), decoder_widths=[4, 9], random_state=0)
    model.fit(*data).set_params(decoder_widths=(2,), leaky_slope=1).save(tmp_path / "vae.npz")
    np.testing.assert_equal(RiemannianVAE.load(tmp_path / "vae.npz").sample(3), model.sample(3))


def test_sets_that_are_fitted_together_get_their_own_models(data):
    matrices, labels = data
    vae = RiemannianVAE(epochs=2, random_state=0)
    renamed = np.char.upper(labels)
    first, second = fit_together(vae, [data, (1e6 * matrices @ matrices, renamed)])
    whole = clone(vae).fit(
        np.concatenate([matrices, 1e6 * matrices @ matrices]), [*labels, *np.char.add("z", labels)]
    )
    np.testing.assert_allclose(first.encode(*data), whole.encode(*data), atol=1e-5)
    np.testing.assert_allclose(
        second.encode(1e6 * matrices @ matrices, renamed),
        whole.encode(1e6 * matrices @ matrices, np.char.add("z", labels)),
        atol=1e-5,
    )
    assert second.history_["label"].tolist() == ["FEET", "HAND"] * 2
