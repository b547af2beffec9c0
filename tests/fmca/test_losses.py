"""Every loss of the study against its formula, on cases small enough to work out by hand."""

from math import e, log, sqrt

import numpy as np
import pytest
import torch

from neurospd.fmca import FMCA
from neurospd.fmca.baselines import encoders, mine, supervised
from neurospd.fmca.costs import AdaptiveCost
from neurospd.studies.fmca import methods

# R_F = R_G = I and P = diag(0.8, 0.6), so the eigenvalues are 0.64 and 0.36.
F = 2 * torch.tensor([[1, 0], [0, 1], [0, 0], [0, 0]], dtype=torch.float64)
G = 2 * torch.tensor([[0.8, 0], [0, 0.6], [0.6, 0], [0, 0.8]], dtype=torch.float64)


def losses_of(module, monkeypatch):
    """Catch the loss that an estimator hands to the optimiser, with the model that it trains."""
    caught = []
    monkeypatch.setattr(module, "optimise", lambda *given, **_: caught.extend(given[:2]))
    return caught


@pytest.mark.parametrize(
    ("cost", "ridge", "expected"),
    [
        ("trace", 0, -0.64 - 0.36),
        ("trace", 1, -(0.64 + 0.36) / 4),
        ("logdet", 0, log(0.36) + log(0.64)),
        ("logdet", 1, log(1 - 0.16) + log(1 - 0.09)),
    ],
)
def test_costs(cost, ridge, expected):
    assert AdaptiveCost(cost, 0.9, ridge)(F, G).item() == pytest.approx(expected)


@pytest.mark.parametrize(("cost", "slope"), [("trace", -1), ("logdet", -1 / (1 - 4 / 9))])
def test_a_later_batch_weighs_one_and_the_one_before_beta(cost, slope):
    adaptive, ones = AdaptiveCost(cost, 0.5, 0), torch.ones(2, 1, dtype=torch.float64)
    adaptive(ones, torch.tensor([[1.0], [-1.0]]))
    g = ones.clone().requires_grad_()
    value = adaptive(ones, g)
    # P is (0.5 · 0 + 1) / 1.5 = 2/3 and σ = P² / R_G, so ∂σ/∂gᵢ = P fᵢ − P² gᵢ = 2/9.
    assert value.item() == pytest.approx(-4 / 9 if cost == "trace" else log(5 / 9))
    assert torch.autograd.grad(value, g)[0].ravel().tolist() == pytest.approx([slope * 2 / 9] * 2)


@pytest.mark.parametrize(("name", "expected"), [("FMCA-T", -1), ("FMCA-LD", log(0.36 * 0.64))])
def test_each_fmca_row_minimises_its_cost(estimators, monkeypatch, name, expected):
    caught = []
    monkeypatch.setattr(FMCA, "_optimise", lambda self, *given: caught.extend(given[:2]))
    estimators()[name].set_params(n_components=2).fit(F.numpy(), G.numpy())
    networks, loss = caught
    for network in networks:
        network.forward = lambda x: x
    assert loss(torch.arange(4)).item() == pytest.approx(expected, abs=1e-3)


def test_mine_minimises_the_negative_bound_with_a_smoothed_denominator():
    loss, paired = mine.MineLoss(), torch.tensor([0.9, 0.7], requires_grad=True)
    first = loss(paired, torch.tensor([1.0, 3.0]).log())
    assert first.item() == pytest.approx(log(2) - 0.8, abs=1e-4)
    mismatched = torch.tensor([4.0, 8.0]).log().requires_grad_()
    loss(paired, mismatched).backward()
    assert paired.grad.tolist() == [-0.5, -0.5]
    tracked = 0.9 * 2 + 0.1 * 6
    assert mismatched.grad.tolist() == pytest.approx([2 / tracked, 4 / tracked], rel=1e-4)


def test_mine_contrasts_pairs_with_mismatched_ones(method_settings, monkeypatch):
    caught, x = losses_of(mine, monkeypatch), np.eye(16)[:4, None]
    mine.fit_mine(x, x, method_settings().recipe, 0.1, seed=0)
    critic, loss = caught
    critic.first.forward = critic.second.forward = lambda trials: trials[:, 0]
    critic.joint.forward = lambda both: (both[:, :16] * both[:, 16:]).sum(dim=1)
    assert loss(torch.arange(4)).item() == pytest.approx(log(1) - 1, abs=1e-4)
    # Over all sixteen pairings, four match.
    assert critic.bound_terms(x, x).mean() == pytest.approx(1 - log((e + 3) / 4))


@pytest.mark.parametrize("name", [methods.VANILLA, "EEGNet", "MLP"])
def test_classifiers_minimise_the_mean_cross_entropy(
    method_settings, estimators, monkeypatch, name
):
    caught, x = losses_of(supervised, monkeypatch), np.zeros((2, 1, 32))
    probe = supervised.MlpClassifier(**dict(method_settings().classifier))
    model, x = (probe, x[:, 0]) if name == "MLP" else (estimators()[name], x)
    model.fit(x, np.array(["b", "a"]))
    network, loss = caught
    network.forward = lambda _: torch.tensor([[1.0, 3.0], [1.0, 1.0]]).log()
    assert loss(torch.arange(2)).item() == pytest.approx(-(log(3 / 4) + log(1 / 2)) / 2)


# Two trials, whose first views are ±(0.5, 0.5) and whose second ones are ±(0.5, −0.5).
SELF_SUPERVISED = {
    # The correlations are [[1, −1], [1, −1]].
    "Barlow Twins": (0**2 + 2**2) + 5e-3 * 2,
    # An embedding has cosine 0 with its partner, and 0 and −1 with the others; τ is 0.5.
    "SimCLR": log(2 + e**-2) - 0,
    # Squared differences average 0.5; every variance and covariance has the size 0.5.
    "VICReg": 25 * 0.5 + 25 * (1 - sqrt(0.5001)) + 2 * (2 * 0.25) / 2,
}


@pytest.mark.parametrize("name", SELF_SUPERVISED)
def test_self_supervised_rows_minimise_their_losses(estimators, monkeypatch, name):
    caught = losses_of(encoders, monkeypatch)
    estimators()[name].fit(np.random.default_rng(0).standard_normal((2, 1, 32)))
    (_, head), loss = caught
    views = iter(0.5 * torch.tensor([[[1.0, 1], [-1, -1]], [[1, -1], [-1, 1]]]))
    head.forward = lambda _: next(views)
    assert loss(torch.arange(2)).item() == pytest.approx(SELF_SUPERVISED[name], rel=1e-5)


def test_self_supervised_terms_that_vanish_above_have_their_sign(estimators):
    same = torch.eye(2)
    # The partner has cosine 1 and the two others 0.
    assert estimators()["SimCLR"].objective(same, same).item() == pytest.approx(log(2 + e**2) - 2)
