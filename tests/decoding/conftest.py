import numpy as np
import pytest

RATE = 64


def _record(subjects=4, trials=24, channels=4, classes=2, effect=0.5, seed=0, plant=None):
    """Mix white sources differently for each subject; class k weakens source k."""
    random = np.random.default_rng(seed)
    groups = np.repeat(np.arange(subjects), trials)
    labels = np.tile(random.permutation(np.arange(trials) % classes), subjects)
    sources = random.normal(size=(len(labels), channels, 2 * RATE))
    if plant is None:
        sources[np.arange(len(labels)), labels % channels] *= 1 - effect
    else:
        plant(sources, labels, random)
    mixing = np.eye(channels) + 0.15 * random.normal(size=(subjects, channels, channels))
    gains = np.exp(random.normal(size=(subjects, channels, 1)))
    return (gains * mixing)[groups] @ sources, labels, groups


@pytest.fixture(scope="session")
def record():
    return _record
