"""The methods of Table 1, and the names under which their scores are kept.

`METHODS` is the one list: the folds, the tables and the claims follow it. An entry builds a
scikit-learn estimator of trials × channels × samples, which is one of two kinds.

- A classifier has ``fit(X, y)`` and ``predict(X)``, and is trained for each task.
- An encoder has ``fit(X, Y)``, where Y is the EMG, and ``transform(X)``. It is trained once,
  without labels, and the MLP classifies its features.

A ``fit`` that takes ``checkpoints`` and ``callback``, as FMCA's does, is scored at each checkpoint.
One that takes ``groups`` is given the subjects, and so is its ``predict``. A ``random_state`` is
set for each fold, and a ``cost_curve_`` is kept. Estimators are imported where they are built, so
that the tables do not wait for torch.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, Self

import pandas as pd

from neurospd.evaluation.scores import Key
from neurospd.fmca.settings import Recipe
from neurospd.studies.fmca.settings import BaselineSettings, ClassifierSettings

INTER_SUBJECT, CROSS_SUBJECT = "inter-subject", "cross-subject"
MOVEMENT, SUB_MOVEMENT, SUBJECT = "movement", "sub-movement", "subject"
TASKS = {INTER_SUBJECT: (MOVEMENT, SUB_MOVEMENT, SUBJECT), CROSS_SUBJECT: (MOVEMENT, SUB_MOVEMENT)}
ACCURACY, BALANCED = "accuracy", "balanced accuracy"

VANILLA, FMCA_T, REFERENCE = "Vanilla", "FMCA-T", "Tangent LR"
UNTRAINED, MAJORITY = "Untrained encoder", "Majority class"


@dataclass(frozen=True)
class MethodSettings:
    """What the estimators are built from. ``rate`` is the EEG's, in Hz."""

    recipe: Recipe
    classifier: ClassifierSettings
    baselines: BaselineSettings
    rate: float

    def lengthened(self, factor: float) -> Self:
        """Scale the iterations of every network but the MLP."""
        eegnet = self.baselines.eegnet
        eegnet = eegnet.model_copy(update={"training": eegnet.training.lengthened(factor)})
        baselines = self.baselines.model_copy(update={"eegnet": eegnet})
        return replace(self, recipe=self.recipe.lengthened(factor), baselines=baselines)


@dataclass(frozen=True)
class Method:
    """One row of Table 1.

    Attributes
    ----------
    role
        The paper claims that FMCA-T beats each ``baseline``. A ``control`` is this project's own.
    tasks
        The tasks that it is trained for.
    audited
        Whether it also classifies the movements under the other protocol.
    """

    name: str
    role: Literal["baseline", "proposed", "control"]
    build: Callable[[MethodSettings], Any]
    tasks: tuple[str, ...] = (MOVEMENT, SUB_MOVEMENT, SUBJECT)
    audited: bool = False


def _vanilla(settings: MethodSettings) -> Any:
    from neurospd.fmca.baselines.supervised import VanillaClassifier

    recipe = settings.recipe
    return VanillaClassifier(recipe.network, settings.classifier.hidden, recipe.training)


def _eegnet(settings: MethodSettings) -> Any:
    from neurospd.fmca.baselines.supervised import EegNetClassifier

    return EegNetClassifier(settings.baselines.eegnet, settings.rate)


def _csp_rlda(settings: MethodSettings) -> Any:
    from neurospd.fmca.baselines.classical import CspRlda

    return CspRlda(settings.baselines.csp_pairs)


def _self_supervised(loss: str, settings: MethodSettings) -> Any:
    from neurospd.fmca.baselines.encoders import SelfSupervisedEncoder
    from neurospd.nn import self_supervised

    return SelfSupervisedEncoder(
        getattr(self_supervised, loss),
        settings.baselines.view_share,
        settings.recipe.network,
        settings.classifier.hidden[:1],
        settings.recipe.training,
    )


def _fmca(cost: str, settings: MethodSettings) -> Any:
    from neurospd.fmca.estimator import FMCA

    return FMCA(**settings.recipe.parameters(cost))


def _untrained(settings: MethodSettings) -> Any:
    from neurospd.fmca.baselines.encoders import UntrainedFMCA

    return UntrainedFMCA(**settings.recipe.parameters("trace"))


def _tangent(_: MethodSettings) -> Any:
    from neurospd.fmca.baselines.classical import TangentReference

    return TangentReference()


def _majority(_: MethodSettings) -> Any:
    from sklearn.dummy import DummyClassifier

    return DummyClassifier(strategy="most_frequent")


METHODS = (
    Method(VANILLA, "baseline", _vanilla, audited=True),
    Method("EEGNet", "baseline", _eegnet),
    Method("CSP-RLDA", "baseline", _csp_rlda, tasks=(MOVEMENT,)),
    Method("Barlow Twins", "baseline", partial(_self_supervised, "barlow_twins_loss")),
    Method("SimCLR", "baseline", partial(_self_supervised, "simclr_loss")),
    Method("VICReg", "baseline", partial(_self_supervised, "vicreg_loss")),
    Method("FMCA-LD", "proposed", partial(_fmca, "logdet")),
    Method(FMCA_T, "proposed", partial(_fmca, "trace"), audited=True),
    Method(UNTRAINED, "control", _untrained, audited=True),
    Method(REFERENCE, "control", _tangent),
    Method(MAJORITY, "control", _majority, audited=True),
)


def score_key(protocol: str, method: str, setting: str, task: str, metric: str = ACCURACY) -> Key:
    """Return the key of one cell."""
    return Key(protocol, method, f"{setting} {task}", metric)


def movements(trials: pd.DataFrame) -> pd.Series:
    """Return each trial's main movement: its label up to the slash, as in ``reach/left``."""
    return trials["label"].str.partition("/")[0]
