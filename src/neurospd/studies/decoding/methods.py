"""The one list of the experiment's methods, and the names of its other results."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from neurospd.studies.decoding.settings import RivalSettings

EXPERIMENT = "decoding"
DECODER, SHUFFLED, MDM = "Decoder", "Decoder, shuffled labels", "Recentred MDM"
ON_COVARIANCES, BY_SESSION = "On the rivals' covariances", "Each session on its own"
# Each step takes a further part away.
STEPS = ("Without adaptation", "and with one view", "and no time course", "and no spatial focus")
# The conditions of a score.
WHOLE, UNEVEN = "all trials", "70 : 30"
RECORDED, RANDOM = "live, recorded order", "live, random order"

Role = Literal["decoder", "control", "ablation", "baseline", "network"]


@dataclass(frozen=True)
class Method:
    """A row of the tables.

    Attributes
    ----------
    takes
        The form of `data.Prepared` that it gets; ``recentred`` is the covariances, whitened by
        each subject's mean and brought to unit trace again.
    build
        Makes the estimator from the signals' rate (or None), the settings and a seed.
    grouped
        Whether ``fit`` takes the subjects.
    """

    name: str
    role: Role
    takes: Literal["given", "filtered", "covariances", "recentred"]
    build: Callable[[float | None, RivalSettings, int], Any]
    grouped: bool = False


def _decoder(rate: float | None, settings: RivalSettings, seed: int) -> Any:
    from neurospd.decoding import Decoder

    return Decoder(rate)


def _mdm(rate: float | None, settings: RivalSettings, seed: int) -> Any:
    from neurospd.classifiers import MinimumDistanceToMean

    return MinimumDistanceToMean()


def _logistic(rate: float | None, settings: RivalSettings, seed: int) -> Any:
    from neurospd.studies.decoding.folds import ValidatedLogistic

    return ValidatedLogistic()


def _lda(rate: float | None, settings: RivalSettings, seed: int) -> Any:
    from neurospd.classifiers import TangentLDA

    return TangentLDA()


def _svm(rate: float | None, settings: RivalSettings, seed: int) -> Any:
    from neurospd.classifiers import TangentSVC

    return TangentSVC(kernel="rbf")


def _dcnet(rate: float | None, settings: RivalSettings, seed: int) -> Any:
    from neurospd.congruence import SPDDCNetClassifier

    return SPDDCNetClassifier(**dict(settings.networks), random_state=seed)


def _rifunet(rate: float | None, settings: RivalSettings, seed: int) -> Any:
    from neurospd.congruence import RiFUNetClassifier

    return RiFUNetClassifier(**dict(settings.networks), adapt=True, random_state=seed)


def _tsmnet(rate: float | None, settings: RivalSettings, seed: int) -> Any:
    from neurospd.classifiers import TSMNetClassifier

    assert settings.tsmnet is not None
    return TSMNetClassifier(epochs=settings.tsmnet.epochs, random_state=seed)


METHODS = (
    Method(DECODER, "decoder", "given", _decoder, grouped=True),
    Method(SHUFFLED, "control", "given", _decoder, grouped=True),
    Method(ON_COVARIANCES, "ablation", "covariances", _decoder, grouped=True),
    Method("MDM, not recentred", "baseline", "covariances", _mdm),
    Method(MDM, "baseline", "recentred", _mdm),
    Method("Recentred logistic regression", "baseline", "recentred", _logistic, grouped=True),
    Method("Recentred LDA", "baseline", "recentred", _lda),
    Method("Recentred RBF SVM", "baseline", "recentred", _svm),
    Method("SPD-DCNet", "network", "recentred", _dcnet, grouped=True),
    Method("RiFUNet", "network", "recentred", _rifunet, grouped=True),
    Method("TSMNet", "network", "filtered", _tsmnet, grouped=True),
)


def chosen_methods(signals: bool, settings: RivalSettings) -> list[Method]:
    """Return the methods that these data and settings admit."""
    left_out = set() if signals else {ON_COVARIANCES}
    if not signals or settings.tsmnet is None:
        left_out.add("TSMNet")
    return [method for method in METHODS if method.name not in left_out]


def names(*roles: Role) -> list[str]:
    """Name the methods of these roles, in the order of the tables."""
    return [method.name for method in METHODS if method.role in roles]
