"""Reading trials a batch at a time, from memory or disk, and training a network on them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from neurospd.core.errors import InputError
from neurospd.datasets.pairs import StoredTrials
from neurospd.fmca.settings import TrainingSettings
from neurospd.nn.optimizer import Adam
from neurospd.nn.training import sampled_batches, train

Rows = np.ndarray | StoredTrials

# Input values in one forward pass: small enough for a processor's cache, or large enough for a GPU.
_CHUNK_VALUES = {"cpu": 2**17}
_ACCELERATOR_CHUNK_VALUES = 2**23
_MOST_LOADED_VALUES = 2**24


def check_rows(data: Any, name: str) -> Rows:
    """Return `data` as trials × channels × samples or as rows of features, without a copy."""
    if isinstance(data, StoredTrials):
        return data
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise InputError(f"{name} has trials of unequal shape. Cut them to one length.") from error
    if array.dtype.kind not in "fiub" or array.ndim not in (1, 2, 3) or array.size == 0:
        raise InputError(
            f"{name} has shape {array.shape} and type {array.dtype}. Pass real numbers, as "
            "trials × channels × samples or as rows of features."
        )
    array = array.reshape(len(array), 1) if array.ndim == 1 else array
    for index in chunks(array, torch.device("cpu")):
        finite = np.isfinite(array[index]).reshape(len(index), -1).all(axis=1)
        if not finite.all():
            raise InputError(
                f"Trial {index[~finite][0]} of {name} holds NaN or infinity. Drop or repair it."
            )
    return array


def check_pairs(first: Any, second: Any) -> tuple[Rows, Rows]:
    """Check both modalities, and that they hold equally many trials."""
    x, y = check_rows(first, "X"), check_rows(second, "Y")
    if len(x) != len(y):
        raise InputError(
            f"X has {len(x)} trials and Y has {len(y)}. Pass pairs: trial i of X must have been "
            "recorded with trial i of Y."
        )
    return x, y


def select(rows: Rows, which: np.ndarray) -> Rows:
    """Return some of the trials, leaving stored ones on disk."""
    return rows.select(which) if isinstance(rows, StoredTrials) else rows[which]


def load_if_small(rows: Rows) -> Rows:
    """Read stored trials into memory if they are few, which saves opening files at every step."""
    return rows[np.arange(len(rows))] if np.prod(rows.shape) <= _MOST_LOADED_VALUES else rows


def chunks(rows: Rows, device: torch.device) -> Iterator[np.ndarray]:
    """Yield consecutive indices, as many at a time as suit one forward pass."""
    values = _CHUNK_VALUES.get(device.type, _ACCELERATOR_CHUNK_VALUES)
    size = max(1, values // int(np.prod(rows.shape[1:])))
    for start in range(0, len(rows), size):
        yield np.arange(start, min(start + size, len(rows)))


def device_of(network: nn.Module) -> torch.device:
    """Return the device that holds the network's weights."""
    return next(network.parameters()).device


def fetch(rows: Rows, index: np.ndarray | Tensor, device: torch.device) -> Tensor:
    """Read the trials at `index` as single precision."""
    return torch.as_tensor(rows[np.asarray(index)], dtype=torch.float32, device=device)


@torch.no_grad()
def apply(network: nn.Module, rows: Rows) -> np.ndarray:
    """Return the network's outputs for all trials, in evaluation mode."""
    training, device = network.training, device_of(network)
    network.eval()
    # One array for all outputs: many small ones between the large buffers fragment the heap.
    outputs = np.empty(0)
    for index in chunks(rows, device):
        part = network(fetch(rows, index, device)).cpu().numpy()
        if index[0] == 0:
            outputs = np.empty((len(rows), *part.shape[1:]), part.dtype)
        outputs[index] = part
    network.train(training)
    return outputs


def optimise(
    model: nn.Module,
    loss: Callable[[Tensor], Tensor],
    trials: int,
    settings: TrainingSettings,
    *,
    checkpoints: int = 1,
    at_checkpoint: Callable[[], object] = lambda: None,
    rate_factor: Callable[[int], float] = lambda step: 1.0,
) -> np.ndarray:
    """Minimise the ``loss`` of a batch of trial numbers, and return its value at each iteration.

    ``at_checkpoint`` is called at evenly spaced iterations that end with the last, with the model
    in evaluation mode. ``rate_factor`` scales the learning rate after so many iterations.
    """
    optimizer = Adam(model.parameters(), settings.learning_rate, betas=settings.betas)
    checkpoints = min(checkpoints, settings.iterations)
    stretches = iter(np.diff(np.linspace(0, settings.iterations, checkpoints + 1).astype(int)))
    values: list[float] = []

    def objective(batch: Tensor) -> dict[str, Tensor]:
        optimizer.param_groups[0]["lr"] = settings.learning_rate * rate_factor(len(values))
        value = loss(batch)
        values.append(value.item())
        return {"loss": value}

    def after_stretch(*_: object) -> None:
        at_checkpoint()

    train(
        model,
        objective,
        lambda: sampled_batches(trials, settings.batch_size, int(next(stretches))),
        optimizer,
        epochs=checkpoints,
        after_epoch=after_stretch,
    )
    return np.array(values)
