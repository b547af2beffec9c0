import numpy as np
import pytest
import torch
from torch.nn import functional

from neurospd.datasets.simulated.eegemg import COUPLED_CHANNELS
from neurospd.fmca import FMCA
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


def test_planted_channels_rank_highest(simulated):
    model = FMCA(8, widths=(8, 8, 16), iterations=80, batch_size=16, learning_rate=5e-3)
    model.set_params(random_state=0).fit(simulated.eeg, simulated.emg)
    order = np.argsort(-model.channel_dependence(simulated.eeg).mean(axis=0))
    assert {simulated.eeg.layout.channels[i] for i in order[:4]} == set(COUPLED_CHANNELS)


def test_temporal_dependence_is_highest_where_the_shared_burst_is():
    random = np.random.default_rng(0)
    x, y = random.standard_normal((400, 1, 64)), random.uniform(0.5, 2.5, 400)
    x[:, 0, 32:48] += 3 * np.sin(y[:, None] * np.arange(16))
    model = FMCA(4, widths=(8, 8), iterations=80, batch_size=64, learning_rate=5e-3, random_state=0)
    course = model.fit(x, y).temporal_dependence(x, layer=2).mean(axis=(0, 1))
    assert course.reshape(4, 4).mean(axis=1).argmax() == 2
    assert course[8:12].mean() > 2 * course[:4].mean()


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
