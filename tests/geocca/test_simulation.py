from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_riemann

from neurospd.geocca.objective_settings import GeodesicSettings
from neurospd.studies.simulation import folds as experiment
from neurospd.studies.simulation.data import simulate_pairs
from neurospd.studies.simulation.folds import fold_orders, run_linear, run_networks
from neurospd.studies.simulation.settings import (
    GeneratorSettings,
    NetworkSettings,
    SimulationStudySettings,
)

DATA = GeneratorSettings(pairs=500, size=2, distractor=1, noise=0.3, mean_level=4, mean_spread=0.5)
FOLDS = 5


def networks(epochs):
    # Few, long steps keep the tests quick.
    optimizer = {"epochs": epochs, "batch_size": 128, "learning_rate": 0.03, "weight_decay": 1e-3}
    return NetworkSettings(sizes=(2, 2), floor=1, validation_share=0.125, optimizer=optimizer)


def train(eps, epochs=40, shuffle=False, seed=0):
    loss = GeodesicSettings(
        eps=eps, alpha1=1, alpha2=0.25, alpha3=0, correlation="projected", penalty="hinge"
    )
    return run_networks(loss, DATA, FOLDS, networks(epochs), seed=seed, shuffle=shuffle)


def means(result):
    return result["scores"].groupby("metric")["value"].mean()


def test_views_have_the_planted_frechet_variance():
    view = simulate_pairs(DATA.model_copy(update={"pairs": 4000}), seed=0).first
    variance = distance_riemann(view, mean_riemann(view), squared=True).mean()
    assert variance == pytest.approx(1 + 1 + 3 * 0.3**2, rel=0.06)


def test_every_pair_is_tested_once():
    orders = fold_orders(20, 4)
    assert (np.sort(orders, axis=0) == np.arange(20)[:, None]).all()
    assert sorted(orders[-5:].ravel()) == list(range(20))


def test_riecca_reaches_the_ceiling_and_cca_does_not():
    plain, geometric = (means(run_linear(name, DATA, FOLDS, 0)) for name in ("CCA", "RieCCA"))
    assert geometric["correlation"] == pytest.approx(1 / 1.09, abs=0.02)
    assert geometric["source"] == pytest.approx(1.09**-0.5, abs=0.02)
    assert plain["source"] < geometric["source"] - 0.1


def test_the_source_is_recovered_and_eps_raises_r2():
    # At this size one seed's gain is anywhere from 0.01 to 0.08, so three are averaged.
    gains = []
    for seed in range(3):
        free, constrained = means(train(0, seed=seed)), means(train(0.75, seed=seed))
        assert min(free["source"], constrained["source"]) > 0.8
        gains.append(constrained["r2"] - free["r2"])
    assert np.mean(gains) > 0.02


def test_shuffled_pairs_do_not_correlate():
    # One shuffle of 500 pairs correlates by about ±0.06, so four are averaged.
    runs = [train(0.75, epochs=15, shuffle=True, seed=seed) for seed in range(4)]
    assert abs(np.mean([means(run)["correlation"] for run in runs])) < 0.1


def test_a_folds_test_pairs_reach_it_through_no_other_fold(monkeypatch):
    before = train(0.75, epochs=3)["points"]
    pairs = simulate_pairs(DATA, seed=0)
    changed = pairs.first.copy()
    changed[fold_orders(500, FOLDS)[-100:, 0]] *= 30
    monkeypatch.setattr(experiment, "simulate_pairs", lambda *_: replace(pairs, first=changed))
    after = train(0.75, epochs=3)["points"]
    seen = ~before["held_out"]
    np.testing.assert_allclose(after["along"][seen], before["along"][seen], atol=1e-4)
    assert not np.allclose(after["along"][~seen], before["along"][~seen], atol=0.1)


def test_unequal_folds_are_refused():
    with pytest.raises(ValidationError, match="500 pairs do not split into 7"):
        SimulationStudySettings(data=DATA, folds=7, networks=networks(1), eps_sweep=(0,))
