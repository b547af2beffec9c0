"""Each rule on a case where its claim is true, one where it is false, and one that cannot tell."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from neurospd.core.origin import Origin
from neurospd.core.settings import PROTOCOLS
from neurospd.evaluation.scores import score_rows
from neurospd.evaluation.statistics import Statistics, summarise
from neurospd.report.context import Context
from neurospd.studies.fmca import claims, methods
from neurospd.studies.fmca.folds.results import Controls, SinWavResults, loss_rows
from neurospd.studies.fmca.statistics import audit_tests
from neurospd.studies.fmca.tables import accuracy_table, audit_table

ORIGINS = (Origin("Jeong2020", "public"),)
CONTEXT = Context(ORIGINS, "paper", "published", None, paper_data=True)
TRIALS = pd.DataFrame({"subject": "01", "recording": [0, 1, 2], "label": ["a/x", "a/y", "b/x"]})
PRINTED = pd.read_csv(Path(__file__).parents[2] / "data/published/fmca/table1.csv")
CURVES = loss_rows(np.ones(5), "FMCA-T", "1")
ALL = ["inter-subject movement", "inter-subject subject", "cross-subject movement"]


def statistics(accuracies, spread=0.005, conditions=ALL, tested=False):
    """Every method scores 0.4 unless told, and FMCA-T varies by ``spread`` over five folds."""
    rows = [
        (protocol, method.name, condition, "accuracy", str(fold), 0, value)
        for protocol, condition, method, fold in product(
            PROTOCOLS, conditions, methods.METHODS, range(-2, 3)
        )
        for value in [accuracies.get(method.name, 0.4) + fold * spread * (method.name == "FMCA-T")]
    ]
    scores = pd.DataFrame(rows, columns=score_rows(experiment="", method="", unit=0, x=0).columns)
    return Statistics(scores, summarise(scores), audit_tests(scores) if tested else None, ORIGINS)


@pytest.mark.parametrize(
    ("accuracies", "spread", "verdicts"),
    [
        ({"FMCA-T": 0.54}, 0.005, [True, True, True, True]),
        ({"FMCA-T": 0.54, "EEGNet": 0.52}, 0.005, [True, False, True, True]),
        ({"FMCA-T": 0.54, "CSP-RLDA": 0.6, "Majority class": 0.6}, 0.005, [False] * 3 + [True]),
        ({"FMCA-T": 0.54, "Untrained encoder": 0.56}, 0.005, [False] * 4),
        ({"FMCA-T": 0.54, "Untrained encoder": 0.54}, 0.005, [None] * 4),
        ({"FMCA-T": 0.54}, 0.1, [None] * 4),
    ],
)
def test_rules_on_accuracy(accuracies, spread, verdicts):
    found = claims.accuracy_claims(statistics(accuracies, spread), PRINTED, CONTEXT)
    assert [claim.met for claim in found] == verdicts


def test_the_rules_on_the_printed_table_and_the_audit_of_its_figures():
    printed = {"FMCA-T": 0.54, "VICReg": 0.449, "Majority class": 6 / 11}
    found = statistics(printed, tested=True)
    within, across, unseen, _ = claims.accuracy_claims(found, PRINTED, CONTEXT)
    # 99.4 − 98.5 has the error √((0.2² + 1.9²) / 5) = 0.85, with 4.1 degrees of freedom.
    assert within.printed.startswith("undecided: +0.9 points [-1.5, +3.3] over the best baseline")
    assert across.printed.startswith("holds: +4.6 points")  # 54.0 − 1.1 × 44.9
    assert unseen.printed.startswith("undecided: -0.5 points")
    row = audit_table(found, TRIALS, CURVES, CONTEXT).rows["cross-subject, FMCA-T, strict"]
    values = [cell.value for cell in row.values() if cell]
    assert values == pytest.approx([0.54, 6 / 11, 0.14, 0.54 - 6 / 11, 0.14])


def test_folds_that_the_data_do_not_allow_leave_their_cells_empty():
    found = statistics({"FMCA-T": 0.9}, conditions=ALL[:1])
    table = accuracy_table(found, TRIALS, CURVES, CONTEXT)
    assert len(table.columns) == 10
    assert table.rows["FMCA-T"]["cross-subject movement"] is None
    assert table.rows["FMCA-T − untrained"]["inter-subject movement"].value == pytest.approx(0.5)
    verdicts = [claim.met for claim in claims.accuracy_claims(found, PRINTED, CONTEXT)]
    assert verdicts == [True, None, None, None]


@pytest.mark.parametrize(
    ("paired", "untrained", "verdict"), [(5, 2, True), (2, 5, False), (1, 1, None), (3, 3, None)]
)
def test_rule_on_held_out_dependence(paired, untrained, verdict):
    noise = np.random.default_rng(0).standard_normal((100, 4))
    columns = ["paired", "shuffled", "untrained, paired", "untrained, shuffled"]
    ratios = pd.DataFrame(noise - noise.mean(axis=0) + [paired, 1, untrained, 1], columns=columns)
    assert claims.dependence_claim(Controls(None, {}, ratios, {}, {}), CONTEXT).met is verdict


def robustness_verdicts(ours, theirs, pairs):
    """Judge twenty draws of measures whose means fall from 1 by ``ours`` and by ``theirs``."""
    random, verdicts = np.random.default_rng(0), set()
    for _ in range(20):
        error = 0.3 / np.sqrt(pairs)
        rows = [
            ("white", level, name, 1 - fall * level + random.normal(0, error * level), error, pairs)
            for level in np.linspace(0, 1, 5)
            for name, fall in [("FMCA-T", ours), ("MINE", theirs), ("CC", 1)]
        ]
        frame = pd.DataFrame(
            rows, columns=["corruption", "level", "measure", "value", "error", "pairs"]
        )
        verdicts.add(claims.robustness_claim(SinWavResults(frame, None, 8), CONTEXT).met)
    return verdicts


@pytest.mark.parametrize(
    ("ours", "theirs", "pairs", "verdict"),
    [
        (0.1, 0.3, 1600, True),
        (0.3, 0.1, 1600, False),
        (0.1, 0.1, 1600, None),
        (0.1, 0.15, 16, None),
    ],
)
def test_the_sinwav_verdict_is_the_same_in_every_draw(ours, theirs, pairs, verdict):
    assert robustness_verdicts(ours, theirs, pairs) == {verdict}
