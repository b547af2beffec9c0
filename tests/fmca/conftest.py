import pytest

from neurospd.datasets.jeong import PairSimulationSettings
from neurospd.datasets.paired_sources import acquire_pairs
from neurospd.datasets.pairs import Pairs
from neurospd.evaluation.folds.runner import FoldRunner
from neurospd.studies.fmca.data import build_store
from neurospd.studies.fmca.settings import PreprocessingSettings

CHANNELS = ("Fp1", "F3", "F4", "FC3", "T7", "C3", "C1", "Cz", "C4", "Pz", "O1", "O2")


@pytest.fixture(scope="session")
def prepare(tmp_path_factory):
    """Acquire a data set and preprocess it, by default as the quick budget does."""

    def run(dataset, source="simulated", subjects=None, window=(0, 1), rate=128, ica=None):
        folder = tmp_path_factory.mktemp("pairs")
        settings = PreprocessingSettings(
            window=window,
            classes=None,
            eeg={"channels": None, "rate": rate, "band": (1, 48), "ica": ica},
            emg={"channels": None, "rate": rate, "high_pass": 5},
        )
        size = PairSimulationSettings(subjects=4, trials=2, rate=128, channels=CHANNELS)
        opened = acquire_pairs(str(dataset), source, size, 0, folder / "acquire", subjects)
        build_store(opened, settings, 0, folder / "trials", FoldRunner())
        return Pairs.open(folder / "trials")

    return run


@pytest.fixture(scope="session")
def simulated(prepare):
    return prepare("Jeong2020")
