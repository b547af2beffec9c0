"""One block, forward and backward, compiled for eight signals at a time.

Arrays of lanes have the shape (groups, features, samples). The signals that fill up the last group
are zero, and ``mask`` keeps them so. ``statistics`` holds each filter's mean, then each variance.
"""

from __future__ import annotations

from typing import Any

from numba import cfunc, types

from neurospd.geometry.kernels.lanes import (
    STANDALONE,
    LanesType,
    compiled,
    fma,
    sqrt,
    where,
    zeros_like,
)
from neurospd.geometry.kernels.pointers import advance, numbers

LANES = 8
# The types of arguments, as `build` reads them: pointers to lanes and to single numbers.
Rows = Any
Numbers = Any


def build(name: str) -> Any:
    """Compile `forward` or `backward` to a C function in single precision."""
    kernel = {"forward": forward, "backward": backward}[name]
    scalar = types.float32
    kinds = {
        "int": types.intp,
        "Rows": types.CPointer(LanesType(scalar, LANES)),
        "Numbers": types.CPointer(scalar),
    }
    *arguments, result = (kinds[kind] for kind in kernel.__annotations__.values())
    return cfunc(result(*arguments), **STANDALONE)(kernel)


def forward(
    count: int, inputs: int, outputs: int, samples: int, taps: int, pool: int, stride: int,
    training: int, weight: Numbers, gain: Numbers, bias: Numbers, eps: Numbers,
    statistics: Numbers, mask: Rows, scratch: Rows, x: Rows, z: Rows, y: Rows,
) -> int:  # fmt: skip
    """Write the convolution of ``x`` to ``z``, and the block's output to ``y``."""
    groups, positions = (count + LANES - 1) // LANES, samples // pool
    line, zero = advance(scratch, inputs * stride), zeros_like(mask[0])
    for g in range(groups):
        _pad(advance(x, g * inputs * samples), inputs, samples, taps // 2, stride, scratch)
        for o in range(outputs):
            filters = advance(weight, o * inputs * taps)
            _correlate(scratch, inputs, stride, samples, filters, taps, 1, taps, line)
            for t in range(samples):
                z[(g * outputs + o) * samples + t] = line[t]
    for o in range(outputs):
        if training:
            _take_moments(advance(z, o * samples), outputs * samples, count, samples, mask, line)
            statistics[o], statistics[outputs + o] = numbers(line)[0], numbers(line)[1]
        scale = gain[o] / sqrt(zero + statistics[outputs + o] + eps[0])
        shift = bias[o] - scale * statistics[o]
        for g in range(groups):
            row = advance(z, (g * outputs + o) * samples)
            for p in range(positions):
                highest = zero
                for t in range(p * pool, p * pool + pool):
                    value = fma(row[t], scale, shift)
                    highest = where(value < highest, highest, value)  # NaN passes, as in torch
                y[(g * outputs + o) * positions + p] = highest * mask[g]
    return 0


def backward(
    count: int, inputs: int, outputs: int, samples: int, taps: int, pool: int, stride: int,
    needs_input: int, weight: Numbers, gain: Numbers, eps: Numbers, statistics: Numbers,
    scratch: Rows, x: Rows, z: Rows, y: Rows, d_y: Rows,
    d_z: Rows, d_x: Rows, d_weight: Rows, d_gain: Numbers, d_bias: Numbers,
) -> int:  # fmt: skip
    """Write the gradients. That of the weights is left by lane, with its taps in dozens."""
    groups, positions, size = (count + LANES - 1) // LANES, samples // pool, count * samples
    above, line = advance(scratch, inputs * stride), advance(scratch, (inputs + outputs) * stride)
    zero, dozens = zeros_like(x[0]), (taps + 11) // 12
    for o in range(outputs):
        bias_sum = gain_sum = 0.0
        for g in range(groups):
            row, pooled = (g * outputs + o) * samples, (g * outputs + o) * positions
            line[0], line[1] = _unpool(
                advance(z, row), advance(y, pooled), advance(d_y, pooled), samples, pool,
                zero + gain[o], zero + statistics[o], advance(d_z, row),
            )  # fmt: skip
            bias_sum, gain_sum = bias_sum + _total(line), gain_sum + _total(advance(line, 1))
        line[0] = gain_sum / sqrt(zero + statistics[outputs + o] + eps[0])
        d_bias[o], d_gain[o] = bias_sum, numbers(line)[0]
    for g in range(groups):
        _pad(advance(x, g * inputs * samples), inputs, samples, taps // 2, stride, scratch)
        for o in range(outputs):
            inverse = 1 / sqrt(zero + statistics[outputs + o] + eps[0])
            scale, mean = gain[o] * inverse, zero + statistics[o]
            constant, slope = scale * (-d_bias[o] / size), scale * (-d_gain[o] * inverse / size)
            row, own = (g * outputs + o) * samples, advance(above, o * stride + taps // 2)
            for t in range(samples):
                own[t] = fma(d_z[row + t], scale, fma(z[row + t] - mean, slope, constant))
            for i in range(inputs):
                for d in range(dozens):
                    sums = advance(d_weight, ((o * inputs + i) * dozens + d) * 12)
                    _add_lagged_products(own, advance(scratch, i * stride + 12 * d), samples, sums)
        for i in range(inputs * needs_input):
            last_tap = advance(weight, i * taps + taps - 1)
            _correlate(above, outputs, stride, samples, last_tap, inputs * taps, -1, taps, line)
            for t in range(samples):
                d_x[(g * inputs + i) * samples + t] = line[t]
    return 0


@compiled
def _pad(source: Rows, rows: int, samples: int, margin: int, stride: int, target: Rows) -> None:
    """Copy rows between the margins of ``target``, which stay zero."""
    for row in range(rows):
        for t in range(samples):
            target[row * stride + margin + t] = source[row * samples + t]


@compiled
def _add_four(sums: Any, factor: Any, row: Rows, at: int) -> Any:
    return (
        fma(factor, row[at], sums[0]),
        fma(factor, row[at + 1], sums[1]),
        fma(factor, row[at + 2], sums[2]),
        fma(factor, row[at + 3], sums[3]),
    )


@compiled
def _put_four(sums: Any, row: Rows, at: int) -> None:
    row[at], row[at + 1], row[at + 2], row[at + 3] = sums


@compiled
def _correlate(
    source: Rows, rows: int, stride: int, samples: int,
    weight: Numbers, row_step: int, tap_step: int, taps: int, out: Rows,
) -> None:  # fmt: skip
    """Write Σ weight[row, k] source[row, t + k], with eight times t in registers."""
    zero = zeros_like(source[0])
    for t in range(0, samples, 8):
        early = late = (zero, zero, zero, zero)
        for row in range(rows):
            for k in range(taps):
                factor, at = weight[row * row_step + k * tap_step], row * stride + t + k
                early = _add_four(early, factor, source, at)
                late = _add_four(late, factor, source, at + 4)
        _put_four(early, out, t)
        _put_four(late, out, t + 4)


@compiled
def _add_lagged_products(first: Rows, second: Rows, samples: int, out: Rows) -> None:
    """Add Σ first[t] second[t + k] to out[k], for a dozen lags k."""
    a = out[0], out[1], out[2], out[3]
    b = out[4], out[5], out[6], out[7]
    c = out[8], out[9], out[10], out[11]
    for t in range(samples):
        a = _add_four(a, first[t], second, t)
        b = _add_four(b, first[t], second, t + 4)
        c = _add_four(c, first[t], second, t + 8)
    _put_four(a, out, 0)
    _put_four(b, out, 4)
    _put_four(c, out, 8)


@compiled
def _total(lanes: Rows) -> float:
    total = 0.0
    for lane in range(LANES):
        total += numbers(lanes)[lane]
    return total


@compiled
def _take_moments(z: Rows, step: int, count: int, samples: int, mask: Rows, out: Rows) -> None:
    """Write one filter's mean and variance as the first two numbers of ``out``."""
    # Sums are taken around a typical value, so that an offset costs no precision.
    centre, first, second = zeros_like(z[0]) + numbers(z)[samples // 2 * LANES], 0.0, 0.0
    for g in range((count + LANES - 1) // LANES):
        sums = squares = zeros_like(centre)
        for t in range(samples):
            value = z[g * step + t] - centre
            sums, squares = sums + value, fma(value, value, squares)
        out[0], out[1] = sums * mask[g], squares * mask[g]
        first, second = first + _total(out), second + _total(advance(out, 1))
    offset = first / (count * samples)
    numbers(out)[0] = offset + numbers(z)[samples // 2 * LANES]
    numbers(out)[1] = max(second / (count * samples) - offset * offset, 0.0)


@compiled
def _unpool(
    z: Rows, y: Rows, d_y: Rows, samples: int, pool: int, gain: Any, mean: Any, out: Rows
) -> Any:
    """Give each window's gradient to its first maximum. Return Σ out and Σ out (z − mean)."""
    zero = sums = products = zeros_like(gain)
    sign = where(gain < 0, zero - 1, where(gain > 0, zero + 1, zero))
    for p in range(samples // pool):
        chosen = z[p * pool]
        for t in range(p * pool + 1, p * pool + pool):
            chosen = where(sign * z[t] > sign * chosen, z[t], chosen)
        waiting = where(y[p] > 0, d_y[p], zero)
        sums, products = sums + waiting, fma(waiting, chosen - mean, products)
        for t in range(p * pool, p * pool + pool):
            out[t] = where(z[t] == chosen, waiting, zero)
            waiting = waiting - out[t]
    for t in range(samples // pool * pool, samples):
        out[t] = zero
    return sums, products
