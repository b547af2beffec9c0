import numpy as np
import pytest

from neurospd.rvae import RiemannianVAE
from neurospd.rvae.settings import ModelSettings
from neurospd.studies.rvae.settings import ExperimentSettings


@pytest.fixture(scope="session")
def make_matrices():
    """Covariances of short epochs in which class k has more power in channel k."""

    def make(counts=(40, 40), size=3, effect=1.6, seed=0):
        random = np.random.default_rng(seed)
        codes = np.repeat(np.arange(len(counts)), counts)
        signals = random.standard_normal((len(codes), size, 12 * size))
        signals[np.arange(len(codes)), codes] *= effect
        order = random.permutation(len(codes))
        labels = np.array(["feet", "hand", "tongue"])[codes]
        return (signals @ signals.swapaxes(1, 2) / signals.shape[-1])[order], labels[order]

    return make


@pytest.fixture(scope="session")
def short_model():
    return ModelSettings.model_validate(RiemannianVAE(epochs=2), from_attributes=True)


@pytest.fixture(scope="session")
def small_experiment():
    return ExperimentSettings(
        prior_per_class=60, posterior_per_trial=2, n_neighbors=5, svc_c=1, distance_pairs=300
    )
