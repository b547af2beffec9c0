from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

from neurospd.core.checked import CheckedFile
from neurospd.core.errors import InputError
from neurospd.core.files import save_arrays
from neurospd.core.hashing import derive_seed
from neurospd.core.origin import Origin
from neurospd.core.params import Params
from neurospd.datasets import Intake, acquire, load_manifest
from neurospd.datasets.settings import SimulationSettings
from neurospd.evaluation.folds.runner import FoldRunner
from neurospd.geocca.objective_settings import GeodesicSettings, LossTerms
from neurospd.geometry import expm, unvectorize, vectorize
from neurospd.nn import TensorCSPNet, riemannian_adam
from neurospd.nn.training import seeded, shuffled_batches, train
from neurospd.studies.multiview.data import views as views_module
from neurospd.studies.multiview.data.cohort import VERSION, VIEWS_KIND, Cohort, Subject
from neurospd.studies.multiview.folds.classifiers import classify_subject
from neurospd.studies.multiview.folds.encoder import Encoder, encoder_inputs, typical_power
from neurospd.studies.multiview.folds.plan import Plan, accuracy_by_subject, check_cohort
from neurospd.studies.multiview.folds.pretraining import block_speeds, pretrain
from neurospd.studies.multiview.folds.splits import Round, plan_rounds, plan_tasks
from neurospd.studies.multiview.methods import GEODESIC, METHODS, Method, with_repetitions
from neurospd.studies.multiview.settings import (
    BankSettings,
    EvaluationSettings,
    MultiviewSettings,
    SecondTraining,
    ViewSettings,
)

PARAMS = Path(__file__).parents[2] / "params.yaml"
PRETRAINED = Method("pre-trained", loss=GEODESIC)
LOSS = GeodesicSettings(
    eps=0.05, alpha1=1, alpha2=1, alpha3=0.1, correlation="full", penalty="hinge"
)
OPTIMIZER = {"epochs": 6, "batch_size": 24, "learning_rate": 0.02, "weight_decay": 0}
SETTINGS = EvaluationSettings(
    scenarios=("S1", "S2", "S1_to_S2"),
    folds=2,
    network={"hidden_size": 6, "floor": 1e-4, "head_size": 8},
    pretraining=OPTIMIZER,
    downstream=OPTIMIZER,
    fine_tune=False,
    seeds=1,
    second_training=None,
)
VIEWS = ViewSettings(
    few=None, all=None, paired=False, classes=None, window=(0, 3), segments=2, step=1
)
BANK = BankSettings(low=8, high=16, width=4, shrinkage=0.01)


def vary(settings, **changes):
    return settings.model_copy(update=changes)


def planted(folder, channel=0, sessions=("a", "b")):
    """One subject with four channels, of which ``channel`` is louder in the class "up"."""
    labels = np.tile(["up", "down"], 12 * len(sessions))
    signals = np.random.default_rng(0).standard_normal((len(labels), 2, 4, 100))
    signals[labels == "up", :, channel] *= 2
    many = (signals @ signals.swapaxes(-1, -2)).astype(np.float32)
    save_arrays(folder / "s.npz", VIEWS_KIND, VERSION, {"few": many[..., :2, :2], "all": many})
    subject = Subject("07", CheckedFile.of(folder / "s.npz"), labels, np.repeat(sessions, 24))
    channels = {"few": list("AB"), "all": list("ABCD")}
    return Cohort(Origin("planted", "own"), "", channels, (subject,))


def run(cohort, methods, settings=SETTINGS, protocol="published"):
    return Plan(cohort, {GEODESIC: LOSS}, settings, protocol, 0).run(methods, FoldRunner())


def accuracies(cohort, methods, settings=SETTINGS):
    predictions = run(cohort, methods, settings).predictions.assign(experiment="Main")
    return accuracy_by_subject(predictions).groupby("method")["value"].mean()


def prepare_cohort(*arguments):
    return views_module.prepare_cohort(*arguments, FoldRunner())


def test_the_paper_budget_has_the_papers_blocks():
    params = Params.load(PARAMS)
    params.tree["budget"] = "paper"
    settings = params.read("geocca.multiview", MultiviewSettings)
    assert settings.bank.bands == [(low, low + 4) for low in range(4, 40, 4)]
    assert settings.views.Lee2019_MI.spans == [(0, 1.5), (0.5, 2), (1, 2.5)]
    assert settings.views.BNCI2015_001.spans == [(start, start + 1) for start in range(5)]
    assert (len(settings.views.Lee2019_MI.all), len(settings.views.BNCI2015_001.all)) == (20, 13)


