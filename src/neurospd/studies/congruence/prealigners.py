"""A learnt pre-aligner, followed by the classical classifiers (Table 1)."""

from typing import Any

from sklearn.base import clone

from neurospd.studies.congruence.baselines import classify
from neurospd.studies.congruence.folds import Fold, Outcome
from neurospd.studies.congruence.settings import ClassifierSettings


def prealign_and_classify(
    fold: Fold, name: str, model: Any, settings: ClassifierSettings
) -> Outcome:
    """Fit a copy of DCR or RiFU on the training subjects, and classify its output."""
    model = clone(model)
    train = model.fit_transform(fold.train, fold.labels, groups=fold.subjects)
    outcome = classify(fold.mapped(train, model), name, settings)
    return Outcome(outcome.predictions, {name: model.history_})
