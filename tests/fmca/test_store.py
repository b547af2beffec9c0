import tracemalloc
from dataclasses import replace

import mne
import numpy as np
import pytest

from neurospd.core.errors import InputError
from neurospd.datasets import jeong
from neurospd.datasets.jeong import PairSimulationSettings
from neurospd.datasets.simulated.eegemg import SimulatedPairs
from neurospd.fmca import FMCA
from neurospd.fmca.baselines.measures import band_spectra, coherence


def test_any_selection_reads_what_the_files_hold(simulated):
    whole = np.concatenate([np.fromfile(file, "<f4") for file in simulated.emg.files])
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


def test_a_lost_or_truncated_file_is_named(simulated, tmp_path):
    trials = replace(simulated.emg, files=(tmp_path / "emg.f32",))
    with pytest.raises(InputError, match=r"emg\.f32 does not exist"):
        trials[np.array([0])]
    trials.files[0].write_bytes(bytes(100))
    with pytest.raises(InputError, match=r"emg\.f32 is cut short"):
        trials[np.array([0])]
