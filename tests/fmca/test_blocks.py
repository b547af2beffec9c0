"""The fast blocks against torch's own layers and plain autograd, in double precision."""

import copy

import pytest
import torch

from neurospd.fmca.blocks import kernels, narrow, wide
from neurospd.fmca.costs import AdaptiveCost
from neurospd.fmca.networks import Encoder, TemporalNetwork
from neurospd.fmca.settings import NetworkSettings


def settings(widths, taps=11, pool=4):
    return NetworkSettings(
        n_components=3, widths=widths, kernel_size=taps, pool_size=pool, dense=(5,), hidden=(6,)
    )


def plain(signals, blocks, pool):
    z = signals[:, None, None]
    for block in blocks:
        z = torch.nn.functional.max_pool2d(block(z).relu(), (1, pool))
    return z[:, :, 0]


def assert_close(found, expected, tolerance):
    for ours, theirs in zip(found, expected, strict=True):
        assert (ours - theirs).abs().max() <= tolerance * theirs.abs().max()


@pytest.mark.parametrize(
    ("run", "dtype", "tolerance"),
    [(narrow.run_blocks, torch.float32, 1e-4), (wide.run_blocks, torch.float64, 1e-10)],
)
@pytest.mark.parametrize(
    ("count", "samples", "widths", "taps", "pool"),
    [(21, 203, (3, 5, 4), 11, 4), (8, 31, (4, 2, 3), 15, 3), (3, 40, (2, 3), 1, 5)],
)
def test_outputs_gradients_and_statistics_are_those_of_the_whole_batch(
    monkeypatch, run, dtype, tolerance, count, samples, widths, taps, pool
):
    monkeypatch.setitem(wide._GROUP, "cpu", 5)
    torch.manual_seed(0)
    ours = TemporalNetwork(samples, settings(widths, taps, pool)).blocks
    for _, norm in ours:  # gains of either sign
        norm.weight.data.normal_()
        norm.bias.data.uniform_(0.1, 1)
    # The signals differ in size and offset, so that the statistics of a part would be wrong.
    signals = (torch.randn(count, samples) + 1) * torch.linspace(0.2, 3, count)[:, None]
    signals[1] = 0
    results = []
    for function, blocks, kind in [(plain, copy.deepcopy(ours), torch.float64), (run, ours, dtype)]:
        y = function(signals.to(kind), blocks.to(kind), pool)
        (y * torch.arange(y.numel()).cos().view_as(y)).sum().backward()
        gradient = torch.cat([parameter.grad.flatten() for parameter in blocks.parameters()])
        results.append([y, gradient, *blocks.buffers()])
    assert_close(results[1], results[0], tolerance)


@pytest.mark.parametrize("widths", [(4, 6), (4, 72)])
def test_a_step_has_the_gradient_of_plain_autograd(monkeypatch, widths):
    monkeypatch.setitem(wide._GROUP, "cpu", 16)
    torch.manual_seed(0)
    signals = torch.randn(12, 5, 70), torch.randn(12, 2, 50)
    ours = torch.nn.ModuleList(Encoder(x.shape[1:], settings(widths)) for x in signals)
    theirs = copy.deepcopy(ours).double()
    for network in theirs:
        own = network.temporal
        own._run_blocks = lambda x, own=own: plain(x, own.blocks, own.pool_size)
    results = []
    for networks, kind in [(theirs, torch.float64), (ours, torch.float32)]:
        outputs = [network(x.to(kind)) for network, x in zip(networks, signals, strict=True)]
        cost = AdaptiveCost("trace", 0.9, 1e-5)(*outputs)
        cost.backward()
        gradient = torch.cat([parameter.grad.flatten() for parameter in networks.parameters()])
        with torch.no_grad():
            results.append([cost, gradient, networks.eval()[0](signals[0].to(kind))])
    assert_close(results[1], results[0], 1e-3)


def test_the_compiled_kernels_are_kept_for_other_processes(monkeypatch):
    network = TemporalNetwork(8, settings((2,)))
    network(torch.randn(2, 1, 8)).sum().backward()
    monkeypatch.setattr(kernels, "build", lambda name: pytest.fail(f"{name} is compiled again"))
    narrow._kernel.cache_clear()
    network(torch.randn(2, 1, 8)).sum().backward()
    assert network.blocks[0][0].weight.grad.isfinite().all()
