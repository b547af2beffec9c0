"""Matrix products in lanes: congruences, and the products around a spectral function.

``packed`` is what `eigen.decompose` wrote: Uᵀ, n² lanes for each register's worth of matrices.
``weights`` is (period, m, n), and repeats along the batch. Of each input matrix C or gradient G,
only the symmetric part counts.
"""

from neurospd.geometry.kernels.elementary import log_slope
from neurospd.geometry.kernels.lanes import (
    Lanes,
    compiled,
    fma,
    where,
    zeros_like,
)
from neurospd.geometry.kernels.layout import load, load_columns, store
from neurospd.geometry.kernels.pointers import (
    Pointer,
    advance,
    is_null,
    lane_count,
    view_like,
)


def compose(
    start: int, stop: int, count: int, n: int, scratch: Pointer,
    packed: Pointer, values: Pointer, out: Pointer,
) -> int:  # fmt: skip
    """Write U diag(values) Uᵀ to ``out`` (count, n, n), given ``values`` (n, count)."""
    u, scaled, result = _divide(scratch, n)
    for first in range(start, stop, lane_count(scratch)):
        used = min(lane_count(scratch), stop - first)
        rows = view_like(advance(packed, first * n * n), scratch)
        load_columns(advance(values, first), used, n, count, result)
        for i in range(n):
            for k in range(n):
                u[i * n + k] = rows[k * n + i]
                scaled[i * n + k] = rows[k * n + i] * result[k]
        _multiply(scaled, n, u, n, n, result, True)
        store(result, first, used, n * n, out)
    return 0


def pull_back(
    start: int, stop: int, count: int, n: int, scratch: Pointer,
    packed: Pointer, gradients: Pointer, slopes: Pointer, values: Pointer, floors: Pointer,
    out: Pointer,
) -> int:  # fmt: skip
    """Write U (K ∘ Uᵀ G U) Uᵀ. ``slopes`` (n (n + 1) / 2, count) is K's upper triangle by rows.

    If it is null, K is that of log max(λ, floor), from ``values`` (n, count) and ``floors``
    (count), which may be null too.
    """
    u, middle, half = _divide(scratch, n)
    for first in range(start, stop, lane_count(scratch)):
        used = min(lane_count(scratch), stop - first)
        rows = view_like(advance(packed, first * n * n), scratch)
        _load_symmetric(gradients, first, used, count, n, middle)
        _sandwich(rows, n, n, middle, half)
        if is_null(slopes):
            load_columns(advance(values, first), used, n, count, u)
            floor = zeros_like(u[0])
            if not is_null(floors):
                load_columns(advance(floors, first), used, 1, count, half)
                floor = half[0]
            _log_slopes(u, n, floor, half)
        else:
            load_columns(advance(slopes, first), used, n * (n + 1) // 2, count, half)
        pair = 0
        for i in range(n):
            for j in range(i, n):
                middle[i * n + j] = middle[j * n + i] = middle[i * n + j] * half[pair]
                u[i * n + j], u[j * n + i] = rows[j * n + i], rows[i * n + j]
                pair += 1
        _sandwich(u, n, n, middle, half)
        store(middle, first, used, n * n, out)
    return 0


def congruence(
    start: int, stop: int, count: int, size: int, scratch: Pointer,
    period: int, m: int, n: int, weights: Pointer, matrices: Pointer, out: Pointer,
) -> int:  # fmt: skip
    """Write W C Wᵀ to ``out`` (count, m, m)."""
    w, middle, half = _divide(scratch, size)
    for first in range(start, stop, lane_count(scratch)):
        used = min(lane_count(scratch), stop - first)
        if first == start or period > 1:
            load(weights, first, used, period, m * n, w)
        _load_symmetric(matrices, first, used, count, n, middle)
        _sandwich(w, m, n, middle, half)
        store(middle, first, used, m * m, out)
    return 0


def weight_gradient(
    start: int, stop: int, count: int, size: int, scratch: Pointer,
    period: int, m: int, n: int, weights: Pointer, matrices: Pointer, gradients: Pointer,
    out: Pointer,
) -> int:  # fmt: skip
    """Write G W C, half the gradient of `congruence` by each W, to ``out`` (count, m, n)."""
    w, square, half = _divide(scratch, size)
    result = advance(half, size * size)
    for first in range(start, stop, lane_count(scratch)):
        used = min(lane_count(scratch), stop - first)
        if first == start or period > 1:
            load(weights, first, used, period, m * n, w)
        _load_symmetric(matrices, first, used, count, n, square)
        _multiply(square, n, w, m, n, half, False)
        _load_symmetric(gradients, first, used, count, m, square)
        _multiply(square, m, half, n, m, result, False)
        store(result, first, used, m * n, out)
    return 0


@compiled
def _log_slopes(values: Pointer, n: int, floor: Lanes, slopes: Pointer) -> None:
    """Write the divided differences of log max(λ, floor)."""
    pair = 0
    for i in range(n):
        for j in range(i, n):
            ascending = values[i] < values[j]
            low, high = (
                where(ascending, values[i], values[j]),
                where(ascending, values[j], values[i]),
            )
            share = where(low < floor, (high - floor) / (high - low), 1)
            slope = share * log_slope(where(low < floor, floor, low), high)
            slopes[pair] = where(high > floor, slope, 0)
            pair += 1


@compiled
def _divide(scratch: Pointer, n: int) -> tuple[Pointer, Pointer, Pointer]:
    return scratch, advance(scratch, n * n), advance(scratch, 2 * n * n)


@compiled
def _load_symmetric(array: Pointer, first: int, used: int, count: int, n: int, a: Pointer) -> None:
    load(array, first, used, count, n * n, a)
    for i in range(n):
        for j in range(i):
            a[i * n + j] = a[j * n + i] = (a[i * n + j] + a[j * n + i]) * 0.5


@compiled
def _sandwich(w: Pointer, m: int, n: int, middle: Pointer, spare: Pointer) -> None:
    """Replace the symmetric M in ``middle`` by W M Wᵀ, for W (m, n)."""
    _multiply(w, m, middle, n, n, spare, False)
    _multiply(spare, m, w, m, n, middle, True)


@compiled
def _multiply(
    a: Pointer, m: int, b: Pointer, n: int, depth: int, out: Pointer, symmetric: bool
) -> None:
    """Write A Bᵀ, for A (m, depth) and B (n, depth). A ``symmetric`` product costs half.

    The four sums of a 2 × 2 block hide the latency of a multiply-add.
    """
    for i in range(0, m, 2):
        below = min(i + 1, m - 1)
        a_0, a_1 = advance(a, i * depth), advance(a, below * depth)
        for j in range(i if symmetric else 0, n, 2):
            beside = min(j + 1, n - 1)
            b_0, b_1 = advance(b, j * depth), advance(b, beside * depth)
            sum_00 = sum_01 = sum_10 = sum_11 = zeros_like(a[0])
            for k in range(depth):
                sum_00, sum_01 = fma(a_0[k], b_0[k], sum_00), fma(a_0[k], b_1[k], sum_01)
                sum_10, sum_11 = fma(a_1[k], b_0[k], sum_10), fma(a_1[k], b_1[k], sum_11)
            out[i * n + j], out[i * n + beside] = sum_00, sum_01
            out[below * n + j], out[below * n + beside] = sum_10, sum_11
    if symmetric:
        for i in range(n):
            for j in range(i):
                out[i * n + j] = out[j * n + i]