def test_scenarios_use_their_sessions(tmp_path):
    subject = planted(tmp_path, sessions=("b", "a", "c")).subjects[0]
    *folds, holdout = plan_tasks(subject, SETTINGS, seed=0)
    for scenario, rows in (("S1", range(24)), ("S2", range(24, 48))):
        tasks = [task for task in folds if task.scenario == scenario]
        assert sorted(np.concatenate([task.test for task in tasks])) == list(rows)
        assert all(sorted([*task.train, *task.test]) == list(rows) for task in tasks)
    parts = [part.tolist() for part in (holdout.train, holdout.validation, holdout.test)]
    assert parts == [list(range(24)), list(range(24, 36)), list(range(36, 48))]


@pytest.mark.parametrize("protocol", ["published", "strict"])
def test_only_the_published_protocol_lets_a_test_trial_change_its_encoder(
    protocol, tmp_path, monkeypatch
):
    cohort, settings = planted(tmp_path), vary(SETTINGS, scenarios=("S1",))
    subject = cohort.subjects[0]
    first_fold = plan_tasks(subject, settings, seed=0)[0]
    used = []

    def record(runner, function, folds, description, memory=None):
        results = {name: function(**arguments) for name, arguments in folds.items()}
        if function is classify_subject:
            (arguments,) = folds.values()
            used.append(arguments["rounds"][0][1])
        return results

    monkeypatch.setattr(FoldRunner, "run", record)
    run(cohort, [PRETRAINED], settings, protocol)
    views = {view: subject.read(view) for view in ("few", "all")}
    for matrices in views.values():
        matrices[first_fold.test] *= 9
    save_arrays(subject.file.path, VIEWS_KIND, VERSION, views)
    with pytest.raises(InputError, match="not the file that this run began with"):
        subject.read("few")
    changed = replace(subject, file=CheckedFile.of(subject.file.path))
    run(replace(cohort, subjects=(changed,)), [PRETRAINED], settings, protocol)
    unchanged = all(np.array_equal(used[0][name], used[1][name]) for name in used[0])
    assert unchanged == (protocol == "strict")


def test_strict_rounds_leave_out_exactly_their_test_trials(tmp_path):
    tasks = plan_tasks(planted(tmp_path).subjects[0], SETTINGS, seed=0)
    rounds = plan_rounds(48, tasks, "strict").values()
    assert sum(len(part.tasks) for part in rounds) == len(tasks)
    for part in rounds:
        assert sorted(np.concatenate([part.seen, *(t.test for t in part.tasks)])) == list(range(48))


def test_speeds_are_each_blocks_planted_direction():
    random = np.random.default_rng(0)
    directions = np.linalg.qr(random.standard_normal((6, 2))).Q.T
    logs = random.standard_normal((200, 2, 1)) * directions + random.normal(1, 0.05, (200, 2, 6))
    speeds = block_speeds(torch.from_numpy(expm(unvectorize(logs))))
    np.testing.assert_allclose(np.abs((speeds.numpy() * directions).sum(1)), 1, atol=1e-3)


def plain_network(size, latent_size, floor, classes=None):
    """Tensor-CSPNet as the library computes it, with the weights that seed 0 draws."""
    with seeded(derive_seed(0, "weights")):
        return TensorCSPNet(
            (size, 6, latent_size),
            blocks=2,
            floor=floor,
            bias=False,
            shared_mean=False,
            n_classes=classes,
            hidden_size=8,
        )


@pytest.mark.parametrize(
    ("view", "floor"), [("few", 1e-4), ("few", 0.9), ("few", 1.1), ("all", 0.9)]
)
def test_the_encoder_has_the_plain_networks_latents_means_and_gradients(view, floor, tmp_path):
    matrices = planted(tmp_path).subjects[0].read(view).astype(float)
    settings, scale = vary(SETTINGS.network, floor=floor), typical_power(matrices)
    plain = plain_network(matrices.shape[-1], 5, floor).double()
    for weight in plain.parameters():  # orthonormal in double precision too
        weight.data = weight.manifold.projx(weight.data)
    fast = Encoder(2, matrices.shape[-1], 5, settings).double()
    fast.load_state_dict(plain.state_dict())
    inputs = torch.from_numpy(matrices / scale[:, None, None])
    prepared = encoder_inputs(matrices, scale, settings)
    plain.refit(inputs[24:])
    fast.refit(prepared[24:])
    latents = vectorize(plain(inputs[:24])), fast(prepared[:24])
    torch.testing.assert_close(*latents)
    torch.testing.assert_close(fast.norm.running_mean, plain.norm.running_mean, atol=1e-4, rtol=0)
    target = torch.from_numpy(np.random.default_rng(0).standard_normal(latents[0].shape))
    sum((latent * target).sum() for latent in latents).backward()
    for weights in zip(plain.parameters(), fast.parameters(), strict=True):
        torch.testing.assert_close(*(w.manifold.proju(w.data, w.grad) for w in weights))


