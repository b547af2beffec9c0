"""Trigger lines, as ports and amplifiers drive them."""

import mne
import numpy as np
import pytest

from neurospd.core.errors import InputError
from neurospd.datasets import ReadingSettings, inspect_dataset
from neurospd.datasets.files.triggers import find_triggers

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

STEP, FALL = "step on the way to a code", "end of an overlapping code"
AT_START = "trigger on at the first sample"


def line_of(text):
    """``0 3:10 1:1`` is 0 for 200 samples, 3 for ten and 1 for one."""
    levels = [(part + ":200").split(":")[:2] for part in text.split()]
    return np.concatenate([np.full(int(length), float(value)) for value, length in levels])


def decode(line, rate=100, gaps=(), **reading):
    gaps = np.array(gaps, dtype=int).reshape(-1, 2)
    found = find_triggers(line, "STI", rate, ReadingSettings.of(**reading), gaps)
    return dict(zip(found.samples, found.codes, strict=True)), dict(+found.left_out)


@pytest.mark.parametrize(
    ("levels", "events", "left_out"),
    [
        ("0 1:1 0 2:1 0", {200: 1, 401: 2}, {}),
        ("0 1:1 3:9 2:1 0", {201: 3}, {STEP: 2}),
        ("0 1:1 3:1 7:9 0", {202: 7}, {STEP: 2}),
        ("0 1:1 3:1 2:1 0", {201: 3}, {STEP: 2}),
        ("0 3:5 0:1 3:5 0", {200: 3}, {STEP: 1}),
        ("0 1:50 9:1 1:50 0", {200: 1, 250: 9}, {FALL: 1}),
        ("0 1:10 3:10 1:10 0", {200: 1, 210: 3}, {FALL: 1}),
        ("0 1:10 3:10 2:10 0", {200: 1, 210: 3}, {FALL: 1}),
        ("0 10:10 30:10 20:10 0", {200: 10, 210: 30}, {FALL: 1}),
        ("0 5:10 3:10 0", {200: 5, 210: 3}, {}),
        (
            "0 1 3 1 2 3 2 1",
            dict(zip(range(200, 1600, 200), [1, 3, 1, 2, 3, 2, 1], strict=True)),
            {},
        ),
        ("0 1:300 2:100 1:300 2:100 1:300", {200: 1, 500: 2, 600: 1, 900: 2, 1000: 1}, {}),
        ("0:50 1:400 0:50 2:400 0:50 1:400", {50: 1, 500: 2, 950: 1}, {}),
        ("4:10 0 1:10 0", {210: 1}, {AT_START: 1}),
        ("256 257:10 256 258:10 256", {200: 257, 410: 258}, {}),
        ("256 257:400 256 258:400 256 257:400 256", {200: 257, 800: 258, 1400: 257}, {}),
        ("0:900 255 254:10 255 253:10 255 0:5", {1100: 254, 1310: 253}, {}),
        ("255 254:1 252:10 255 253:10 255", {201: 252, 411: 253}, {STEP: 1}),
        ("5 0:10 5 0:10 5", {200: 0, 410: 0}, {}),
        ("0 -2:10 0", {200: 2}, {}),
        ("7", {}, {}),
    ],
)
def test_a_line_gives_each_event_once(levels, events, left_out):
    assert decode(line_of(levels)) == (events, left_out)


@pytest.mark.parametrize(
    ("levels", "reading", "events"),
    [
        ("0 1:1 3:9 0", {"trigger_shortest": 0}, {200: 1, 201: 3}),
        ("0 1:4 3:9 0", {"trigger_shortest": 0.05}, {204: 3}),
        ("0 1:10 257:10 1:10 0 256:10 0", {"trigger_mask": 255}, {200: 1}),
        ("0 3:10 1:10 0", {"trigger_falls": True}, {200: 3, 210: 1}),
        ("0 5:10 3:10 0", {"trigger_falls": False}, {200: 5}),
        ("4:10 0", {"trigger_at_start": True}, {0: 4}),
        (
            "9 1:10 9 2:10 9",
            {"trigger_idle": 0, "trigger_falls": True},
            {200: 1, 210: 9, 410: 2, 420: 9},
        ),
    ],
)
def test_a_setting_decides_what_the_line_leaves_open(levels, reading, events):
    assert decode(line_of(levels), **reading)[0] == events


