"""The one list of the multi-view experiment's methods, and what their results are called."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from neurospd.core.settings import Protocol
from neurospd.evaluation.scores import Key

MAIN, SECOND = "Main", "Second"
FEW, MANY = "Two channels, no pre-training", "All channels, no pre-training"
UNTRAINED, DEEPCCA, VICREG, DEEPGEOCCA = "Untrained encoder", "DeepCCA", "VICReg", "DeepGeoCCA"
PUBLISHED, STRICT = "Published", "Strict"
AUDITED = (PUBLISHED, STRICT, UNTRAINED)
GEODESIC = "geodesic"


@dataclass(frozen=True)
class Method:
    """A view to classify, and where its features come from.

    Attributes
    ----------
    features
        ``supervised``: an encoder that learns from the labels, together with its head.
        ``pretrained``: an encoder that ``loss`` has trained on the pairs.
        ``tangent``: tangent vectors at the training mean, for ``classifier``.
    loss
        `GEODESIC`, or a baseline's key in the ``loss`` parameters. Without one, pre-training
        takes no step, which makes the control for all pre-trained rows.
    classifier
        The dotted name of a scikit-learn classifier of vectors.
    protocol
        Which trials pre-training sees, if not those of ``geocca.protocol``.
    repeated
        Whether the row is shown once more under ``evaluation.second_training``.
    second_training
        Whether this is that repetition.
    """

    name: str
    features: Literal["supervised", "pretrained", "tangent"] = "pretrained"
    view: Literal["few", "all"] = "few"
    loss: str | None = None
    classifier: str = "sklearn.linear_model.LogisticRegression"
    protocol: Protocol | None = None
    repeated: bool = False
    second_training: bool = False


# The rows of Table 2, in order.
METHODS = (
    Method(FEW, "supervised", repeated=True),
    Method(UNTRAINED, repeated=True),
    Method(DEEPCCA, loss="deepcca"),
    Method(VICREG, loss="vicreg"),
    Method(DEEPGEOCCA, loss=GEODESIC, repeated=True),
    Method("Two channels, tangent logistic regression", "tangent"),
    Method(MANY, "supervised", view="all"),
    Method("All channels, tangent logistic regression", "tangent", view="all"),
)


def with_repetitions(methods: Iterable[Method], second_training: str | None) -> list[Method]:
    """Return ``methods``, and then their repetitions under the second training of that name."""
    methods = list(methods)
    return methods + [
        replace(method, name=f"{method.name}, {second_training}", second_training=True)
        for method in methods
        if method.repeated and second_training is not None
    ]


def at_alpha3(weight: float) -> str:
    """Name DeepGeoCCA at one α3 of Table 6b."""
    return f"α3 = {weight:g}"


def key(role: str, method: str, scenario: str) -> Key:
    """Name a method's accuracy on the main or the second data set."""
    return Key(role, method, scenario, "accuracy")
