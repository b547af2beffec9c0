from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.preprocessing import robust_scale

from neurospd.core.errors import InputError
from neurospd.datasets.simulated.eegfmri import Design, regional_activity, simulate_eeg
from neurospd.geocca.canonical import CanonicalPair
from neurospd.geocca.objective_settings import LossTerms
from neurospd.geocca.transformer import SummaryTransformer
from neurospd.preprocessing.filters import band_pass
from neurospd.studies.eegfmri import methods as names
from neurospd.studies.eegfmri.data.pairing import PairedEpochs
from neurospd.studies.eegfmri.data.windows import Windows, robust_scores
from neurospd.studies.eegfmri.folds import Experiment, learn_latents, scenario_folds, score_fold

RATE = 80
BY_NAME = {method.name: method for method in names.METHODS}


def random_epochs(subjects, channels=3):
    rng, count = np.random.default_rng(0), 16 * subjects
    runs = np.repeat([f"sub-{n // 2 + 1}_run-{n % 2}" for n in range(2 * subjects)], 8)
    eeg, fmri = (rng.standard_normal((count, channels, n), dtype=np.float32) for n in (200, 20))
    return PairedEpochs(eeg, fmri, 10.0, 1.0, runs, np.resize(["beo", "bec"], count))


@pytest.fixture(scope="module")
def planted():
    """Three subjects' simulated brain signals, without the artefacts."""
    eeg, fmri, closed = [], [], []
    for run in range(6):
        rng = np.random.default_rng(run)
        design = Design.draw(rng, 1.0)
        brain = simulate_eeg(design, RATE, run // 2, rng, pump=False).brain
        brain, activity = band_pass(brain, RATE, (1, 36)), regional_activity(design, 24, rng)
        starts = design.blocks.astype(int) + 2
        eeg += [brain[:, start * RATE : (start + 20) * RATE] for start in starts]
        fmri += [activity[:, i : i + 20] for i in np.searchsorted(design.volumes, starts)]
        closed += np.where(design.closed, "bec", "beo").tolist()
    views = np.float32(eeg), np.float32(fmri)
    return PairedEpochs(*views, RATE, 1.0, random_epochs(3).runs, np.array(closed))


@pytest.fixture(scope="module")
def loss(params):
    return params.read("loss.eegfmri", LossTerms).resolve(eps=None, penalty="hinge")


def jobs(epochs, settings, methods, protocol="published", **values):
    shared = {name: getattr(settings, name) for name in ("splits", "windows", "networks")} | values
    methods = {BY_NAME[name]: objective for name, objective in methods.items()}
    return Experiment(epochs, protocol, seed=0, **shared).jobs(methods)


def test_tsmnet_with_deepgeocca_gains_on_the_untrained_networks_and_on_shuffled_pairs(
    planted, settings, loss, change
):
    folds = jobs(
        planted,
        settings,
        {names.PROPOSED: loss, names.UNTRAINED: None},
        splits=change(settings.splits, folds=4),
    )
    true, shuffled = (
        [score_fold(**folds[f"10-fold {n}, {variant}"]) for n in range(1, 5)]
        for variant in ("published", names.SHUFFLED)
    )
    found, control = (np.mean([r["scores"]["value"][0] for r in rs]) for rs in (true, shuffled))
    print(f"Held-out correlation {found:.2f}; with shuffled pairs {control:.2f}")
    assert found > 0.5
    assert abs(control) < 0.25
    means = pd.concat(r["scores"] for r in true).groupby(["method", "metric"])["value"].mean()
    gains = means[names.PROPOSED] - means[names.UNTRAINED]
    print(f"Gains on the untrained networks: {gains.to_dict()}")
    assert gains["r2"] > 0.15
    assert set(true[0]["curves"]["method"]) == {names.PROPOSED}
    portrait = true[0]["portrait"]
    eeg, fmri, tested = (
        *(portrait["spaces"][f"{v} latent"] for v in ("EEG", "fMRI")),
        portrait["tested"],
    )
    variate = CanonicalPair.fit(eeg[~tested], fmri[~tested], 1.0).first.project(eeg[tested])
    assert abs(np.corrcoef(variate, portrait["condition"][tested] == "bec")[0, 1]) > 0.7


@pytest.mark.parametrize("scenario", [names.STRATIFIED, names.BY_SUBJECT])
@pytest.mark.parametrize("encoder", ["SPDNet", "TSMNet"])
def test_strictly_one_test_epoch_affects_no_other_window(settings, loss, change, scenario, encoder):
    epochs = random_epochs(2)
    optimizer = change(settings.networks.optimizer, epochs=1)
    networks = change(settings.networks, latent_size=2, optimizer=optimizer)
    fold = next(iter(scenario_folds(epochs, scenario, settings.splits, 0).values()))
    altered = replace(epochs, eeg=epochs.eeg.copy(), fmri=epochs.fmri.copy())
    altered.eeg[fold.test[0], 0] *= 9
    altered.fmri[fold.test[0]] += 9

    def others(data, reference):
        windows = Windows(data, reference, settings.windows)
        latents = learn_latents(encoder, loss, windows, fold, networks, 0)[:2]
        features = np.hstack([*latents, windows.recentred_eeg.reshape(len(windows.eeg), -1)])
        return features[windows.epoch != fold.test[0]]

    np.testing.assert_allclose(others(epochs, fold.seen), others(altered, fold.seen), atol=1e-4)
    assert not np.allclose(others(epochs, np.arange(32)), others(altered, np.arange(32)), atol=1e-2)


def test_a_fold_takes_its_statistics_as_its_protocol_says(settings, monkeypatch):
    references = []

    def spy(epochs, reference, windows):
        references.append(reference)
        return Windows(epochs, reference, windows)

    monkeypatch.setattr("neurospd.studies.eegfmri.folds._windows", spy)
    folds = jobs(random_epochs(2), settings, {"RieCCA": settings.linear})
    for protocol in ("published", "strict"):
        score_fold(**folds[f"LOSO 1, {protocol}"])
    assert [reference.tolist() for reference in references] == [[*range(32)], [*range(16, 32)]]


@pytest.mark.parametrize(
    ("scenario", "count"), list(zip(names.SCENARIOS, (10, 16, 8), strict=True))
)
def test_splits_partition_the_epochs_and_so_the_windows(settings, change, scenario, count):
    epochs = random_epochs(8)
    windows = Windows(epochs, np.arange(128), change(settings.windows, step=1))
    assert len(windows.eeg) == len(windows.fmri) == 1408
    folds = list(scenario_folds(epochs, scenario, settings.splits, 0).values())
    assert len(folds) == count
    assert sorted(np.concatenate([fold.test for fold in folds])) == [*range(128)]
    for fold in folds:
        assert sorted(np.concatenate([windows.of(p) for p in vars(fold).values()])) == [
            *range(1408)
        ]
        assert set(epochs.runs[fold.validation]) == set(epochs.runs[fold.training])
        if scenario == names.STRATIFIED:
            assert len(set(epochs.runs[fold.test])) == len(fold.test) in (12, 13, 14)
            assert abs(np.mean(epochs.conditions[fold.test] == "beo") - 0.5) < 0.1
        else:
            groups = epochs.runs if scenario == names.BY_RUN else epochs.subjects
            assert not set(groups[fold.test]) & set(groups[fold.seen])


def test_windows_of_both_views_cover_the_same_seconds(settings, change):
    epochs = random_epochs(1)
    epochs = replace(epochs, eeg=np.repeat(epochs.fmri, 10, axis=2))
    windows = Windows(epochs, np.arange(16), change(settings.windows, step=1))
    np.testing.assert_allclose(windows.eeg[..., ::10], windows.fmri, rtol=0.05, atol=0.02)
    np.testing.assert_array_equal(windows.fmri[0, :, 1:], windows.fmri[1, :, :-1])
    with pytest.raises(InputError, match=r"Set windows\.length"):
        Windows(epochs, np.arange(16), change(settings.windows, length=30))


def test_robust_scores_are_those_of_scikit_learn_by_run_and_clipped():
    epochs = random_epochs(1)
    data = epochs.eeg * np.repeat([1, 50], 8)[:, None, None]
    data[9, 0, 0] = 1e6
    scores = robust_scores(data, epochs.runs, np.arange(16), 20)
    expected = robust_scale(np.hstack(data[8:]), axis=1).clip(-20, 20)
    np.testing.assert_allclose(np.hstack(scores[8:]), expected, atol=1e-5)
    assert scores.max() == 20
    data[8:, 1] = 0
    with pytest.raises(InputError, match="Run sub-1_run-1: channel or region 2 of 3 is constant"):
        robust_scores(data, epochs.runs, np.arange(16), 20)


def test_the_summary_token_gets_the_output_of_the_stock_layer(settings):
    torch.manual_seed(0)
    network = SummaryTransformer(5, 10, 6, **dict(settings.networks.transformer)).double().eval()
    torch.nn.init.normal_(network.layer.self_attn.in_proj_bias)
    windows = torch.randn(4, 10, 5, dtype=torch.float64)
    volumes = network.embedding(windows) + network.positions
    tokens = torch.cat([volumes, network.summary.expand(4, 1, -1)], dim=1)
    torch.testing.assert_close(network.summarise(windows), network.layer(tokens)[:, -1])
    assert not torch.allclose(network(windows), network(windows.flip(1)))
    assert network.train()(windows + 3).mean(0).abs().max() < 1e-12


def test_dropout_drops_its_share_and_keeps_the_mean():
    torch.manual_seed(0)
    network = SummaryTransformer(2, 2, 1, width=2, heads=1, feedforward=2, dropout=0.25)
    dropped = network._drop(torch.ones(50_001, 4))
    assert dropped.unique().tolist() == pytest.approx([0, 4 / 3])
    assert (dropped == 0).float().mean(0).tolist() == pytest.approx([0.25] * 4, abs=0.01)
