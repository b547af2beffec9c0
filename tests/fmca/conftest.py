import pytest

from neurospd.datasets.jeong import PairSimulationSettings
from neurospd.datasets.paired_sources import acquire_pairs
from neurospd.datasets.pairs import Pairs
from neurospd.evaluation.folds.runner import FoldRunner
from neurospd.fmca.settings import MomentSettings, NetworkSettings, Recipe, TrainingSettings
from neurospd.studies.fmca.data import build_store
from neurospd.studies.fmca.methods import METHODS, MethodSettings
from neurospd.studies.fmca.settings import (
    BaselineSettings,
    ClassifierSettings,
    PreprocessingSettings,
)

CHANNELS = ("Fp1", "F3", "F4", "FC3", "T7", "C3", "C1", "Cz", "C4", "Pz", "O1", "O2")


@pytest.fixture(scope="session")
def prepare(tmp_path_factory):
    """Acquire a data set and preprocess it, by default as the quick budget does."""

    def run(
        dataset, source="simulated", subjects=None, window=(0, 1), rate=128, ica=None, runner=None
    ):
        folder = tmp_path_factory.mktemp("pairs")
        settings = PreprocessingSettings(
            window=window,
            classes=None,
            eeg={"channels": None, "rate": rate, "band": (1, 48), "ica": ica},
            emg={"channels": None, "rate": rate, "high_pass": 5},
        )
        size = PairSimulationSettings(subjects=4, trials=2, rate=128, channels=CHANNELS)
        opened = acquire_pairs(str(dataset), source, size, 0, folder / "acquire", subjects)
        build_store(opened, settings, 0, folder / "trials", runner or FoldRunner())
        return Pairs.open(folder / "trials")

    return run


@pytest.fixture(scope="session")
def simulated(prepare):
    return prepare("Jeong2020")


@pytest.fixture(scope="session")
def method_settings():
    """Settings of small networks, for so many iterations."""

    def build(iterations=50, batch_size=16, n_components=8):
        training = TrainingSettings(
            iterations=iterations, batch_size=batch_size, learning_rate=5e-3, betas=(0.5, 0.9)
        )
        network = NetworkSettings(
            n_components=n_components,
            widths=(8, 8),
            kernel_size=11,
            pool_size=4,
            dense=(),
            hidden=(64,),
        )
        probe = training.model_copy(update={"iterations": 100, "batch_size": 100})
        eegnet = {"filters": 4, "depth": 2, "dropout": 0.25, "decay_epochs": 20}
        return MethodSettings(
            Recipe(network, training, MomentSettings(smoothing=0.9, ridge=1e-5)),
            ClassifierSettings(hidden=(32,), training=probe),
            BaselineSettings(eegnet=eegnet | {"training": training}, csp_pairs=2, view_share=0.5),
            rate=128,
        )

    return build


@pytest.fixture(scope="session")
def estimators(method_settings):
    """Each listed method's estimator, by name."""
    return lambda *sizes: {method.name: method.build(method_settings(*sizes)) for method in METHODS}
