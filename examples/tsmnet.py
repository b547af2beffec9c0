"""
TSMNet on a new subject
=======================

Decode a new subject with TSMNet, with and without that subject's unlabelled trials.
"""

import tempfile
from pathlib import Path

import numpy as np

from neurospd.classifiers import TSMNetClassifier

# Five simulated subjects, each with its own gains. One class has more power in channel 0.
random = np.random.default_rng(0)
subjects, labels = np.repeat(np.arange(5), 60), np.tile(["left", "right"], 150)
signals = random.normal(size=(300, 4, 125))
signals[labels == "right", 0] *= 1.3
signals *= random.lognormal(sigma=0.4, size=(5, 4, 1))[subjects]
new = subjects == 4

model = TSMNetClassifier(latent_size=8, epochs=20, learning_rate=0.01)
model.fit(signals[~new], labels[~new], groups=subjects[~new])

with tempfile.TemporaryDirectory() as folder:
    model.save(Path(folder) / "tsmnet.npz")
    model = TSMNetClassifier.load(Path(folder) / "tsmnet.npz")

print("Accuracy on a new simulated subject (chance is 50 %)")
for adapt, setting in ((True, "with its own statistics"), (False, "zero-shot")):
    accuracy = model.set_params(adapt=adapt).score(signals[new], labels[new])
    print(f"  {setting}: {100 * accuracy:.0f} %")
