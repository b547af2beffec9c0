"""Self-supervised pre-training on the paired views of all subjects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from neurospd.core.hashing import derive_seed
from neurospd.geocca.canonical import principal_speed
from neurospd.geocca.objective_settings import (
    GeodesicSettings,
    ObjectiveSettings,
    OptimizerSettings,
)
from neurospd.geocca.objectives import build_objective, cone_cosine, geodesic_correlation
from neurospd.geocca.training import PairedEncoders, Pairs, train_pair
from neurospd.geometry import logm, vectorize
from neurospd.nn.training import resolve_device, seeded
from neurospd.studies.multiview.data.cohort import Subject
from neurospd.studies.multiview.folds.encoder import Encoder, encoder_inputs, typical_power
from neurospd.studies.multiview.settings import NetworkSettings

MOST_TRIALS_MEASURED = 512


def pretrain(
    trials: Sequence[tuple[Subject, np.ndarray]],
    objective: ObjectiveSettings | None,
    network: NetworkSettings,
    optimizer: OptimizerSettings,
    seed: int,
) -> dict[str, Any]:
    """Train on the given trials of each subject, without labels.

    Returns the ``weights`` of the few channels' encoder, the ``history``, and ``measures`` of
    the final latents. Without an ``objective`` the weights stay random, and only the batch
    norm learns the trials' mean.
    """
    few, many = (_pooled(trials, view, network) for view in ("few", "all"))
    blocks, size = many.shape[1:3]
    speeds = block_speeds(many) if isinstance(objective, GeodesicSettings) else None
    device = resolve_device()
    with seeded(derive_seed(seed, "weights")):
        first, second = (Encoder(blocks, view.shape[-1], size, network) for view in (few, many))
    loss = nn.Identity() if objective is None else build_objective(objective, (), speeds)
    model, pairs = _BothViews(first, second, loss).to(device), Pairs(few, many).to(device)
    order = np.random.default_rng(derive_seed(seed, "measured")).permutation(len(pairs))
    sample = pairs[order[:MOST_TRIALS_MEASURED]]
    if objective is None:
        history = pd.DataFrame()
        first.refit(pairs.first)
        second.refit(sample.second)
    else:
        history = train_pair(model, pairs, None, optimizer, derive_seed(seed, "batches"))
    return {
        "weights": {name: value.cpu().numpy() for name, value in first.state_dict().items()},
        "history": history,
        "measures": _measure(model, sample, speeds, optimizer.batch_size),
    }


def block_speeds(matrices: Tensor) -> Tensor:
    """Return the first principal direction of log C in each block (appendix J.3.3)."""
    logs = (vectorize(logm(block)).double().numpy() for block in matrices.unbind(1))
    return torch.from_numpy(np.stack([principal_speed(vectors) for vectors in logs])).float()


class _BothViews(PairedEncoders):
    """Two encoders that return tangent vectors themselves."""

    def forward(self, pairs: Pairs) -> tuple[Tensor, Tensor]:
        return self.first(pairs.first), self.second(pairs.second)


def _pooled(
    trials: Sequence[tuple[Subject, np.ndarray]], view: str, network: NetworkSettings
) -> Tensor:
    parts = (subject.read(view)[seen] for subject, seen in trials)
    return torch.cat([encoder_inputs(part, typical_power(part), network) for part in parts])


@torch.no_grad()
def _measure(
    model: PairedEncoders, sample: Pairs, speeds: Tensor | None, batch_size: int
) -> dict[str, float]:
    """Return means over the blocks, for a ``sample`` in random order."""
    first, second = model.eval()(sample)
    measures = {"correlation": geodesic_correlation(first, second)}
    if speeds is not None:
        measures["cosine"] = cone_cosine(torch.cat([first, second]), speeds.to(first))
    if not isinstance(model.objective, nn.Identity):
        # In one batch of the training's size, since what a loss sees of the pairing depends on it.
        first, second = first[:batch_size], second[:batch_size]
        measures["loss"] = model.objective(first, second)["loss"]
        measures["shuffled loss"] = model.objective(first, second.roll(1, 0))["loss"]
    return {name: float(values.mean()) for name, values in measures.items()}
