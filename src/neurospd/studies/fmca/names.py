"""The names under which the scores of Table 1 are kept."""

import pandas as pd

from neurospd.evaluation.scores import Key

INTER_SUBJECT, CROSS_SUBJECT = "inter-subject", "cross-subject"
MOVEMENT, SUB_MOVEMENT, SUBJECT = "movement", "sub-movement", "subject"
TASKS = {INTER_SUBJECT: (MOVEMENT, SUB_MOVEMENT, SUBJECT), CROSS_SUBJECT: (MOVEMENT, SUB_MOVEMENT)}
ACCURACY, BALANCED = "accuracy", "balanced accuracy"

VANILLA, FMCA_LD, FMCA_T, MAJORITY = "Vanilla", "FMCA-LD", "FMCA-T", "Majority class"
BASELINES = (VANILLA, "EEGNet", "CSP-RLDA", "Barlow Twins", "SimCLR", "VICReg")
METHODS = (*BASELINES, FMCA_LD, FMCA_T, MAJORITY)
AUDITED = (FMCA_T, VANILLA, MAJORITY)


def score_key(protocol: str, method: str, setting: str, task: str, metric: str = ACCURACY) -> Key:
    """Return the key of one cell."""
    return Key(protocol, method, f"{setting} {task}", metric)


def movements(trials: pd.DataFrame) -> pd.Series:
    """Return each trial's main movement: its label up to the slash, as in ``reach/left``."""
    return trials["label"].str.partition("/")[0]
