"""The one list of the experiment's methods, its scenarios, and the keys of their scores."""

from dataclasses import dataclass
from typing import Literal

from neurospd.evaluation.scores import Key

# Where a method's settings come from. Only the `deepgeocca` rows read ε.
Objective = Literal["linear", "deepcca", "vicreg", "deepgeocca", "untrained"]


@dataclass(frozen=True)
class Method:
    """A row of Tables 1 and 7.

    ``model`` is a linear estimator of `neurospd.geocca` by name, or the EEG encoder that is
    trained with the Transformer.
    """

    name: str
    model: str
    objective: Objective

    @property
    def is_control(self) -> bool:
        return self.objective == "untrained"


METHODS = (
    Method("CCA", "CCA", "linear"),
    Method("RieCCA", "RieCCA", "linear"),
    Method("SPDNet + DeepCCA", "SPDNet", "deepcca"),
    Method("SPDNet + VICReg", "SPDNet", "vicreg"),
    Method("SPDNet + DeepGeoCCA", "SPDNet", "deepgeocca"),
    Method("TSMNet + DeepCCA", "TSMNet", "deepcca"),
    Method("TSMNet + VICReg", "TSMNet", "vicreg"),
    Method("TSMNet + DeepGeoCCA", "TSMNet", "deepgeocca"),
    Method("SPDNet, untrained", "SPDNet", "untrained"),
    Method("TSMNet, untrained", "TSMNet", "untrained"),
)
ROWS = tuple(method.name for method in METHODS)
PROPOSED, UNTRAINED = "TSMNet + DeepGeoCCA", "TSMNet, untrained"
RIVALS = tuple(m.name for m in METHODS if m.name != PROPOSED and not m.is_control)
CONTROLS = tuple(method.name for method in METHODS if method.is_control)
METRICS = {"correlation": "Correlation", "r2": "R²"}

STRATIFIED, BY_RUN, BY_SUBJECT = "10-fold", "LORO", "LOSO"
SCENARIOS = (STRATIFIED, BY_RUN, BY_SUBJECT)

# The audit repeats the paper's headline comparison under the other protocol, and with each
# epoch's fMRI taken from another epoch of its run.
AUDITED = ("RieCCA", PROPOSED)
SHUFFLED = "pairs shuffled"
AUDITS = (
    *(
        (variant, scenario)
        for scenario in (STRATIFIED, BY_SUBJECT)
        for variant in ("published", "strict")
    ),
    (SHUFFLED, STRATIFIED),
)


def experiment(variant: str) -> str:
    """Name the scores of a protocol, or of `SHUFFLED`."""
    return f"eegfmri {variant}"


def key(variant: str, method: str, scenario: str, metric: str = "correlation") -> Key:
    return Key(experiment(variant), method, scenario, metric)


def without_outliers(scenario: str) -> str:
    return f"{scenario} w/o"
