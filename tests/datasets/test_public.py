"""MOABB's own parsers, run on small stand-in files in its cache layout."""

import hashlib
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.io import savemat

from neurospd.core.errors import InputError
from neurospd.datasets import SimulationSettings, acquire, open_source
from neurospd.datasets.catalog import LAYOUTS
from neurospd.datasets.public import transfer
from neurospd.datasets.public.requirements import public_set_needs
from neurospd.preprocessing import extract_trials

pytestmark = pytest.mark.filterwarnings("ignore")

BNCI = "MNE-bnci-data/~bci/database/"
LEE = "MNE-lee2019-mi-data/gigadb-datasets/live/pub/10.5524/100001_101000/100542/"
# name: (subject, columns, seconds from a trial's start to its cue, {file: runs})
BNCI_SETS = {
    "BNCI2014_001": (1, 25, 2, {"001-2014/A01T.mat": 2, "001-2014/A01E.mat": 1}),
    "BNCI2014_004": (2, 6, 3, {"004-2014/B02T.mat": 3, "004-2014/B02E.mat": 2}),
    "BNCI2015_001": (8, 13, 0, {f"001-2015/S08{session}.mat": 1 for session in "ABC"}),
}


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch, offline):
    pytest.importorskip("moabb")
    monkeypatch.setattr(transfer, "sleep", lambda _: None)
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    for key in ("MNE_DATA", "MNE_DATASETS_BNCI_PATH", "MNE_DATASETS_LEE2019-MI_PATH"):
        monkeypatch.setenv(key, str(tmp_path / "downloads"))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50e9))
    return tmp_path / "downloads"


def fetch(root, name, subject):
    unused = SimulationSettings(subjects=None, trials=None, rate=None)
    acquire(name, "public", unused, 0, root.parent / "acquired", subjects=[subject])
    return open_source(root.parent / "acquired")


def signals(columns, rate, cues, codes):
    """Return silence in which each trial's first second holds its class code, in microvolts."""
    values = np.zeros((round(cues[-1] + 9 * rate), columns))
    for cue, code in zip(cues, codes, strict=True):
        values[cue : cue + rate] = code
    return values


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, content)


def write_bnci(root, files, columns, delay, rate, classes):
    codes = np.arange(len(classes), 0, -1)
    starts = rate * (1 + 8 * np.arange(len(codes)))
    run = {"X": signals(columns, rate, starts + delay * rate, codes), "y": codes, "fs": rate}
    run |= {"trial": starts + 1, "classes": np.array(classes, dtype=object)}
    run |= {"artifacts": 0 * codes, "age": 25, "gender": "female"}
    for name, runs in files.items():
        save(root / BNCI / name, {"data": np.array([run] * runs, dtype=object)})


def assert_classes_match_codes(trials, classes):
    codes = [classes.index(label) + 1 for label in trials.labels]
    expected = np.broadcast_to(np.reshape(codes, (-1, 1, 1)), trials.data.shape)
    np.testing.assert_allclose(trials.data, expected, rtol=1e-6)


@pytest.mark.parametrize("name", BNCI_SETS)
def test_bnci_trials_start_at_the_cue_in_microvolts(root, offline, name):
    subject, columns, delay, files = BNCI_SETS[name]
    layout = LAYOUTS[name]
    write_bnci(root, files, columns, delay, int(layout.rate), layout.classes)
    source = fetch(root, name, subject)
    trials = extract_trials(source, window=(0, 1))
    assert (source.origin.kind, trials.channels) == ("public", layout.channels)
    assert tuple(np.unique(trials.sessions)) == layout.sessions_of(subject)
    assert len(trials) == sum(files.values()) * len(layout.classes)
    assert_classes_match_codes(trials, layout.classes)
    assert offline == []
    listed = (root.parent / "acquired" / "checksums.sha256").read_text().splitlines()
    assert listed == [
        f"{hashlib.sha256((root / BNCI / file).read_bytes()).hexdigest()}  {BNCI}{file}"
        for file in sorted(files)
    ]


