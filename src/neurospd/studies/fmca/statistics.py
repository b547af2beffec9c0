"""The effects that the claims rest on, and the paired tests of the audit."""

from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

from neurospd.core.errors import InputError
from neurospd.core.settings import PROTOCOLS
from neurospd.evaluation.scores import values_by_unit
from neurospd.evaluation.statistics import Statistics, paired_tests
from neurospd.evaluation.verdicts import LEVEL, Effect
from neurospd.studies.fmca import methods
from neurospd.studies.fmca.methods import FMCA_T, MOVEMENT, TASKS, score_key

_PRINTED_FOLDS = 5


def difference_name(protocol: str, setting: str, rival: str) -> str:
    """Name the test of FMCA-T against ``rival`` on the main movements."""
    return f"{protocol} {setting}: {FMCA_T} − {rival}"


def audit_tests(scores: pd.DataFrame) -> pd.DataFrame:
    """Test FMCA-T's accuracy on the main movements against the other audited methods."""
    scored, pairs = values_by_unit(scores), {}
    rivals = [method.name for method in methods.METHODS if method.audited and method.name != FMCA_T]
    for protocol, setting, rival in product(PROTOCOLS, TASKS, rivals):
        ours, theirs = (score_key(protocol, name, setting, MOVEMENT) for name in (FMCA_T, rival))
        if ours in scored and theirs in scored:
            pairs[difference_name(protocol, setting, rival)] = ours, theirs
    return paired_tests(scores, pairs, test="permutation")


def require_all_methods(statistics: Statistics, protocol: str) -> None:
    """Refuse scores in which a listed method lacks a task that the data pose."""
    posed = set(zip(statistics.scores["experiment"], statistics.scores["condition"], strict=True))
    for rules, (setting, tasks), method in product(PROTOCOLS, TASKS.items(), methods.METHODS):
        for task in tasks if rules == protocol or method.audited else ():
            key = score_key(rules, method.name, setting, task)
            if task in method.tasks and (rules, key.condition) in posed and key not in statistics:
                raise InputError(
                    f"{method.name} is listed, but was not trained for the {rules} {setting} "
                    f"{task} task. Run the stage fmca_train again."
                )


def gain(
    statistics: Statistics, protocol: str, setting: str, task: str, rival: str, factor: float = 1
) -> Effect:
    """Return FMCA-T's accuracy less ``factor`` times the rival's, in points, paired by fold."""
    ours, theirs = (
        statistics.values(score_key(protocol, name, setting, task)) for name in (FMCA_T, rival)
    )
    return Effect.of(100 * (ours - factor * theirs), unit="points", digits=1)


def printed_gain(ours: tuple[float, float], theirs: tuple[float, float], factor: float) -> Effect:
    """Return the same from two printed means and deviations, as five unpaired folds each."""
    value = 100 * (ours[0] - factor * theirs[0])
    variances = np.square([100 * ours[1], 100 * factor * theirs[1]]) / _PRINTED_FOLDS
    degrees = (_PRINTED_FOLDS - 1) * variances.sum() ** 2 / np.square(variances).sum()  # Welch's
    half = float(stats.t.ppf(1 - LEVEL / 2, degrees) * np.sqrt(variances.sum()))
    return Effect(value, value - half, value + half, unit="points", digits=1)


def relative_values(robustness: pd.DataFrame) -> pd.DataFrame:
    """Add ``relative`` and its ``relative error``: in units of the value for an exact copy."""
    exact = robustness[(robustness["corruption"] == "white") & (robustness["level"] == 0)]
    unit = robustness["measure"].map(exact.set_index("measure")["value"].abs())
    scaled = {"relative": robustness["value"] / unit, "relative error": robustness["error"] / unit}
    return robustness.assign(**scaled)


def relative_ranges(robustness: pd.DataFrame) -> dict[str, Effect]:
    """Return each measure's range of relative values over all corruptions and levels.

    The bounds follow from intervals that hold for all means at once (Bonferroni), so that another
    draw of test pairs can turn a verdict into "undecided", but hardly ever into its opposite.
    """
    values = relative_values(robustness)
    half = stats.t.ppf(1 - LEVEL / 2 / len(values), values["pairs"] - 1) * values["relative error"]
    values = values.assign(low=values["relative"] - half, high=values["relative"] + half)
    return {
        str(name): Effect(
            float(np.ptp(rows["relative"])),
            max(rows["low"].max() - rows["high"].min(), 0.0),
            rows["high"].max() - rows["low"].min(),
        )
        for name, rows in values.groupby("measure", sort=False)
    }
