"""Small BrainVision files in the layout of Jeong 2020, and the way from them to the store."""

import csv
import shutil
import tracemalloc
import types
from pathlib import Path

import numpy as np
import pytest

from neurospd.core.errors import InputError
from neurospd.core.params import Params
from neurospd.datasets import jeong
from neurospd.datasets.files import jeong as jeong_files
from neurospd.datasets.files.jeong import BrainVisionPairs, find_runs
from neurospd.preprocessing.cleaning import ica
from neurospd.preprocessing.cleaning.settings import IcaSettings
from neurospd.studies.fmca.data import needs, stored_gigabytes
from neurospd.studies.fmca.settings import FmcaSettings

RATE = 2500
EOG = ("hEOG_L", "hEOG_R", "vEOG_U", "vEOG_D")
CHANNELS = (*jeong.EEG_CHANNELS[:31], *EOG, *jeong.EEG_CHANNELS[31:], *jeong.EMG_CHANNELS)
MARKERS = {"reaching": [13, 11, 8, 61], "multigrasp": [1, 11, 8, 61], "twist": [13, 101, 92, 91]}


def write_run(folder, task, subject=1, named=None, seconds=5, noise=0.0):
    """EEG holds 20 µV at 10 Hz and mains, EOG 500 µV, and EMG 1000 µV at 30 Hz on an offset."""
    stem = f"session1_sub{subject}_{task}_realMove"
    folder.mkdir(parents=True, exist_ok=True)
    wave = {f: np.sin(2 * np.pi * f * np.arange(seconds * RATE) / RATE) for f in (10, 30, 60)}
    microvolts = np.empty((len(CHANNELS), seconds * RATE))
    microvolts[:64] = 20 * (wave[10] + wave[60])
    microvolts[:64] += np.random.default_rng(0).laplace(0, noise, microvolts[:64].shape)
    microvolts[31:35], microvolts[64:] = 500 * wave[10], 1000 * wave[30] + 5000
    steps = np.where(np.arange(len(CHANNELS)) < 64, 0.1, 10)
    np.rint(microvolts.T / steps).astype("<i2").tofile(folder / f"{stem}.eeg")
    channels = "".join(f"Ch{i + 1}={name},,{steps[i]},µV\n" for i, name in enumerate(CHANNELS))
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={named or stem}.eeg\n"
    (folder / f"{stem}.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}"
        f"MarkerFile={named or stem}.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        f"NumberOfChannels=71\nSamplingInterval=400\n[Binary Infos]\nBinaryFormat=INT_16\n"
        f"[Channel Infos]\n{channels}",
        encoding="utf-8",
    )
    markers = "".join(
        f"Mk{i + 1}=Stimulus,S{code:3d},{i * RATE + 1},1,0\n"
        for i, code in enumerate(MARKERS[task])
    )
    (folder / f"{stem}.vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n{markers}"
    )


def test_original_files_become_the_trials_of_appendix_c1(prepare, tmp_path, caplog):
    write_run(tmp_path, "reaching", named="session1_sub1_twist_realMove")
    write_run(tmp_path, "multigrasp", named="no_such_file")
    write_run(tmp_path, "twist")
    (tmp_path / "session1_sub1_twist_MI.vhdr").write_text("imagined movements are not read")
    pairs = prepare(tmp_path, rate=1000)

    assert list(pairs.trials["label"]) == [
        *("reach/forward", "reach/down", "grasp/cup", "grasp/card"),
        *("twist/supination", "twist/pronation"),
    ]
    assert "no recording of: subject 01, session 2, reaching" in caplog.text
    assert (pairs.eeg.shape, pairs.emg.shape) == ((6, 60, 1000), (6, 7, 1000))
    time = np.arange(1000) / 1000
    assert np.abs(pairs.eeg[np.arange(6)] - 20 * np.sin(2 * np.pi * 10 * time)).max() < 4
    assert np.abs(pairs.emg[np.arange(6)] - 1000 * np.sin(2 * np.pi * 30 * time)).max() < 10


def test_ica_subtracts_what_it_rejects(prepare, tmp_path, monkeypatch):
    write_run(tmp_path, "twist", seconds=7, noise=20)
    found, fit = [], ica.fit_components_sparingly

    def reject_the_first(*arguments, **marks):
        found.append(fit(*arguments, **marks))
        found[0].rejected[:] = np.arange(len(found[0].rejected)) == 0
        return found[0]

    monkeypatch.setattr(ica, "fit_components_sparingly", reject_the_first)
    pairs = prepare(tmp_path, ica={"reject": ["eye"], "threshold": 0.9, "iterations": 2})
    deviations = (found[0].unmixing @ pairs.eeg[np.arange(2)]).std(axis=(0, 2))
    assert deviations[0] < 1e-3 * deviations[1:].min()


