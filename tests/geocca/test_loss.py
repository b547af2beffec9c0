import numpy as np
import pytest
import torch
from scipy import linalg

from neurospd.geocca.objective_settings import (
    DeepCCASettings,
    GeodesicSettings,
    LossSettings,
    LossTerms,
    VICRegSettings,
)
from neurospd.geocca.objectives import (
    GeodesicObjective,
    build_objective,
    cone_penalty,
    geodesic_correlation,
    variance_penalty,
)
from neurospd.geocca.training import stratified_batches
from neurospd.geometry import unvectorize, vectorize

TERMS = {"eps": 0.6, "alpha1": 1.5, "alpha2": 0.25, "alpha3": 0.1}


def draw(*shape, seed=0):
    return torch.from_numpy(np.random.default_rng(seed).standard_normal(shape))


def at_cosines(*cosines):
    return torch.tensor([[c, (1 - c**2) ** 0.5, 0.0] for c in cosines]) * 3


@pytest.mark.parametrize("seed", range(3))
def test_correlation_is_the_ratio_of_traces_in_section_3_3(seed):
    first, second = draw(2, 30, 6, seed=seed)
    first, second = first - first.mean(0), 0.5 * (first + second - (first + second).mean(0))
    a, b = (
        np.array([linalg.logm(linalg.expm(m)) for m in unvectorize(view).numpy()])
        for view in (first, second)
    )
    expected = np.einsum("nij,nji", a, b) / np.sqrt(
        np.einsum("nij,nji", a, a) * np.einsum("nij,nji", b, b)
    )
    assert geodesic_correlation(first, second).item() == pytest.approx(expected)


def test_projected_correlation_is_pearsons_for_views_of_any_size():
    first, second, v, w = draw(40, 3) + 5, draw(40, 6, seed=1), draw(3, seed=2), draw(6, seed=3)
    expected = np.corrcoef(first @ v, second @ w)[0, 1]
    assert geodesic_correlation(first, second, (v, w)).item() == pytest.approx(expected)


def test_correlation_survives_a_common_rotation_and_a_change_of_speed():
    first, second = draw(2, 25, 6)
    rotation = torch.linalg.qr(draw(3, 3, seed=1)).Q
    turned = [vectorize(rotation @ unvectorize(view) @ rotation.T) for view in (first, second)]
    assert geodesic_correlation(7 * turned[0], turned[1]).item() == pytest.approx(
        geodesic_correlation(first, second).item()
    )


@pytest.mark.parametrize(
    ("cosine", "hinge", "printed"), [(1, 0, 0), (-0.9, 0, 0.1), (0.5, 0.25, 0.5), (0, 0.75, 0.75)]
)
def test_cone_penalty_at_known_angles(cosine, hinge, printed):
    latent, speed = at_cosines(cosine, cosine), torch.tensor([2.0, 0, 0])
    assert cone_penalty(latent, speed, 0.75, "hinge").item() == pytest.approx(hinge, abs=1e-6)
    assert cone_penalty(latent, speed, 0.75, "printed").item() == pytest.approx(printed, abs=1e-6)


def test_only_the_hinge_pulls_on_a_point_far_outside_the_cone():
    pulls = {}
    for penalty in ("hinge", "printed"):
        latent = at_cosines(0.1).requires_grad_()
        cone_penalty(latent, torch.tensor([1.0, 0, 0]), 0.75, penalty).backward()
        pulls[penalty] = latent.grad[0, 0]
    assert pulls["hinge"] < 0
    assert pulls["printed"] == 0


def test_variance_penalty_counts_every_entry_of_the_matrix():
    matrices = torch.zeros(2, 2, 2, dtype=torch.float64)
    matrices[:, 0, 0] = torch.tensor([-3, 3])
    matrices[:, 0, 1] = matrices[:, 1, 0] = torch.tensor([-0.25, 0.25])
    expected = (0 + 2 * (1 - np.sqrt(0.125 + 1e-4)) + (1 - 0.01)) / 4
    assert variance_penalty(vectorize(matrices)).item() == pytest.approx(expected)


# Two pairs of 2 × 2 matrices, ± these vectors. Against the speed (1, 0, 0), |cos| is 0.6 and 1.
# So the correlation is 0.6, and at ε = 0.8 the hinge is 0.2 + 0 and the printed form 0.4 + 0.
# The diagonal entries' variances are 0.18 and 0.32, and 2 and 0; the other entries are constant.
FIRST, SECOND = (torch.tensor([v, [-x for x in v]]) for v in ([0.3, 0, 0.4], [1.0, 0, 0]))
VARIANCE = (1 - 0.1801**0.5 + 1 - 0.3201**0.5 + 2 * 0.99) / 4 + (0 + 3 * 0.99) / 4


