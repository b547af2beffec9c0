"""The congruence study at the paper's shapes: 9 subjects with 288 trials of 22 × 750."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.workloads import Tree, Workload

Timed = Callable[[], dict[str, Any]]

_TRAINED = ("RiFUNetClassifier", "SPDDCNetClassifier", "RiFU", "DCR")


def _trials(samples: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return signals, their recentred covariances, labels and subjects."""
    from neurospd.alignment import recenter
    from neurospd.preprocessing import covariance_matrices

    random = np.random.default_rng(0)
    subjects, labels = np.repeat(np.arange(9), 288), np.arange(9 * 288) % 4
    signals = random.standard_normal((len(labels), 22, samples), np.float32)
    signals *= random.lognormal(sigma=0.2, size=(len(labels), 22, 1)).astype(np.float32)
    signals[np.arange(len(labels)), labels] *= 1.3
    heads = np.eye(22) + 0.1 * random.normal(size=(9, 22, 22))
    signals = heads.astype(np.float32)[subjects] @ signals
    matrices = recenter(covariance_matrices(signals), subjects)
    return signals, matrices / np.trace(matrices, axis1=1, axis2=2)[:, None, None], labels, subjects


def one_method(name: str, steps: int, tree: Tree) -> Timed:
    from neurospd import congruence

    _, matrices, labels, subjects = _trials(100)
    kind, train = getattr(congruence, name), subjects > 0
    kind(steps=2).fit(matrices[::9], labels[::9], subjects[::9])

    def work() -> dict[str, Any]:
        model = kind(steps=steps).fit(matrices[train], labels[train], subjects[train])
        answer = getattr(model, "transform", None) or model.predict_proba
        return {"loss": model.history_["loss"], "test": answer(matrices[~train])}

    return work


def whole_fold(tree: Tree) -> Timed:
    """Train each learnt method once at the paper's length, and the baselines on recentred input."""
    from neurospd import classifiers, congruence

    signals, matrices, labels, subjects = _trials(750)
    train = subjects > 0
    baselines = (
        classifiers.MinimumDistanceToMean,
        classifiers.TangentLogisticRegression,
        classifiers.TangentLDA,
    )

    def work(rows: Any = train, **short: int) -> dict[str, Any]:
        X, y, groups = matrices[rows], labels[rows], subjects[rows]
        tsmnet = classifiers.TSMNetClassifier(epochs=short.get("steps", 50))
        results = {"TSMNet": tsmnet.fit(signals[rows], y, groups).history_["loss"]}
        for name in _TRAINED:
            results[name] = getattr(congruence, name)(**short).fit(X, y, groups).history_["loss"]
        for kind in baselines:
            results[kind.__name__] = kind().fit(X, y).predict_proba(matrices[~train])
        return results

    work(slice(None, None, 25), steps=1)
    return work


WORKLOADS = [
    Workload(
        name="congruence",
        work="Congruence, one fold of the paper: five trainings and three baselines",
        prepare=whole_fold,
        target=2,
        tolerance=1e-2,
    ),
    *(
        Workload(
            name=name.removesuffix("Classifier").lower(),
            work=f"{name.removesuffix('Classifier')}, 200 steps on 2,304 matrices of 22 × 22",
            prepare=partial(one_method, name, 200),
            target=None,
            tolerance=1e-2,
        )
        for name in _TRAINED
    ),
]
