"""What the multi-view experiment's results are called in scores, tables and figures."""

from neurospd.evaluation.scores import Key

MAIN, SECOND = "Main", "Second"
FEW, MANY = "Two channels, no pre-training", "All channels, no pre-training"
DEEPCCA, VICREG, DEEPGEOCCA = "DeepCCA", "VICReg", "DeepGeoCCA"
PUBLISHED, STRICT, UNTRAINED = AUDITED = ("Published", "Strict", "Untrained encoder")


def at_alpha3(weight: float) -> str:
    """Name DeepGeoCCA at one α3 of Table 6b."""
    return f"α3 = {weight:g}"


def key(role: str, method: str, scenario: str) -> Key:
    """Name a method's accuracy on the main or the second data set."""
    return Key(role, method, scenario, "accuracy")


def gain(role: str, method: str, scenario: str) -> str:
    """Name the test of a method against no pre-training."""
    return f"{role} / {method} / {scenario}"
