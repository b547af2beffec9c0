import numpy as np
import pytest

from neurospd.rvae import RiemannianVAE
from neurospd.rvae.settings import ModelSettings
from neurospd.studies.rvae.settings import EuclideanSettings, ExperimentSettings, FoldSettings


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
def fold_settings(small_experiment):
    """A network that is small enough to learn in a few steps."""
    widths = {"latent_size": 6, "encoder_widths": [16], "decoder_widths": [16]}
    model = RiemannianVAE(**widths, epochs=15, batch_size=64, learning_rate=0.03, keep_mean=False)
    return FoldSettings(
        model=ModelSettings.model_validate(model, from_attributes=True),
        euclidean=EuclideanSettings(
            epochs=20, learning_rate=None, kl_end=0.005, diversity_weight=0, noise_scale=1
        ),
        experiment=small_experiment,
    )


@pytest.fixture(scope="session")
def small_experiment():
    return ExperimentSettings(
        prior_per_class=60,
        posterior_per_trial=2,
        n_neighbors=5,
        svc_c=1,
        distance_pairs=300,
        folds_together=3,
        shuffles=4,
        shuffled_per_class=8,
    )
