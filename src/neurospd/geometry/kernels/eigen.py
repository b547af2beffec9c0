"""The batched eigensolver: scale, tridiagonalise, diagonalise, and sort the results out."""

import math

from neurospd.geometry.kernels.householder import (
    multiply_reflections,
    multiply_reflections_alone,
    tridiagonalize,
    tridiagonalize_alone,
)
from neurospd.geometry.kernels.implicit_qr import diagonalize
from neurospd.geometry.kernels.lanes import (
    Lanes,
    compiled,
    fma,
    power_of_two,
    smallest_normal,
    sqrt,
    where,
    zeros_like,
)
from neurospd.geometry.kernels.layout import load, store_columns, store_sorted
from neurospd.geometry.kernels.pointers import (
    Pointer,
    advance,
    is_null,
    lane_count,
    numbers,
    one_lane,
    view_like,
)


def decompose(
    start: int, stop: int, count: int, n: int, scratch: Pointer,
    matrices: Pointer, values: Pointer, rows: Pointer, packed: Pointer,
) -> int:  # fmt: skip
    """Decompose ``matrices[start:stop]``, and return how many were not finite or did not converge.

    Those get NaN values. ``rows`` and ``packed`` may be null; with neither, no vector is computed.
    ``rows`` (count, n, n) receives the eigenvectors as rows, in the ascending order of ``values``
    (count, n). ``packed`` receives them in lanes, and ``values`` is then (n, count), unsorted.
    """
    e, tau = scratch, advance(scratch, n)
    spare, d = advance(tau, n), advance(tau, 2 * n)
    row_length = 0 if is_null(rows) and is_null(packed) else n
    failures = 0
    for first in range(start, stop, lane_count(scratch)):
        used = min(lane_count(scratch), stop - first)
        a = advance(d, n + 1) if is_null(packed) else view_like(advance(packed, first * n * n), d)
        if 4 * used <= lane_count(scratch):
            if not is_null(packed):
                for entry in range(n * n):
                    a[entry] = zeros_like(scratch[0])
            for index in range(first, stop):
                failures += _decompose_alone(
                    index, count, n, scratch, matrices, values, rows, packed
                )
            break
        d[n] = zeros_like(scratch[0])
        load(matrices, first, used, count, n * n, a)
        unit, finite = _normalize(a, n)
        tridiagonalize(a, n, d, e, tau, spare)
        if row_length:
            multiply_reflections(a, n, tau)
        solved = finite & diagonalize(d, e, n, a, row_length)
        _rank(d, n, spare)
        for k in range(n):
            d[k] = where(solved, d[k] / _headroom(unit) * unit, math.nan)
        for lane in range(used):
            failures += math.isnan(numbers(d)[lane])
        if is_null(packed):
            store_sorted(d, spare, used, n, 1, advance(values, first * n))
            store_sorted(a, spare, used, n, row_length, advance(rows, first * n * row_length))
        else:
            store_columns(d, used, n, count, advance(values, first))
    return failures


@compiled
def _decompose_alone(
    index: int, count: int, n: int, scratch: Pointer,
    matrices: Pointer, values: Pointer, rows: Pointer, packed: Pointer,
) -> bool:  # fmt: skip
    """Decompose one matrix to the same bits, with its rows spread over the lanes.

    This is faster where too few matrices are left to fill the lanes. Returns whether it failed.
    """
    width = lane_count(scratch)
    length = (n + width - 1) // width
    a, q, stride = scratch, advance(scratch, n * length), length * width
    w = advance(q, n * length)
    e = one_lane(advance(w, 2 * length))
    tau, ranks, d = advance(e, n), advance(e, 2 * n), advance(e, 3 * n)
    d[n] = zeros_like(e[0])
    scaled = one_lane(q)
    for entry in range(n * n):
        numbers(q)[entry] = matrices[index * n * n + entry]
    unit, finite = _normalize(scaled, n)
    for i in range(n):
        a[(i + 1) * length - 1] = zeros_like(a[0])
    for i in range(n):
        for j in range(i, n):
            one_lane(a)[i * stride + j] = one_lane(a)[j * stride + i] = scaled[i * n + j]
    tridiagonalize_alone(a, n, length, d, e, tau, w)
    with_vectors = not (is_null(rows) and is_null(packed))
    if with_vectors:
        multiply_reflections_alone(a, n, length, tau, q)
    solved = finite & diagonalize(d, e, n, a, length if with_vectors else 0)
    _rank(d, n, ranks)
    for k in range(n):
        d[k] = where(solved, d[k] / _headroom(unit) * unit, math.nan)
        place = index * n + int(numbers(ranks)[k])
        vector = numbers(advance(a, k * length))
        if is_null(packed):
            values[place] = numbers(d)[k]
            for j in range(n if with_vectors else 0):
                rows[place * n + j] = vector[j]
        else:
            values[k * count + index] = numbers(d)[k]
            lane = advance(packed, (index - index % width) * n * n + index % width)
            for j in range(n):
                lane[(k * n + j) * width] = vector[j]
    return math.isnan(numbers(d)[0])


@compiled
def _headroom(like: Lanes) -> Lanes:
    """Return the size to scale to: squares do not overflow, and small entries keep their digits."""
    return power_of_two(1 / sqrt(sqrt(smallest_normal(like))))


@compiled
def _normalize(a: Pointer, n: int) -> tuple[Lanes, Lanes]:
    """Mirror the lower triangles upwards, scaled by powers of two, which is exact.

    Returns each matrix's former magnitude and whether it was finite. If not, it becomes zero.
    """
    zero = zeros_like(a[0])
    largest, poison = smallest_normal(zero), zero
    for i in range(n):
        for j in range(n):
            poison = fma(a[i * n + j], zero, poison)
        for j in range(i, n):
            size = abs(a[j * n + i])
            largest = where(size > largest, size, largest)
    unit, finite = power_of_two(largest), poison == 0
    inverse = 1 / unit
    for i in range(n):
        for j in range(i, n):
            a[i * n + j] = where(finite, a[j * n + i] * inverse * _headroom(zero), zero)
    return unit, finite


@compiled
def _rank(d: Pointer, n: int, ranks: Pointer) -> None:
    """Give each entry of d its place in a stable ascending order."""
    for i in range(n):
        rank = zeros_like(d[0]) + i
        for j in range(i):
            rank = where(d[j] > d[i], rank - 1, rank)
        for j in range(i + 1, n):
            rank = where(d[j] < d[i], rank + 1, rank)
        ranks[i] = rank
