import copy

import pytest
import torch
from torch.nn import functional
from torch.testing import assert_close

from benchmarks.peer_networks import PeerTensorCSPNet, PeerTSMNet, tangent_gradient
from neurospd.core.errors import InputError
from neurospd.nn import (
    LaggedMoments,
    SPDNet,
    TensorCSPNet,
    TSMNet,
    riemannian_adam,
    schedule_momentum,
)
from neurospd.nn.domains import domain_batches, hold_out
from neurospd.nn.training import train


def small_tsmnet(**options):
    return TSMNet(4, kernel_size=5, spatial_filters=6, latent_size=3, learn_scale=True, **options)


def block_covariances(signals):
    blocks = signals.unflatten(-1, (2, -1)).transpose(1, 2)
    return blocks @ blocks.mT / blocks.shape[-1]


NETWORKS = {
    "SPDNet": (lambda: SPDNet((4, 5, 3), n_classes=2), lambda x: x @ x.mT / x.shape[-1]),
    "TSMNet": (lambda: small_tsmnet(n_classes=2), lambda x: LaggedMoments.of(x, 5)),
    "TensorCSPNet": (lambda: TensorCSPNet((4, 6, 3), blocks=2, n_classes=2), block_covariances),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_a_network_learns_a_planted_effect_and_reloads_to_the_same_outputs(name, tmp_path):
    build, prepare = NETWORKS[name]
    labels, domains = torch.arange(120) % 2, torch.arange(120) // 2 % 3
    signals = torch.randn(120, 4, 100)
    signals[labels == 1, 0] *= 2
    inputs, network = prepare(signals), build()
    train(
        network,
        lambda i: {"loss": functional.cross_entropy(network(inputs[i], domains[i]), labels[i])},
        lambda: [torch.arange(60)],
        riemannian_adam(network.parameters(), lr=0.03),
        epochs=30,
        before_epoch=lambda epoch: schedule_momentum(network, epoch, 30),
    )
    network.refit(inputs[:60], domains[:60])
    logits = network(inputs[60:], domains[60:])
    assert (logits.argmax(1) == labels[60:]).float().mean() > 0.9
    for weight in (p for p in network.parameters() if hasattr(p, "manifold")):
        assert (weight.mT @ weight - torch.eye(weight.shape[-1])).abs().max() < 1e-5

    network.save(tmp_path / "network.npz")
    loaded = type(network).load(tmp_path / "network.npz")
    for twin in (loaded, copy.deepcopy(network)):
        assert torch.equal(twin(inputs[60:], domains[60:]), logits)


def test_a_file_keeps_its_precision_and_names_its_network(spd, tmp_path):
    network, matrices, path = SPDNet([3, 2], stiefel=False).double(), spd(5, 3), tmp_path / "n.npz"
    network(matrices)
    network.eval().save(path)
    assert torch.equal(SPDNet.load(path)(matrices), network(matrices))
    with pytest.raises(InputError, match=r"Use SPDNet\.load"):
        TSMNet.load(path)


def assert_same_training(ours, theirs, batches, domains=None):
    for batch in batches:
        results = []
        for network in (ours, theirs):
            network.zero_grad()
            logits = network(batch, domains)
            logits.sin().sum().backward()
            results.append([logits, *map(tangent_gradient, network.parameters())])
        assert_close(*results, rtol=1e-6, atol=1e-8)


def test_tsmnet_equals_the_network_from_spd_learn(double):
    network = small_tsmnet(n_classes=3)
    schedule_momentum(network, 20, 50)
    batches = torch.randn(3, 12, 4, 40) + torch.randn(4, 1)
    assert_same_training(network, PeerTSMNet(network), batches, torch.arange(12) % 3)


@pytest.mark.parametrize(
    ("sizes", "floor"), [((4, 6, 4), 1e-4), ((4, 6, 4), 0.6), ((2, 6, 4), 0.6)]
)
def test_tensor_cspnet_equals_the_network_from_spd_learn(double, spd, sizes, floor):
    network = TensorCSPNet(sizes, blocks=3, floor=floor, n_classes=2)
    network.norm.log_bias.data = 0.3 * torch.randn(4, 4)
    theirs = PeerTensorCSPNet(network)
    assert_same_training(network, theirs, spd(3, 5, 3, sizes[0]))
    assert_close(network.norm.running_mean, theirs.running_mean)


@pytest.mark.parametrize(("taps", "samples"), [(1, 9), (2, 9), (6, 31), (25, 25), (25, 200)])
def test_lagged_moments_give_the_covariance_of_the_convolved_signals(double, taps, samples):
    signals = torch.randn(3, 2, samples).cumsum(-1) + 100
    temporal, spatial = torch.randn(3, taps), torch.randn(4, 3, 2)
    padded = functional.pad(signals, ((taps - 1) // 2, taps // 2), mode="reflect")
    filtered = functional.conv2d(padded[:, None], temporal[:, None, None], torch.randn(3))
    mixed = functional.conv2d(filtered, spatial[..., None], torch.randn(4))[:, :, 0]
    expected = torch.stack([trial.cov(correction=0) for trial in mixed])
    moments = LaggedMoments.of(signals, taps)
    for trials in (slice(None), [2, -3], torch.tensor([True, False, True])):
        assert_close(moments[trials].filtered_covariances(temporal, spatial), expected[trials])


@pytest.mark.parametrize(
    ("trials", "channels", "size", "filters", "taps"),
    [(3, 1, 1, 1, 1), (20, 3, 2, 5, 2), (9, 5, 17, 3, 17), (2, 22, 20, 4, 25), (2, 2, 40, 1, 3)],
)
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=str)
def test_the_filter_kernels_agree_with_autograd(trials, channels, size, filters, taps, dtype):
    """Signals that want a gradient take the path that other devices take."""
    signals, rows = torch.randn(trials, channels, 30, dtype=dtype), torch.randperm(trials)
    weights = [
        torch.randn(shape, dtype=dtype, requires_grad=True)
        for shape in ((filters, taps), (size, filters, channels))
    ]
    gradient, results = torch.randn(trials, size, size, dtype=dtype), []
    for given in (signals, signals.clone().requires_grad_()):
        moments = LaggedMoments.of(given, taps)[rows]
        out = moments.filtered_covariances(*weights)
        results.append([moments.products, out, *torch.autograd.grad(out, weights, gradient)])
    assert "Filtered" in results[0][1].grad_fn.name()
    assert "Filtered" not in results[1][1].grad_fn.name()
    for ours, expected in zip(*results, strict=True):
        assert (ours - expected).abs().max() <= 100 * torch.finfo(dtype).eps * expected.abs().max()


def test_a_selection_of_a_selection_is_moments_like_any_other():
    whole = LaggedMoments.of(torch.randn(6, 2, 9), 3)
    part = copy.deepcopy(whole[1:][[4, 0]]).to(torch.float64)
    assert len(part) == 2
    assert torch.equal(part.products, whole.products[[5, 1]].double())
    assert torch.equal(part.seam, whole.seam[[5, 1]].double())
    with pytest.raises(IndexError):
        whole[1:][[5]]


def test_blocks_of_an_spdnet_train_as_they_would_alone(double, spd):
    stacked, alone = (SPDNet((3, 3, 2), floor=0.5, blocks=blocks) for blocks in (2, None))
    for own, both in zip(alone.parameters(), stacked.parameters(), strict=True):
        own.data = both.data[1].clone()
    matrices = spd(10, 3)
    for network, inputs in ((stacked, matrices[:, None]), (alone, matrices)):
        optimizer = riemannian_adam(network.parameters(), lr=0.05)
        for _ in range(3):
            optimizer.zero_grad()
            network(inputs).sin().sum().backward()
            optimizer.step()
    assert_close(stacked.eval()(matrices[:, None])[:, 1], alone.eval()(matrices))


def test_batches_hold_every_trial_once_and_balance_domains_and_classes():
    domains, labels = torch.arange(6).repeat_interleave(50), torch.arange(300) % 2
    training, validation = hold_out(domains, labels, 0.2)
    assert sorted(torch.cat([training, validation]).tolist()) == list(range(300))
    assert (2 * domains + labels)[validation].bincount().tolist() == [5] * 12
    batches = domain_batches(domains[training], labels[training], 30, 3)
    assert sorted(torch.cat(batches).tolist()) == list(range(240))
    for batch in batches:
        assert (2 * domains + labels)[training[batch]].unique(return_counts=True)[1].tolist() == [
            5
        ] * 6


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: small_tsmnet()(torch.randn(4, 3, 50)), "has 3 channels .* built for 4"),
        (lambda: small_tsmnet()(torch.randn(4, 4, 3)), "kernel_size of 5"),
        (lambda: small_tsmnet()(1e-6 * torch.randn(4, 4, 50)), "volts"),
        (lambda: small_tsmnet()(torch.full((4, 4, 50), torch.nan)), "NaN"),
        (lambda: TSMNet(4, latent_size=41), "at most spatial_filters"),
        (lambda: TensorCSPNet(blocks=27)(torch.ones(2, 27, 13, 13)), r"\(trials, 27, 20, 20\)"),
        (lambda: SPDNet((3, 2))(torch.eye(3).repeat(4, 2, 1, 1)), "set blocks"),
    ],
)
def test_bad_input_is_named(act, message):
    with pytest.raises(InputError, match=message):
        act()
