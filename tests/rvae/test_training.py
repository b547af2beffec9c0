"""The stacked models against plain torch modules, trained one by one."""

from itertools import pairwise

import numpy as np
import pytest
import torch
from torch import nn

from neurospd.rvae import RiemannianVAE
from neurospd.rvae.network import StackedVAE
from neurospd.rvae.settings import Architecture
from neurospd.rvae.training import HalveOnPlateau, class_orders, stack_with_clipping


def plain_modules(flat, n_features, latent, encoder, decoder, slope):
    """Build the thesis's layers from torch's own, with the weights of one stacked model."""

    def blocks(*widths):
        return nn.Sequential(
            *(
                nn.Sequential(nn.Linear(a, b, bias=False), nn.BatchNorm1d(b), nn.LeakyReLU(slope))
                for a, b in pairwise(widths)
            )
        )

    heads = [nn.Linear(encoder[-1], latent) for _ in range(2)] + [
        nn.Linear(decoder[-1], n_features)
    ]
    encoder, decoder = blocks(n_features, *encoder), blocks(latent, *decoder)
    weights = [p for b in (*encoder, *decoder) for p in (b[0].weight, b[1].bias, b[1].weight)]
    weights += [p for head in heads for p in head.parameters()]
    assert sum(map(torch.numel, weights)) == len(flat)
    nn.utils.vector_to_parameters(flat.detach(), weights)
    return nn.ModuleList([encoder, decoder, *heads]).double()


@pytest.mark.parametrize(
    "shape", [((32, 64, 16, 32, 64), (32, 16, 64, 32), 0.2), ((5,), (7, 3), 0)]
)
def test_each_stacked_model_is_the_plain_network(shape):
    torch.manual_seed(0)
    sizes = dict(zip(("encoder_widths", "decoder_widths", "leaky_slope"), shape, strict=True))
    stack = StackedVAE(2, 6, Architecture(latent_size=8, **sizes)).double()
    for flat in stack.models:
        flat.data += 0.1 * torch.randn_like(flat)
    vectors, noise = torch.randn(2, 20, 6).double(), torch.randn(2, 20, 8).double()
    decoded = stack(vectors, noise).decoded
    stack.eval()
    for index, flat in enumerate(stack.models):
        modules = encoder, decoder, mean, log_variance, output = plain_modules(flat, 6, 8, *shape)
        hidden = encoder(vectors[index])
        codes = mean(hidden) + noise[index] * (log_variance(hidden) / 2).exp()
        torch.testing.assert_close(decoded[index], output(decoder(codes)))
        modules.eval()
        torch.testing.assert_close(stack.decode(codes, index), output(decoder(codes)))
        hidden = encoder(vectors[index])
        expected = mean(hidden), log_variance(hidden)
        torch.testing.assert_close(stack.encode(vectors[index], index), expected)


def test_one_class_learns_nothing_from_another(make_matrices):
    matrices, labels = make_matrices()
    altered = np.where((labels == "hand")[:, None, None], matrices @ matrices, matrices)
    one, other = (
        RiemannianVAE(epochs=3, learning_rate=1e-2, random_state=0).fit(X, labels).sample(5)[0]
        for X in (matrices, altered)
    )
    np.testing.assert_allclose(one[:5], other[:5], atol=1e-5)
    assert not np.allclose(one[5:], other[5:], atol=1e-2)


def test_the_loss_is_the_weighted_sum_and_beta_rises_linearly(make_matrices):
    history = RiemannianVAE(epochs=3, random_state=0).fit(*make_matrices()).history_
    np.testing.assert_allclose(history["beta"], np.repeat([1e-4, 0.10005, 0.2], 2))
    expected = history.eval("manifold + tangent + beta * kl + 0.035 * diversity")
    np.testing.assert_allclose(history["loss"], expected, rtol=1e-5)


def test_gradients_are_clipped_for_each_model_alone():
    steep, gentle = nn.Parameter(torch.ones(4)), nn.Parameter(torch.ones(4))
    (torch.tensor([[100], [0.1]]) * stack_with_clipping([steep, gentle], 1.0)).sum().backward()
    assert [steep.grad.norm().item(), gentle.grad.norm().item()] == pytest.approx([1, 0.2])


def test_only_the_model_on_a_plateau_slows_down():
    stuck, improving = nn.Parameter(torch.zeros(1)), nn.Parameter(torch.zeros(1))
    optimizer = torch.optim.AdamW([stuck, improving], lr=1.0, weight_decay=0)
    schedule = HalveOnPlateau(optimizer, patience=2)
    for epoch in range(6):
        stuck.grad, improving.grad = torch.ones(1), torch.ones(1)
        optimizer.step()
        schedule.step([1.0, -epoch])
    # Under a constant gradient, Adam's step is its learning rate.
    assert [stuck.item(), improving.item()] == pytest.approx([-(3 + 2 * 0.5 + 0.25), -6])


def test_an_epoch_sees_every_trial_of_every_class():
    small, large = class_orders([3, 7]).tolist()
    assert set(small) == {0, 1, 2}
    assert sorted(large) == list(range(3, 10))
