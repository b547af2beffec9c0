from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_riemann

from neurospd.core.errors import InputError
from neurospd.evaluation.scores import score_rows
from neurospd.evaluation.statistics import Statistics, summarise
from neurospd.geocca.objective_settings import GeodesicSettings, at_eps
from neurospd.report.context import Context
from neurospd.studies.simulation import folds
from neurospd.studies.simulation.claims import simulation_claims
from neurospd.studies.simulation.data import simulate_pairs
from neurospd.studies.simulation.folds import cross_validate, fold_orders
from neurospd.studies.simulation.methods import (
    DEEPGEOCCA,
    EXPERIMENT,
    METHODS,
    ORIGIN,
    SHUFFLED,
    UNTRAINED,
    Method,
)
from neurospd.studies.simulation.settings import (
    GeneratorSettings,
    NetworkSettings,
    SimulationStudySettings,
)
from neurospd.studies.simulation.statistics import compare_methods

DATA = GeneratorSettings(pairs=500, size=2, distractor=1, noise=0.3, mean_level=4, mean_spread=0.5)
FOLDS = 5
TERMS = {"alpha1": 1, "alpha2": 0.25, "alpha3": 0, "correlation": "projected", "penalty": "hinge"}
LOSSES = {at_eps(eps): GeodesicSettings(eps=eps, **TERMS) for eps in (0, 0.75)}
FREE, CONSTRAINED = (Method(name, loss=name) for name in LOSSES)
CONTROL = Method(UNTRAINED)


def networks(epochs):
    # Few, long steps keep the tests quick.
    optimizer = {"epochs": epochs, "batch_size": 128, "learning_rate": 0.03, "weight_decay": 1e-3}
    return NetworkSettings(sizes=(2, 2), floor=1, validation_share=0.125, optimizer=optimizer)


def train(*methods, epochs=40, seed=0):
    return cross_validate(methods, LOSSES, DATA, FOLDS, networks(epochs), seed)


def means(*results):
    scores = pd.concat(result["scores"] for result in results)
    return scores.pivot_table("value", "metric", "method")


def test_views_have_the_planted_frechet_variance():
    view = simulate_pairs(DATA.model_copy(update={"pairs": 4000}), seed=0).first
    variance = distance_riemann(view, mean_riemann(view), squared=True).mean()
    assert variance == pytest.approx(1 + 1 + 3 * 0.3**2, rel=0.06)


def test_every_pair_is_tested_once():
    orders = fold_orders(20, 4)
    assert (np.sort(orders, axis=0) == np.arange(20)[:, None]).all()
    assert sorted(orders[-5:].ravel()) == list(range(20))


def test_riecca_reaches_the_ceiling_and_cca_does_not():
    scores = means(train(*METHODS[:2]))
    plain, geometric = scores["CCA"], scores["RieCCA"]
    assert geometric["correlation"] == pytest.approx(1 / 1.09, abs=0.02)
    assert geometric["source"] == pytest.approx(1.09**-0.5, abs=0.02)
    assert plain["source"] < geometric["source"] - 0.1


def test_training_beats_its_controls_and_eps_raises_r2():
    # At this size one seed's gain from ε is anywhere from 0.01 to 0.08, so three are averaged.
    shuffled = replace(CONSTRAINED, name=SHUFFLED, shuffled=True)
    scores = means(*(train(FREE, CONSTRAINED, shuffled, CONTROL, seed=seed) for seed in range(3)))
    source, r2 = scores.loc["source"], scores.loc["r2"]
    assert min(source[FREE.name], source[CONSTRAINED.name]) > 0.8
    assert r2[CONSTRAINED.name] > r2[FREE.name] + 0.02
    assert r2[CONSTRAINED.name] > r2[UNTRAINED] + 0.1
    assert abs(scores.loc["correlation", SHUFFLED]) < 0.1


def test_without_steps_a_method_scores_as_the_untrained_networks(without_steps):
    without_steps()
    scores = means(train(CONSTRAINED, CONTROL, epochs=2))
    np.testing.assert_allclose(scores[CONSTRAINED.name], scores[UNTRAINED], atol=0.005)


def test_a_method_trains_beside_others_as_it_does_alone():
    alone, together = train(CONSTRAINED, epochs=3), train(FREE, CONSTRAINED, epochs=3)
    for part in ("scores", "curves"):
        own = together[part][together[part]["method"] == CONSTRAINED.name]
        np.testing.assert_allclose(own["value"], alone[part]["value"], atol=1e-4)


def test_a_folds_test_pairs_reach_it_through_no_other_fold(monkeypatch):
    before = train(CONSTRAINED, CONTROL, epochs=3)["points"]
    pairs = simulate_pairs(DATA, seed=0)
    changed = pairs.first.copy()
    changed[fold_orders(500, FOLDS)[-100:, 0]] *= 30
    monkeypatch.setattr(folds, "simulate_pairs", lambda *_: replace(pairs, first=changed))
    after = train(CONSTRAINED, CONTROL, epochs=3)["points"]
    seen = ~before["held_out"]
    np.testing.assert_allclose(after["along"][seen], before["along"][seen], atol=1e-4)
    assert not np.allclose(after["along"][~seen], before["along"][~seen], atol=0.1)


def invented_scores(levels):
    """Give every method 0.8 on each score, but for ``levels``, with a little noise."""
    random = np.random.default_rng(0)
    return pd.concat(
        score_rows(
            experiment=EXPERIMENT,
            method=name,
            unit=fold,
            **dict.fromkeys(
                ("correlation", "r2", "source"), random.normal(levels.get(name, 0.8), 0.01)
            ),
        )
        for name in [*(method.name for method in METHODS), *LOSSES]
        for fold in range(10)
    )


TRUE = {DEEPGEOCCA: 0.9, CONSTRAINED.name: 0.9, "RieCCA": 0.9, SHUFFLED: 0.1}


@pytest.mark.parametrize(
    ("levels", "verdicts"),
    [
        (TRUE, [True, True, True]),
        (TRUE | {UNTRAINED: 0.95, "CCA": 0.95}, [False, False, False]),
        (TRUE | {DEEPGEOCCA: 0.6, UNTRAINED: 0.5, FREE.name: 0.95}, [False, False, True]),
        (TRUE | {UNTRAINED: 0.9, "CCA": 0.9}, [None, None, None]),
    ],
    ids=["true", "controls lead", "weak source and no use of eps", "controls tie"],
)
def test_each_claim_can_hold_fail_or_stay_open(levels, verdicts):
    scores = invented_scores(levels)
    statistics = Statistics(scores, summarise(scores), compare_methods(scores))
    claims = simulation_claims(statistics, Context((ORIGIN,), "paper", "published", None, True))
    assert [claim.met for claim in claims] == verdicts


def test_a_listed_method_that_was_not_trained_is_an_error():
    scores = invented_scores({})
    with pytest.raises(InputError, match="lists VICReg, but no stage trained it"):
        compare_methods(scores[scores["method"] != "VICReg"])


def test_unequal_folds_are_refused():
    with pytest.raises(ValidationError, match="500 pairs do not split into 7"):
        SimulationStudySettings(data=DATA, folds=7, networks=networks(1), eps_sweep=(0,))
