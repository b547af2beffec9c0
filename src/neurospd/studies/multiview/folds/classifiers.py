"""Train and test one subject's classifiers.

Tasks of equal size train side by side. They share no weight, statistic or batch, so each ends as
it would alone.
"""

import copy
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from neurospd.core.hashing import derive_seed
from neurospd.geocca.inputs import tangent_vectors
from neurospd.geocca.objective_settings import OptimizerSettings
from neurospd.geometry import frechet_mean, vectorize
from neurospd.nn import riemannian_adam
from neurospd.nn.training import resolve_device, seeded, shuffled_batches, train
from neurospd.studies.multiview.data.cohort import Subject
from neurospd.studies.multiview.folds.encoder import Encoder, encoder_inputs, typical_power
from neurospd.studies.multiview.folds.splits import Round, Task
from neurospd.studies.multiview.settings import NetworkSettings

Weights = Mapping[str, np.ndarray]
# More weights than this at once outgrow the processor's cache.
MOST_WEIGHTS_TOGETHER = 2**20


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
    """Return the ``predictions`` for every task's test trials, and the tasks' mean ``history``.

    Each round comes with its encoder's weights, or None for random ones. If ``frozen``, the labels
    train the classifier's head alone.
    """
    matrices, device = subject.read(view), resolve_device()
    classes, codes = np.unique(subject.labels, return_inverse=True)
    blocks, size = matrices.shape[1:3]
    with seeded(derive_seed(seed, "weights")):
        encoder = Encoder(blocks, size, latent_size, network, len(classes)).to(device).eval()
    head, encoder.head = _Heads(encoder), None

    frames, histories = {}, []
    for part, weights in rounds:
        if weights is not None:
            encoder.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
            # An encoder keeps the scale that it was trained at.
            shared = encoder_inputs(matrices, typical_power(matrices[part.seen]), network).to(
                device
            )
            if frozen:
                with torch.no_grad():
                    shared = encoder(shared).flatten(1)
        for tasks in _groups(part.tasks, MOST_WEIGHTS_TOGETHER // head.hidden.numel()):
            rows, trained = np.stack([task.trials for task in tasks], 1), len(tasks[0].train)
            if weights is None:  # a new encoder knows only its task's training trials
                own = matrices[rows].reshape(len(rows), -1, size, size)
                inputs = encoder_inputs(own, typical_power(own[:trained]), network).to(device)
            else:
                inputs = shared[rows].flatten(1, 2)
            model = nn.Sequential(head.copies(len(tasks)))
            if frozen:
                inputs = inputs - inputs[:trained].mean(0)
            else:
                model.insert(0, encoders := encoder.copies(len(tasks)).to(device))
                if weights is None:
                    encoders.refit(inputs[:trained])
            seeds = [derive_seed(seed, subject.name, task.scenario, task.fold) for task in tasks]
            labels = torch.from_numpy(codes[rows]).to(device)
            predicted, history = _fit_predict(model, inputs, labels, tasks[0], optimizer, seeds)
            histories += [history] * len(tasks)
            for task, own_codes in zip(tasks, predicted.T, strict=True):
                frames[task.scenario, task.fold] = _predictions(subject, task, classes[own_codes])
    ordered = [frames[task.scenario, task.fold] for part, _ in rounds for task in part.tasks]
    return {
        "predictions": pd.concat(ordered, ignore_index=True),
        "history": pd.DataFrame(np.mean(histories, 0), columns=["step", "loss"]),
    }


def classify_tangents(
    subject: Subject, view: str, tasks: Sequence[Task], classifier: type
) -> dict[str, Any]:
    """Return the ``predictions`` of a scikit-learn classifier of all blocks' tangent vectors."""
    matrices, frames = subject.read(view), []
    for task in tasks:
        mean = frechet_mean(matrices[task.train], tolerance=1e-2)
        training, test = (
            tangent_vectors(matrices[rows], mean).reshape(len(rows), -1)
            for rows in (task.train, task.test)
        )
        model = classifier().fit(training, subject.labels[task.train])
        frames.append(_predictions(subject, task, model.predict(test)))
    return {"predictions": pd.concat(frames, ignore_index=True)}


def _groups(tasks: Sequence[Task], most: int) -> Iterator[list[Task]]:
    """Yield tasks that can train together. One that chooses its epoch trains alone."""
    alike = defaultdict(list)
    for task in tasks:
        if task.validation is None:
            alike[len(task.train), len(task.test)].append(task)
        else:
            yield [task]
    for members in alike.values():
        for start in range(0, len(members), max(most, 1)):
            yield members[start : start + max(most, 1)]


class _Heads(nn.Module):
    """Tensor-CSPNet's two dense layers, for each of several tasks.

    The layers act on whole matrices, where the two weights of a symmetric pair of entries get the
    same gradient and the same step. So one weight stands for both, and counts twice.
    """

    counts: Tensor

    def __init__(self, encoder: Encoder) -> None:
        super().__init__()
        assert isinstance(encoder.head, nn.Sequential)
        hidden, output = (layer for layer in encoder.head if isinstance(layer, nn.Linear))
        whole = hidden.weight.detach().unflatten(1, (-1, encoder.latent_size, encoder.latent_size))
        halves = vectorize((whole + whole.mT) / 2, weighted=False).flatten(1)
        self.hidden, self.hidden_bias, self.output, self.output_bias = (
            nn.Parameter(value.detach()[None])
            for value in (halves, hidden.bias[:, None], output.weight, output.bias[:, None])
        )
        self.register_buffer("counts", vectorize(torch.ones_like(whole[0])).flatten().square())

    def copies(self, count: int) -> "_Heads":
        """Return the same start for ``count`` tasks."""
        wide = copy.deepcopy(self)
        for name, value in self.named_parameters():
            setattr(wide, name, nn.Parameter(value.detach().repeat(count, 1, 1)))
        return wide

    def forward(self, vectors: Tensor) -> Tensor:
        """Map (trials, tasks × features) to logits (tasks, classes, trials)."""
        weight = _Fold.apply(self.output, self.hidden, self.counts) * self.counts.sqrt()
        by_task = vectors.reshape(len(vectors), len(weight), -1).permute(1, 2, 0)
        return torch.baddbmm(self.output @ self.hidden_bias + self.output_bias, weight, by_task)


class _Fold(torch.autograd.Function):
    """The product of the two layers, with the gradient of one weight of each symmetric pair."""

    @staticmethod
    def forward(ctx: Any, output: Tensor, hidden: Tensor, counts: Tensor) -> Tensor:
        ctx.save_for_backward(output, hidden, counts)
        return output @ hidden

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None]:
        output, hidden, counts = ctx.saved_tensors
        return gradient @ hidden.mT, output.mT @ (gradient / counts), None