def test_lee_has_both_phases_of_both_sessions(root, offline, caplog):
    channels = LAYOUTS["Lee2019_MI"].channels

    def phase(codes):
        cues = 1000 * (1 + 2 * np.arange(len(codes)))
        values = signals(63, 1000, cues, codes)
        return {
            "x": values[:, :62],
            "EMG": values[:, 62:],
            "t": cues,
            "fs": 1000,
            "y_dec": codes,
            "chan": np.array(channels, dtype=object),
            "EMG_index": np.array(["EMG1"], dtype=object),
            "class": np.array([["1", "right"], ["2", "left"]], dtype=object),
        }

    for session in (1, 2):
        content = {"EEG_MI_train": phase([1, 2]), "EEG_MI_test": phase([2, 1, session])}
        save(root / LEE / f"session{session}/s12/sess0{session}_subj12_EEG_MI.mat", content)
    trials = extract_trials(fetch(root, "Lee2019_MI", 12), window=(0, 1))
    assert trials.sessions.tolist() == ["1"] * 5 + ["2"] * 5
    assert trials.labels[[4, 9]].tolist() == ["right_hand", "left_hand"]
    assert trials.channels == channels
    assert_classes_match_codes(trials, ("right_hand", "left_hand"))
    assert "has 5 trials, where about 200 are expected" in caplog.text
    assert offline == []


def test_any_other_moabb_set_is_read_by_name(root, offline):
    classes = ("right_hand", "feet")
    write_bnci(root, {"002-2014/S03T.mat": 1, "002-2014/S03E.mat": 1}, 15, 3, 512, classes)
    trials = extract_trials(fetch(root, "BNCI2014_002", 3), window=(0, 1))
    assert trials.data.shape == (4, 15, 512)
    assert_classes_match_codes(trials, classes)
    assert len((root.parent / "acquired" / "checksums.sha256").read_text().splitlines()) == 2
    assert offline == []


@pytest.mark.parametrize(
    ("name", "folder"), [("BNCI2014_001", BNCI + "001-2014"), ("BNCI2014_002", "")]
)
def test_without_a_network_the_folder_for_the_files_is_named(root, offline, name, folder):
    with pytest.raises(InputError, match="by hand") as raised:
        fetch(root, name, 1)
    assert str(root / folder) in str(raised.value)
    assert 1 <= len(offline) <= transfer.ATTEMPTS_AT_SILENT_HOST
    assert not (root.parent / "acquired").exists()


def test_a_damaged_or_missing_download_is_named(root, offline):
    files = BNCI_SETS["BNCI2014_004"][3]
    write_bnci(root, files, 6, 3, 250, ("left_hand", "right_hand"))
    source = fetch(root, "BNCI2014_004", 2)
    file = root / BNCI / "004-2014/B02E.mat"
    file.write_bytes(file.read_bytes()[:1000])
    with pytest.raises(InputError, match=r"B02E\.mat is not the file that this run began with"):
        extract_trials(source, window=(0, 1))
    with pytest.raises(InputError, match=r"B02E\.mat is cut short: it has 1000 bytes"):
        fetch(root, "BNCI2014_004", 2)
    file.write_bytes(b"no MATLAB file" * 100)
    with pytest.raises(InputError, match=r"cannot read subject 02.*B02E\.mat"):
        extract_trials(fetch(root, "BNCI2014_004", 2), window=(0, 1))
    file.unlink()
    with pytest.raises(InputError, match=r"B02E\.mat is missing"):
        extract_trials(source, window=(0, 1))
    assert offline == []


def test_a_misspelt_set_or_subject_is_named(root):
    with pytest.raises(InputError, match="Did you mean 'PhysionetMI'"):
        fetch(root, "Physionet_MI", 1)
    with pytest.raises(InputError, match="no subject 10"):
        fetch(root, "BNCI2014_001", 10)


def test_disk_space_is_checked_before_any_download(root, offline):
    assert all(need.met for need in public_set_needs("Lee2019_MI", [1, 2]))
    with pytest.raises(InputError, match=r"108 of 108 files.*50\.0 GB free"):
        acquire("Lee2019_MI", "public", None, 0, root.parent / "acquired")
    assert offline == []
    assert public_set_needs("study/recordings.csv") == []
