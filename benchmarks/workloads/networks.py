"""Training of the shared networks, at the shapes of the studies that use them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.workloads import Tree, Workload

Timed = Callable[[], dict[str, Any]]


def tsmnet(tree: Tree) -> Timed:
    """Fit on 5 subjects of 50 trials. With 50 epochs, a trial costs what it does in the study."""
    from neurospd.classifiers import TSMNetClassifier

    random = np.random.default_rng(0)
    groups, labels = np.repeat(np.arange(6), 50), np.arange(300) % 4
    sources = random.standard_normal((300, 22, 750), np.float32)
    sources[np.arange(300), labels] *= 1.2
    signals = (np.eye(22) + 0.2 * random.normal(size=(6, 22, 22)))[groups] @ sources
    train, test = groups > 0, groups == 0
    TSMNetClassifier(epochs=1).fit(signals[:100], labels[:100], groups[:100])

    def work() -> dict[str, Any]:
        model = TSMNetClassifier(epochs=50).fit(signals[train], labels[train], groups[train])
        return {"loss": model.history_["loss"], "test": model.predict_proba(signals[test])}

    return work


WORKLOADS = [
    Workload(
        name="tsmnet",
        work="TSMNet, 50 epochs on 250 trials of 22 × 750",
        prepare=tsmnet,
        target=2,
        tolerance=1e-2,
    ),
]
