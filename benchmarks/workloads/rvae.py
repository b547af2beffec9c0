"""Training of the Riemannian VAE, at the shapes of the thesis's two data sets."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.workloads import Tree, Workload


def training(
    tree: Tree, *, channels: int, batch: int, steps: int, folds: int
) -> Callable[[], dict[str, Any]]:
    """Train two classes under three standardisations in each fold.

    The release trains one fold at a time, and today's code can stack them. Their random draws then
    differ, so the mean loss is compared.
    """
    from neurospd.rvae import RiemannianVAE

    labels = np.arange(6).repeat(5 * batch)
    signals = np.random.default_rng(0).standard_normal((len(labels), channels, 8 * channels))
    matrices = signals @ signals.swapaxes(1, 2)
    RiemannianVAE(epochs=1).fit(matrices[:batch], labels[:batch])
    vae = RiemannianVAE(epochs=steps // 5, random_state=0)

    def work() -> dict[str, Any]:
        if tree.released:
            histories = [vae.fit(matrices, labels).history_ for _ in range(folds)]
        else:
            from neurospd.rvae.autoencoders import fit_together

            histories = [each.history_ for each in fit_together(vae, [(matrices, labels)] * folds)]
        return {"loss": np.mean([h.groupby("epoch")["loss"].mean() for h in histories], axis=0)}

    return work


WORKLOADS = [
    Workload(
        name="rvae_13",
        work="Riemannian VAE, 50 steps of one fold, 13 channels",
        prepare=partial(training, channels=13, batch=128, steps=50, folds=1),
        target=None,
        tolerance=1e-3,
    ),
    Workload(
        name="rvae_3",
        work="Riemannian VAE, 100 steps of five folds, 3 channels",
        prepare=partial(training, channels=3, batch=32, steps=100, folds=5),
        target=None,
        tolerance=0.1,
    ),
]
