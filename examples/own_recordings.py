"""
Classify your own recordings
============================

Write a small set of simulated recordings with its manifest, and classify it from Python.
``python examples/own_recordings.py lab`` keeps the files in the folder ``lab``, on which the page
on your own recordings runs the congruence study. Without a folder nothing is kept.
"""

import sys
import tempfile
from pathlib import Path

import mne
import numpy as np
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score

from neurospd.alignment import recenter
from neurospd.classifiers import MinimumDistanceToMean
from neurospd.datasets import Intake, load_manifest
from neurospd.preprocessing import covariance_matrices, extract_trials

CHANNELS = ["FC3", "FC4", "C3", "Cz", "C4", "Pz"]
RATE, TRIALS, SECONDS_PER_TRIAL = 100, 20, 4


def record(rng: np.random.Generator, head: np.ndarray) -> mne.io.RawArray:
    """Simulate a session in which imagery of a hand weakens the source under the opposite side."""
    labels = rng.permutation(["left", "right"] * (TRIALS // 2))
    cues = 2 + SECONDS_PER_TRIAL * np.arange(TRIALS)
    sources = rng.standard_normal((len(CHANNELS), (cues[-1] + SECONDS_PER_TRIAL) * RATE))
    for cue, label in zip(cues, labels, strict=True):
        site = CHANNELS.index("C4" if label == "left" else "C3")
        sources[site, cue * RATE : (cue + 3) * RATE] *= 0.88
    volts = 10e-6 * head @ sources
    raw = mne.io.RawArray(volts, mne.create_info(CHANNELS, RATE, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations([0, *cues], 0, ["start", *labels]))


def write_recordings(folder: Path) -> Path:
    """Write two sessions of six subjects, and return the path of their manifest."""
    folder.mkdir(parents=True)
    rng = np.random.default_rng(0)
    rows = ["path,subject,session"]
    for subject in ("01", "02", "03", "04", "05", "06"):
        head = np.eye(len(CHANNELS)) + 0.2 * rng.standard_normal((len(CHANNELS), len(CHANNELS)))
        for session in (1, 2):
            name = f"s{subject}_day{session}_raw.fif"
            raw = record(rng, head)
            if (subject, session) == ("03", 2):
                raw.annotations.append(23, 0.5, "BAD_movement")  # spoils the sixth trial
            raw.save(folder / name, verbose="error")
            rows.append(f"{name},{subject},{session}")
    manifest = folder / "recordings.csv"
    manifest.write_text("\n".join(rows) + "\n")
    return manifest


with tempfile.TemporaryDirectory() as scratch:
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(scratch, "lab")
    if folder.exists():
        sys.exit(f"{folder} exists. Name a new folder for the simulated recordings.")
    source = load_manifest(write_recordings(folder))
    intake = Intake()
    trials = extract_trials(
        source, bands=[(8, 30)], window=(0.5, 2.5), classes=["left", "right"], intake=intake
    )
print(intake.describe())

# Each subject is whitened by the mean of its own trials, without their labels.
matrices = recenter(covariance_matrices(trials.data, "oas"), trials.subjects)
scores = cross_val_score(
    MinimumDistanceToMean(), matrices, trials.labels, groups=trials.subjects, cv=LeaveOneGroupOut()
)
print(f"Accuracy on held-out simulated subjects: {scores.mean():.1%}")
