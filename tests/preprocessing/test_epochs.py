from dataclasses import replace

import numpy as np
import pytest

from neurospd.core.errors import InputError
from neurospd.datasets import load_manifest
from neurospd.datasets.recordings import Recording
from neurospd.preprocessing import EpochSettings, extract_trials, load_pairs
from neurospd.preprocessing.epochs import cut_trials

TIME = np.arange(20 * 250) / 250
NAMES = ("C3", "C4")


def sine(frequency, time=TIME):
    return np.sin(2 * np.pi * frequency * time)


RUN = Recording(
    name="run.edf",
    kind="continuous",
    data=np.stack([1000 + sine(10) + sine(40), 2 * sine(10)]),
    channels=NAMES,
    default_channels=NAMES,
    rate=250.0,
    unit="uV",
    labels=np.array(["left", "right", "left"]),
    cues=np.array([4.04, 9.0, 18.5]),
)


def settings(**changes):
    return EpochSettings(**dict.fromkeys(EpochSettings.model_fields) | changes)


@pytest.mark.parametrize("rate", [None, 100])
def test_bands_are_stacked_as_channels_without_a_shift_in_time(rate):
    chosen = settings(bands=[(8, 12), (36, 44)], window=(0.2, 1), classes="left", rate=rate)
    trials = cut_trials(RUN, "01", chosen)
    assert trials.channels == ("C3 8-12Hz", "C4 8-12Hz", "C3 36-44Hz", "C4 36-44Hz")
    time = 4.24 + np.arange(round(0.8 * trials.rate)) / trials.rate
    expected = [sine(10, time), 2 * sine(10, time), sine(40, time), 0 * time]
    np.testing.assert_allclose(trials.data[0], expected, atol=0.02)
    assert trials.pick(["c4"]).channels == ("C4 8-12Hz", "C4 36-44Hz")


def test_a_trial_that_overruns_the_recording_is_left_out_aloud(caplog):
    assert cut_trials(RUN, "01", settings(window=(0, 2))).labels.tolist() == ["left", "right"]
    assert "run.edf: left out 1 of 3 trials" in caplog.text


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"window": None}, "Set `window`"),
        ({"window": (500, 2500)}, "does not fit any trial"),
        ({"bands": [(8, 200)]}, "half the sampling rate"),
        ({"bands": [(1e-12, 1e-11)]}, "edges are too low"),
        ({"channels": ["C33"]}, "no channel 'C33'. Did you mean 'C3'"),
    ],
)
def test_settings_that_do_not_fit_name_the_file(changes, cause):
    with pytest.raises(InputError, match=f"run.edf.*{cause}"):
        cut_trials(RUN, "01", settings(**{"window": (0, 1)} | changes))


def test_nan_is_refused_unless_its_channel_is_left_out():
    holed = replace(RUN, data=RUN.data * [[1], [np.nan]])
    with pytest.raises(InputError, match="NaN or infinite values in channel C4"):
        cut_trials(holed, "01", settings(window=(0, 1)))
    assert len(cut_trials(holed, "01", settings(window=(0, 1), channels=["C3"]))) == 3


def two_subjects(folder, **second):
    data = np.random.default_rng(0).standard_normal((4, 3, 200))
    first = {"data": data, "labels": list("abab"), "channels": ["FC5", "Cz", "O1"], "rate": 100}
    np.savez(folder / "a.npz", **first)
    np.savez(folder / "b.npz", **first | {"data": -data[:, ::-1]} | second)
    (folder / "recordings.csv").write_text("path,subject\na.npz,01\nb.npz,02\n")
    return load_manifest(folder / "recordings.csv")


def test_channels_match_across_case_padding_and_order(tmp_path):
    trials = extract_trials(two_subjects(tmp_path, channels=["O1..", "CZ", "Fc5."]))
    assert trials.channels == ("FC5", "Cz", "O1")
    np.testing.assert_array_equal(trials.data[4:], -trials.data[:4])


@pytest.mark.parametrize(
    ("second", "cause", "remedy"),
    [
        ({"channels": ["O2", "Cz", "FC5"]}, "channel lists differ", {"channels": ["Cz", "FC5"]}),
        ({"start": -1}, "differ in start.*subject 02", {"window": (0, 1)}),
        ({"rate": 200}, "differ in rate.*subject 02", {"rate": 100, "window": (0, 1)}),
    ],
)
def test_files_that_differ_are_refused_until_a_setting_mends_it(tmp_path, second, cause, remedy):
    source = two_subjects(tmp_path, **second)
    with pytest.raises(InputError, match=cause):
        extract_trials(source)
    assert len(extract_trials(source, **remedy)) == 8


def test_a_class_that_a_subject_lacks_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Subject 02.*no trial of the class 'b'"):
        extract_trials(two_subjects(tmp_path, labels=list("aaaa")), classes=["a", "b"])


def test_real_pairs_keep_their_own_channels_and_rates(real_data):
    source = load_manifest(real_data / "gestures" / "recordings.csv")
    eeg, emg = load_pairs(source, "04", settings(bands=[(1, 48)]), settings())
    assert (eeg.data.shape[1:], eeg.rate, eeg.unit) == ((8, 1250), 250, "uV")
    assert (emg.data.shape[1:], emg.rate, emg.unit) == ((8, 1000), 200, "unknown")
    np.testing.assert_array_equal(eeg.labels, emg.labels)
