"""Each shortcut against the formula as printed, written with NumPy and SciPy."""

import numpy as np
import pytest
import torch
from scipy.linalg import expm, logm
from scipy.stats import special_ortho_group

from neurospd.congruence.dcr import FisherRatio
from neurospd.congruence.layers import apply_layers, log_of_layers
from neurospd.congruence.losses import classifier_terms, scatters
from neurospd.congruence.networks import RiFUNet, SPDDCNet
from neurospd.geometry.tensors import symmetrize
from neurospd.nn.training import seeded

JITTER = 1e-2


def spd(count, size, seed=0):
    factors = np.random.default_rng(seed).normal(size=(count, size, 3 * size))
    return factors @ factors.transpose(0, 2, 1) / (3 * size)


def each(function, matrices):
    return np.array([function(matrix) for matrix in matrices])


def in_turn(matrices, weights):
    for weight in (weight.detach().numpy() for weight in weights):
        matrices = weight.T @ matrices @ weight + JITTER * np.eye(weight.shape[1])
    return matrices


def random_weights(sizes):
    with seeded(0):
        return list(SPDDCNet(sizes, (), 2, JITTER).double().weights)


STACKS = [(4, 8, 8, 4), (4, 8, 12, 8, 4), (5, 2, 2, 4), (2, 5), (1, 1, 3), (4, 2)]


@pytest.mark.parametrize("sizes", STACKS)
def test_a_folded_stack_equals_its_layers_in_turn(sizes):
    matrices, weights = spd(3, sizes[0]), random_weights(sizes)
    expected = in_turn(matrices, weights)
    folded = apply_layers(torch.tensor(matrices), weights, JITTER)
    np.testing.assert_allclose(folded.detach(), expected, atol=1e-12)
    logs = log_of_layers(torch.tensor(matrices), weights, JITTER)
    np.testing.assert_allclose(logs.detach(), each(logm, expected), atol=1e-9)


@pytest.mark.parametrize("sizes", [(3, 6, 3), (3, 2, 4)])
def test_gradients_through_a_stack(sizes):
    matrices = torch.tensor(spd(2, sizes[0]))
    assert torch.autograd.gradcheck(
        lambda c, *weights: log_of_layers(symmetrize(c), weights, JITTER),
        [matrices.requires_grad_(), *random_weights(sizes)],
    )


def test_rifunet_is_the_printed_network():
    def merge(first, second):
        return each(expm, (each(logm, first) + each(logm, second)) / 2)

    with seeded(0):
        network = RiFUNet(6, (0.75, 0.4), 3, JITTER).double()
    matrices, weights = spd(4, 6), list(network.weights)
    skip = in_turn(matrices, weights[:1])
    outputs = merge(in_turn(merge(in_turn(skip, weights[1:4]), skip), weights[4:]), matrices)
    whitener = expm(-each(logm, outputs).mean(0) / 2)
    expected = each(logm, whitener @ outputs @ whitener)[:, *np.triu_indices(6)]

    logs = network.output_logs(torch.tensor(matrices), torch.tensor(each(logm, matrices)))
    np.testing.assert_allclose(logs.detach(), each(logm, outputs), atol=1e-9)
    features, _ = network.classify(torch.tensor(outputs), logs.mean(0))
    np.testing.assert_allclose(features.detach(), expected, atol=1e-9)


def test_spd_dcnet_starts_by_passing_its_input_on():
    network, matrices = SPDDCNet((4, 8, 8, 4), (), 2, 1e-9), spd(3, 4)
    basis = special_ortho_group.rvs(4, random_state=0)
    network.start_from(torch.tensor(basis))
    features, logits = network(torch.tensor(matrices).float())
    rotation = basis @ basis
    expected = each(logm, rotation.T @ matrices @ rotation)[:, *np.triu_indices(4)]
    np.testing.assert_allclose(features.detach(), expected, atol=1e-4)
    assert not logits.any()


def test_fisher_terms_are_the_printed_sums():
    rng = np.random.default_rng(0)
    features, logits = 5 + rng.normal(size=(12, 3)), rng.normal(size=(12, 2))
    classes, subjects = np.arange(12) % 2, np.repeat([0, 3, 4], [2, 4, 6])

    def within_minus_between(codes):
        means = np.array([features[codes == code].mean(0) for code in codes])
        return (np.sum((features - means) ** 2) - np.sum((means - features.mean(0)) ** 2)) / 12

    entropy = np.mean(np.log(np.exp(logits).sum(1)) - logits[np.arange(12), classes])
    fisher = 2 * within_minus_between(classes) - 0.5 * within_minus_between(subjects)
    tensors = [torch.tensor(array) for array in (features, logits, classes, subjects)]
    assert classifier_terms(*tensors, 2, 0.5)["loss"].item() == pytest.approx(entropy + fisher / 3)
    assert torch.autograd.gradcheck(
        lambda z: sum(scatters(z, *tensors[2:]), ()), tensors[0].requires_grad_()
    )


@pytest.mark.parametrize("count", [7, 40])
def test_dcr_ratio_is_diagonal_between_over_off_diagonal_within(count):
    logs, codes = each(logm, spd(count, 4)), np.arange(count) % 3
    rotation = special_ortho_group.rvs(4, random_state=0)
    rotated = rotation.T @ logs @ rotation
    means = np.array([rotated[codes == code].mean(0) for code in codes])
    between = np.sum(((means - rotated.mean(0)) * np.eye(4)) ** 2)
    within = np.sum(((rotated - means) * (1 - np.eye(4))) ** 2)
    ratio = FisherRatio(torch.tensor(logs), codes)
    assert ratio(torch.tensor(rotation)).item() == pytest.approx(np.log(between / within))
