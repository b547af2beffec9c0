import numpy as np
import pandas as pd
import pytest

from neurospd.fmca.settings import MomentSettings, NetworkSettings, Recipe, TrainingSettings
from neurospd.studies.fmca.folds.classification import Methods, Split, make_splits, run_fold
from neurospd.studies.fmca.methods import majority_class, movements
from neurospd.studies.fmca.settings import BaselineSettings, ClassifierSettings


def score(method, pairs, split, task="movement"):
    place = {"protocol": "strict", "setting": "inter-subject", "fold": 1, "method": "any"}
    return run_fold(method, pairs, split, [task], 1, 0, place)["scores"].set_index("metric")[
        "value"
    ]


def methods(iterations, batch_size, n_components):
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
    eegnet = {"filters": 4, "depth": 2, "dropout": 0.25, "decay_epochs": 20, "training": training}
    return Methods(
        Recipe(network, training, MomentSettings(smoothing=0.9, ridge=1e-5)),
        ClassifierSettings(hidden=(32,), training=probe),
        BaselineSettings(eegnet=eegnet, csp_pairs=2, view_share=0.5),
    ).build(1)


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


def test_published_takes_the_best_test_score_and_strict_the_validated_one(simulated):
    truth = pd.factorize(movements(simulated.trials), sort=True)[0]
    train, validation, test = np.split(np.arange(len(truth)), [100, 150])

    def method(problem):
        asked = np.arange(len(truth))[-len(problem.held_out) :]
        right_on = [np.isin(asked, part) for part in (validation, test, [])]
        return {"movement": [np.where(r, truth[asked], (truth[asked] + 1) % 3) for r in right_on]}

    assert score(method, simulated, Split(train, validation[:0], test))["accuracy"] == 1
    assert score(method, simulated, Split(train, validation, test))["accuracy"] == 0


def test_always_answering_reach_scores_six_elevenths_but_a_third_when_balanced(simulated):
    split = make_splits(simulated.trials, "cross-subject", "published", 5, 0)[0]
    assert list(score(majority_class, simulated, split)) == pytest.approx([6 / 11, 1 / 3])


@pytest.mark.parametrize("name", ["Vanilla", "EEGNet", "CSP-RLDA", "SimCLR", "FMCA-T"])
def test_methods_recover_the_planted_movements(simulated, name):
    split = make_splits(simulated.trials, "inter-subject", "published", 5, 0)[0]
    assert score(methods(50, 16, 8)[name], simulated, split)["balanced accuracy"] > 0.4


def test_eigenfunctions_of_real_pairs_identify_the_subject(prepare, real_data):
    pairs = prepare(real_data / "gestures" / "recordings.csv")
    assert (len(pairs), pairs.trials["subject"].nunique()) == (460, 11)
    split = make_splits(pairs.trials, "inter-subject", "strict", 5, 0)[0]
    assert score(methods(200, 32, 16)["FMCA-T"], pairs, split, "subject")["accuracy"] > 3 / 11
