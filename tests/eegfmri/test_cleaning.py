"""Each step's physical effect: decibels of artefact removed, and brain signal kept."""

import mne
import numpy as np
import pytest
from mne_icalabel.iclabel import _utils, features
from scipy import signal

from neurospd.core.errors import InputError
from neurospd.datasets.channels import match_channels
from neurospd.datasets.public.van_der_meer import CHANNELS
from neurospd.preprocessing.cleaning import iclabel
from neurospd.preprocessing.cleaning.bad_channels import find_bad_channels, interpolate
from neurospd.preprocessing.cleaning.chain import clean_eeg
from neurospd.preprocessing.cleaning.denoising import remove_mains, remove_muscle, repair_transients
from neurospd.preprocessing.cleaning.ica import fit_components
from neurospd.preprocessing.cleaning.loops import regress_loops
from neurospd.preprocessing.cleaning.scalp import signal_rank
from neurospd.preprocessing.filters import band_pass, resample

RATE = 250


def decibels(before, after):
    return 10 * np.log10(np.var(before, axis=-1).sum() / np.var(after, axis=-1).sum())


def similarity(first, second):
    return np.corrcoef(np.ravel(first), np.ravel(second))[0, 1]


def band_power(signals, rate, low, high):
    frequencies, density = signal.welch(signals, rate, nperseg=2 * int(rate))
    return density[..., (low <= frequencies) & (frequencies <= high)].sum()


@pytest.fixture(scope="module")
def brain(parts):
    return band_pass(parts.brain, RATE, (0.5, 100))


def test_loop_regression_removes_the_pulse_up_to_both_ends(parts, brain, settings):
    pulse = parts.artefacts["pulse"]
    cleaned = regress_loops(brain + pulse, parts.loops, RATE, settings.cleaning.loops)
    for span in (slice(None), slice(2 * RATE), slice(-2 * RATE, None)):
        assert decibels(pulse[:, span], (cleaned - brain)[:, span]) > 12
    assert similarity(cleaned, brain) > 0.93


def test_loop_regression_follows_a_coupling_that_reverses(parts, brain, settings, change):
    pulse = parts.artefacts["pulse"] * np.linspace(1, -1, brain.shape[1])
    loops = settings.cleaning.loops
    windowed, whole = (
        regress_loops(brain + pulse, parts.loops, RATE, each) - brain
        for each in (loops, change(loops, window=1000))
    )
    assert decibels(pulse, whole) < 1 < 8 < decibels(pulse, windowed)


def test_loop_regression_needs_its_lags_for_a_delayed_artefact(settings, change):
    loop = np.random.default_rng(0).standard_normal((1, 5000))
    for delay in (-5, 5):
        eeg = np.roll(loop, delay)
        assert decibels(eeg, regress_loops(eeg, loop, RATE, settings.cleaning.loops)) > 20
    assert decibels(eeg, regress_loops(eeg, loop, RATE, change(settings.cleaning.loops, lag=0))) < 1


def test_flat_loops_change_nothing_and_a_short_window_is_refused(brain, settings, change):
    flat = np.zeros((6, brain.shape[1]))
    np.testing.assert_allclose(regress_loops(brain, flat, RATE, settings.cleaning.loops), brain)
    with pytest.raises(InputError, match=r"Raise cleaning\.loops\.window"):
        regress_loops(brain, flat, RATE, change(settings.cleaning.loops, window=0.5))


def test_noisy_flat_and_known_bad_channels_are_found_and_rebuilt(brain, settings):
    rule = settings.cleaning.bad_channels
    assert find_bad_channels(brain, CHANNELS, RATE, rule, 0) == []
    broken, noisy, flat = brain.copy(), CHANNELS.index("P3"), CHANNELS.index("Fz")
    broken[noisy], broken[flat] = 6 * brain[0, ::-1], 0
    bad = find_bad_channels(broken, CHANNELS, RATE, rule, 0, known=["C4"])
    assert bad == ["C4", "P3", "Fz"]
    mended = interpolate(broken, CHANNELS, RATE, bad)
    assert decibels((broken - brain)[noisy], (mended - brain)[noisy]) > 20
    assert similarity(mended[flat], brain[flat]) > 0.9
    np.testing.assert_array_equal(mended[0], brain[0])
    assert signal_rank(mended) == 27


def test_a_cap_of_noise_is_refused(settings):
    noise = np.random.default_rng(0).standard_normal((30, 12 * RATE))
    with pytest.raises(InputError, match="of 30 channels are bad"):
        find_bad_channels(noise, CHANNELS, RATE, settings.cleaning.bad_channels, 0)


def test_star_repairs_pops_in_one_channel(brain, settings):
    pops = np.zeros_like(brain)
    for start in (1000, 6000, 12000):
        pops[4, start : start + 25] = 300 * signal.windows.hann(25)
    repaired, share = repair_transients(brain + pops, settings.cleaning.star_threshold)
    assert decibels(pops[4], (repaired - brain)[4]) > 20
    assert similarity(repaired, brain) > 0.995
    assert 0 < share < 0.05


def test_zapline_removes_the_mains_and_keeps_rank_and_rhythms(parts, brain, settings):
    noisy = brain + parts.artefacts["mains"]
    cleaned = remove_mains(noisy, RATE, 50, settings.cleaning.mains_components)
    line = np.exp(2j * np.pi * 50 * np.arange(brain.shape[1]) / RATE)
    assert 20 * np.log10(np.linalg.norm(noisy @ line) / np.linalg.norm(cleaned @ line)) > 30
    assert decibels(*(band_pass(x, RATE, (1, 36)) for x in (brain, cleaned - brain))) > 30
    assert signal_rank(cleaned) == 30


