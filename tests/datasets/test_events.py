"""Which events are trials, what their classes are, and which channels are EEG."""

import mne
import numpy as np
import pytest

from neurospd.core.errors import InputError
from neurospd.datasets import (
    ReadingSettings,
    SimulationSettings,
    acquire,
    inspect_dataset,
    load_manifest,
    open_source,
)
from neurospd.datasets.files.channel_types import sort_channels
from neurospd.datasets.files.entries import read_entry
from neurospd.datasets.files.manifest import Entry
from neurospd.preprocessing import CovarianceSettings, estimate_covariances, extract_trials

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

HEADER = "onset duration trial_type value hand"


def test_the_value_serves_in_all_runs_when_the_type_is_one_word(write_bids, cut):
    write_bids(
        [HEADER, "2 0 cue 11 l", "8 0 n/a 99 l", "14 0 cue 12 r"], name="sub-01_task-a_run-1"
    )
    root = write_bids([HEADER, "2 0 cue 11 l"], name="sub-01_task-a_run-2")
    trials, intake = cut(root)
    assert (trials.labels.tolist(), intake.left_out) == (["11", "12", "11"], {"no label": 1})


def test_a_type_that_says_something_stays_the_class(write_bids, cut, caplog):
    write_bids([HEADER, "2 0 left 1 l", "8 0 left 2 l"], name="sub-01_task-a_run-1")
    root = write_bids([HEADER, "2 0 right 3 r"], name="sub-01_task-a_run-2")
    assert cut(root)[0].labels.tolist() == ["left", "left", "right"]
    assert "Set `label_column` to value" in caplog.text


def test_the_chosen_column_reaches_a_study(write_bids, tmp_path_factory):
    root = write_bids([HEADER, "2 0 cue 1 l", "8 0 cue 2 r", "14 0 press 3 "])
    folder, size = (
        tmp_path_factory.mktemp("run") / "set",
        dict.fromkeys(SimulationSettings.model_fields),
    )
    reading = ReadingSettings.of(label_column="Hand")
    acquire(str(root), "simulated", SimulationSettings(**size), 0, folder, reading=reading)
    assert extract_trials(open_source(folder), window=(0, 1)).labels.tolist() == ["l", "r"]
    with pytest.raises(InputError, match=r"no column 'side'.*value, hand\. Set `label_column`"):
        load_manifest(root, label_column="side")
    with pytest.raises(InputError, match="Did you mean 'label_column'"):
        load_manifest(root, label_colum="hand")


def test_rows_without_a_usable_onset_are_counted(write_bids, cut):
    rows = ["2 0 a 200", "n/a 0 b 800", "n/a 0 a n/a", " 0 a ", "-1.5 0 a -150", "41 0 b 4100"]
    raw_rows = ["onset duration trial_type sample", *rows, "20 0 b 2000"]
    trials, intake = cut(write_bids(raw_rows))
    assert trials.labels.tolist() == ["a", "b", "b"]
    assert intake.left_out == {"no usable onset": 2, "outside the recording": 2}


def test_a_run_without_trials_does_not_stop_a_bids_folder(write_bids):
    write_bids([HEADER, "2 0 a 1 l", "8 0 b 2 r"])
    found = inspect_dataset(write_bids([HEADER, "0 40 n/a n/a n/a"], name="sub-01_task-rest"))
    assert found.problems == []
    assert "without trials and are left out: sub-01_task-rest_eeg.fif" in found.warnings[0]


def test_a_misnamed_or_unfetched_run_does_not_vanish(write_bids, tmp_path):
    write_bids([HEADER, "2 0 a 1 l"])
    write_bids([HEADER, "2 0 b 1 l"], name="sub-01_task-a_day-2")
    (tmp_path / "sub-01/eeg/sub-01_task-a_run-2_eeg.edf").symlink_to("nowhere")
    found = inspect_dataset(tmp_path)
    assert sorted(survey.labels for survey in found.surveys) == [("a",), ("b",)]
    assert "does not allow the name of sub-01_task-a_day-2_eeg.fif" in found.warnings[0]
    assert "run-2_eeg.edf no longer exists" in found.problems[0]


@pytest.mark.parametrize("name", ["a.fif", "a.vhdr", "a-epo.fif", "a-epo.set", "a.npz", "b.npz"])
def test_n_a_is_never_a_class(tmp_path, make_raw, write_epochs, cut, name):
    raw = make_raw((2, "1"), (8, "n/a"), (14, "2"))
    if "epo" in name:
        raw = mne.Epochs(raw, *mne.events_from_annotations(raw), 0, 2, baseline=None, preload=True)
    if name.endswith("npz"):
        labels = ["1", "N/A", "2"] if name == "a.npz" else [1, np.nan, 2]
        write_epochs(name, data=raw.get_data()[:, :600].reshape(3, 3, 200), labels=labels)
    else:
        raw.save(tmp_path / name) if name.endswith("fif") else raw.export(tmp_path / name)
    trials, intake = cut(name)
    assert [label[-1] for label in trials.labels] == ["1", "2"]
    assert intake.left_out == {"no label": 1}


