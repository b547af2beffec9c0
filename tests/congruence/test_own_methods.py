"""The two recipes of docs/own-method.md, through the study's stages."""

import json
import logging
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyriemann.tangentspace import TangentSpace
from ruamel.yaml import YAML
from sklearn.base import BaseEstimator
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline

from neurospd.alignment import RiemannianAlignment
from neurospd.classifiers import MinimumDistanceToMean
from neurospd.core.errors import InputError, TrainingError
from neurospd.preprocessing import covariance_matrices
from neurospd.studies.congruence import methods, statistics
from neurospd.studies.congruence.folds.own import OwnEstimator
from neurospd.studies.congruence.folds.scoring import Fold
from stages.congruence import training

PAGE = (Path(__file__).parents[2] / "docs/own-method.md").read_text(encoding="utf-8")
MODELS, _, ENTRY = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
LISTED = YAML(typ="safe").load(re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)[0])
RIDGE, KNN = LISTED["congruence"]["methods"]
FEW = {"tuning": None, "controls": False, "printed_dcr": None, "tsmnet": None}


@pytest.fixture(scope="module")
def trained(signals, write_manifest, run_stages, tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    write_manifest(folder, signals.select(np.arange(90) % 30 < 12))
    (folder / "lab").mkdir()
    (folder / "lab/models.py").write_text(MODELS)
    stages = "acquire preprocess align train_baselines train_prealigners train_networks"
    run_stages(folder, f"{stages} train_tsmnet train_methods", FEW)
    return folder


@pytest.fixture
def folder(trained, tmp_path):
    return shutil.copytree(trained, tmp_path / "study")


def table(folder, name):
    return json.loads((folder / f"metrics/congruence/{name}.json").read_text(encoding="utf-8"))


def test_a_class_and_one_entry_give_a_row(folder, run_stages, monkeypatch):
    listed = (*methods.METHODS, eval(ENTRY, vars(methods)))
    for module in (statistics, training):
        monkeypatch.setattr(module, "METHODS", listed)
    with pytest.raises(TrainingError, match=r"RA \+ KNN is in the list.*no stage trained it"):
        run_stages(folder, "statistics", FEW)
    run_stages(folder, "train_baselines statistics tables", FEW)
    assert (
        table(folder, "methods")["KNN"]["published"] == table(folder, "table2")["Mean"]["KNN"] > 80
    )


def test_entries_in_params_give_rows(folder, run_stages):
    twin = {**KNN, "name": "Twin", "estimator": "pyriemann.classification:MDM", "arguments": {}}
    entries = [RIDGE, KNN, twin | {"input": "aligned"}]
    run_stages(folder, "train_methods statistics tables", FEW | {"methods": entries})
    rows = table(folder, "methods")
    assert {p: rows["Twin"][p] for p in ("published", "strict")} == rows["MDM"]
    assert rows["Tangent ridge"]["published"] > 80
    assert table(folder, "audit")["Unaligned KNN"]["strict − published"] == 0
    assert table(folder, "tests")["Unaligned KNN against best baseline"]["Permutation p"] > 0


def test_an_edit_is_watched_and_retrains_that_method_alone(folder, run_stages):
    values = {
        "methods": [RIDGE | {"estimator": "lab.models.tangent_ridge"}, KNN],
        "seeds.networks": 2,
    }

    def new_folds():
        before = set(folder.glob(".folds/*.npz"))
        run_stages(folder, "train_methods", values)
        return len(set(folder.glob(".folds/*.npz")) - before)

    assert [new_folds(), new_folds()] == [12, 0]
    (folder / "lab/models.py").write_text(edited := MODELS.replace("(alpha))", "(2 * alpha))"))
    assert edited in [file.read_text() for file in (folder / "data/congruence/own_code").iterdir()]
    assert new_folds() == 6


def test_each_failure_names_its_method_and_the_others_are_kept(folder, run_stages, caplog):
    faults = {
        r"cannot import.*No module named 'pyrieman'": {"estimator": "pyrieman.MDM"},
        r"cannot import.*lab/none\.py is no Python file": {"estimator": "lab/none.py:Model"},
        r"could not be made.*alfa": {"arguments": {"alfa": 1}},
        r"failed in fit.*alpha": {"arguments": {"alpha": -1}},
        r"failed in fit": {"input": "signals"},
        r"is a dict, which has no fit": {"estimator": "builtins.dict"},
    }
    entries = [RIDGE | fault | {"name": f"No. {n}"} for n, fault in enumerate(faults.values())]
    with pytest.raises(TrainingError) as raised:
        run_stages(folder, "train_methods", {"methods": [*entries, KNN]})
    for number, message in enumerate(faults):
        assert re.search(rf"The method 'No\. {number}' {message}", str(raised.value))
    with caplog.at_level(logging.INFO):
        run_stages(folder, "train_methods", {"methods": [KNN]})
    assert "Unaligned KNN: 3 of 3 folds are stored" in caplog.text


@pytest.mark.parametrize("name", ["MDM", "RA + MDM", "Unaligned KNN"])
def test_a_name_that_is_taken_is_refused(name, folder, run_stages):
    with pytest.raises(InputError, match=rf"congruence\.methods.*'{re.escape(name)}'"):
        run_stages(folder, "train_methods", {"methods": [KNN, RIDGE | {"name": name}]})


class Recorder(BaseEstimator):
    """Answers with the parity of the trials that it has been shown before."""

    def fit(self, X, y):
        self.seen_ = 0

    def predict(self, X):
        self.seen_ += len(X)
        return np.arange(self.seen_ - len(X), self.seen_) % 2


class Guesser(BaseEstimator):
    def __init__(self, random_state=0, offset=0):
        self.random_state, self.offset = random_state, offset

    def fit(self, X, y):
        self.history_ = pd.DataFrame({"step": [1], "loss": [self.random_state]})

    def predict(self, X):
        return np.random.randint(3, size=len(X)) + self.offset  # noqa: NPY002


def outcome_of(make, signals, seed=0, gain=1, **arguments):
    X = covariance_matrices(signals.data)
    X[75:, 0] *= gain
    X[75:, :, 0] *= gain
    test = dict.fromkeys(["published", "strict"], X[60:])
    fold = Fold(X[:60], signals.labels[:60], signals.subjects[:60], test)
    return OwnEstimator("own", make, arguments, {}).classify(fold, seed)


@pytest.mark.filterwarnings("error:.*without groups")
@pytest.mark.parametrize(
    "make",
    [
        lambda: make_pipeline(TangentSpace(tsupdate=True), RidgeClassifier()),
        lambda: make_pipeline(RiemannianAlignment(), MinimumDistanceToMean()),
    ],
)
def test_an_estimator_that_adapts_cannot_do_so_under_strict(make, signals):
    before, after = (outcome_of(make, signals, gain=gain).predictions["own"] for gain in (1, 30))
    assert (before["strict"][:15] == after["strict"][:15]).all()
    assert (before["published"][:15] != after["published"][:15]).any()


def test_strict_carries_no_state_from_one_trial_to_the_next(signals):
    predictions = outcome_of(Recorder, signals).predictions["own"]
    assert set(predictions["published"]) == {"feet", "left"}
    assert set(predictions["strict"]) == {"feet"}


def test_seeds_reach_the_estimator_and_wrong_answers_are_refused(signals):
    first, again, other = (outcome_of(Guesser, signals, seed) for seed in (5, 5, 6))
    guesses = [
        outcome.predictions["own"]["published"].tolist() for outcome in (first, again, other)
    ]
    assert guesses[0] == guesses[1] != guesses[2]
    assert first.histories["own"]["loss"].item() == 5
    assert outcome_of(Guesser, signals, 5, random_state=9).histories["own"]["loss"].item() == 9
    with pytest.raises(TrainingError, match=r"'own' answered.*0 to 2"):
        outcome_of(Guesser, signals, offset=-1)
