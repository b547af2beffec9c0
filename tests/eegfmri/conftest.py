from pathlib import Path

import numpy as np
import pytest

from neurospd.core.params import Params
from neurospd.datasets.simulated.eegfmri import Design, simulate_eeg
from neurospd.studies.eegfmri.settings import EegFmriSettings


@pytest.fixture(scope="session")
def params():
    return Params.load(Path(__file__).parents[2] / "params.yaml")


@pytest.fixture(scope="session")
def settings(params):
    """The settings that the repository ships, so that the tests vouch for those."""
    return params.read("geocca.eegfmri", EegFmriSettings)


@pytest.fixture(scope="session")
def parts():
    """68 s of simulated EEG at 250 Hz, with each artefact apart."""
    rng = np.random.default_rng(0)
    return simulate_eeg(Design.draw(rng, 2.0, blocks=2), 250, 0, rng, pump=True)


@pytest.fixture(scope="session")
def change():
    """Copy settings with some values replaced, and check them again."""
    return lambda settings, **values: type(settings)(**(settings.model_dump() | values))


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Keep every test from the user's data folder, licence and container engines."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("MNE_DATA", str(tmp_path / "mne_data"))
    for name in ("FS_LICENSE", "FREESURFER_HOME"):
        monkeypatch.delenv(name, raising=False)
