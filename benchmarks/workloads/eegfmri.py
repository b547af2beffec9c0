"""The networks of one EEG-fMRI fold, at the paper's shapes."""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.workloads import Tree, Workload

_EPOCHS = 8


def fold(tree: Tree) -> Callable[[], dict[str, Any]]:
    """Train the six networks of Table 1 on 1,408 pairs of windows.

    The two trees draw other dropout masks. So agreement is checked on a training without
    dropout, which is not timed, and the timed one has the paper's dropout.
    """
    from neurospd.core.params import Params
    from neurospd.geocca.objective_settings import DeepCCASettings, LossTerms, VICRegSettings

    def find(name: str, released: str, today: str) -> Any:
        module = f"geocca.eegfmri.{released}" if tree.released else f"studies.eegfmri.{today}"
        return getattr(importlib.import_module(f"neurospd.{module}"), name)

    params = Params.load(tree.root / "params.yaml")
    params.tree["budget"] = "paper"
    settings = params.read("geocca.eegfmri", find("EegFmriSettings", "settings", "settings"))
    losses = [
        params.read("loss.deepcca", DeepCCASettings),
        params.read("loss.vicreg", VICRegSettings),
        params.read("loss.eegfmri", LossTerms).resolve(eps=None, penalty="hinge"),
    ]
    random = np.random.default_rng(0)
    runs = np.repeat([f"sub-{n // 2}_run-{n % 2}" for n in range(16)], 8)
    eeg, fmri = (random.standard_normal((128, *s), np.float32) for s in ((24, 2500), (128, 20)))
    labels = np.resize(["beo", "bec"], 128)
    epochs = find("PairedEpochs", "pairing", "data.pairing")(eeg, fmri, 125.0, 1.0, runs, labels)
    windows = find("Windows", "windows", "data.windows")(epochs, np.arange(128), settings.windows)
    split = find("scenario_folds", "splits", "folds")(epochs, "10-fold", settings.splits, 0)["1"]
    learn = find("learn_latents", "methods", "folds")

    def train(encoder: str, loss: Any, count: int, dropout: float) -> np.ndarray:
        networks = settings.networks
        changes = {
            "optimizer": networks.optimizer.model_copy(update={"epochs": count}),
            "transformer": networks.transformer.model_copy(update={"dropout": dropout}),
        }
        latents = learn(encoder, loss, windows, split, networks.model_copy(update=changes), 0)
        return np.hstack(latents[:2])

    checked = {encoder: train(encoder, losses[-1], 1, 0.0) for encoder in ("SPDNet", "TSMNet")}

    def work() -> dict[str, Any]:
        for encoder in checked:
            for loss in losses:
                train(encoder, loss, _EPOCHS, settings.networks.transformer.dropout)
        return checked

    return work


WORKLOADS = [
    Workload(
        name="eegfmri",
        work=f"EEG-fMRI: a fold's six networks, {_EPOCHS} epochs on 1,408 pairs",
        prepare=fold,
        target=3,
        tolerance=2e-2,
    )
]
