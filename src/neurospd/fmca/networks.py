"""The temporal and channel networks (Sec. 2.3, Appendix C.3), and an MLP for feature vectors."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from neurospd.core.errors import InputError
from neurospd.fmca.blocks import narrow, wide
from neurospd.fmca.settings import NetworkSettings
from neurospd.fmca.training import Rows

_CALIBRATION_VALUES = 2**18


def mlp(inputs: int, hidden: Sequence[int], outputs: int) -> nn.Sequential:
    """Return hidden layers of linear map, batch norm and ReLU, then a linear output."""
    sizes = [inputs, *hidden]
    layers: list[nn.Module] = []
    for before, after in pairwise(sizes):
        layers += [nn.Linear(before, after, bias=False), nn.BatchNorm1d(after), nn.ReLU()]
    return nn.Sequential(*layers, nn.Linear(sizes[-1], outputs))


class Rescale(nn.Module):
    """A fixed change of unit, since batch norm's ε would swamp signals given in volts.

    Feature vectors are standardised one feature at a time. Signals are divided by one number, so
    that channels and trials keep their relative amplitudes and a flat channel does no harm.
    """

    offset: Tensor
    scale: Tensor

    def __init__(self, shape: Sequence[int]) -> None:
        super().__init__()
        size = shape[0] if len(shape) == 1 else 1
        self.register_buffer("offset", torch.zeros(size))
        self.register_buffer("scale", torch.ones(size))

    def calibrate(self, rows: Rows) -> "Rescale":
        """Take the unit from evenly spaced training trials."""
        count = int(np.clip(_CALIBRATION_VALUES // np.prod(rows.shape[1:]), 16, None))
        sample = rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).astype(int)].astype(
            float
        )
        sample = sample.reshape(-1, len(self.scale))
        deviation = sample.std(axis=0)
        self.offset.copy_(torch.as_tensor(sample.mean(axis=0)))
        self.scale.copy_(torch.as_tensor(np.where(deviation > 0, deviation, 1.0)))
        return self

    def forward(self, x: Tensor) -> Tensor:
        return (x - self.offset) / self.scale


class TemporalNetwork(nn.Module):
    """Table 2: (batch, channels, samples) → (batch, channels, K), one channel at a time."""

    def __init__(self, samples: int, settings: NetworkSettings) -> None:
        super().__init__()
        self.kernel_size, self.pool_size = settings.kernel_size, settings.pool_size
        self.is_wide = settings.is_wide
        shortest = self.pool_size ** len(settings.widths)
        if samples < shortest:
            raise InputError(
                f"A trial of {samples} samples is too short for the network: "
                f"{len(settings.widths)} blocks that each pool by {self.pool_size} need "
                f"{shortest}. Use longer trials or windows, a higher rate, a smaller pool_size or "
                "fewer widths."
            )
        # Two-dimensional layers allow the channels-last layout, about twice as fast on a CPU.
        self.blocks = nn.ModuleList(
            nn.Sequential(
                nn.Conv2d(
                    before,
                    after,
                    (1, self.kernel_size),
                    padding=(0, self.kernel_size // 2),
                    bias=False,
                ),
                nn.BatchNorm2d(after),
            )
            for before, after in pairwise([1, *settings.widths])
        )
        self.pool = nn.MaxPool2d((1, self.pool_size))
        flat = settings.widths[-1] * (samples // shortest)
        self.dense = mlp(flat, settings.dense, settings.n_components)

    def forward(self, x: Tensor) -> Tensor:
        z = self._run_blocks(x.flatten(0, 1))
        return self.dense(z.flatten(1)).sigmoid().unflatten(0, x.shape[:2])

    def _run_blocks(self, signals: Tensor) -> Tensor:
        compiled = signals.is_cpu and signals.dtype == torch.float32
        if self.training and self.is_wide:
            return wide.run_blocks(signals, list(self.blocks), self.pool_size)
        if compiled and not self.is_wide and (self.training or not torch.is_grad_enabled()):
            return narrow.run_blocks(signals, self.blocks, self.pool_size)
        z = _as_images(signals)
        for block in self.blocks:
            # ReLU and the maximum commute, and after pooling there is less to rectify.
            z = self.pool(block(z)).relu()
        return z

    def layers(self, x: Tensor) -> list[Tensor]:
        """Return the input and Z_c,1 … Z_c,S, each (batch · channels, features, positions)."""
        layers = [_as_images(x)]
        for block in self.blocks:
            layers.append(block(layers[-1]).relu())
            layers.append(self.pool(layers[-1]))
        top = self.dense(layers[-1].flatten(1)).sigmoid()
        return [*(layer[:, :, 0] for layer in layers), top[:, :, None]]


class Encoder(nn.Module):
    """One modality's network f: trials → (batch, K), with values between 0 and 1 (Eq. 5).

    `shape` is (channels, samples), or (features,), for which there is no temporal network.
    """

    def __init__(self, shape: Sequence[int], settings: NetworkSettings) -> None:
        super().__init__()
        self.rescale = Rescale(shape)
        self.temporal = TemporalNetwork(shape[1], settings) if len(shape) == 2 else None
        inputs = shape[0] if self.temporal is None else shape[0] * settings.n_components
        self.channel = mlp(inputs, settings.hidden, settings.n_components)

    def forward(self, x: Tensor) -> Tensor:
        x = self.rescale(x)
        return self.combine(x if self.temporal is None else self.temporal(x))

    def combine(self, channel_features: Tensor) -> Tensor:
        """Return Z_F from the features of all channels."""
        return self.channel(channel_features.flatten(1)).sigmoid()


def _as_images(x: Tensor) -> Tensor:
    """Fold channels into the batch, as images of one row in the channels-last layout."""
    return x.reshape(-1, 1, x.shape[-1], 1).permute(0, 3, 1, 2)
