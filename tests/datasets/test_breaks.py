"""Breaks in time and bad spans, wherever they are marked."""

import mne
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from neurospd.core.errors import InputError
from neurospd.datasets import inspect_dataset, load_manifest
from neurospd.datasets.files import jeong
from neurospd.datasets.files.bold import Run
from neurospd.datasets.files.mne_files import annotated_trials, from_raw
from neurospd.datasets.files.scanner_eeg import read_eeg
from neurospd.datasets.jeong import EMG_CHANNELS
from neurospd.preprocessing.filters import band_pass, resample

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

# Each sample holds its own number, so a trial tells where it was cut.
COUNT = np.arange(3000) + np.array([[0], [1], [3]])
# Pauses of 5.5 s after 10 s of signal and of 100 s after 20 s, from a start at 0.25 s.
STARTS = 0.25 + np.r_[0:10, 15.5:25, 125.5:135]


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_markers_after_a_pause_land_on_their_samples(write_edf, cut, name):
    markers = {
        2: [(b"2.25", b"left")],
        9: [(b"9.25", b"right"), (b"12", b"left")],
        12: [(b"17.75", b"right")],
        16: [(b"21.75", b"left"), (b"22.5\x150.1", b"BAD_blink")],
        24: [(b"130", b"left")],
    }
    write_edf(name, COUNT, STARTS, markers)
    trials, intake = cut(name)
    np.testing.assert_allclose(trials.data[:, 0, 0], [200, 1200, 2425], atol=0.01)
    assert trials.labels.tolist() == ["left", "right", "left"]
    assert intake.left_out == {"during a pause": 1, "across a break": 1, "marked as bad": 1}


def test_a_table_counts_pauses_in_onsets_and_not_in_samples(tmp_path, write_edf, cut, caplog):
    write_edf("a.edf", COUNT, STARTS, {})
    (tmp_path / "onsets.csv").write_text("onset,label\n2,a\n17.5,b\n129.75,a\n")
    (tmp_path / "samples.csv").write_text("sample,label\n200,a\n1200,b\n2425,a\n")
    for table in ("onsets.csv", "samples.csv"):
        np.testing.assert_allclose(cut("a.edf", table)[0].data[:, 0, 0], [200, 1200, 2425])
    assert caplog.text.count("taken to include the pauses") == 1


def test_records_that_go_back_in_time_are_refused(write_edf, cut):
    write_edf("a.edf", COUNT, np.r_[0:10, 5:25], {2: [(b"2", b"left")]})
    with pytest.raises(InputError, match=r"a\.edf, record 11 starts before"):
        cut("a.edf")


def joined(make_raw, *marks):
    """Two runs of 20 s whose offsets differ by 500 times the signal."""
    raw = make_raw((17, "a"), (19, "b"), (20, "a"), (30, "b"), *marks)
    raw._data[:, 2000:] += 5e-3
    return raw


def write_joined(how, make_raw, folder):
    raw = joined(make_raw)
    if how == "a.fif":
        halves = raw.copy().crop(0, 20, include_tmax=False), raw.copy().crop(20)
        halves[0].set_annotations(halves[0].annotations[:2])
        mne.concatenate_raws(list(halves)).save(folder / how)
    elif how == "a.set":
        raw.annotations.append(19.995, 0, "boundary")
        raw.export(folder / how)
        content = loadmat(folder / how)
        events = content["event"]
        index = [str(kind[0]) for kind in events["type"].ravel()].index("boundary")
        events["latency"].ravel()[index][...] = 2000.5
        events["duration"].ravel()[index][...] = 700  # what was cut out, and no bad span
        savemat(folder / how, {k: v for k, v in content.items() if not k.startswith("__")})
    elif how == "segments.vhdr":
        raw.export(folder / how)
        with (folder / "segments.vmrk").open("a") as file:
            file.write("Mk9=New Segment,,2001,1,0,20200101120000000000\n")
    else:
        raw.annotations.append(20, 0, "EDGE boundary")
        raw.export(folder / how)
    return 1e6 * raw.get_data()


@pytest.mark.parametrize("name", ["a.fif", "a.set", "segments.vhdr", "comment.vhdr"])
def test_each_stretch_is_filtered_alone(tmp_path, make_raw, cut, name):
    microvolts = write_joined(name, make_raw, tmp_path)
    trials, intake = cut(name, bands=[(8, 30)])
    before, after = (band_pass(half, 100, (8, 30)) for half in np.split(microvolts, 2, axis=1))
    expected = [before[:, 1700:1900], after[:, :200], after[:, 1000:1200]]
    np.testing.assert_allclose(trials.data, expected, atol=0.01)
    assert intake.left_out == {"across a break": 1}


