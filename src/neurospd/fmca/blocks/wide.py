"""Blocks with many filters, in training, in little time and memory.

At the paper's size torch's own layers keep 17 GB for one step. Three things avoid that here.

- Batch norm is an affine map of each filter's output. With its sign moved into the filter, it
  commutes with the maximum, so a convolution is pooled at once. Its sums and sums of squares over
  the whole batch then give batch norm's statistics.
- The work goes a tile at a time: a few samples of a group of signals, which fit a processor's
  cache. For the first blocks, whose outputs are the largest, the backward pass convolves again.
- Tiles are convolved in the Fourier domain, with about a third of the multiplications.

A group has the shape (samples, features, signals), so that a tile is one matrix.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn import functional

from neurospd.fmca.blocks.narrow import track_statistics

_TILE = 16  # output samples
_GROUP = {"cpu": 128}  # signals
_ACCELERATOR_GROUP = 2048
_RECOMPUTED_BLOCKS = 2


def run_blocks(signals: Tensor, blocks: Sequence[Any], pool: int) -> Tensor:
    """Map signals × samples to signals × features × positions, with the batch's statistics."""
    parts = signals.split(_GROUP.get(signals.device.type, _ACCELERATOR_GROUP))
    groups = [part.T[:, None].contiguous() for part in parts]
    scale = shift = None
    for depth, (convolution, norm) in enumerate(blocks):
        sign = torch.where(norm.weight < 0, -1, 1)
        weight = convolution.weight[:, :, 0] * sign[:, None, None]
        method = (_Fourier if depth else _Direct)(weight, pool)
        operator, size = method.operator(weight), len(signals) * len(groups[0])
        keep = depth >= _RECOMPUTED_BLOCKS
        results = [_Block.apply(group, scale, shift, operator, method, keep) for group in groups]
        groups = [pooled for pooled, _ in results]
        mean, square = torch.stack([sums for _, sums in results]).sum(0) / size
        variance = (square - mean**2).clamp(min=0)
        with torch.no_grad():
            track_statistics(norm, (sign * mean).to(weight), variance.to(weight), size)
        factor = sign * norm.weight * (variance + norm.eps).rsqrt()
        scale, shift = (value.to(weight)[:, None] for value in (factor, norm.bias - factor * mean))
    return torch.cat([_rectify(group, scale, shift).permute(2, 1, 0) for group in groups])


class _Tile(NamedTuple):
    """Gives ``outputs`` samples from those at ``span``, which are the ``inside`` of its window."""

    outputs: int
    span: slice
    inside: slice
    pooled: slice