def test_steps_last_longer_at_a_high_rate():
    assert decode(line_of("0 1:3 3:40 0"), rate=4000)[0] == {203: 3}


def test_a_gap_in_the_recording_makes_no_event():
    assert decode(line_of("255 254:10 255 0:100 255"), gaps=[410, 510]) == ({200: 254}, {})
    assert decode(line_of("0 1:10 0:100 1:10 0"), gaps=[210, 310]) == ({200: 1}, {})


def test_random_pulses_with_skewed_bits_agree_with_mne():
    rng = np.random.default_rng(0)
    line = np.zeros(20_000)
    for first in range(50, 19_900, 50):
        code, length = rng.integers(1, 16), rng.integers(3, 20)
        line[first : first + length] = code
        line[[first - 1, first + length]] = code & rng.integers(0, 16, 2)
    raw = mne.io.RawArray([line], mne.create_info(["STI"], 100, "stim"), verbose="error")
    theirs = mne.find_events(raw, min_duration=0.02, verbose="error")
    assert decode(line)[0] == dict(theirs[:, [0, 2]].tolist())


@pytest.fixture
def triggered(make_raw):
    def make(*markers, kind="stim", scale=1):
        raw = make_raw(
            *markers, names=("C3", "C4", "Port"), types=["eeg", "eeg", kind], first_samp=70
        )
        raw._data[2] = scale * line_of("0:500 1:10 0:990 2:10 0:2490")
        return raw

    return make


def test_a_file_with_markers_and_triggers_lets_the_user_choose(tmp_path, triggered, cut, caplog):
    raw = triggered((2, "start"), (15.5, "BAD_move", 1))
    raw.save(tmp_path / "a.fif")
    assert cut("a.fif")[0].labels.tolist() == ["start"]
    assert "a.fif (subject 01): there are both markers (start) and triggers (1, 2)" in caplog.text
    caplog.clear()
    trials, intake = cut("a.fif", reading={"events_from": "triggers"})
    np.testing.assert_allclose(trials.data, 1e6 * raw.get_data()[None, :2, 500:700], rtol=1e-5)
    assert intake.left_out == {"marked as bad": 1}
    assert "both" not in caplog.text


def test_a_bids_folder_can_use_its_triggers_with_the_tables_bad_spans(triggered, write_bids, cut):
    root = write_bids(["onset duration trial_type", "2 0 a", "5 1 BAD_move"], raw=triggered())
    assert cut(root, reading={"events_from": "triggers"})[0].labels.tolist() == ["2"]


def test_any_channel_can_carry_the_triggers(tmp_path, triggered, cut, write_manifest):
    triggered(kind="eeg", scale=1e-6).save(tmp_path / "a.fif")
    assert "`trigger_channel`" in inspect_dataset(write_manifest("a.fif,01")).problems[0]
    trials, _ = cut("a.fif", reading={"trigger_channel": "port"})
    assert (trials.labels.tolist(), trials.channels) == (["1", "2"], ("C3", "C4"))
    with pytest.raises(InputError, match=r"a\.fif has no channel 'Pork'. Did you mean 'Port'"):
        cut("a.fif", reading={"trigger_channel": "Pork"})


def test_no_trial_appears_twice(tmp_path, make_raw, cut, caplog):
    markers = [(2, "a"), (2, "a"), (2.01, "a"), (10, "b"), (10, "start"), (20, "a"), (20, "b")]
    make_raw(*markers).save(tmp_path / "a.fif")
    trials, intake = cut("a.fif", classes=["a", "b"])
    assert trials.labels.tolist() == ["a", "b"]
    assert intake.left_out == {"repeated": 2, "class not chosen": 1, "two classes at once": 2}
    assert "two classes start at one instant 2 time(s)" in caplog.text
