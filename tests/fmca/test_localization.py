import numpy as np
import pytest
import torch
from torch.nn import functional

from neurospd.core.errors import InputError
from neurospd.datasets.simulated.eegemg import COUPLED_CHANNELS, DISTRACTING_CHANNELS
from neurospd.fmca import FMCA
from neurospd.fmca.baselines.encoders import UntrainedFMCA
from neurospd.fmca.localization import LayerPair
from neurospd.fmca.networks import TemporalNetwork
from neurospd.fmca.settings import NetworkSettings


@pytest.mark.parametrize(("window", "stride", "padding"), [(5, 1, 2), (4, 4, 0), (14, 14, 0)])
def test_moments_and_responses_equal_sums_over_explicit_windows(window, stride, padding):
    torch.manual_seed(0)
    lower = torch.rand(3, 2, 14, dtype=torch.float64)
    windows = functional.pad(lower, (padding, padding)).unfold(-1, window, stride)
    positions = windows.shape[2]
    upper, kernel = torch.rand(3, 4, positions).double(), torch.rand(2, 4).double()
    response = torch.rand(3, positions).double()
    pair = LayerPair(lower, upper, window, stride, padding)

    below, _, cross = pair.moment_sums()
    count = positions * window
    torch.testing.assert_close(below, torch.einsum("nitw,njtw->ij", windows, windows) / count)
    torch.testing.assert_close(cross, torch.einsum("nitw,njt->ij", windows, upper) / count)

    ratios = torch.einsum("nitw,ij,njt->ntw", windows, kernel, upper)
    expected = torch.zeros(3, 14 + 2 * padding, dtype=torch.float64)
    for t in range(positions):
        expected[:, t * stride : t * stride + window] += response[:, [t]] * ratios[:, t] / window
    torch.testing.assert_close(pair.pass_down(response, kernel), expected[:, padding:][:, :14])


def test_permutation_separates_coupled_channels_from_decoys(simulated):
    x, y, channels = (
        np.asarray(simulated.eeg),
        np.asarray(simulated.emg),
        simulated.eeg.layout.channels,
    )
    coupled, decoys = (
        np.isin(channels, names) for names in (COUPLED_CHANNELS, DISTRACTING_CHANNELS)
    )
    new = np.arange(len(x)) % 4 == 0
    sizes = {"widths": (8, 8, 16), "iterations": 150, "batch_size": 16, "learning_rate": 5e-3}
    model, untrained = (
        kind(8, random_state=0, **sizes).fit(x[~new], y[~new]) for kind in (FMCA, UntrainedFMCA)
    )
    paper = model.channel_dependence(x).mean(axis=0)
    assert paper[coupled].min() > paper[~coupled].max()

    loss, shuffled, chance = (
        network.permutation_dependence(x[new], partners).mean(axis=(0, 2))
        for network, partners in [(model, y[new]), (model, y[new][::-1]), (untrained, y[new])]
    )
    assert loss[coupled].min() > 3 * np.abs(loss[decoys]).max()
    assert loss[coupled].min() > 2 * max(shuffled.max(), chance.max())


def test_maps_over_time_are_highest_where_the_shared_burst_is():
    random = np.random.default_rng(0)
    x, (y, decoy) = random.standard_normal((500, 2, 64)), random.uniform(0.5, 2.5, (2, 500))
    x[:, 0, 32:48] += 3 * np.sin(y[:, None] * np.arange(16))
    x[:, 1, :16] += 3 * np.sin(decoy[:, None] * np.arange(16))
    sizes = {"widths": (8, 8), "iterations": 80, "batch_size": 64, "learning_rate": 5e-3}
    model, untrained = (
        kind(4, random_state=0, **sizes).fit(x[:400], y[:400]) for kind in (FMCA, UntrainedFMCA)
    )
    course = model.temporal_dependence(x, layer=2).mean(axis=0)[0]
    assert course.reshape(4, 4).mean(axis=1).argmax() == 2
    assert course[8:12].mean() > 2 * course[:4].mean()
    loss, chance = (
        network.permutation_dependence(x[400:], y[400:], windows=4).mean(axis=0)
        for network in (model, untrained)
    )
    assert loss[0, 2] > max(10 * np.abs(np.delete(loss, 2)).max(), 2 * chance.max())


@pytest.mark.parametrize("side", ["x", "y"])
def test_the_loss_is_that_of_exchanging_the_signals_themselves(side):
    signals = dict(zip("xy", np.random.default_rng(0).standard_normal((2, 20, 3, 16)), strict=True))
    model = FMCA(3, widths=(4,), iterations=2, random_state=0).fit(*signals.values())
    pair = {name: values[:2] for name, values in signals.items()}  # each is the other's donor
    mixed = pair[side].copy()
    mixed[:, 1, 8:] = pair[side][::-1, 1, 8:]
    ratios = [model.density_ratio(*given.values()) for given in (pair, pair | {side: mixed})]
    found = model.permutation_dependence(*pair.values(), side=side, windows=2)[:, 1, 1]
    np.testing.assert_allclose(found, ratios[0] - ratios[1], atol=1e-4)
    with pytest.raises(InputError, match="cannot be cut into 17 windows"):
        model.permutation_dependence(*pair.values(), windows=17)
    with pytest.raises(InputError, match="One pair cannot be permuted"):
        model.permutation_dependence(pair["x"][:1], pair["y"][:1])


def test_temporal_network_has_the_layers_of_table_2():
    settings = NetworkSettings(
        n_components=128,
        widths=(32, 64, 128, 256),
        kernel_size=11,
        pool_size=4,
        dense=(1024, 512),
        hidden=(),
    )
    network, x = TemporalNetwork(4000, settings).eval(), torch.randn(1, 1, 4000)
    layers = network.layers(x)
    pooled = [(32, 1000), (64, 250), (128, 62), (256, 15)]
    assert [layer.shape[1:] for layer in layers[2::2]] == pooled
    torch.testing.assert_close(layers[9][:, :, 0], network(x)[0])
