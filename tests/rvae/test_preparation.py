import numpy as np
import pytest

from neurospd.classifiers import MinimumDistanceToMean
from neurospd.core.errors import InputError
from neurospd.datasets import load_manifest
from neurospd.datasets.checked import checked_source
from neurospd.preprocessing.settings import CovarianceSettings, EpochSettings
from neurospd.rvae import RiemannianVAE
from neurospd.studies.rvae.data import Prepared, join_subjects, prepare_subject
from neurospd.studies.rvae.folds import align, measure_spread
from neurospd.studies.rvae.settings import MovingSettings


def prepare_as_published(manifest):
    source = load_manifest(manifest)
    settings = (
        EpochSettings(
            bands=[(8, 30)], window=None, channels=None, classes=None, sessions=None, rate=None
        ),
        MovingSettings(factor=0.01, initial_block=1000),
        CovarianceSettings(estimator="oas", shrinkage=0, unit_trace=False),
    )
    return join_subjects(
        [prepare_subject(checked_source(source, name), name, *settings) for name in source.subjects]
    )


def test_files_of_matrices_allow_no_standardisation(make_matrices, tmp_path):
    matrices, labels = make_matrices()
    np.savez(tmp_path / "a.npz", covariances=matrices, labels=labels)
    (tmp_path / "recordings.csv").write_text("path,subject\na.npz,01\n")
    prepared, intake = prepare_as_published(tmp_path / "recordings.csv")
    assert intake.kept == len(labels)
    prepared.save(tmp_path / "prepared.npz")
    prepared = Prepared.load(tmp_path / "prepared.npz")
    np.testing.assert_allclose(prepared.variants["none"].data, matrices)
    assert list(prepared.choose("none", ["channels", "moving"])) == ["none"]
    with pytest.raises(InputError, match=r"rvae.standardisation is 'channels'.*choose: none"):
        prepared.choose("channels", [])


@pytest.fixture(scope="module")
def competition(real_data):
    return prepare_as_published(real_data / "bci_iv_2b" / "recordings.csv")[0].variants


@pytest.mark.parametrize(
    ("standardisation", "variance", "distance"),
    [("channels", 0.523, 0.242), ("moving", 0.061, 0.511), ("none", 10.06, 1.126)],
)
def test_real_spread_matches_mne_and_pyriemann(competition, standardisation, variance, distance):
    """The reference variance is of unaligned matrices, and the distance of aligned ones."""
    trials = competition[standardisation]
    aligned = align(trials.data, trials.subjects, np.zeros(len(trials), dtype=bool))
    assert trials.data.var() == pytest.approx(variance, rel=0.01)
    spread = measure_spread(aligned, trials.labels, 20_000, 0)
    assert spread["distance"] == pytest.approx(distance, rel=0.1)


def test_real_classes_survive_generation_without_standardisation(competition):
    trials = competition["none"]
    accuracies = []
    for subject in np.unique(trials.subjects):
        held = trials.subjects == subject
        aligned = align(trials.data, trials.subjects, held)
        real = aligned[~held], trials.labels[~held]
        synthetic = RiemannianVAE(epochs=1, batch_size=256, random_state=0).fit(*real).sample(2000)
        models = (MinimumDistanceToMean().fit(*data) for data in (real, synthetic))
        accuracies.append([model.score(aligned[held], trials.labels[held]) for model in models])
    from_real, from_synthetic = np.mean(accuracies, axis=0)
    assert from_real >= 0.69
    assert from_synthetic == pytest.approx(from_real, abs=0.03)
