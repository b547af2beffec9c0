"""The Tensor-CSPNet of every row of Table 2, and the scale of its input."""

import numpy as np
import torch
from torch import Tensor

from neurospd.nn import TensorCSPNet
from neurospd.studies.multiview.settings import NetworkSettings


def build_network(
    inputs: Tensor, latent_size: int, settings: NetworkSettings, classes: int | None = None
) -> TensorCSPNet:
    """Return a network for ``inputs`` (trials, blocks, n, n); without ``classes``, an encoder.

    Its batch norm centres each block at the identity, where geodesic correlation is defined.
    """
    return TensorCSPNet(
        (inputs.shape[-1], settings.hidden_size, latent_size),
        blocks=inputs.shape[1],
        floor=settings.floor,
        bias=False,
        shared_mean=False,
        n_classes=classes,
        hidden_size=settings.head_size,
    )


def unit_scale(matrices: np.ndarray, seen: np.ndarray) -> Tensor:
    """Divide each block by its typical power in the trials ``seen``.

    A BiMap grows a matrix by padding it with the identity, which presumes entries of order one.
    """
    power = np.einsum("tbii->tb", matrices[seen]) / matrices.shape[-1]
    return torch.from_numpy(matrices / np.exp(np.log(power).mean(0))[:, None, None])
