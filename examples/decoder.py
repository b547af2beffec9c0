"""
Decode a new subject
====================

Fit the decoder on four simulated subjects, and decode a fifth who gave no labels: first with all
trials at once, then one trial at a time.
"""

import tempfile
from pathlib import Path

import numpy as np

from neurospd.decoding import Decoder

# Each subject has its own gains. One class has less power in channel 0, in the first second only.
random = np.random.default_rng(0)
subjects, labels = np.repeat(np.arange(5), 40), np.tile(["left", "right"], 100)
signals = random.normal(size=(200, 4, 200))
signals[labels == "right", 0, :100] *= 0.7
signals *= random.lognormal(sigma=0.4, size=(5, 4, 1))[subjects]
new = subjects == 4

decoder = Decoder(rate=100).fit(signals[~new], labels[~new], groups=subjects[~new])

with tempfile.TemporaryDirectory() as folder:
    decoder.save(Path(folder) / "decoder.npz")
    decoder = Decoder.load(Path(folder) / "decoder.npz")

live = decoder.live()
live.observe(signals[new][:20])
one_by_one = [live.predict(trial) for trial in signals[new][20:]]

print("Accuracy on a new simulated subject (chance is 50 %)")
print(f"  expected by fit: {100 * decoder.expected_accuracy_:.0f} %")
print(f"  all trials at once: {100 * decoder.score(signals[new], labels[new]):.0f} %")
print(f"  live, after 20 unlabelled trials: {100 * np.mean(one_by_one == labels[new][20:]):.0f} %")
