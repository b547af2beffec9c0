"""
DeepGeoCCA on two devices
=========================

Find the source that two sets of covariance matrices share, and check it on held-out pairs.
The same networks trained on shuffled pairs are the control.
"""

import numpy as np

from neurospd.geocca import CCA, DeepGeoCCA, RieCCA

random = np.random.default_rng(0)
source = random.standard_normal(400)


def record(channels: int) -> np.ndarray:
    """Simulate a device: the power of one of its mixed signals follows the source."""
    log_amplitudes = 0.3 * random.standard_normal((len(source), channels, 1))
    log_amplitudes[:, 0, 0] += 0.8 * source
    signals = np.exp(log_amplitudes) * random.standard_normal((len(source), channels, 200))
    mixed = random.standard_normal((channels, channels)) @ signals
    return mixed @ mixed.transpose(0, 2, 1) / 200


A, B = record(channels=3), record(channels=6)
train, test = slice(300), slice(300, None)

print("Simulated data, held-out pairs:")
for model in (CCA(), RieCCA(), DeepGeoCCA(eps=0.75, epochs=40, learning_rate=0.02)):
    scores = model.fit(A[train], B[train]).evaluate(A[test], B[test])
    name = type(model).__name__
    print(f"{name:>10}: correlation {scores['correlation']:.2f}, R² {scores['r2']:.2f}")

shuffled = random.permutation(B[train])
control = DeepGeoCCA(eps=0.75, epochs=40, learning_rate=0.02).fit(A[train], shuffled)
print(f"Trained on shuffled pairs: correlation {control.score(A[test], B[test]):.2f}")
