"""Self-supervised pre-training on the paired views of all subjects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from neurospd.core.hashing import derive_seed
from neurospd.geocca.objective_settings import (
    GeodesicSettings,
    ObjectiveSettings,
    OptimizerSettings,
)
from neurospd.geocca.objectives import build_objective
from neurospd.geocca.speeds import principal_speed
from neurospd.geocca.training import PairedEncoders, Pairs, train_pair
from neurospd.geometry import logm, vectorize
from neurospd.nn.training import resolve_device, seeded
from neurospd.studies.multiview.cohort import Subject
from neurospd.studies.multiview.network import build_network, unit_scale
from neurospd.studies.multiview.settings import NetworkSettings


def pretrain(
    trials: Sequence[tuple[Subject, np.ndarray]],
    objective: ObjectiveSettings,
    network: NetworkSettings,
    optimizer: OptimizerSettings,
    seed: int,
) -> dict[str, Any]:
    """Train on the given trials of each subject, without labels.

    Returns the ``history``, and the ``weights`` of the encoder of the few channels.
    """
    few, many = (
        torch.cat([unit_scale(subject.read(view), seen)[seen] for subject, seen in trials])
        for view in ("few", "all")
    )
    blocks, size = many.shape[1:3]
    speeds = block_speeds(many) if isinstance(objective, GeodesicSettings) else None
    with seeded(derive_seed(seed, "weights")):
        model = PairedEncoders(
            build_network(few, size, network),
            build_network(many, size, network),
            build_objective(objective, (blocks, size * (size + 1) // 2), speeds),
        )
    device = resolve_device()
    pairs = Pairs(few, many).to(device)
    history = train_pair(model.to(device), pairs, None, optimizer, derive_seed(seed, "batches"))
    weights = {name: value.cpu().numpy() for name, value in model.first.state_dict().items()}
    return {"weights": weights, "history": history}


def block_speeds(matrices: Tensor) -> Tensor:
    """Return the first principal direction of log C in each block (appendix J.3.3)."""
    logs = (vectorize(logm(block)).double().numpy() for block in matrices.unbind(1))
    return torch.from_numpy(np.stack([principal_speed(vectors) for vectors in logs])).float()
