import numpy as np
import pytest
import torch
from scipy import linalg, signal
from torch.nn import functional

from neurospd.datasets.simulated.sinwav import corrupt, mine_ceiling, sinusoids
from neurospd.fmca.baselines import measures
from neurospd.fmca.baselines.classical import csp_rlda_votes
from neurospd.fmca.baselines.mine import fit_mine
from neurospd.fmca.baselines.supervised import EegNet
from neurospd.fmca.settings import EegNetSettings, NetworkSettings, Recipe, TrainingSettings

TRAINING = TrainingSettings(iterations=80, batch_size=64, learning_rate=0.01, betas=(0.5, 0.9))


@pytest.fixture
def random():
    return np.random.default_rng(0)


def test_kernel_measures_solve_the_eigenproblems_of_appendix_c2(random):
    x = random.uniform(size=25)
    y = x**2 + 0.1 * random.standard_normal(25)
    centring, zero = np.eye(25) - 1 / 25, np.zeros((25, 25))
    kx, ky = (centring @ np.exp(-((v - v[:, None]) ** 2) / 0.02) @ centring for v in (x, y))
    bx, by = kx + 0.1 * np.eye(25), ky + 0.1 * np.eye(25)
    a = np.block([[zero, kx @ ky], [ky @ kx, zero]])
    rho = linalg.eigvalsh(a, linalg.block_diag(bx @ bx, by @ by))[25:]
    kica, hsic = measures.kica_and_hsic(x, y, 0.1, 0.1)
    assert kica == pytest.approx(-np.log1p(-(rho**2)).sum() / 2)
    c = linalg.inv(bx) @ kx @ ky @ linalg.inv(by)
    assert hsic == pytest.approx(np.trace(c))


def test_correlation_and_mutual_information_of_a_gaussian(random):
    x, noise = random.standard_normal((2, 3000))
    y = 0.8 * x + 0.6 * noise
    assert measures.pearson(x, y) == pytest.approx(np.corrcoef(x, y)[0, 1])
    assert measures.pearson(x, 0 * y) == 0
    assert measures.mutual_information(x, y, 3) == pytest.approx(-np.log(0.6), abs=0.05)


def test_coherence_is_scipys_and_the_papers_variant_is_high_for_independent_noise(random):
    x, noise = random.standard_normal((2, 40_000))
    spectra = [measures.band_spectra(s, 1000, (8, 100), 0.256) for s in (x, x + noise, noise)]
    hertz, expected = signal.coherence(x, x + noise, 1000, nperseg=256, detrend=False)
    found = measures.coherence(spectra[0], spectra[1])
    np.testing.assert_allclose(found, expected[(hertz >= 8) & (hertz <= 100)])
    assert measures.coherence(spectra[0], spectra[2]).mean() < 0.01
    variant = measures.magnitude_coherence(spectra[0], spectra[2]).mean()
    assert variant == pytest.approx((np.pi / 4) ** 2, abs=0.02)


def test_mine_tells_dependent_from_independent_pairs(random):
    x = sinusoids(random.choice([1.0, 3.0, 5.0], 400), 16)
    y = corrupt(x, "white", 0.3, random)
    network = NetworkSettings(
        n_components=4, widths=(8,), kernel_size=5, pool_size=4, dense=(), hidden=(16,)
    )
    critic, _ = fit_mine(x[:200], y[:200], Recipe(network, TRAINING, None), 0.01, seed=0)
    # A critic between 0 and 1 does best with 1 on the third of all pairs that match.
    best = 1 - np.log((np.e + 2) / 3)
    assert mine_ceiling(3) == pytest.approx(best)
    for repeats in (1, 2, 50):  # however few the pairs, it stays below
        new = sinusoids(np.repeat([1.0, 3.0, 5.0], repeats), 16)
        assert (
            best - 0.1 < critic.bound_terms(new, corrupt(new, "white", 0.3, random)).mean() <= best
        )
    assert critic.bound_terms(x[200:], y[:200]).mean() < 0.05


def test_eegnet_filters_as_in_the_usual_order():
    settings = EegNetSettings(filters=3, depth=2, dropout=0.25, decay_epochs=1, training=TRAINING)
    network, x = EegNet((5, 64), 32, 4, settings), torch.randn(2, 5, 64)
    in_time = functional.conv2d(x[:, None], network.temporal.weight[:, :, None], padding="same")
    usual = functional.conv2d(in_time, network.spatial.weight[:, None, :, None], groups=3)
    torch.testing.assert_close(network.filter(x), usual[:, :, 0])
    assert network(x).shape == (2, 4)


def test_csp_finds_planted_sources_despite_a_flat_channel(random):
    labels = np.tile([2, 5, 7], 30)
    sources = random.standard_normal((90, 6, 100))
    sources[np.arange(90), np.tile([0, 1, 2], 30)] *= 2
    x = random.standard_normal((6, 6)) @ sources * 1e-6
    x = np.concatenate([x, 0 * x[:, :1]], axis=1)
    np.testing.assert_array_equal(csp_rlda_votes(x[:60], labels[:60], x[60:], 2), labels[60:])


def test_sinwav_noises_have_their_power_and_a_full_delay_leaves_no_overlap(random):
    clean = sinusoids(np.full(400, 4.0), 128)
    noise = {k: (corrupt(clean, k, 0.5, random) - clean)[:, 0] for k in ("white", "pink")}
    assert [n.std() for n in noise.values()] == pytest.approx([0.5, 0.5], abs=0.02)
    power = np.mean(np.abs(np.fft.rfft(noise["pink"])) ** 2, axis=0)
    assert power[4] / power[32] == pytest.approx(8, rel=0.25)
    variance = corrupt(clean, "nonstationary", 1.0, random).var(axis=0)
    np.testing.assert_allclose(variance, np.abs(clean[0]), atol=0.25)
    np.testing.assert_array_equal(corrupt(clean, "delay", 0, random)[..., :64], clean[..., :64])
    late = corrupt(clean, "delay", 1, random)
    np.testing.assert_array_equal(late[..., 64:], clean[..., :64])
    assert abs(measures.pearson(late[..., :64], clean[..., :64]).mean()) < 0.05
