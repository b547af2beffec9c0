"""
Dependence between two modalities
=================================

FMCA on simulated signals: how many factors do two modalities share, and on which channel?
"""

import numpy as np

from neurospd.fmca import FMCA

# One of three hidden states sets a rhythm on channel 2 of X, and the strength of Y.
random = np.random.default_rng(0)
state = random.integers(3, size=800)
X = random.standard_normal((800, 4, 64))
X[:, 2] += np.sin(np.outer(0.4 + 0.5 * state, np.arange(64)) + random.uniform(0, 7, (800, 1)))
Y = random.standard_normal((800, 2, 100)) * (1 + state)[:, None, None]

model = FMCA(n_components=5, widths=(8, 8), iterations=150, batch_size=64, random_state=0)
model.set_params(learning_rate=0.005).fit(X[:600], Y[:600])

# Three states give three large eigenvalues; the first belongs to the constant function.
print("Eigenvalues on new pairs:", model.spectrum(X[600:], Y[600:]).round(2))
print("Dependence of each channel:", model.channel_dependence(X[600:]).mean(axis=0).round(2))

# The paper's map above describes X's network alone. This one asks what each channel says of Y.
loss = model.permutation_dependence(X[600:], Y[600:]).mean(axis=(0, 2))
print("Loss when each channel is permuted:", loss.round(2))
