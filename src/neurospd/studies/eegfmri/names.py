"""The rows of Tables 1 and 7, and the keys of their scores."""

from neurospd.evaluation.scores import Key

LINEAR = ("CCA", "RieCCA")
ENCODERS = ("SPDNet", "TSMNet")
LOSSES = ("DeepCCA", "VICReg", "DeepGeoCCA")
METHODS = (*LINEAR, *(f"{encoder} + {loss}" for encoder in ENCODERS for loss in LOSSES))
PROPOSED = "TSMNet + DeepGeoCCA"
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
