"""Folds of a trained model: every held-out subject, with every seed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from neurospd.core.hashing import derive_seed
from neurospd.datasets.trials import Trials
from neurospd.studies.congruence.folds import Fold, Outcome, Plan, Preparation


def train_network(fold: Fold, name: str, model: Any) -> Outcome:
    """Fit a copy of a classifier that takes the subjects as ``groups``."""
    model = clone(model).fit(fold.train, fold.labels, groups=fold.subjects)
    history = model.history_.drop(columns="epoch", errors="ignore")
    return Outcome({name: fold.apply(model, "predict")}, {name: history})


def plan_repeats(
    name: str,
    model: Any,
    trials: Trials,
    seed: int,
    seeds: int,
    preparation: Callable[[str], Preparation] | None = None,
    method: Callable[..., Outcome] = train_network,
) -> Plan:
    """List the folds of ``method(fold, name, model)``. A model without a seed runs once."""
    random = "random_state" in model.get_params()
    plan = {}
    for subject in np.unique(trials.subjects).tolist():
        for repeat in range(seeds if random else 1):
            own = clone(model)
            if random:
                own.set_params(random_state=derive_seed(seed, name, subject, repeat))
            plan[f"{name}, subject {subject}, seed {repeat}"] = {
                "trials": trials,
                "subject": subject,
                "method": partial(method, name=name, model=own),
                "prepare": preparation(subject) if preparation else None,
                "seed": repeat,
            }
    return plan