@pytest.mark.parametrize(
    ("alphas", "penalty", "correlation", "expected"),
    [
        ((2, 0, 0), "hinge", "full", -2 * 0.6),
        ((2, 0, 0), "hinge", "projected", -2),
        ((0, 3, 0), "hinge", "full", 3 * 0.2),
        ((0, 3, 0), "printed", "full", 3 * 0.4),
        ((0, 0, 5), "hinge", "full", 5 * VARIANCE),
        ((2, 3, 5), "hinge", "full", -1.2 + 0.6 + 5 * VARIANCE),
    ],
)
def test_each_geodesic_term_has_its_sign_and_weight(alphas, penalty, correlation, expected):
    weights = dict(zip(("alpha1", "alpha2", "alpha3"), alphas, strict=True))
    settings = GeodesicSettings(eps=0.8, penalty=penalty, correlation=correlation, **weights)
    objective = build_objective(settings, (3,), torch.tensor([1.0, 0, 0]))
    for views in ((FIRST, SECOND), (SECOND, FIRST)):
        assert objective(*views)["loss"].item() == pytest.approx(expected, abs=1e-5)


def test_deepcca_by_hand():
    # Both variances are 1 and the covariance is 0.5, so a ridge of 1 leaves 0.5 / √(2 · 2).
    first, second = torch.tensor([[1.0], [0], [-1]]), torch.tensor([[1.0], [-1], [0]])
    loss = build_objective(DeepCCASettings(ridge=1), ())(first, second)["loss"]
    assert loss.item() == pytest.approx(-0.25)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("invariance", (0.7**2 + 0.4**2) / 3),
        ("variance", (1 - 0.1801**0.5 + 1 - 0.3201**0.5 + 0.99 + 0 + 2 * 0.99) / 6),
        ("covariance", 2 * 0.24**2 / 3),
    ],
)
def test_each_vicreg_term_has_its_sign_and_weight(term, expected):
    settings = VICRegSettings(**{"invariance": 0, "variance": 0, "covariance": 0, term: 7})
    loss = build_objective(settings, ())(FIRST, SECOND)["loss"]
    assert loss.item() == pytest.approx(7 * expected, abs=1e-5)


@pytest.mark.parametrize(("features", "responds"), [(6, True), (210, False)])
def test_deepcca_sees_the_pairing_only_in_a_batch_larger_than_the_latent(features, responds):
    first, second = draw(64, 3), draw(64, features, seed=1)
    second[:, :3] += 3 * first
    objective = build_objective(DeepCCASettings(ridge=1e-3), ())
    paired, shuffled = (objective(first, view)["loss"] for view in (second, second.roll(1, 0)))
    assert (shuffled - paired > 0.5) if responds else (abs(shuffled - paired) < 0.001)


def test_the_message_says_which_experiments_an_eps_changes():
    own = {"simulation": 0.75, "eegfmri": 0.75, "multiview": 0.05}
    settings = LossSettings(
        eps=0.75,
        penalty="hinge",
        deepcca={"ridge": 1},
        vicreg={"invariance": 1, "variance": 1, "covariance": 1},
        **{name: TERMS | {"eps": eps, "correlation": "full"} for name, eps in own.items()},
    )
    assert settings.describe_eps().startswith(
        "loss.eps = 0.75 changes multi-view EEG (from 0.05). It is already the ε of the "
        "simulation and EEG-fMRI,"
    )


@pytest.mark.parametrize("correlation", ["full", "projected"])
def test_the_gradient_is_that_of_the_loss(correlation):
    settings = GeodesicSettings(**TERMS, correlation=correlation, penalty="hinge")
    objective = GeodesicObjective(settings, tuple(draw(2, 2, 3, seed=1)), learn_speeds=False)
    views = [view.clone().requires_grad_() for view in 0.5 * draw(2, 5, 2, 3)]
    assert torch.autograd.gradcheck(lambda *both: objective(*both)["loss"], views)


def test_latents_at_the_identity_have_a_finite_gradient():
    latent = torch.zeros(5, 3, requires_grad=True)
    settings = GeodesicSettings(**TERMS, correlation="projected", penalty="hinge")
    build_objective(settings, (3,))(latent, draw(5, 3).float())["loss"].backward()
    assert latent.grad.isfinite().all()


@pytest.mark.parametrize("pairs", [50, 6, 4], ids=["more pairs", "as many", "more features"])
def test_deepcca_is_the_norm_of_the_whitened_cross_covariance(pairs):
    first, second = draw(2, pairs, 6)
    joint = np.cov(first.T, second.T) + 0.1 * np.eye(12)
    whiten = [linalg.inv(linalg.sqrtm(block)) for block in (joint[:6, :6], joint[6:, 6:])]
    loss = build_objective(DeepCCASettings(ridge=0.1), ())(first, second)["loss"]
    assert loss.item() == pytest.approx(-linalg.norm(whiten[0] @ joint[:6, 6:] @ whiten[1]))


def test_an_eps_of_zero_overrides_the_experiments_own():
    terms = LossTerms(**TERMS, correlation="full")
    assert terms.resolve(eps=0.0, penalty="hinge").eps == 0
    assert terms.resolve(eps=None, penalty="hinge").eps == 0.6


def test_every_batch_has_each_domains_share():
    domains = torch.tensor([0] * 60 + [1] * 20)
    batches = stratified_batches(domains, 16, torch.Generator().manual_seed(0))
    assert sorted(torch.cat(batches).tolist()) == list(range(80))
    assert all(abs(domains[batch].sum() - 4) <= 1 for batch in batches)