def test_tasks_side_by_side_learn_as_plain_networks_do_one_by_one(tmp_path):
    subject, optimizer = planted(tmp_path).subjects[0], vary(SETTINGS.downstream, batch_size=5)
    tasks = plan_tasks(subject, vary(SETTINGS, scenarios=("S1",)), seed=0)
    matrices, labels = subject.read("few"), torch.from_numpy(subject.labels == "up").long()

    def alone(task):
        inputs = torch.from_numpy(matrices / typical_power(matrices[task.train])[:, None, None])
        inputs, own, model = inputs[task.train], labels[task.train], plain_network(2, 4, 1e-4, 2)
        model.refit(inputs)
        generator = torch.Generator().manual_seed(derive_seed(0, "07", "S1", task.fold))
        return train(
            model,
            lambda rows: {
                "loss": torch.nn.functional.cross_entropy(model(inputs[rows]), own[rows])
            },
            lambda: shuffled_batches(len(own), 5, generator),
            riemannian_adam(model.parameters(), lr=optimizer.learning_rate),
            epochs=optimizer.epochs,
        )["loss"]

    rounds = [(Round(np.arange(48), tuple(tasks)), None)]
    result = classify_subject(subject, "few", rounds, False, 4, SETTINGS.network, optimizer, 0)
    expected = np.mean([alone(task) for task in tasks], 0)
    np.testing.assert_allclose(result["history"]["loss"], expected, atol=1e-3)
    assert expected[-1] < expected[0] / 2


def test_default_pretraining_reaches_a_correlation_that_its_control_lacks(tmp_path, without_steps):
    params = Params.load(PARAMS)
    settings = params.read("geocca.multiview", MultiviewSettings)
    loss = params.read("loss.multiview", LossTerms).resolve(eps=None, penalty="hinge")
    source = acquire("BNCI2015_001", "simulated", settings.stand_in, 0, tmp_path / "acquire")
    cohort = prepare_cohort(source, settings.views.BNCI2015_001, settings.bank, tmp_path)
    trials = [(subject, np.arange(len(subject.labels))) for subject in cohort.subjects]
    network, optimizer = settings.evaluation.network, settings.evaluation.pretraining
    trained, control = (pretrain(trials, own, network, optimizer, 0) for own in (loss, None))
    assert trained["measures"]["correlation"] > 0.8 > 0.2 > control["measures"]["correlation"]
    assert trained["measures"]["shuffled loss"] > trained["measures"]["loss"] + 0.5

    without_steps()
    idle = pretrain(trials, loss, network, vary(optimizer, epochs=1), 0)["weights"]
    for name in ("stack.layers.0.weight", "stack.layers.1.weight"):
        np.testing.assert_array_equal(idle[name], control["weights"][name])


@pytest.mark.parametrize("fine_tune", [False, True])
def test_every_network_learns_an_effect_in_the_few_channels(fine_tune, tmp_path, without_steps):
    methods, settings = [*METHODS[:2], PRETRAINED], vary(SETTINGS, fine_tune=fine_tune)
    assert accuracies(planted(tmp_path), methods, settings).min() > 0.9
    without_steps()
    assert accuracies(planted(tmp_path), methods[:1], settings).max() < 0.8


def test_an_effect_outside_the_few_channels_is_found_only_with_all(tmp_path):
    methods = [PRETRAINED, *(method for method in METHODS if method.features != "pretrained")]
    scores = accuracies(planted(tmp_path, channel=3), methods)
    for method in methods:
        assert scores[method.name] > 0.9 if method.view == "all" else scores[method.name] < 0.7


def test_a_new_classifier_is_one_entry(tmp_path):
    methods = [
        Method(
            "LDA", "tangent", classifier="sklearn.discriminant_analysis.LinearDiscriminantAnalysis"
        ),
        Method("guess", "tangent", classifier="sklearn.dummy.DummyClassifier"),
    ]
    scores = accuracies(planted(tmp_path), methods)
    assert (scores["LDA"], scores["guess"]) == (pytest.approx(1, abs=0.1), 0.5)


def test_seeds_and_a_second_training_repeat_a_row_on_the_same_folds(tmp_path):
    brief = OPTIMIZER | {"epochs": 2}
    second = SecondTraining(name="brief", pretraining=brief, downstream=brief)
    settings = vary(SETTINGS, scenarios=("S1",), seeds=2, second_training=second)
    methods = with_repetitions([replace(PRETRAINED, repeated=True)], settings.second_name)
    outcome = run(planted(tmp_path), methods, settings)
    assert outcome.pretraining["correlation"].nunique() == 4
    epochs = outcome.curves.groupby(["method", "seed", "part"]).size()
    assert set(epochs["pre-trained"]) == {6}
    assert set(epochs["pre-trained, brief"]) == {2}
    assert set(outcome.predictions.groupby(["trial", "fold"]).size()) == {4}


