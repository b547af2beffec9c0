"""Paired tests of the decoder over the held-out subjects, and summaries of its trials."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neurospd.core.errors import InputError
from neurospd.evaluation.scores import Key
from neurospd.evaluation.statistics import Statistics, paired_tests
from neurospd.report.context import Context
from neurospd.studies.decoding import methods
from neurospd.studies.decoding.methods import DECODER, MDM, UNEVEN, WHOLE

ABLATIONS = (*methods.STEPS, methods.ON_COVARIANCES, methods.BY_SESSION)
_CONFIDENCE_BINS = 10


@dataclass(frozen=True)
class Results:
    """All that the tables and figures show. The frames are those of `folds.score_fold`."""

    statistics: Statistics
    context: Context
    predictions: pd.DataFrame
    live: pd.DataFrame
    views: pd.DataFrame
    curves: pd.DataFrame

    def present(self, names: list[str] | tuple[str, ...]) -> list[str]:
        """Keep the methods that these data admit."""
        return [name for name in names if key(name) in self.statistics]


def key(method: str, condition: str = WHOLE, metric: str = "accuracy") -> Key:
    return Key(methods.EXPERIMENT, method, condition, metric)


def run_tests(scores: pd.DataFrame, expected: list[str]) -> pd.DataFrame:
    """Test the decoder against each other method, in three families: rivals, parts, conditions."""
    scored = set(scores["method"])
    if missing := [name for name in expected if name not in scored]:
        raise InputError(f"{missing[0]} is listed and has no scores. Run decoding_train again.")
    rivals = methods.names("control", "baseline", "network")
    families = [
        {name: (key(DECODER), key(name)) for name in rivals if name in scored},
        {name: (key(name), key(DECODER)) for name in ABLATIONS if name in scored},
        {UNEVEN: (key(DECODER, UNEVEN), key(MDM, UNEVEN))},
    ]
    tests = [paired_tests(scores, pairs, test="permutation") for pairs in families]
    return pd.concat(tests, ignore_index=True)


def reliability(predictions: pd.DataFrame) -> pd.DataFrame:
    """Return the mean ``confidence``, ``correct`` and ``share`` of each tenth of the trials."""
    ranks = predictions["confidence"].rank(method="first") - 1
    tenths = predictions.groupby(ranks * _CONFIDENCE_BINS // len(predictions))
    return tenths[["confidence", "correct"]].mean().assign(share=tenths.size() / len(predictions))


def calibration_error(predictions: pd.DataFrame) -> float:
    """Return the mean gap between confidence and accuracy, over the tenths of `reliability`."""
    tenths = reliability(predictions)
    return float((tenths["confidence"] - tenths["correct"]).abs() @ tenths["share"])


def live_curve(live: pd.DataFrame) -> pd.DataFrame:
    """Return accuracy by ``order`` and by the trials seen, in stretches that double in length."""
    first = 2 ** np.floor(np.log2(live["seen"].clip(lower=1))).astype(int) * (live["seen"] > 1)
    by_subject = live.assign(first=first).groupby(["order", "first", "subject"])
    stretches = by_subject.agg(accuracy=("correct", "mean"), last=("seen", "max"))
    return (
        stretches.groupby(["order", "first"])
        .agg(
            last=("last", "max"),
            accuracy=("accuracy", "mean"),
            error=("accuracy", "sem"),
            subjects=("accuracy", "size"),
        )
        .reset_index()
    )
