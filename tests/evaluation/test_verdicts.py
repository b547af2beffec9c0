import numpy as np
import pandas as pd
import pytest
from scipy import stats

from neurospd.core.files import write_csv
from neurospd.evaluation.curves import convergence_note, curve_rows, has_converged, read_curves
from neurospd.evaluation.verdicts import (
    Effect,
    all_hold,
    any_holds,
    is_at_least,
    is_gain,
    is_within,
)

NOISE = np.array([-1.5, -1, -0.5, 0, 0.5, 1, 1.5])  # its interval is ± 0.999


def test_the_interval_is_students():
    effect = Effect.of([1.0, 2.0, 6.0, np.nan], unit="points")
    expected = stats.ttest_1samp([1.0, 2.0, 6.0], 0).confidence_interval()
    assert (effect.low, effect.high) == pytest.approx(tuple(expected))
    assert str(effect) == "+3.00 points [-3.57, +9.57]"


@pytest.mark.parametrize(
    ("mean", "gain", "three_points", "within_two"),
    [
        (5, True, True, False),
        (2.5, True, None, None),
        (0.5, None, False, True),
        (-1.5, False, False, None),
        (-4, False, False, False),
    ],
)
def test_a_rule_holds_fails_or_stays_open(mean, gain, three_points, within_two):
    effect = Effect.of(mean + NOISE)
    assert is_gain(effect) is gain
    assert is_at_least(effect, 3) is three_points
    assert is_within(effect, 2) is within_two


@pytest.mark.parametrize("values", [[], [0.1], 100 * NOISE])
def test_data_without_power_decide_nothing(values):
    effect = Effect.of(values)
    assert (is_gain(effect), is_at_least(effect, 3), is_within(effect, 2)) == (None, None, None)


def test_a_gain_needs_the_corrected_test():
    assert is_gain(Effect.of(2 + NOISE, p=0.06)) is None


def test_parts_of_a_claim_join_in_three_values():
    pairs = [(True, True), (True, None), (False, None), (False, False), (True, False)]
    assert [all_hold(*pair) for pair in pairs] == [True, None, False, False, False]
    assert [any_holds(*pair) for pair in pairs] == [True, True, None, False, True]


def test_only_a_loss_that_fell_and_levelled_off_has_converged():
    time = np.linspace(0, 1, 50)
    assert has_converged(np.exp(-8 * time))
    assert not any(map(has_converged, (1 - time, np.exp(-time), np.ones(50), time, [2, 1])))


def test_a_loss_that_only_jitters_has_not_converged():
    jitter = np.random.default_rng(0).standard_normal((200, 50))
    assert np.mean([has_converged(curve) for curve in jitter]) < 0.05


def test_the_note_names_the_methods_that_have_not_converged(tmp_path):
    steps = np.arange(1, 201)
    losses = {"NA": 1 - steps / 200, "done": np.exp(-steps / 10)}
    curves = pd.concat(
        curve_rows(pd.DataFrame({"step": steps, "loss": loss}), method=name, unit=unit)
        for name, loss in losses.items()
        for unit in ("01", "1")
    )
    write_csv(tmp_path / "curves.csv", curves)
    read = read_curves(tmp_path / "curves.csv")
    assert read.groupby(["method", "unit"]).size().tolist() == [50] * 4
    assert convergence_note(read).endswith(": NA.")
