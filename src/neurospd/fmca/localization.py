"""Channel-level and temporal-level dependence (Sec. 2.3, Algorithm 2).

Every layer is a windowed map of the one below: a convolution, a pooling, the dense layers (one
window over all positions) and the channel network (one window over all channels). A density ratio
is decomposed between each layer and the next, and the ratios are passed down from the top.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from neurospd.core.errors import InputError
from neurospd.fmca.costs import decompose_moments
from neurospd.fmca.networks import Encoder, TemporalNetwork
from neurospd.fmca.training import Rows, chunks, device_of, fetch


@dataclass(frozen=True)
class LayerPair:
    """Two adjacent layers, each (batch, features, positions), and the window that joins them."""

    lower: Tensor
    upper: Tensor
    window: int
    stride: int
    padding: int

    def spread(self, values: Tensor) -> Tensor:
        """Give each lower position the sum of `values` over the windows that hold it, ÷ window."""
        positions = self.lower.shape[-1]
        if self.stride == 1:
            return functional.avg_pool1d(values, self.window, 1, self.padding)
        repeated = values.repeat_interleave(self.window, dim=-1) / self.window
        return functional.pad(repeated, (0, positions - repeated.shape[-1]))

    def moment_sums(self) -> list[Tensor]:
        """Return the lower, upper and cross moments, summed over the batch."""
        lower, upper = self.lower.double(), self.upper.double()
        coverage = self.spread(torch.ones_like(upper[:1, :1]))
        factors = [(lower * coverage, lower), (upper, upper), (lower, self.spread(upper))]
        return [torch.einsum("nit,njt->ij", a, b) / upper.shape[-1] for a, b in factors]

    def pass_down(self, response: Tensor, kernel: Tensor) -> Tensor:
        """Apply Eq. 7, divided by the window: (batch, upper positions) → (batch, lower ones)."""
        weighted = self.spread(self.upper.double() * response[:, None])
        return (self.lower * (kernel @ weighted)).sum(dim=1)


@torch.no_grad()
def channel_dependence(encoder: Encoder, rows: Rows, ridge: float) -> np.ndarray:
    """Return ρ_C,F(c), trials × channels, with moments taken from the same trials."""
    temporal = _temporal_network(encoder)

    def pairs(x: Tensor) -> list[LayerPair]:
        return [_channel_pair(encoder, temporal(encoder.rescale(x)))]

    (kernel,) = _kernels(_each_chunk(pairs, encoder, rows), ridge)
    ratios = [_channel_ratio(pair, kernel).cpu() for (pair,) in _each_chunk(pairs, encoder, rows)]
    return torch.cat(ratios).numpy()


@torch.no_grad()
def temporal_dependence(
    encoder: Encoder, rows: Rows, reference: Rows, layer: int, ridge: float
) -> np.ndarray:
    """Return ϱ_s,c(τ) at layer s, trials × channels × positions, with moments from `reference`."""
    temporal = _temporal_network(encoder)
    deepest = 2 * len(temporal.blocks)
    if not 0 <= layer <= deepest:
        raise InputError(f"There is no layer {layer}. Choose one from 0 (the input) to {deepest}.")

    def pairs(x: Tensor) -> list[LayerPair]:
        layers = temporal.layers(encoder.rescale(x))
        size, pool, last = temporal.kernel_size, temporal.pool_size, layers[-2].shape[-1]
        windows = [(size, 1, size // 2), (pool, pool, 0)] * len(temporal.blocks) + [(last, last, 0)]
        within = [LayerPair(layers[s], layers[s + 1], *windows[s]) for s in range(len(windows))]
        top = _channel_pair(encoder, layers[-1][:, :, 0].unflatten(0, x.shape[:2]))
        return [top, *reversed(within[layer:])]

    top_kernel, *kernels = _kernels(_each_chunk(pairs, encoder, reference), ridge)
    responses = []
    for top, *within in _each_chunk(pairs, encoder, rows):
        ratio = _channel_ratio(top, top_kernel)
        response = ratio.reshape(-1, 1)
        for pair, kernel in zip(within, kernels, strict=True):
            response = pair.pass_down(response, kernel)
        responses.append(response.unflatten(0, ratio.shape).cpu())
    return torch.cat(responses).numpy()


@torch.no_grad()
def permutation_dependence(
    encoder: Encoder, rows: Rows, partners: np.ndarray, donors: Sequence[np.ndarray], windows: int
) -> np.ndarray:
    """Return the fall of ρ = f · partner when a window of a channel is a donor's.

    Each array of ``donors`` names a trial for each trial. The result is their mean: trials ×
    channels × windows.
    """
    temporal, device = _temporal_network(encoder), device_of(encoder.eval())
    _, channels, samples = rows.shape
    if windows > samples:
        raise InputError(f"A trial of {samples} samples cannot be cut into {windows} windows.")
    edges = np.linspace(0, samples, windows + 1).round().astype(int)
    exchanged = torch.eye(channels, dtype=torch.bool, device=device)[:, None, :, None]
    losses = np.zeros((len(rows), channels, windows))
    for index in chunks(rows, device):
        x = encoder.rescale(fetch(rows, index, device))
        own = temporal(x)
        intact = encoder.combine(own).double()
        for donor in donors:
            other = encoder.rescale(fetch(rows, donor[index], device))
            for window, (start, end) in enumerate(pairwise(edges)):
                # The temporal network sees one channel at a time, so one pass serves them all.
                mixed = temporal(
                    torch.cat([x[..., :start], other[..., start:end], x[..., end:]], 2)
                )
                outputs = encoder.combine(torch.where(exchanged, mixed, own).flatten(0, 1))
                change = (intact - outputs.unflatten(0, (channels, -1))).cpu().numpy()
                losses[index, :, window] += np.einsum("cnk,nk->nc", change, partners[index])
    return losses / len(donors)


def derangement(count: int, random: np.random.Generator) -> np.ndarray:
    """Return a random permutation that leaves no trial in its place."""
    if count < 2:
        raise InputError("One pair cannot be permuted. Give at least two.")
    order = random.permutation(count)
    return np.roll(order, 1)[order.argsort()]


def _temporal_network(encoder: Encoder) -> TemporalNetwork:
    if encoder.temporal is None:
        raise InputError(
            "Feature vectors have no channels or times to localise. Fit on trials × channels × "
            "samples."
        )
    return encoder.temporal


def _channel_pair(encoder: Encoder, features: Tensor) -> LayerPair:
    channels = features.shape[1]
    return LayerPair(features.mT, encoder.combine(features)[:, :, None], channels, channels, 0)


def _channel_ratio(pair: LayerPair, kernel: Tensor) -> Tensor:
    return (pair.lower * (kernel @ pair.upper.double())).sum(dim=1)


def _each_chunk(
    pairs: Callable[[Tensor], list[LayerPair]], encoder: Encoder, rows: Rows
) -> Iterator[list[LayerPair]]:
    device = device_of(encoder.eval())
    for index in chunks(rows, device):
        yield pairs(fetch(rows, index, device))


def _kernels(stream: Iterable[list[LayerPair]], ridge: float) -> list[Tensor]:
    """Return for each pair of layers the matrix M for which ρ = lowerᵀ M upper."""
    sums: dict[int, list[Tensor]] = {}
    counts: dict[int, int] = {}
    for pairs in stream:
        for depth, pair in enumerate(pairs):
            new = pair.moment_sums()
            if depth in sums:
                new = [a + b for a, b in zip(sums[depth], new, strict=True)]
            sums[depth], counts[depth] = new, counts.get(depth, 0) + len(pair.lower)
    kernels = []
    for depth, moments in sums.items():
        lower, upper, cross = (moment.cpu().numpy() / counts[depth] for moment in moments)
        kernel = decompose_moments(lower, upper, cross, ridge).kernel
        kernels.append(torch.as_tensor(kernel, device=moments[0].device))
    return kernels