def test_a_table_can_leave_stored_trials_out(tmp_path, write_epochs, cut):
    data = write_epochs("a.npz")["data"]
    (tmp_path / "labels.csv").write_text("label\na\nn/a\nb\nBAD_blink\nb\na\n")
    trials, intake = cut("a.npz", "labels.csv", window=None)
    np.testing.assert_allclose(trials.data, 1e6 * data[[0, 2, 4, 5]], rtol=1e-6)
    assert intake.left_out == {"no label": 1, "marked as bad": 1}


@pytest.mark.parametrize("date", [None, 1.6e9])
@pytest.mark.parametrize(
    "name", ["a-eve.fif", "a-eve.fif.gz", "a-eve.txt", "a.eve", "a-annot.fif", "a.txt", "a.csv"]
)
def test_mnes_own_files_give_the_trials_that_mne_gives(tmp_path, make_raw, cut, name, date):
    raw = make_raw(first_samp=730 if date or "eve" in name else 0).set_meas_date(date)
    raw.save(tmp_path / "a.fif")
    marks = mne.Annotations([2, 10.5], 0, ["1", "2"])
    raw.set_annotations(marks)
    if "eve" in name:
        mne.write_events(tmp_path / name, np.r_[[[730, 0, 0]], mne.events_from_annotations(raw)[0]])
    else:
        (raw.annotations if date else marks).save(tmp_path / name)
    trials, _ = cut("a.fif", name)
    assert trials.labels.tolist() == ["1", "2"]
    np.testing.assert_allclose(trials.data[:, :, 0].T, 1e6 * raw.get_data()[:, [200, 1050]], 1e-5)


def test_undated_annotations_of_a_cropped_recording_are_refused(tmp_path, make_raw, cut):
    raw = make_raw((2, "a"), first_samp=730)
    raw.save(tmp_path / "a.fif")
    raw.annotations.save(tmp_path / "a-annot.fif")
    with pytest.raises(InputError, match=r"a-annot\.fif has no date, and a\.fif was cropped"):
        cut("a.fif", "a-annot.fif")


def test_trials_to_predict_need_no_labels(tmp_path, make_raw, write_epochs):
    make_raw().save(tmp_path / "a.fif")
    (tmp_path / "cues.csv").write_text("onset\n2\n8.5\n")
    write_epochs("a.npz", labels=None)
    entry = Entry(str(tmp_path / "a.fif"), "01", events=str(tmp_path / "cues.csv"))
    assert read_entry(entry, unnamed="?").cues.tolist() == [2, 8.5]
    assert (
        read_entry(Entry(str(tmp_path / "a.npz"), "01"), unnamed="?").labels.tolist() == ["?"] * 6
    )


def test_samples_are_refused_for_a_pair_of_two_rates(tmp_path, make_raw, write_manifest):
    make_raw().save(tmp_path / "a.fif")
    make_raw().resample(200).save(tmp_path / "b.fif")
    (tmp_path / "e.csv").write_text("sample,label\n200,a\n1000,b\n")
    manifest = write_manifest("a.fif,01,e.csv,b.fif", header="path,subject,events,paired")
    assert "`onset` in seconds" in inspect_dataset(manifest).fatal[0]


@pytest.mark.parametrize("name", ["a.edf", "a.bdf"])
def test_each_marker_is_read_in_its_own_encoding(write_edf, cut, name):
    texts = ["geöffnet".encode("latin-1"), "geöffnet".encode(), "左".encode(), b"\x80"]
    markers = {3 * i: [(b"%d" % (3 * i), text)] for i, text in enumerate(texts)}
    write_edf(name, np.random.default_rng(0).normal(0, 10, (3, 1200)), range(12), markers)
    assert cut(name)[0].labels.tolist() == ["geöffnet", "geöffnet", "左", "€"]


OTHERS = {
    "eye": "LEOG|REOG|hEOG_L|VEOGb|EOG-left|EEG EOG1|POL LOC|ROC-A1|VEO|HEOL|IO|LO1|E1-M2|Pupil",
    "heart": "ECG|EKG2|EEG EKG1-REF|L_ECG|Pulse|Pleth|PPG|SpO2|HR",
    "muscle": "EMG_1|LEMG|Chin1|Left Leg|FDI EMG",
    "motion": "AccX|ACC_Y|Accel Z|acc1|GYROX|x_dir|Z|Mag X|Head acc",
    "trigger": "TRIGGER|Status|Marker|STI 014|Event",
    "another sensor": "EXG1|Resp|GSR1|Temp|Erg1|AUX 2|Photo|Counter|Timestamp",
}
EEG = "Fp1 AFz FT10 Iz I1 O1 POz PO10 T7 TPP9h A1 M2 E1 E128 B12 C3-A2 Oz-REF Nz Cb1 LPA 1 ch2"


