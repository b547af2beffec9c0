import numpy as np
import pytest
import torch
from pyriemann.tangentspace import TangentSpace
from sklearn import cross_decomposition
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from neurospd.core.errors import InputError
from neurospd.geocca import CCA, DeepGeoCCA, RieCCA
from neurospd.geocca.canonical import CanonicalPair
from neurospd.geometry import vectorize
from neurospd.studies.simulation.data import simulate_pairs
from neurospd.studies.simulation.settings import GeneratorSettings


def simulate(size):
    settings = GeneratorSettings(
        pairs=400, size=size, distractor=1, noise=0.3, mean_level=1, mean_spread=0.5
    )
    return simulate_pairs(settings, seed=0)


# One seed gives one source, whatever the size.
A, B, SOURCE = simulate(2).first, simulate(3).second, simulate(2).source
TRAIN, TEST = (A[:300], B[:300]), (A[300:], B[300:])
ESTIMATORS = [CCA(), RieCCA(), DeepGeoCCA(epochs=2)]


def brief(**parameters):
    return DeepGeoCCA(**{"epochs": 15, "learning_rate": 0.03, **parameters})


def test_riecca_equals_scikit_learns_cca_of_pyriemanns_tangent_vectors():
    spaces = [TangentSpace().fit(view) for view in TRAIN]

    def vectors(views):
        return [space.transform(view) for space, view in zip(spaces, views, strict=True)]

    reference = cross_decomposition.CCA(1, tol=1e-12).fit(*vectors(TRAIN))
    expected = np.corrcoef(np.hstack(reference.transform(*vectors(TEST))).T)[0, 1]
    assert RieCCA().fit(*TRAIN).score(*TEST) == pytest.approx(expected, abs=1e-4)
    assert expected == pytest.approx(1 / (1 + 0.3**2), abs=0.04)


def test_r2_is_the_share_of_variance_along_the_component():
    shared, *own = np.random.default_rng(0).standard_normal((3, 20_000))
    first, second = np.c_[shared, own[0]], np.c_[shared, 2 * own[1]]
    scores = CanonicalPair.fit(first, second).scores(first, second)
    assert scores == pytest.approx({"correlation": 1, "r2": (1 / 2 + 1 / 5) / 2}, abs=0.01)


@pytest.mark.parametrize(
    "parameters",
    [{}, {"speeds": "cca"}, {"speeds": "pca"}, {"loss": "deepcca"}, {"loss": "vicreg"}],
    ids=str,
)
def test_training_raises_the_held_out_correlation(parameters, without_steps):
    # A latent of one number leaves nothing for the final CCA to choose.
    def score(epochs):
        return (
            brief(latent_size=1, floor=0.01, epochs=epochs, **parameters).fit(*TRAIN).score(*TEST)
        )

    trained = score(15)
    without_steps()
    assert trained > max(score(1) + 0.1, 0.7)


def test_shuffled_pairs_do_not_correlate():
    shuffled = np.random.default_rng(0).permutation(B)
    assert abs(brief().fit(A[:200], shuffled[:200]).score(A[200:], shuffled[200:])) < 0.2


def test_given_speeds_stay_fixed_and_learnt_ones_move_on_the_sphere():
    given = np.diag([3.0, 4.0]), np.ones((2, 2))
    fixed = brief(speeds=given, epochs=2).fit(*TRAIN).model_.objective
    np.testing.assert_allclose(fixed.first_speed, [0.6, 0, 0.8], atol=1e-6)
    np.testing.assert_allclose(fixed.second_speed, vectorize(given[1]) / 2, atol=1e-6)
    early, late = (
        brief(epochs=epochs, validation_share=0).fit(*TRAIN).model_.objective.first_speed.detach()
        for epochs in (1, 3)
    )
    assert (early - late).norm() > 0.01
    assert late.norm() == pytest.approx(1, abs=1e-5)


def test_one_view_may_be_any_network():
    features = np.c_[SOURCE, np.random.default_rng(1).standard_normal((400, 4))]
    network = torch.nn.Linear(5, 6)
    before = network.weight.detach().clone()
    model = brief(encoders=(None, network)).fit(A[:300], features[:300])
    assert model.score(A[300:], features[300:]) > 0.8
    assert torch.equal(network.weight, before)
    with pytest.raises(InputError, match="length 3 and 6"):
        brief(encoders=(None, network), correlation="full").fit(A, features)


def test_a_new_group_is_recentred_by_its_own_trials():
    model = brief(epochs=2).fit(*TRAIN, groups=np.repeat(["a", "b"], 150))
    new = ["c"] * 100
    np.testing.assert_allclose(
        model.transform(50 * TEST[0], groups=new), model.transform(TEST[0], groups=new), atol=1e-4
    )


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_scikit_learn_conventions_units_and_saving(estimator, tmp_path):
    with pytest.raises(NotFittedError):
        estimator.score(*TEST)
    model = clone(estimator).fit(*TRAIN)
    model.save(tmp_path / "model.npz")
    loaded = type(model).load(tmp_path / "model.npz")
    np.testing.assert_array_equal(loaded.transform(*TEST), model.transform(*TEST))
    np.testing.assert_allclose(model.transform(A[:1]), model.transform(A)[:1], atol=1e-5)

    in_volts = clone(estimator).fit((1e-12 * TRAIN[0]).astype(np.float32), TRAIN[1].tolist())
    assert in_volts.score(1e-12 * TEST[0], TEST[1]) == pytest.approx(model.score(*TEST), abs=1e-3)
    pipeline = make_pipeline("passthrough", clone(estimator)).fit(*TRAIN)
    assert pipeline.score(*TEST) == model.score(*TEST)


def test_latents_carry_the_source_and_line_up_as_untrained_ones_do_not(without_steps):
    model = brief().fit(*TRAIN)
    regression = LinearRegression().fit(model.transform(TRAIN[0]), SOURCE[:300])
    assert regression.score(model.transform(TEST[0]), SOURCE[300:]) > 0.7
    without_steps()
    untrained = brief(epochs=1).fit(*TRAIN).evaluate(*TEST)
    assert model.score(*TEST) > max(untrained["correlation"] + 0.05, 0.7)
    assert model.evaluate(*TEST)["r2"] > untrained["r2"] + 0.1


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_bad_views_are_named(estimator):
    model = clone(estimator)
    with pytest.raises(InputError, match="400 trials and the second has 399"):
        model.fit(A, B[1:])
    with pytest.raises(InputError, match=r"B\[7\] holds NaN"):
        model.fit(A, np.where(np.arange(400)[:, None, None] == 7, np.nan, B))
    with pytest.raises(InputError, match="views in the same order"):
        model.fit(A, B).score(B, A)
    with pytest.raises(InputError, match="100 trials and the second has 99"):
        model.score(TEST[0], TEST[1][1:])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"eps": 1.5}, r"eps is 1.5.*\[0, 1\]"),
        ({"eps": -0.1}, r"\[0, 1\]"),
        ({"eps": float("nan")}, "eps is nan"),
        ({"penalty": "max"}, "hinge"),
        ({"alphas": (1, 1)}, "alphas"),
        ({"speeds": "random"}, "'cca', 'pca'"),
        ({"speeds": (np.eye(3), np.eye(3))}, "symmetric 2 × 2"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(InputError, match=message):
        DeepGeoCCA(**parameters).fit(*TRAIN)
