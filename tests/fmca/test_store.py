import shutil
import tracemalloc

import mne
import numpy as np
import pytest

from neurospd.core.errors import InputError
from neurospd.core.hashing import fingerprint
from neurospd.datasets import intake, jeong
from neurospd.datasets.intake import Intake
from neurospd.datasets.jeong import PairSimulationSettings
from neurospd.datasets.pairs import Pairs
from neurospd.datasets.simulated.eegemg import SimulatedPairs
from neurospd.evaluation.folds.runner import FoldRunner
from neurospd.fmca import FMCA
from neurospd.fmca.baselines.measures import band_spectra, coherence


def test_any_selection_reads_what_the_files_hold(simulated):
    whole = np.concatenate([np.fromfile(file.path, "<f4") for file in simulated.emg.files])
    whole = whole.reshape(simulated.emg.shape)
    chosen = np.array([200, 3, 70, 3])
    np.testing.assert_array_equal(simulated.emg.select(chosen)[np.array([3, 0])], whole[[3, 200]])


def test_fitting_on_ten_times_the_trials_holds_no_more_of_them_in_memory(simulated):
    def peak(trials):
        index = np.arange(trials) % len(simulated)
        model = FMCA(2, widths=(8,), pool_size=16, kernel_size=1, iterations=1, batch_size=4)
        tracemalloc.start()
        model.fit(simulated.eeg.select(index), simulated.emg.select(index))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(4)  # imports what the first fit needs
    few, many = peak(300), peak(3000)
    assert many < 1.2 * few < 3000 * 12 * 128 * 4


def test_simulated_muscles_follow_the_coupled_channels_alone():
    reader = SimulatedPairs(
        PairSimulationSettings(subjects=1, trials=10, rate=128, channels=None), seed=0
    )
    eeg, emg = (next(reader.read("01", ["1"], paired)).data for paired in (False, True))
    x, y = (np.concatenate(band_spectra(s, 128, (8, 30), 1.0), axis=-1) for s in (eeg, emg[:, :1]))
    peaks = dict(zip(jeong.EEG_CHANNELS, coherence(x, y).max(axis=1), strict=True))
    assert {name for name, value in peaks.items() if value > 0.05} == {"FC3", "C3", "C1", "C4"}


def test_own_pairs_must_match_trial_for_trial(prepare, tmp_path):
    for name, trials in [("eeg", 6), ("emg", 5)]:
        data = 1e-5 * np.random.default_rng(0).standard_normal((trials, 2, 128))
        epochs = mne.EpochsArray(data, mne.create_info(2, 128, name), verbose="error")
        epochs.save(tmp_path / f"{name}-epo.fif", verbose="error")
    manifest = tmp_path / "recordings.csv"
    manifest.write_text("path,subject,paired\neeg-epo.fif,1,emg-epo.fif\n")
    with pytest.raises(InputError, match=r"6 .*5|5 .*6"):
        prepare(manifest)
    manifest.write_text("path,subject\neeg-epo.fif,1\n")
    with pytest.raises(InputError, match="Add the column `paired`"):
        prepare(manifest)


def test_trials_are_read_from_the_run_that_opened_them_and_only_if_unchanged(
    simulated, tmp_path, monkeypatch
):
    for place in ("run", "worker"):
        shutil.copytree(simulated.emg.files[0].path.parent, tmp_path / place / "trials")
    other = tmp_path / "worker" / "trials" / "emg-000.f32"
    other.write_bytes(other.read_bytes()[::-1])
    monkeypatch.chdir(tmp_path / "run")
    pairs, first = Pairs.open("trials"), np.array([0])
    assert fingerprint(pairs) == fingerprint(simulated)
    monkeypatch.chdir(tmp_path / "worker")
    np.testing.assert_array_equal(pairs.emg[first], simulated.emg[first])

    with pytest.raises(InputError, match="not those that preprocessing wrote"):
        Pairs.open("trials")
    shutil.copy(other, pairs.emg.files[0].path)
    with pytest.raises(InputError, match=r"emg-000\.f32 is not the file"):
        pairs.emg[first]
    pairs.emg.files[0].path.unlink()
    with pytest.raises(InputError, match=r"emg-000\.f32 does not exist"):
        pairs.emg[first]


def test_pairs_stay_paired_when_each_modality_loses_another_trial(prepare, tmp_path):
    # Trial k has the amplitude k + 1 in both files, and all have one label.
    time = np.arange(14 * 128) / 128
    wave = np.sin(2 * np.pi * 20 * time) * (1 + time // 2)
    for name, onset, duration, mark in [
        ("eeg", 2.7, 0.1, "BAD_blink"),
        ("emg", 9, 0, "EDGE boundary"),
    ]:
        signals = 1e-6 * np.stack([wave, wave])
        signals[:, time >= onset] += 1e-3 * (name == "emg")  # a jump that must not be filtered
        raw = mne.io.RawArray(signals, mne.create_info(2, 128, name), verbose="error")
        cues = mne.Annotations(np.arange(6) * 2 + 0.5, 0, "grasp")
        raw.set_annotations(cues + mne.Annotations(onset, duration, mark))
        raw.save(tmp_path / f"{name}_raw.fif", verbose="error")
    (tmp_path / "recordings.csv").write_text("path,subject,paired\neeg_raw.fif,1,emg_raw.fif\n")
    pairs = prepare(tmp_path / "recordings.csv")
    for trials in (pairs.eeg, pairs.emg):
        amplitudes = np.sqrt(2) * np.asarray(trials).std(axis=(1, 2))
        np.testing.assert_allclose(amplitudes, [1, 3, 4, 6], atol=0.05)
    record = Intake.load(pairs.eeg.files[0].path.with_name("intake.json"))
    assert [file.left_out for file in record.files] == [
        {intake.IN_BAD_SPAN: 1, intake.PARTNER: 1},
        {intake.ACROSS_BREAK: 1, intake.PARTNER: 1},
    ]


def test_a_cluster_preprocesses_to_the_same_bytes(prepare, simulated):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(
        processes=False, protocol="tcp://", host="127.0.0.1", **options
    ) as cluster:
        pairs = prepare("Jeong2020", runner=FoldRunner(scheduler=cluster.scheduler_address))
        assert cluster.scheduler.n_tasks >= 4
    assert fingerprint(pairs) == fingerprint(simulated)