def test_joint_decorrelation_removes_bursts_and_nothing_else(parts, brain, settings):
    muscle = 3 * parts.artefacts["muscle"]
    cleaned, components = remove_muscle(brain + muscle, RATE, settings.cleaning.muscle)
    assert components >= 1
    assert decibels(muscle, cleaned - brain) > 12
    assert decibels(*(band_pass(x, RATE, (1, 13)) for x in (brain, cleaned - brain))) > 30
    assert np.mean((cleaned == brain).all(axis=0)) > 0.8
    assert remove_muscle(brain, RATE, settings.cleaning.muscle)[1] == 0


def test_ica_removes_planted_blinks_at_the_rank_of_the_data(parts, brain, settings):
    own, blinks = (x - x.mean(0) for x in (brain, parts.artefacts["blinks"]))
    components = fit_components(own + blinks, CHANNELS, RATE, settings.cleaning.ica, 0)
    cleaned = components.remove(own + blinks)
    assert len(components.rejected) == 29
    assert signal_rank(cleaned) == 29 - components.rejected.sum()
    assert decibels(blinks, cleaned - own) > 8
    assert similarity(cleaned, own) > 0.95


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # the library takes the logarithm of zero
def test_the_fast_spline_equals_that_of_iclabel():
    x, y, values = np.random.default_rng(0).uniform(-0.5, 0.5, (3, 20))
    grid = np.meshgrid(np.r_[x[0], np.linspace(-0.5, 0.5, 7)], np.r_[y[0], np.linspace(-1, 1, 7)])
    assert features._gdatav4 is _utils._gdatav4
    expected = _utils._gdatav4(x, y, values[:, None], *grid)[2]
    found = iclabel._biharmonic_spline(x, y, values[:, None], *grid)[2]
    np.testing.assert_allclose(found, expected, atol=1e-8)


def test_the_chain_recovers_the_brain_and_tracks_the_rank(parts, settings):
    cleaned = clean_eeg(parts.recorded, CHANNELS, RATE, settings.cleaning, loops=parts.loops)
    assert cleaned.signals.shape == (24, 68 * 125)
    kept = match_channels(cleaned.channels, CHANNELS, "the cap")
    truth, plain = (
        resample(band_pass((x - x.mean(0))[kept], RATE, (1, 36)), RATE, 125)
        for x in (parts.brain, parts.recorded)
    )
    assert decibels(plain - truth, cleaned.signals - truth) > 14
    assert similarity(cleaned.signals, truth) > 0.88
    quality = cleaned.quality
    assert quality["bad_channels"] == [CHANNELS[parts.artefacts["faults"].std(1).argmax()]]
    ranks = {step["step"]: step["rank"] for step in quality["steps"]}
    assert [ranks[step] for step in ("STAR", "interpolation", "muscle bursts")] == [30, 29, 28]
    assert ranks["ICA"] == 28 - len(quality["ica"]["rejected"])


def test_on_real_eeg_the_chain_keeps_alpha_and_reduces_blinks(real_data, settings, change):
    nearest = {"TP9": "TP7", "TP10": "TP8", "PO9": "PO7", "PO10": "PO8"}
    channels = [nearest.get(name, name) for name in CHANNELS]
    runs = [mne.io.read_raw(real_data / f"physionet/S001R0{n}.edf", verbose=False) for n in (1, 2)]
    picks = match_channels(channels, runs[0].ch_names, "the file")
    eeg = 1e6 * np.hstack([run.get_data(picks, stop=60 * 160) for run in runs])
    rules = change(settings.cleaning, mains=60, exclude=[])
    cleaned = clean_eeg(eeg, channels, 160, rules)
    plain = resample(band_pass(eeg - eeg.mean(0), 160, (1, 36)), 160, 125)

    eyes_open, eyes_closed = slice(60 * 125), slice(60 * 125, None)
    before, after = (x[channels.index("Oz"), eyes_closed] for x in (plain, cleaned.signals))
    frequencies, density = signal.welch(after, 125, nperseg=250)
    alpha = band_power(after, 125, 8, 12) / band_power(before, 125, 8, 12)
    peaks = [np.abs(x[channels.index("Fpz"), eyes_open]) for x in (plain, cleaned.signals)]
    blinks = peaks[0] > 100
    fall = 10 * np.log10(np.mean(peaks[0][blinks] ** 2) / np.mean(peaks[1][blinks] ** 2))
    print(f"Alpha peak {frequencies[density.argmax()]} Hz, {alpha:.1%} kept; blinks −{fall:.1f} dB")
    assert frequencies[density.argmax()] == 10
    assert 0.9 < alpha < 1.1
    assert fall > 12
    assert cleaned.quality["bad_channels"] == []
    assert "eye" in [component["class"] for component in cleaned.quality["ica"]["rejected"]]


def test_unusable_eeg_is_refused_by_name(brain, settings):
    holed = brain.copy()
    holed[2, 7] = np.nan
    for eeg, channels, rate, message in [
        (holed, CHANNELS, RATE, "NaN or infinite values in C3"),
        (brain, ("E1", *CHANNELS[1:]), RATE, "positions of the channels E1"),
        (brain[:, :500], CHANNELS, RATE, "lasts 2.0 s"),
        (brain, CHANNELS, 100, "100 Hz cannot hold 50 Hz"),
    ]:
        with pytest.raises(InputError, match=message):
            clean_eeg(eeg, channels, rate, settings.cleaning)
