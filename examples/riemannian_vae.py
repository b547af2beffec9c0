"""
Generating covariance matrices
==============================

Train the Riemannian VAE on simulated trials, and then a classifier on its samples alone. The
untrained network stands beside it as a control.
"""

import tempfile
from pathlib import Path

import numpy as np

from neurospd.classifiers import MinimumDistanceToMean
from neurospd.preprocessing import covariance_matrices
from neurospd.rvae import RiemannianVAE

# Simulated epochs in volts, in which each class weakens one of three channels.
rng = np.random.default_rng(0)
labels = rng.choice(["left", "right"], 400)
epochs = 10e-6 * rng.standard_normal((400, 3, 100))
epochs[labels == "left", 2] *= 0.9
epochs[labels == "right", 0] *= 0.9
matrices = covariance_matrices(epochs, "oas")
train, test = (matrices[:200], labels[:200]), (matrices[200:], labels[200:])

with tempfile.TemporaryDirectory() as folder:
    vae = RiemannianVAE(epochs=20, learning_rate=1e-2, random_state=0).fit(*train)
    vae.save(Path(folder, "vae.npz"))
    vae = RiemannianVAE.load(Path(folder, "vae.npz"))
untrained = RiemannianVAE(epochs=0, random_state=0).fit(*train)
print(f"Reconstruction R²: {vae.score(*test):.2f} trained, {untrained.score(*test):.2f} untrained")

# Even the untrained network draws around each class's mean, which is all that MDM needs.
sets = {
    "real": train,
    "prior": vae.sample(1000),
    "posterior": vae.sample_posterior(*train, 5),
    "untrained": untrained.sample(1000),
}
for name, (C, y) in sets.items():
    valid = np.mean(np.linalg.eigvalsh(C)[:, 0] > 0)
    accuracy = MinimumDistanceToMean().fit(C, y).score(*test)
    print(f"{name:>9}: {len(C)} matrices, {valid:.0%} SPD; MDM on simulated trials {accuracy:.1%}")
