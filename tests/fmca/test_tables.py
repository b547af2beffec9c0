from itertools import product

import pandas as pd
import pytest

from neurospd.core.origin import Origin
from neurospd.core.settings import PROTOCOLS
from neurospd.evaluation.scores import score_rows
from neurospd.evaluation.statistics import Statistics, summarise
from neurospd.report.context import Context
from neurospd.studies.fmca import methods as names
from neurospd.studies.fmca.statistics import audit_tests
from neurospd.studies.fmca.tables import accuracy_table, audit_table

ORIGINS = (Origin("Jeong2020", "public"),)
CONTEXT = Context(ORIGINS, "paper", "published", None, paper_data=True)
TRIALS = pd.DataFrame({"subject": "01", "recording": [0, 1, 2], "label": ["a/x", "a/y", "b/x"]})


def statistics(settings, accuracies):
    scores = pd.concat(
        score_rows(
            experiment=protocol,
            method=method,
            condition=f"{setting} movement",
            unit=fold,
            **{names.ACCURACY: accuracies.get(method, 0.4) + fold / 100, names.BALANCED: 0.3},
        )
        for protocol, setting, method, fold in product(PROTOCOLS, settings, names.METHODS, (-1, 1))
    )
    return Statistics(scores, summarise(scores), audit_tests(scores), ORIGINS)


def test_the_printed_accuracy_beats_the_baselines_but_not_the_majority_class():
    found = statistics(names.TASKS, {"FMCA-T": 0.54, "VICReg": 0.449, "Majority class": 6 / 11})
    assert [claim.verdict for claim in accuracy_table(found, TRIALS, CONTEXT)[1]] == ["holds"] * 2
    table, claim = audit_table(found, TRIALS, CONTEXT)
    assert claim.verdict == "does not hold"
    row = {
        column: cell.value for column, cell in table.rows["cross-subject, FMCA-T, strict"].items()
    }
    assert list(row.values()) == pytest.approx([0.54, 0.3, 6 / 11, 0.14, 0.54 - 6 / 11])


def test_a_narrow_lead_misses_the_cross_subject_claim():
    found = statistics(names.TASKS, {"FMCA-T": 0.54, "EEGNet": 0.5})
    assert [claim.met for claim in accuracy_table(found, TRIALS, CONTEXT)[1]] == [True, False]


def test_folds_that_the_data_do_not_allow_leave_their_cells_empty():
    found = statistics([names.INTER_SUBJECT], {})
    table, claims = accuracy_table(found, TRIALS, CONTEXT)
    assert len(table.columns) == 10
    assert table.rows["FMCA-T"]["cross-subject movement"] is None
    assert claims[1].met is None
    assert audit_table(found, TRIALS, CONTEXT)[1].met is None
