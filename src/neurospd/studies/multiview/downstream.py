"""Train and test one subject's classifiers, with or without a pre-trained encoder."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from neurospd.core.hashing import derive_seed
from neurospd.geocca.objective_settings import OptimizerSettings
from neurospd.nn import TensorCSPNet, riemannian_adam
from neurospd.nn.training import resolve_device, seeded, shuffled_batches, train
from neurospd.studies.multiview.cohort import Subject
from neurospd.studies.multiview.network import build_network, unit_scale
from neurospd.studies.multiview.settings import NetworkSettings
from neurospd.studies.multiview.splits import Round, Task

Weights = Mapping[str, np.ndarray]


def classify_subject(
    subject: Subject,
    view: str,
    rounds: Sequence[tuple[Round, Weights | None]],
    frozen: bool,
    latent_size: int,
    network: NetworkSettings,
    optimizer: OptimizerSettings,
    seed: int,
) -> dict[str, Any]:
    """Return the ``predictions`` for the test trials of every task.

    Each round comes with its encoder's weights, or None for random ones. If ``frozen``, the labels
    train the classifier's head alone.
    """
    matrices, device = subject.read(view), resolve_device()
    classes, codes = np.unique(subject.labels, return_inverse=True)
    labels = torch.from_numpy(codes).to(device)

    def start(inputs: Tensor, weights: Weights | None) -> TensorCSPNet:
        with seeded(derive_seed(seed, "weights")):
            model = build_network(inputs, latent_size, network, len(classes))
        loaded = {name: torch.tensor(value) for name, value in (weights or {}).items()}
        model.load_state_dict(model.state_dict() | loaded)
        return model.to(device).eval()

    frames = []
    for (seen, tasks), weights in (((r.seen, r.tasks), weights) for r, weights in rounds):
        latents = None
        for task in tasks:
            # An encoder keeps the scale it was trained at; a new one knows only the task's trials.
            inputs = unit_scale(matrices, task.train if weights is None else seen).to(device)
            model = start(inputs, weights)
            if weights is None:
                model.refit(inputs[task.train])
            learner: nn.Module = model
            if frozen:
                if latents is None or weights is None:
                    with torch.no_grad():
                        latents = model.encode(inputs)
                assert model.head is not None
                learner, inputs = model.head, latents - latents[task.train].mean(0)
            batches = derive_seed(seed, subject.name, task.scenario, task.fold)
            predicted = _fit_predict(learner, inputs, labels, task, optimizer, batches)
            frames.append(_predictions(subject, task, classes[predicted]))
    return {"predictions": pd.concat(frames, ignore_index=True)}


def _fit_predict(
    model: nn.Module,
    inputs: Tensor,
    labels: Tensor,
    task: Task,
    settings: OptimizerSettings,
    seed: int,
) -> np.ndarray:
    """Minimise the cross-entropy, keeping the best validation epoch if the task has one."""
    generator, rows = torch.Generator().manual_seed(seed), torch.from_numpy(task.train)

    def loss(indices: Any) -> Tensor:
        return nn.functional.cross_entropy(model(inputs[indices]), labels[indices])

    train(
        model,
        lambda batch: {"loss": loss(rows[batch])},
        lambda: shuffled_batches(len(rows), settings.batch_size, generator),
        riemannian_adam(
            model.parameters(), lr=settings.learning_rate, weight_decay=settings.weight_decay
        ),
        epochs=settings.epochs,
        validate=None if task.validation is None else lambda: float(loss(task.validation)),
    )
    with torch.no_grad():
        return model(inputs[task.test]).argmax(-1).cpu().numpy()


def _predictions(subject: Subject, task: Task, predicted: np.ndarray) -> pd.DataFrame:
    place = {"subject": subject.name, "scenario": task.scenario, "fold": task.fold}
    trials = {"trial": task.test, "label": subject.labels[task.test], "predicted": predicted}
    return pd.DataFrame(place | trials)