class _Direct:
    """Convolves a tile by one banded matrix, the ``operator``. This suits a single input."""

    def __init__(self, weight: Tensor, pool: int) -> None:
        self.filters, _, self.taps = weight.shape
        self.pool, self.length = pool, pool * -(-_TILE // pool)

    def tiles(self, samples: int) -> Iterator[_Tile]:
        for start in range(0, samples, self.length):
            first, outputs = start - self.taps // 2, min(self.length, samples - start)
            low, high = max(first, 0), min(first + self.length + self.taps - 1, samples)
            pooled = slice(start // self.pool, (start + outputs) // self.pool)
            yield _Tile(outputs, slice(low, high), slice(low - first, high - first), pooled)

    def operator(self, weight: Tensor) -> Tensor:
        padded = functional.pad(weight, (self.length - 1, self.length - 1))
        rows = padded.unfold(-1, self.length + self.taps - 1, 1).flip(2)
        return rows.permute(2, 0, 3, 1).contiguous()

    def analyse(self, tile: _Tile, window: Tensor) -> Tensor:
        return window.flatten(0, 1)

    def convolve(self, tile: _Tile, operator: Tensor, source: Tensor) -> Tensor:
        return _product(self._part(tile, operator), source).view(tile.outputs, self.filters, -1)

    def add_operator_gradient(
        self, tile: _Tile, source: Tensor, d_z: Tensor, d_operator: Tensor
    ) -> Tensor:
        """Also return what `window_gradient` needs of ``d_z``."""
        self._part(tile, d_operator).add_(_product(d_z.flatten(0, 1), source.T))
        return d_z.flatten(0, 1)

    def window_gradient(self, tile: _Tile, operator: Tensor, gradient: Tensor) -> Tensor:
        return _product(self._part(tile, operator).T, gradient)

    def _part(self, tile: _Tile, operator: Tensor) -> Tensor:
        return operator[: tile.outputs, :, tile.inside].view(tile.outputs * self.filters, -1)


class _Fourier(_Direct):
    """Convolves a tile by a product at each frequency, between two transforms."""

    def __init__(self, weight: Tensor, pool: int) -> None:
        super().__init__(weight, pool)
        self.of_window, self.of_weight, self.back = (
            torch.as_tensor(matrix).to(weight) for matrix in _transforms(self.length, self.taps)
        )

    def operator(self, weight: Tensor) -> Tensor:
        return torch.einsum("pk,oik->poi", self.of_weight, weight).contiguous()

    def analyse(self, tile: _Tile, window: Tensor) -> Tensor:
        return _along_time(self.of_window[:, tile.inside], window)

    def convolve(self, tile: _Tile, operator: Tensor, source: Tensor) -> Tensor:
        return _along_time(self.back[: tile.outputs], _product(operator, source))

    def add_operator_gradient(
        self, tile: _Tile, source: Tensor, d_z: Tensor, d_operator: Tensor
    ) -> Tensor:
        d_products = _along_time(self.back[: tile.outputs].T, d_z)
        d_operator.add_(_product(d_products, source.mT))
        return d_products

    def window_gradient(self, tile: _Tile, operator: Tensor, gradient: Tensor) -> Tensor:
        return _along_time(self.of_window[:, tile.inside].T, _product(operator.mT, gradient))


@cache
def _transforms(length: int, taps: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return real A, B and C for which C (A x ∘ B w) is the correlation Σₖ wₖ xₜ₊ₖ.

    A frequency takes three rows, since a complex product needs three real ones.
    """
    size, rows = length + taps - 1, []
    for frequency in range(size // 2 + 1):
        angles = 2 * np.pi * frequency * np.arange(size) / size
        c, s = np.cos(angles), np.sin(angles)
        if 2 * frequency % size == 0:
            rows.append((c, c, c))
        else:
            rows += [(c + s, c, 2 * (c + s)), (s, s - c, 2 * c), (c, c + s, -2 * s)]
    of_window, of_weight, back = np.array(rows).swapaxes(0, 1)
    return of_window.copy(), of_weight[:, :taps].copy(), back[:, :length].T.copy() / size


class _Block(torch.autograd.Function):
    """Rectifies a group, convolves and pools it, and sums the convolution and its square."""

    @staticmethod
    def forward(
        ctx: Any, group: Tensor, scale: Any, shift: Any, operator: Tensor, method: Any, keep: bool
    ) -> tuple[Tensor, Tensor]:
        below, shape = _rectify(group, scale, shift), (method.filters, group.shape[-1])
        pooled, sums = (
            group.new_empty(len(group) // method.pool, *shape),
            group.new_zeros(2, *shape),
        )
        kept = []
        for tile in method.tiles(len(group)):
            z = method.convolve(tile, operator, method.analyse(tile, below[tile.span]))
            torch.amax(_windows(z, method.pool), 1, out=pooled[tile.pooled])
            sums[0] += z.sum(0)
            sums[1] += (z.square() if keep else z.square_()).sum(0)
            kept += [z] * keep
        ctx.method = method
        ctx.save_for_backward(group, scale, shift, operator, *kept)
        return pooled, sums.sum(-1, dtype=torch.float64)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, d_pooled: Tensor, d_sums: Tensor) -> Any:
        (group, scale, shift, operator, *kept), method = ctx.saved_tensors, ctx.method
        below, d_operator = _rectify(group, scale, shift), torch.zeros_like(operator)
        d_below = torch.zeros_like(below) if any(ctx.needs_input_grad[:3]) else None
        constant, slope = d_sums.to(group)[:, :, None].repeat(1, 1, group.shape[-1])
        for number, tile in enumerate(method.tiles(len(group))):
            source = method.analyse(tile, below[tile.span])
            z = kept[number].clone() if kept else method.convolve(tile, operator, source)
            windows = _windows(z, method.pool)
            # Equal maxima, as in a flat channel, share their window's gradient.
            highest = torch.eq(windows, windows.amax(1, True), out=torch.empty_like(windows))
            d_z = torch.addcmul(constant, z, slope, value=2, out=z)
            windows.addcmul_(highest, (d_pooled[tile.pooled] / highest.sum(1))[:, None])
            gradient = method.add_operator_gradient(tile, source, d_z, d_operator)
            if d_below is not None:
                d_window = d_below[tile.span]
                d_window += method.window_gradient(tile, operator, gradient).view_as(d_window)
        if d_below is None or scale is None:
            return d_below, None, None, d_operator, None, None
        d_below *= below.sign_()
        d_shift = d_below.sum(0).sum(-1, keepdim=True)
        d_scale = torch.mul(d_below, group, out=below).sum(0).sum(-1, keepdim=True)
        return d_below.mul_(scale), d_scale, d_shift, d_operator, None, None


def _rectify(group: Tensor, scale: Any, shift: Any) -> Tensor:
    """Finish the block that gave ``group``; the network's input has no scale."""
    return group if scale is None else torch.addcmul(shift, group, scale).relu_()


def _windows(z: Tensor, pool: int) -> Tensor:
    return z[: len(z) // pool * pool].view(len(z) // pool, pool, *z.shape[1:])


def _along_time(matrix: Tensor, tile: Tensor) -> Tensor:
    return _product(matrix, tile.flatten(1)).view(len(matrix), *tile.shape[1:])


def _product(first: Tensor, second: Tensor) -> Tensor:
    # NumPy's BLAS is faster at these shapes, but its threads would compete with torch's.
    if first.is_cpu and torch.get_num_threads() == 1:
        return torch.from_numpy(first.detach().numpy() @ second.detach().numpy())
    return first @ second
