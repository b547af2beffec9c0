"""A user's own covariance matrices, and a replication of them."""

import numpy as np

REPLICATION = """\
version: 1
experiment: congruence
data:
  name: Our lab's trials
  about: Three subjects.
  relation: other
  folder: lab
  source: Ask the lab.
cost: Seconds.
params:
  congruence.dataset: recordings/recordings.csv
  congruence.epochs.bands: []
  congruence.epochs.window: null
"""


def write_recordings(folder):
    folder.mkdir()
    random, labels = np.random.default_rng(0), np.tile(["left", "right"], 12)
    for subject in "abc":
        signals = random.standard_normal((24, 6, 100))
        signals[labels == "left", 0] *= 2
        matrices = signals @ signals.transpose(0, 2, 1) / 100
        np.savez(folder / f"{subject}.npz", covariances=matrices, labels=labels, unit="uV")
    (folder / "recordings.csv").write_text("path,subject\na.npz,a\nb.npz,b\nc.npz,c\n")
