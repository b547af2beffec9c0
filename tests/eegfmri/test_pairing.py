from dataclasses import replace

import numpy as np
import pytest

from neurospd.core.errors import InputError
from neurospd.datasets.intake import Intake
from neurospd.studies.eegfmri.data.pairing import pair_runs
from neurospd.studies.eegfmri.data.runs import RunEeg, RunFmri

RUN = "sub-03_task-eoec_run-2"
FIRST_VOLUME, VOLUMES = 7.3, 130
MARKED = FIRST_VOLUME + 1.95 * np.arange(VOLUMES)


def recordings(volumes=MARKED, seconds=270, stated_period=1.95, marker="mri"):
    """Return signals whose value is the true time, so that any misalignment shows."""
    blocks = 12.0 + 30 * np.arange(8)
    onsets = np.r_[volumes, blocks]
    names = np.array([marker] * len(volumes) + ["beo", "bec"] * 4)
    times = np.arange(seconds * 125) / 125
    inside = onsets < seconds
    eeg = RunEeg(np.stack([times, -times]), ("Cz", "Oz"), 125, onsets[inside], names[inside])
    scanner = np.arange(0, VOLUMES * stated_period)
    true_times = FIRST_VOLUME + scanner[None] * 1.95 / stated_period
    return RUN, eeg, RunFmri(true_times, ("region",), 1.0, VOLUMES, stated_period)


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"stated_period": 1.9575},
        {"volumes": np.delete(MARKED, [3, 50, 51])},
        {"volumes": np.r_[MARKED, MARKED[:9]]},
        {"marker": "Response/MRI"},
        {"seconds": 246},
    ],
    ids=["plain", "wrong header", "lost markers", "doubled markers", "prefixed", "EEG ends first"],
)
def test_epochs_of_both_views_start_at_the_same_moment(settings, case):
    epochs, _ = pair_runs([recordings(**case)], settings.pairing)
    assert (epochs.eeg.shape, epochs.fmri.shape) == ((8, 2, 2500), (8, 1, 20))
    np.testing.assert_allclose(epochs.eeg[:, 0, 0], epochs.fmri[:, 0, 0], atol=0.005)
    np.testing.assert_allclose(epochs.eeg[:, 0, 0], 14 + 30 * np.arange(8), atol=0.5)
    assert epochs.conditions.tolist() == ["beo", "bec"] * 4
    assert set(epochs.subjects) == {"03"}


def test_an_epoch_that_the_eeg_misses_is_left_out_and_reported(settings, caplog):
    epochs, record = pair_runs([recordings(seconds=230)], settings.pairing)
    assert len(epochs.eeg) == len(epochs.fmri) == len(epochs.conditions) == 7
    assert record[RUN]["epochs_left_out"] == 1
    assert f"Run {RUN}: left out the epochs at 224 s" in caplog.text


def test_dummy_volumes_are_passed_over(settings, change):
    run = recordings(np.r_[FIRST_VOLUME - 3.9, FIRST_VOLUME - 1.95, MARKED])
    with pytest.raises(InputError, match=r"raise pairing\.dummy_volumes by 2"):
        pair_runs([run], settings.pairing)
    epochs, _ = pair_runs([run], change(settings.pairing, dummy_volumes=2))
    np.testing.assert_allclose(epochs.eeg[:, 0, 0], epochs.fmri[:, 0, 0], atol=0.005)


def test_markers_that_stop_early_can_be_trusted(settings, change):
    trusting = change(settings.pairing, trust_first_marker=True)
    epochs, record = pair_runs([recordings(MARKED[:100])], trusting)
    np.testing.assert_allclose(epochs.eeg[:, 0, 0], epochs.fmri[:, 0, 0], atol=0.005)
    assert (record[RUN]["volumes_with_marker"], record[RUN]["epochs"]) == (100, 8)


@pytest.mark.parametrize("length", [20, 12.6])
def test_rest_is_cut_into_consecutive_epochs(settings, change, length):
    epochs, _ = pair_runs([recordings()], change(settings.pairing, conditions=[], length=length))
    np.testing.assert_allclose(np.diff(epochs.fmri[:, 0].ravel()), 1)
    assert len(epochs.fmri) == 254 // round(length)


@pytest.mark.parametrize(
    ("case", "values", "message"),
    [
        ({"marker": "R128"}, {}, r"0 volume markers 'mri'.*'R128' \(130\)"),
        ({}, {"conditions": ["beo", "shut"]}, r"no marker 'shut'.*'bec' \(4\)"),
        ({"volumes": MARKED[4:]}, {}, "126 of 130 volumes although the EEG goes on"),
        ({"volumes": np.arange(7, 260, 0.065)}, {}, "0.065 s apart"),
        ({"volumes": MARKED + 0.8 * (MARKED > 100)}, {}, "stray up to"),
        ({"seconds": 70}, {}, r"Only 2 of 2 epochs lie within both the EEG \(70 s\)"),
        ({}, {"length": 35}, "would overlap"),
    ],
)
def test_what_cannot_be_aligned_names_the_run(settings, change, case, values, message):
    with pytest.raises(InputError, match=f"Run {RUN}: .*{message}"):
        pair_runs([recordings(**case)], change(settings.pairing, **values))


def test_channels_are_matched_by_name_across_runs(settings):
    first = _, eeg, fmri = recordings()
    swapped = replace(eeg, signals=eeg.signals[::-1], names=("OZ", "Cz"))
    epochs, _ = pair_runs([first, ("sub-04", swapped, fmri)], settings.pairing)
    np.testing.assert_array_equal(epochs.eeg[:8], epochs.eeg[8:])
    fewer = replace(eeg, signals=eeg.signals[:1], names=("Cz",))
    with pytest.raises(InputError, match="Run sub-04: It differs from the first run in Oz"):
        pair_runs([first, ("sub-04", fewer, fmri)], settings.pairing)


def test_an_epoch_in_a_bad_span_is_left_out_and_counted(settings):
    name, eeg, fmri = recordings()
    whole, _ = pair_runs([(name, eeg, fmri)], settings.pairing)
    inside = whole.eeg[2, 0, 100]  # this channel holds the time
    marked, intake = replace(eeg, bad_spans=np.array([[inside, inside + 1.0]])), Intake()
    epochs, _ = pair_runs([(name, marked, fmri)], settings.pairing, intake)
    np.testing.assert_array_equal(epochs.eeg, np.delete(whole.eeg, 2, axis=0))
    np.testing.assert_array_equal(epochs.fmri, np.delete(whole.fmri, 2, axis=0))
    assert (intake.kept, intake.left_out) == (len(whole.eeg) - 1, {"marked as bad": 1})