@pytest.mark.parametrize("rate", [64, 250])
def test_each_stretch_is_resampled_alone(rate):
    time = np.arange(4000) / 100
    signal = np.sin(2 * np.pi * time) + 1000 * (time >= 20.01)
    new = resample(signal, 100, rate, [20.01])
    time = np.arange(40 * rate) / rate
    expected = np.sin(2 * np.pi * time) + 1000 * (np.arange(40 * rate) >= np.rint(20.01 * rate))
    np.testing.assert_allclose(new, expected, atol=0.06)


def test_stretches_too_short_for_the_padding_do_no_harm():
    signals = np.random.default_rng(0).standard_normal((2, 400))
    filtered = band_pass(signals, 100, (8, 30), [2, 2.01, 2.1])
    np.testing.assert_array_equal(filtered[:, :200], band_pass(signals[:, :200], 100, (8, 30)))
    assert np.isfinite(resample(filtered, 100, 30, [2, 2.01, 2.1])).all()


@pytest.mark.parametrize("mark", ["BAD_ACQ_SKIP", "BAD_NAN"])
def test_a_gap_rings_into_no_trial(tmp_path, make_raw, cut, mark):
    raw = make_raw((8, "a"), (10.5, "b"), (13, "a"), (10, mark, 3), first_samp=500)
    raw._data += 5e-3
    raw._data[:, 1000:1300] = np.nan if mark == "BAD_NAN" else 0
    raw.save(tmp_path / "a.fif", buffer_size_sec=1)
    trials, intake = cut("a.fif", bands=[(8, 30)])
    assert trials.data.std(axis=(1, 2)) == pytest.approx([6.5, 6.5], abs=1)
    assert intake.left_out == {"marked as bad": 1}


def test_a_boundary_in_a_table_counts_in_either_column(make_raw, write_bids, cut):
    rows = ["onset duration trial_type value", "17 0 a 1", "19 0 b 2", "19.995 7 n/a boundary"]
    trials, intake = cut(write_bids([*rows, "20 0 b 2"], raw=joined(make_raw)), bands=[(8, 30)])
    assert trials.data.std() < 8
    assert (intake.kept, intake.left_out) == (2, {"across a break": 1})


def test_the_marks_of_a_file_and_of_its_table_add_up(make_raw, write_bids, cut):
    events = [
        f"{onset} 0 {label} {onset}" for onset, label in zip(range(2, 32, 6), "ababa", strict=True)
    ]
    marks = ["-1 3.5 BAD_start n/a", "15 0.1 bad_move 99", "28 5 BAD_late 99"]
    root = write_bids(
        ["onset duration trial_type value", *events, *marks], raw=make_raw((9, "BAD", 1))
    )
    assert cut(root)[0].labels.tolist() == ["b", "a"]
    trials, intake = cut(root, reading={"label_column": "value"})
    assert trials.labels.tolist() == ["20", "26"]
    assert intake.left_out == {"marked as bad": 3}


def test_a_table_of_bad_spans_alone_keeps_the_files_markers(tmp_path, make_raw, cut):
    make_raw((2, "a"), (10, "b")).save(tmp_path / "a.fif")
    (tmp_path / "bad.csv").write_text("onset,duration,label\n9,2,BAD_move\n")
    assert cut("a.fif", "bad.csv")[0].labels.tolist() == ["a"]


def test_marks_count_in_stored_epochs(tmp_path, make_raw, cut):
    cues = [(onset, label) for onset, label in zip(range(2, 32, 6), "abaab", strict=True)]
    raw = make_raw(*cues, (9, "BAD_blink", 0.1), (16.5, "BAD_late", 0.1), (22.5, "EDGE boundary"))
    events, names = mne.events_from_annotations(raw)
    epochs = mne.Epochs(raw, events, names, -1, 3, baseline=None, reject_by_annotation=False)
    epochs.save(tmp_path / "a-epo.fif")
    trials, intake = cut("a-epo.fif")
    np.testing.assert_allclose(trials.data, 1e6 * epochs.get_data()[[0, 2, 4], :, 100:300], 1e-5)
    assert intake.left_out == {"marked as bad": 1, "across a break": 1}


