from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator

from neurospd.core.errors import InputError
from neurospd.evaluation.folds.runner import FoldRunner, gather
from neurospd.evaluation.statistics import Statistics, summarise
from neurospd.fmca.baselines.supervised import MlpClassifier
from neurospd.nn.optimizer import Adam
from neurospd.report.context import Context
from neurospd.studies.fmca import methods
from neurospd.studies.fmca.folds.classification import plan_folds, run_fold
from neurospd.studies.fmca.folds.splits import Split, make_splits
from neurospd.studies.fmca.methods import movements
from neurospd.studies.fmca.settings import ClassifierSettings, EvaluationSettings
from neurospd.studies.fmca.tables import accuracy_table


@pytest.fixture
def score(method_settings):
    def run(estimator, pairs, split, task="movement"):
        place = {"protocol": "strict", "setting": "inter-subject", "fold": 1, "method": "any"}
        probe = MlpClassifier(**dict(method_settings().classifier))
        probe = None if hasattr(estimator, "predict") else probe
        scores = run_fold(estimator, probe, pairs, split, [task], 1, 0, place)["scores"]
        return scores.set_index("metric")["value"]

    return run


@pytest.mark.parametrize(
    ("setting", "protocol", "kept_whole"),
    [
        ("cross-subject", "published", ["subject"]),
        ("cross-subject", "strict", ["subject"]),
        ("inter-subject", "strict", ["subject", "recording"]),
    ],
)
def test_no_subject_or_recording_plays_two_roles(simulated, setting, protocol, kept_whole):
    units = simulated.trials.groupby(kept_whole).ngroup().to_numpy()
    splits = make_splits(simulated.trials, setting, protocol, 5, 0)
    assert sorted(np.concatenate([split.test for split in splits])) == list(range(len(simulated)))
    for split in splits:
        roles = [set(units[part]) for part in (split.train, split.validation, split.test)]
        assert sum(map(len, roles)) == len(set(units))
        assert bool(roles[1]) == (protocol == "strict")


def test_strict_folds_leave_every_subject_and_movement_a_recording_to_train_on(simulated):
    trials = simulated.trials.assign(movement=movements(simulated.trials))
    for split in make_splits(trials, "inter-subject", "strict", 5, 0):
        assert trials.loc[split.train].groupby(["subject", "movement"]).ngroups == 12


def test_a_subjects_only_recording_is_cut_into_consecutive_blocks():
    trials = pd.DataFrame({"subject": "a", "recording": 0, "label": ["x", "y"] * 5})
    tested = [split.test.tolist() for split in make_splits(trials, "inter-subject", "strict", 5, 0)]
    assert tested == [[0, 1], [2, 3], [4, 5], [6, 7], [8, 9]]


def test_published_takes_the_best_test_score_and_strict_the_validated_one(simulated, score):
    truth = pd.factorize(movements(simulated.trials), sort=True)[0]
    train, validation, test = np.split(np.arange(len(truth)), [100, 150])

    class RightByTurns(BaseEstimator):
        def fit(self, X, y, checkpoints, callback):
            for self.right_on in (validation, test, []):
                callback(self)

        def predict(self, X):
            asked = np.arange(len(truth))[-len(X) :]
            return np.where(np.isin(asked, self.right_on), truth[asked], (truth[asked] + 1) % 3)

    assert score(RightByTurns(), simulated, Split(train, validation[:0], test))["accuracy"] == 1
    assert score(RightByTurns(), simulated, Split(train, validation, test))["accuracy"] == 0


def test_always_answering_reach_scores_six_elevenths_but_a_third_when_balanced(
    simulated, score, estimators
):
    split = make_splits(simulated.trials, "cross-subject", "published", 5, 0)[0]
    found = score(estimators()["Majority class"], simulated, split)
    assert list(found) == pytest.approx([6 / 11, 1 / 3])


@pytest.mark.parametrize("name", ["Vanilla", "EEGNet", "CSP-RLDA", "Tangent LR"])
def test_classifiers_recover_the_planted_movements(simulated, score, estimators, name):
    split = make_splits(simulated.trials, "inter-subject", "published", 5, 0)[0]
    assert score(estimators()[name], simulated, split)["balanced accuracy"] > 0.5


