import numpy as np
import pytest
import torch
from pyriemann.geometry.distance import distance_riemann
from scipy.linalg import expm, fractional_matrix_power
from torch.distributions import Normal, kl_divergence

from neurospd.rvae import EuclideanVAE, RiemannianVAE, losses
from neurospd.rvae.network import Pass
from neurospd.rvae.stabilisation import enforce_definiteness, stable_expm
from neurospd.rvae.training import total_loss


def draw(*shape):
    return torch.randn(shape, dtype=torch.float64, generator=torch.Generator().manual_seed(0))


def test_manifold_loss_is_the_mean_distance_and_not_its_square(make_matrices):
    first, second = np.split(make_matrices((5, 5))[0], 2)
    roots = np.array([fractional_matrix_power(matrix, -0.5) for matrix in first])
    loss = losses.manifold_loss(torch.tensor(roots), torch.tensor(second))
    assert loss.item() == pytest.approx(np.mean(list(map(distance_riemann, first, second))))


def test_a_perfect_reconstruction_has_a_finite_gradient():
    tangents = torch.zeros(4, 3, 3, dtype=torch.float64, requires_grad=True)
    losses.manifold_loss(torch.eye(3, dtype=torch.float64), stable_expm(tangents)).backward()
    assert tangents.grad.isfinite().all()


def test_tangent_loss_is_relative_to_each_vector():
    vectors = draw(2, 3) * torch.tensor([[10.0], [1000.0]])
    decoded = vectors * torch.tensor([[2.0], [4.0]])
    assert losses.tangent_loss(vectors, decoded).item() == pytest.approx((1 + 9) / 2)


def test_kl_divergence_matches_torch():
    mean, log_variance = draw(2, 2, 7, 5)
    expected = kl_divergence(Normal(mean, (log_variance / 2).exp()), Normal(0, 1)).sum(-1).mean(-1)
    torch.testing.assert_close(losses.kl_divergence(mean, log_variance), expected)


@pytest.mark.parametrize(("batch", "units"), [(4, 20), (50, 20), (50, 6), (4, 6)])
def test_diversity_loss_matches_numpy_even_when_the_covariance_is_singular(batch, units):
    hidden, weight = draw(batch + 10, units).float().split([batch, 10])
    covariance = np.cov((hidden.double() @ weight.double().T).numpy().T) + 1e-6 * np.eye(10)
    expected = -np.linalg.slogdet(covariance)[1]
    assert losses.diversity_loss(hidden, weight).item() == pytest.approx(expected)


def test_each_term_and_the_total_on_a_case_worked_by_hand():
    """Two diagonal trials, so that every map acts on the diagonal's entries alone.

    The tangent vectors are ±(3, 0, 4), and are decoded as (0, 0, 0) and (-3, 0, -2).
    """
    vectors = torch.tensor([[3.0, 0, 4], [-3, 0, -4]], dtype=torch.float64)
    hidden, weight = torch.tensor([[[0.0], [-1]]]), torch.tensor([[[3.0], [0], [2]]])
    mean = torch.tensor([[[2.0, 0], [0, 0]]])
    log_variance = torch.tensor([[[0.0, 0], [1, 0]]])
    result = Pass(hidden @ weight.mT, mean, log_variance, hidden, weight)
    both = torch.tensor([[0, 1]])
    expected = {
        "manifold": (5 + 2) / 2,  # ‖(3, 4)‖ and ‖(0, 2)‖
        "tangent": (25 / 25 + 4 / 25) / 2,
        "kl": (2**2 / 2 + (np.e - 1 - 1) / 2) / 2,
        "diversity": -np.log(13 / 2 + 1e-6) - 2 * np.log(1e-6),  # one direction has variance 13/2
    }
    regularisers = 0.25 * expected["kl"] + 0.1 * expected["diversity"]

    errors = RiemannianVAE()._reconstruction(vectors)(both, result.decoded)
    terms = {name: term.item() for name, term in total_loss(errors, result, 0.25, 0.1).items()}
    assert terms == pytest.approx(expected | {"loss": 3.5 + 0.58 + regularisers}, rel=1e-5)

    errors = EuclideanVAE()._reconstruction(vectors)(both, result.decoded)
    terms = {name: term.item() for name, term in total_loss(errors, result, 0.25, 0.1).items()}
    assert (terms["entries"], terms["loss"]) == pytest.approx((0.58, 0.58 + regularisers), rel=1e-5)


def test_the_diversity_term_pulls_the_decoded_vectors_apart():
    hidden, weight = draw(1, 8, 2).requires_grad_(), torch.eye(2, dtype=torch.float64)[None]
    result = Pass(hidden, *torch.zeros(2, 1, 8, 2), hidden, weight)
    total_loss({}, result, 0.2, 0.035)["loss"].backward()
    # Scaling both of two dimensions by s adds 4 log s to the log-determinant.
    assert (hidden.grad * hidden).sum().item() == pytest.approx(-0.035 * 4, rel=1e-4)


def test_the_exponential_is_exact_until_a_safeguard_acts():
    tangent = draw(4, 4) + draw(4, 4).T
    extreme = torch.diag(torch.tensor([-30.0, 0, 10, 40], dtype=torch.float64))
    exact, limited = stable_expm(torch.stack([tangent, extreme]))
    np.testing.assert_allclose(exact, expm(tangent.numpy()))
    halved = np.exp([-15, 0, 5, 20])
    np.testing.assert_allclose(limited.diagonal(), halved + 1e-5 - halved[0])


def test_only_matrices_that_need_it_are_lifted():
    matrices = torch.tensor([[[1e-12, 0], [0, 1e-15]], [[1, 2], [2, 1]]], dtype=torch.float64)
    result = enforce_definiteness(matrices)
    assert torch.equal(result[0], matrices[0])
    assert np.linalg.eigvalsh(result[1])[0] > 0
