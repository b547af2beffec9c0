"""Blocks with few filters on a processor, where torch's layers leave most of a register idle.

The compiled `kernels` put eight signals side by side in a register, and do a whole block in a call.
"""

import ctypes
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn import functional

from neurospd.core.files import sha256
from neurospd.geometry.kernels.machine_code import load_function

_LANES = 8  # as in `kernels`, which is imported only to compile it


def run_blocks(signals: Tensor, blocks: Iterable[Any], pool: int) -> Tensor:
    """Map signals × samples in single precision to signals × features × positions.

    Blocks in evaluation mode give no gradient.
    """
    count, spare = len(signals), -len(signals) % _LANES
    mask = functional.pad(signals.new_ones(count), (0, spare))
    x = functional.pad(signals, (0, 0, 0, spare)).view(-1, 1, _LANES, signals.shape[1]).mT
    for convolution, norm in blocks:
        x = _Block.apply(x, convolution.weight, norm.weight, norm.bias, norm, pool, count, mask)
    return x.permute(0, 3, 1, 2).flatten(0, 1)[:count]


def track_statistics(norm: Any, mean: Tensor, variance: Tensor, size: int) -> None:
    """Update batch norm's running statistics with those of a batch of ``size`` values."""
    norm.running_mean.lerp_(mean, norm.momentum)
    norm.running_var.lerp_(variance * (size / (size - 1)), norm.momentum)
    norm.num_batches_tracked.add_(1)


class _Block(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, x: Tensor, weight: Tensor, gain: Tensor, bias: Tensor,
        norm: Any, pool: int, count: int, mask: Tensor,
    ) -> Tensor:  # fmt: skip
        x, weight, eps = _aligned(x), weight.contiguous(), x.new_full((), norm.eps)
        (groups, inputs, samples, _), outputs, taps = x.shape, len(weight), weight.shape[-1]
        # The kernels read a row up to the next multiple of 8 samples or of 12 taps.
        stride = samples + taps + 12
        ctx.sizes = count, inputs, outputs, samples, taps, pool, stride
        statistics = torch.stack([norm.running_mean, norm.running_var])
        z, y = (x.new_empty(groups, outputs, n, _LANES) for n in (samples, samples // pool))
        scratch = x.new_zeros(inputs + 1, stride, _LANES)
        numbers = weight, gain, bias, eps, statistics
        _call("forward", (*ctx.sizes, norm.training), *numbers, mask, scratch, x, z, y)
        if norm.training:
            track_statistics(norm, statistics[0], statistics[1], count * samples)
            ctx.save_for_backward(weight, gain, eps, statistics, x, z, y)
        else:
            ctx.mark_non_differentiable(y)
        return y

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, d_y: Tensor) -> Any:
        weight, gain, eps, statistics, x, z, y = ctx.saved_tensors
        _, inputs, outputs, _, taps, _, stride = ctx.sizes
        scratch = x.new_zeros(inputs + outputs + 1, stride, _LANES)
        d_z, d_x, d_gain, d_bias = map(torch.empty_like, (z, x, gain, gain))
        d_weight = x.new_zeros(outputs, inputs, 1, -(-taps // 12) * 12, _LANES)
        given = weight, gain, eps, statistics, scratch, x, z, y, _aligned(d_y)
        needed = ctx.needs_input_grad[0]
        _call("backward", (*ctx.sizes, needed), *given, d_z, d_x, d_weight, d_gain, d_bias)
        d_weight = d_weight[..., :taps, :].sum(-1)
        return d_x if needed else None, d_weight, d_gain, d_bias, None, None, None, None


def _call(name: str, sizes: tuple[int, ...], *arrays: Tensor) -> None:
    """Run a kernel. It sees bare memory, so arrays of lanes must be laid out as new tensors are."""
    _kernel(name, len(sizes) + len(arrays))(*sizes, *map(Tensor.data_ptr, arrays))


def _aligned(lanes: Tensor) -> Tensor:
    fits = lanes.is_contiguous() and lanes.data_ptr() % (4 * _LANES) == 0
    return lanes if fits else lanes.clone(memory_format=torch.contiguous_format)


@cache
def _kernel(name: str, arguments: int) -> Callable[..., int]:
    def compile_it() -> Any:
        from neurospd.fmca.blocks.kernels import build

        return build(name)

    version = sha256(Path(__file__).with_name("kernels.py"))[:12]
    prototype = ctypes.CFUNCTYPE(ctypes.c_ssize_t, *[ctypes.c_ssize_t] * arguments)
    return prototype(load_function(f"block-{name}-{version}", compile_it))