def test_ica_of_a_long_recording_finds_the_same_sources_and_ignores_bad_spans(monkeypatch):
    monkeypatch.setattr(ica, "_PIECE", 3.0)
    channels, random = ("Fp1", "Fp2", "C3", "C4", "O1", "O2"), np.random.default_rng(0)
    signals = random.standard_normal((6, 5)) @ random.laplace(size=(5, 30_000))
    settings = IcaSettings(reject=["eye"], threshold=0.9, iterations=100)
    whole = ica.fit_components(signals, channels, 128, settings, 0)
    signals[:, 12_800:13_000] += 300 * random.standard_normal((6, 200))
    found = ica.fit_components_sparingly(signals, channels, 128, settings, 0, bad_spans=[(95, 107)])
    overlap = np.abs(found.unmixing @ whole.mixing)
    assert (overlap.max(axis=1) / np.linalg.norm(overlap, axis=1)).min() > 0.99


def test_a_run_is_held_once_while_it_is_filtered(prepare, tmp_path, monkeypatch):
    write_run(tmp_path, "twist", seconds=20)
    monkeypatch.setattr(jeong_files, "_BLOCK", 2**10)
    prepare(tmp_path, rate=1000)  # imports what the first run needs
    tracemalloc.start()
    prepare(tmp_path, rate=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # With its filtered copy, the run's EEG in single precision would take 1.4 times as much.
    assert peak < 1.3 * 4 * 60 * 20 * RATE


def test_a_missing_companion_or_a_foreign_folder_is_named(prepare, tmp_path):
    with pytest.raises(InputError, match="holds no file named like"):
        prepare(tmp_path)
    write_run(tmp_path, "twist")
    (tmp_path / "session1_sub1_twist_realMove.vmrk").unlink()
    with pytest.raises(InputError, match=r"missing beside their headers: .*realMove.vmrk"):
        prepare(tmp_path)


def test_trials_agree_with_moabbs_reader(tmp_path, monkeypatch):
    datasets = pytest.importorskip("moabb.datasets")
    for task in MARKERS:
        write_run(tmp_path, task)
    monkeypatch.setattr(datasets.Jeong2020, "data_path", lambda self, subject: str(tmp_path))
    theirs = datasets.Jeong2020(condition="realMove")._get_single_subject_data(1)["0"]
    ours = BrainVisionPairs(tuple(find_runs(tmp_path))).read("01", ["1"], paired=True)
    for raw, recording in zip(theirs.values(), ours, strict=True):
        labels = [label.replace("/", "_") for label in recording.labels]
        assert labels == list(raw.annotations.description)
        np.testing.assert_allclose(recording.cues, raw.annotations.onset)
        np.testing.assert_allclose(recording.data, raw.get_data(list(jeong.EMG_CHANNELS)) * 1e6)


def test_needs_count_the_missing_subjects_and_the_44_gigabytes(tmp_path, monkeypatch):
    text = (Path(__file__).parents[2] / "params.yaml").read_text(encoding="utf-8")
    (tmp_path / "p.yaml").write_text(text.replace("budget: quick", "budget: paper"), "utf-8")
    settings = Params.load(tmp_path / "p.yaml").read("fmca", FmcaSettings)
    settings = settings.model_copy(update={"dataset": "Jeong2020", "subjects": None})
    assert stored_gigabytes(25, settings.preprocessing) == pytest.approx(44.2, abs=0.1)

    monkeypatch.setenv("MNE_DATASETS_JEONG2020_PATH", str(tmp_path))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: types.SimpleNamespace(free=100e9))
    write_run(tmp_path / "MNE-jeong2020-data" / "sub7", "twist", 7)
    unmet = [need.what for need in needs(settings) if not need.met and "Disk" in need.what]
    assert unmet == ["Disk for Jeong2020 (25 of 25 subjects to download)"]
    assert needs(settings.model_copy(update={"dataset": "own/recordings.csv"})) == []


def test_channels_and_labels_are_those_of_the_real_metadata(real_data):
    def column(pattern, name):
        files = sorted((real_data / "jeong2020_metadata").glob(pattern))
        lines = [file.read_text(encoding="utf-8-sig").splitlines() for file in files]
        return [row[name] for text in lines for row in csv.DictReader(text, delimiter="\t")]

    assert tuple(column("*channels.tsv", "name")) == CHANNELS
    labels = {name.replace("/", "_") for task in jeong.LABELS.values() for name in task.values()}
    assert set(column("*events.tsv", "trial_type")) == labels