def test_channels_are_known_by_their_usual_names():
    expected = {name: kind for kind, names in OTHERS.items() for name in names.split("|")}
    eeg = (*EEG.split(), "EEG Fpz-Cz", "EEG 001", "Temporal L")
    assert sort_channels([*eeg, *expected], ["eeg"] * (len(eeg) + len(expected))) == (eeg, expected)


def test_depth_electrodes_and_muscles_can_be_the_signal():
    assert sort_channels(["ACC1", "LOC", "ECG"], ["seeg"] * 3)[0] == ("ACC1", "LOC")
    assert sort_channels(["EMG1", "EMG2", "AccX"], ["eeg"] * 3)[0] == ("EMG1", "EMG2")


def test_a_channel_in_another_unit_is_left_out_and_listed(write_edf, cut):
    names, units = ("C3", "C4", "P1", "P2"), ("uV", "uV", "m/s2", "%")
    noise = np.random.default_rng(0).normal(0, 10, (4, 500))
    write_edf("a.edf", noise, range(5), {1: [(b"1", b"a")]}, names, units)
    trials, intake = cut("a.edf")
    assert trials.channels == ("C3", "C4")
    assert intake.files[0].channels_left_out == {"P1": "measured in m/s2", "P2": "measured in %"}
    assert cut("a.edf", channels=["C3", "P1"])[1].files[0].channels_left_out["C4"] == "not chosen"


def test_an_archives_eye_channel_is_left_out(write_epochs, cut):
    write_epochs("a.npz", channels=["C3", "VEOG", "C4"])
    assert cut("a.npz", window=None)[0].channels == ("C3", "C4")


def test_a_channel_that_one_table_calls_no_eeg_is_none_in_any_file(write_bids, cut):
    events = [HEADER, "2 0 a 1 l"]
    write_bids(events, ["name type", "C3 EEG", "Cz VEOG", "C4 EEG"])
    trials, intake = cut(write_bids(events, name="sub-02_task-a"))
    assert trials.channels == ("C3", "C4")
    assert [file.channels_left_out for file in intake.files] == [{"Cz": "eye"}] * 2


def test_bad_channels_count_in_a_table_as_in_a_file(make_raw, write_bids, cut, caplog):
    events, raw = [HEADER, "2 0 a 1 l"], make_raw()
    raw.info["bads"] = ["C4"]
    write_bids(events, ["name type status", "C3 EEG good", "Cz EEG bad", "C4 EEG n/a"])
    root = write_bids(events, raw=raw, name="sub-02_task-a")
    assert cut(root)[0].channels == ("C3", "Cz", "C4")
    assert "leaves them out: Cz" in caplog.text
    assert "leaves them out: C4" in caplog.text
    trials, intake = cut(root, reading={"drop_bad_channels": True})
    assert trials.channels == ("C3",)
    assert intake.files[0].channels_left_out == {"Cz": "marked as bad", "C4": "marked as bad"}


def test_a_manifest_is_told_of_the_tables_that_it_passes_over(make_raw, write_bids, write_manifest):
    write_bids([HEADER, "2 0 a 1 l"], ["name type", "C3 EEG", "Cz ECG"], make_raw((2, "b")))
    run = "sub-01/eeg/sub-01_task-a"
    warnings = inspect_dataset(write_manifest(f"{run}_eeg.fif,01")).warnings
    assert "`events`" in warnings[0]
    assert "`channel_table`" in warnings[1]
    manifest = write_manifest(
        f"{run}_eeg.fif,01,{run}_channels.tsv", header="path,subject,channel_table"
    )
    assert inspect_dataset(manifest).surveys[0].channels == ("C3",)


def test_a_channel_on_another_scale_is_named(write_epochs, cut, caplog):
    write_epochs("a.npz", data=write_epochs("a.npz")["data"] * [[1], [1000], [1]])
    trials, _ = cut("a.npz", window=None)
    assert "a.npz (subject 01): on another scale than the median channel: Cz (" in caplog.text
    for estimator, named in (("sample", False), ("oas", True)):
        estimate_covariances(
            trials, CovarianceSettings(estimator=estimator, shrinkage=0, unit_trace=False)
        )
        assert ("channel Cz has" in caplog.text) == named
