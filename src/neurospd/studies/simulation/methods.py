"""The one list of the simulation's methods, and what their results are called."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from neurospd.core.errors import InputError
from neurospd.core.origin import Origin
from neurospd.evaluation.scores import Key

ORIGIN = Origin("the DeepGeoCCA paper's two views of one source", "synthetic")
EXPERIMENT = "simulation"
DEEPGEOCCA, SHUFFLED = "DeepGeoCCA", "DeepGeoCCA, shuffled pairs"
UNTRAINED = "Untrained networks"
GEODESIC = "geodesic"


@dataclass(frozen=True)
class Method:
    """A row of the table: the vectors to which a one-component CCA is fitted.

    Attributes
    ----------
    vectors
        The matrices' ``entries``, their ``tangent`` vectors, or the ``latents`` of two SPDNets.
    loss
        What trains the SPDNets: `GEODESIC`, or a baseline's key in the ``loss`` parameters.
        Without one they keep their random weights.
    shuffled
        Whether the second view is paired with the first at random.
    """

    name: str
    vectors: Literal["entries", "tangent", "latents"] = "latents"
    loss: str | None = None
    shuffled: bool = False


METHODS = (
    Method("CCA", "entries"),
    Method("RieCCA", "tangent"),
    Method("DeepCCA", loss="deepcca"),
    Method("VICReg", loss="vicreg"),
    Method(DEEPGEOCCA, loss=GEODESIC),
    Method(SHUFFLED, loss=GEODESIC, shuffled=True),
    Method(UNTRAINED),
)


def require_trained(scored: Collection[str]) -> None:
    """Refuse scores that lack a listed method."""
    if missing := [method.name for method in METHODS if method.name not in scored]:
        raise InputError(
            f"The simulation lists {', '.join(missing)}, but no stage trained it. "
            "Run `dvc repro geocca_simulation_statistics`."
        )


def key(method: str, metric: str) -> Key:
    """Name one method's ``correlation``, ``r2`` or ``source``."""
    return Key(EXPERIMENT, method, "", metric)