def _fit_predict(
    model: nn.Module,
    inputs: Tensor,
    labels: Tensor,
    sizes: Task,
    settings: OptimizerSettings,
    seeds: Sequence[int],
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise each task's cross-entropy, keeping the best validation epoch if there is one.

    ``inputs`` and ``labels`` hold the tasks side by side, with their trials in the order of
    `Task.trials`. Returns the test predictions (trials, tasks), and each epoch's step and loss.
    """
    trained, tested, count = len(sizes.train), len(sizes.test), len(seeds)
    generators = [torch.Generator().manual_seed(seed) for seed in seeds]
    by_task = inputs.reshape(len(inputs) * count, -1)

    def batches() -> Iterator[Tensor]:
        orders = (shuffled_batches(trained, settings.batch_size, g) for g in generators)
        for rows in zip(*orders, strict=True):
            yield (torch.stack(rows, 1) * count + torch.arange(count)).to(inputs.device)

    def loss(batch: Tensor, targets: Tensor) -> Tensor:
        return count * nn.functional.cross_entropy(model(batch), targets.mT)

    def objective(rows: Tensor) -> dict[str, Tensor]:
        batch = by_task.index_select(0, rows.flatten()).view(-1, *inputs.shape[1:])
        return {"loss": loss(batch, labels.take(rows))}

    def validate() -> float:
        return float(loss(inputs[trained:-tested], labels[trained:-tested]))

    history = train(
        model,
        objective,
        batches,
        riemannian_adam(
            model.parameters(), lr=settings.learning_rate, weight_decay=settings.weight_decay
        ),
        epochs=settings.epochs,
        validate=None if sizes.validation is None else validate,
    )
    with torch.no_grad():
        predicted = model(inputs[-tested:]).argmax(1).mT.cpu().numpy()
    return predicted, np.c_[history["step"], history["loss"] / count]


def _predictions(subject: Subject, task: Task, predicted: np.ndarray) -> pd.DataFrame:
    place = {"subject": subject.name, "scenario": task.scenario, "fold": task.fold}
    trials = {"trial": task.test, "label": subject.labels[task.test], "predicted": predicted}
    return pd.DataFrame(place | trials)
