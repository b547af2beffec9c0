"""The paired tests of the audit."""

from itertools import product

import pandas as pd

from neurospd.core.settings import PROTOCOLS
from neurospd.evaluation.scores import values_by_unit
from neurospd.evaluation.statistics import paired_tests
from neurospd.studies.fmca import methods as names


def difference_name(protocol: str, setting: str, rival: str) -> str:
    """Name the test of FMCA-T against ``rival`` on the main movements."""
    return f"{protocol} {setting}: {names.FMCA_T} − {rival}"


def audit_tests(scores: pd.DataFrame) -> pd.DataFrame:
    """Test FMCA-T's accuracy on the main movements against the other audited methods."""
    scored = values_by_unit(scores)
    pairs = {}
    for protocol, setting, rival in product(PROTOCOLS, names.TASKS, names.AUDITED[1:]):
        ours = names.score_key(protocol, names.FMCA_T, setting, names.MOVEMENT)
        if ours in scored:
            pairs[difference_name(protocol, setting, rival)] = ours, ours._replace(method=rival)
    return paired_tests(scores, pairs, test="permutation")