@pytest.mark.parametrize(("name", "task"), [("FMCA-T", "sub-movement"), ("SimCLR", "subject")])
def test_features_gain_on_the_same_network_without_its_steps(
    simulated, score, estimators, monkeypatch, name, task
):
    split = make_splits(simulated.trials, "inter-subject", "published", 5, 0)[0]
    encoder = estimators(90)[name]
    trained = score(encoder, simulated, split, task)["accuracy"]
    step = Adam.step

    def only_for_the_classifier(self):
        if all(weight.ndim < 4 for weight in self.param_groups[0]["params"]):
            step(self)

    monkeypatch.setattr(Adam, "step", only_for_the_classifier)
    assert trained > score(encoder, simulated, split, task)["accuracy"] + 0.1


def test_the_untrained_encoder_has_the_weights_that_training_starts_from(simulated, estimators):
    built, seen = estimators(2), []
    control = built["Untrained encoder"].set_params(random_state=0)
    control.fit(simulated.eeg, simulated.emg, checkpoints=2, callback=seen.append)
    still = built["FMCA-T"].set_params(random_state=0, learning_rate=1e-30)
    still.fit(simulated.eeg, simulated.emg)
    for ours, theirs in zip(*(m.networks_.parameters() for m in (control, still)), strict=True):
        np.testing.assert_allclose(ours.detach(), theirs.detach(), atol=1e-20)
    assert len(seen) == 2
    # Batch norm has met the data, or the control would be weaker than it need be.
    encoder = control.networks_[0].temporal
    assert encoder.blocks[0][1].num_batches_tracked == 40


class Loudest(BaseEstimator):
    """Answers the commonest class of the training trials with the same loudest channel."""

    def fit(self, X, y):
        self.classes_ = pd.Series(y).groupby(self._loudest(X)).agg(lambda y: y.mode()[0])
        return self

    def predict(self, X):
        return self.classes_.reindex(self._loudest(X), fill_value=0).to_numpy()

    def _loudest(self, X):
        return np.asarray(X).std(axis=-1).argmax(axis=1)


def test_a_new_method_is_one_entry_and_one_that_is_not_trained_is_an_error(
    simulated, method_settings, monkeypatch
):
    listed = [m for m in methods.METHODS if m.name in (methods.FMCA_T, methods.UNTRAINED)]
    new = methods.Method("Loudest channel", "baseline", lambda settings: Loudest())
    monkeypatch.setattr(methods, "METHODS", [*listed, new])
    evaluation = EvaluationSettings(folds=3, folds_run=1, checkpoints=1, inter_subject_factor=1)
    settings = method_settings(1)
    settings = replace(
        settings, classifier=ClassifierSettings(hidden=(), training=settings.recipe.training)
    )
    folds = plan_folds(simulated, settings, evaluation, "published", 0)
    results = FoldRunner().run(run_fold, {k: v for k, v in folds.items() if "published inter" in k})
    scores, context = gather(results, "scores"), Context((), "quick", "published", None, False)
    given = Statistics(scores, summarise(scores), None), simulated.trials, gather(results, "curves")
    table = accuracy_table(*given, context)
    assert table.rows["Loudest channel"]["inter-subject subject"].value > 0
    assert "Not converged" in table.notes[-1]

    monkeypatch.setattr(methods, "METHODS", [*listed, replace(new, name="Forgotten")])
    with pytest.raises(InputError, match="Forgotten is listed, but was not trained"):
        accuracy_table(*given, context)


def test_the_reference_identifies_real_subjects(prepare, real_data, score, estimators):
    pairs = prepare(real_data / "gestures" / "recordings.csv", window=(0, 5))
    assert (len(pairs), pairs.trials["subject"].nunique()) == (460, 11)
    split = make_splits(pairs.trials, "inter-subject", "published", 5, 0)[0]
    # pyRiemann alone gives 81.5 %, leaving out one repetition.
    found = score(estimators()["Tangent LR"], pairs, split, "subject")["accuracy"]
    assert found == pytest.approx(0.815, abs=0.1)