def test_a_recording_from_moabb_keeps_its_breaks(make_raw):
    raw = mne.concatenate_raws([make_raw((2, "a"), (3, "n/a")), make_raw((5, "b"))])
    recording = from_raw(raw, "run", *annotated_trials(raw))
    assert (recording.breaks.tolist(), recording.cues.tolist()) == ([40], [2, 45])


def test_jeongs_reader_finds_breaks_and_refuses_a_file_cut_short(tmp_path, make_raw):
    header = tmp_path / "session1_sub1_twist_realMove.vhdr"
    markers = [(2, "Stimulus/S 91"), (2, "Stimulus/S 91"), (5, "Stimulus/S  8")]
    markers += [(20, "EDGE boundary"), (22, "BAD_move", 1), (30, "Stimulus/S101")]
    make_raw(*markers, names=("C3", *EMG_CHANNELS)).export(header)

    def read():
        return next(jeong.BrainVisionPairs(tuple(jeong.find_runs(tmp_path))).read("01", "1", True))

    recording = read()
    assert (recording.breaks.tolist(), recording.bad_spans.tolist()) == ([20], [[22, 23]])
    assert recording.left_out == {"class not chosen": 1, "repeated": 1}
    whole = header.with_suffix(".eeg").read_bytes()
    for size in (len(whole) // 2, len(whole) - 6):
        header.with_suffix(".eeg").write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"realMove\.eeg is cut short"):
            read()


def test_a_users_truncated_file_gives_what_it_has_and_says_so(tmp_path, make_raw, write_manifest):
    make_raw((2, "a"), (10, "b"), (30, "a")).export(tmp_path / "a.vhdr")
    (tmp_path / "a.eeg").write_bytes((tmp_path / "a.eeg").read_bytes()[:24_000])
    found = inspect_dataset(write_manifest("a.vhdr,01"))
    assert "a.vhdr (subject 01): the signals end before" in found.warnings[0]
    assert dict(found.facts())["events"] == "3 found; left out: 1 outside the recording"


def scanner_run(tmp_path, make_raw, volumes, *marks):
    folder = tmp_path / "sub-01" / "eeg"
    folder.mkdir(parents=True, exist_ok=True)
    raw = make_raw(*marks, names=("C3", "Cz", "C4", "LEOG", "CW1"))
    raw.export(folder / "sub-01_task-a_eeg.vhdr", overwrite=True)
    rows = [f"{onset}\t0\tmri\n" for onset in volumes] + ["15\t2\tBAD_move\n"]
    (tmp_path / "task-a_events.tsv").write_text("onset\tduration\ttrial_type\n" + "".join(rows))
    return Run(folder / "sub-01_task-a_eeg.vhdr"), 1e6 * raw.get_data()


def test_scanner_eeg_is_the_stretch_that_holds_the_scan(tmp_path, make_raw):
    run, microvolts = scanner_run(tmp_path, make_raw, range(10, 30, 2), (5, "boundary"))
    read = read_eeg(run)
    np.testing.assert_allclose(read.eeg, microvolts[:3, 500:], atol=1e-3)
    assert (read.onsets[0], read.bad_spans.tolist()) == (5, [[10, 12]])
    assert read.unused_channels == {"LEOG": "eye", "CW1": "carbon-wire loop"}
    assert tmp_path / "task-a_events.tsv" in run.files


def test_scanner_eeg_is_refused_if_time_was_lost_during_the_scan(tmp_path, make_raw):
    run, _ = scanner_run(tmp_path, make_raw, range(10, 30, 2), (21, "boundary"))
    assert read_eeg(run).bad_spans.tolist() == [[15, 17], [16, 26]]
    run, _ = scanner_run(tmp_path, make_raw, [14, 16, 18, 20, 21.5, 23.5], (21, "boundary"))
    with pytest.raises(InputError, match=r"eeg\.vhdr has a break at 21 s, during the scan"):
        read_eeg(run)


def test_a_break_changes_the_fingerprint(tmp_path, make_raw, write_manifest):
    raw, prints = make_raw((2, "a")), set()
    for mark in ("n/a", "EDGE boundary"):
        raw.annotations.append(20, 0, mark)
        raw.save(tmp_path / "a.fif", overwrite=True)
        prints.add(load_manifest(write_manifest("a.fif,01")).fingerprint)
    assert len(prints) == 2