def test_a_subject_with_one_session_is_named(tmp_path):
    cohort = planted(tmp_path, sessions=("day1",))
    with pytest.raises(InputError, match=r"planted: Subject 07 has one session \(day1\).*\[S1\]"):
        check_cohort(cohort, SETTINGS)
    assert (
        accuracies(cohort, [Method("few", "supervised")], vary(SETTINGS, scenarios=("S1",)))["few"]
        > 0.9
    )


def test_too_few_trials_and_too_many_channels_are_named(tmp_path):
    cohort = planted(tmp_path)
    with pytest.raises(InputError, match=r"Subject 07, scenario S1: .*too few for 13 folds"):
        check_cohort(cohort, vary(SETTINGS, folds=13))
    with pytest.raises(InputError, match="hidden_size"):
        check_cohort(replace(cohort, channels={"all": list("ABCDEFG")}), SETTINGS)


@pytest.fixture(scope="module")
def stand_in(tmp_path_factory):
    size = SimulationSettings(subjects=1, trials=3, rate=100)
    return acquire("BNCI2015_001", "simulated", size, 0, tmp_path_factory.mktemp("set") / "acquire")


def test_the_few_view_is_part_of_the_full_one(stand_in, tmp_path):
    prepare_cohort(stand_in, vary(VIEWS, few=("c3", "FCz")), vary(BANK, shrinkage=0), tmp_path)
    cohort = Cohort.load(tmp_path)
    few, many = (cohort.subjects[0].read(view) for view in ("few", "all"))
    assert many.shape == (12, 4, 13, 13)
    assert Intake.load(tmp_path / "intake.json").kept == 12
    rows = [cohort.channels["all"].index(name) for name in ("C3", "FCz")]
    np.testing.assert_allclose(few, many[:, :, rows][..., rows], rtol=1e-4)


@pytest.mark.parametrize("view", ["few", "all"])
def test_an_unknown_channel_is_named(view, stand_in, tmp_path):
    with pytest.raises(InputError, match=r"no channel 'C33'.*Did you mean 'C3'"):
        prepare_cohort(stand_in, vary(VIEWS, **{view: ("C33", "C4")}), BANK, tmp_path)


def paired_matrices(folder, small_trials):
    """Write a manifest that pairs 12 matrices of four channels with matrices of two."""
    signals = np.random.default_rng(0).standard_normal((12, 4, 50))
    matrices, labels = signals @ signals.swapaxes(-1, -2), np.tile(["up", "down"], 6)
    np.savez(folder / "cap.npz", data=matrices, labels=labels, unit="uV")
    small = 2 * matrices[:small_trials, 2:, 2:]
    np.savez(folder / "band.npz", data=small, labels=labels[:small_trials], unit="uV")
    (folder / "set.csv").write_text("path,subject,paired\ncap.npz,1,band.npz\n")
    return load_manifest(folder / "set.csv"), vary(VIEWS, paired=True), vary(BANK, shrinkage=0)


def test_the_few_view_may_come_from_paired_files_of_matrices(tmp_path):
    (subject,) = prepare_cohort(*paired_matrices(tmp_path, 12), tmp_path).subjects
    assert subject.read("few").shape == (12, 1, 2, 2)
    np.testing.assert_allclose(subject.read("few"), 2 * subject.read("all")[..., 2:, 2:], rtol=1e-5)


def test_views_with_unequal_trial_counts_are_named(tmp_path):
    with pytest.raises(InputError, match=r"(?s)12.*11|11.*12"):
        prepare_cohort(*paired_matrices(tmp_path, 11), tmp_path)


def test_real_ssvep_is_classified_above_chance(real_data, tmp_path):
    folder = real_data / "ssvep_exo"
    rows = [f"{folder}/sub-03_ses-{session}_raw.fif,03,{session}" for session in (1, 2)]
    (tmp_path / "set.csv").write_text("\n".join(["path,subject,session", *rows]))
    views = vary(VIEWS, few=("O1", "O2"), window=(2, 5), segments=1)
    cohort = prepare_cohort(
        load_manifest(tmp_path / "set.csv"), views, vary(BANK, low=12, high=24), tmp_path
    )
    settings = vary(SETTINGS, network=vary(SETTINGS.network, hidden_size=10))
    assert accuracies(cohort, [PRETRAINED], settings).item() > 0.4
