import math

import numpy as np
import pytest
import torch
from torch.testing import assert_close

from neurospd.core.errors import InputError
from neurospd.nn.self_supervised import barlow_twins_loss, simclr_loss, vicreg_loss

LOSSES = [vicreg_loss, barlow_twins_loss, simclr_loss]
pytestmark = pytest.mark.usefixtures("double")


@pytest.mark.parametrize("shape", [(20, 4), (4, 20)], ids=["tall", "wide"])
def test_vicreg_follows_its_definition(shape):
    views = 0.9 * torch.randn(2, *shape)
    covariances = [np.cov(view.numpy().T) for view in views]
    hinges = [np.maximum(0, 1 - np.sqrt(np.diag(c) + 1e-4)).mean() for c in covariances]
    redundancy = sum(2 * np.sum(np.triu(c, 1) ** 2) for c in covariances) / shape[1]
    expected = 2 * (views[0] - views[1]).square().mean() + 3 * np.mean(hinges) + 5 * redundancy
    assert_close(vicreg_loss(*views, invariance=2, variance=3, covariance=5), expected)


def test_barlow_twins_follows_its_definition():
    first, second = torch.randn(2, 30, 4) + 3
    correlations = np.corrcoef(first.numpy().T, second.numpy().T)[:4, 4:]
    weights = np.where(np.eye(4), 1, 0.1)
    expected = np.sum(weights * (correlations - np.eye(4)) ** 2)
    assert barlow_twins_loss(first, second, redundancy=0.1).item() == pytest.approx(expected)


def test_simclr_is_the_cross_entropy_of_finding_the_partner():
    views = torch.randn(12, 3)
    logits = torch.cosine_similarity(views[:, None], views, dim=-1).fill_diagonal_(-math.inf) / 0.2
    expected = torch.nn.functional.cross_entropy(logits, torch.arange(12).roll(6))
    assert_close(simclr_loss(*views.split(6), temperature=0.2), expected)


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        ({"invariance": 1, "variance": 0, "covariance": 0}, 1 / 12),
        ({"invariance": 0, "variance": 1, "covariance": 0}, 0.372475),
        ({"invariance": 0, "variance": 0, "covariance": 1}, 1.0),
        ({}, 25 / 12 + 25 * 0.372475 + 1.0),
    ],
    ids=["invariance", "variance", "covariance", "total"],
)
def test_vicreg_on_a_case_worked_out_by_hand(weights, expected):
    """The views differ by 0.5 in two of six entries, so invariance is 2 · 0.25 / 6.

    The columns' variances are 0.25, 4, 0 and 4, so the hinges are 0.4999, 0, 0.99 and 0. The first
    view's columns have the covariance 1, which counts twice, over two dimensions.
    """
    first = torch.tensor([[-0.5, -2.0], [0.0, 0.0], [0.5, 2.0]])
    second = torch.tensor([[0.0, -2.0], [0.0, 0.0], [0.0, 2.0]])
    assert vicreg_loss(first, second, **weights).item() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("options", "weight"), [({"redundancy": 0}, 0), ({}, 0.005)])
def test_barlow_twins_on_a_case_worked_out_by_hand(options, weight):
    """The correlations are [[0.6, -1], [0.8, 0]]: 0.4² + 1² on the diagonal, 1² + 0.8² off it."""
    a, b = torch.tensor([[1.0, 1.0, -1.0, -1.0], [1.0, -1.0, 1.0, -1.0]])
    loss = barlow_twins_loss(torch.stack([a, b], 1), torch.stack([3 * a + 4 * b, -a], 1), **options)
    assert loss.item() == pytest.approx(1.16 + weight * 1.64)


def test_simclr_on_a_case_worked_out_by_hand():
    """Cosines are 1 with the partner and 0 with two others: -log(e² / (e² + 2))."""
    assert simclr_loss(torch.eye(2), 3 * torch.eye(2)).item() == pytest.approx(0.239545, abs=1e-6)


@pytest.mark.parametrize("loss", LOSSES)
def test_leading_dimensions_are_separate_problems(loss):
    first, second = torch.randn(2, 3, 8, 4)
    assert_close(loss(first, second), torch.stack(list(map(loss, first, second))))


@pytest.mark.parametrize("loss", LOSSES)
def test_collapsed_embeddings_have_finite_gradients(loss):
    views = torch.ones(2, 6, 3, requires_grad=True)
    loss(*views).backward()
    assert views.grad.isfinite().all()


@pytest.mark.parametrize("loss", LOSSES)
def test_unpaired_views_are_refused(loss):
    with pytest.raises(InputError, match=r"\(5, 3\) and \(4, 3\)"):
        loss(torch.ones(5, 3), torch.ones(4, 3))
