"""Congruence networks on a new subject
====================================

DCR, RiFU, SPD-DCNet and RiFUNet are trained on three simulated subjects and tested on a fourth.
Each stands beside its control, in which the layers keep their initial weights.
"""

import tempfile
from pathlib import Path

import numpy as np

from neurospd.alignment import RiemannianAlignment
from neurospd.classifiers import MinimumDistanceToMean
from neurospd.congruence import DCR, RiFU, RiFUNetClassifier, SPDDCNetClassifier
from neurospd.preprocessing import covariance_matrices

# Class k weakens source k, and each subject mixes the sources in a way of its own.
rng = np.random.default_rng(0)
subjects, labels = np.repeat(np.arange(4), 60), np.arange(240) % 3
sources = rng.standard_normal((240, 6, 100))
sources[np.arange(240), labels] *= 0.8
heads = np.eye(6) + 0.2 * rng.standard_normal((4, 6, 6))
matrices = covariance_matrices(heads[subjects] @ sources)
train, test = subjects < 3, subjects == 3

# The new subject is recentred with its own unlabelled trials; adapt=False would be zero-shot.
alignment = RiemannianAlignment(adapt=True)
X, y = alignment.fit_transform(matrices[train], groups=subjects[train]), labels[train]
X_new, y_new = alignment.transform(matrices[test]), labels[test]


def accuracy(model):
    model.fit(X, y, groups=subjects[train])
    if not hasattr(model, "transform"):
        return model.score(X_new, y_new)
    classifier = MinimumDistanceToMean().fit(model.transform(X), y)
    return classifier.score(model.transform(X_new), y_new)


print("Accuracy on a new simulated subject (chance: 33 %). MDM follows DCR and RiFU.")
for kind in (DCR, RiFU, RiFUNetClassifier, SPDDCNetClassifier):
    options = {"steps": 100, "learning_rate": 0.01} | ({} if kind is DCR else {"batch_size": 64})
    model, control = kind(**options), kind(**options, frozen=True)
    print(f"{kind.__name__}: {accuracy(model):.0%}, and {accuracy(control):.0%} with frozen layers")

with tempfile.TemporaryDirectory() as folder:
    model.save(Path(folder, "network.npz"))
    loaded = SPDDCNetClassifier.load(Path(folder, "network.npz"))
print(f"SPD-DCNet, saved and loaded: {loaded.score(X_new, y_new):.0%}")
