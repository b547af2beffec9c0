"""Reduce symmetric matrices to tridiagonal form, A = Q T Qᵀ (Golub and Van Loan, section 8.3.1).

A matrix is n² lanes, row by row. T has the diagonal d and the off-diagonal e.
"""

from neurospd.geometry.kernels.lanes import (
    Lanes,
    compiled,
    copysign,
    epsilon,
    fma,
    smallest_normal,
    sqrt,
    where,
    widen,
    zeros_like,
)
from neurospd.geometry.kernels.pointers import (
    Pointer,
    advance,
    lane_count,
    numbers,
    one_lane,
    read_alone,
)


@compiled
def negligible_square(like: Lanes) -> Lanes:
    """Return the sum of squares below which underflow would cost digits."""
    return smallest_normal(like) / epsilon(like)


@compiled
def tridiagonalize(a: Pointer, n: int, d: Pointer, e: Pointer, tau: Pointer, w: Pointer) -> None:
    """Fill d and e from the upper triangle of ``a``, using ``w`` as scratch.

    Row k of ``a`` is left holding the v of the reflection I - tau[k] v vᵀ.
    """
    for k in range(n - 1):
        v = advance(a, k * n)
        find_reflection(v, n, k, d, e, tau)
        _reflect_both_sides(a, n, k + 1, v, tau[k], w)
    d[n - 1] = a[n * n - 1]
    e[n - 1] = zeros_like(a[0])


@compiled
def find_reflection(v: Pointer, n: int, k: int, d: Pointer, e: Pointer, tau: Pointer) -> None:
    """Turn row k, beyond the diagonal, into the v that clears it. Set d[k], e[k] and tau[k]."""
    zero = zeros_like(v[0])
    d[k] = v[k]
    head, tail = v[k + 1], zero
    for j in range(k + 2, n):
        tail = fma(v[j], v[j], tail)
    reflects = tail > negligible_square(tail)
    length = -copysign(sqrt(fma(head, head, tail)), head)
    e[k] = where(reflects, length, head)
    tau[k] = where(reflects, (length - head) / length, zero)
    scale = where(reflects, 1 / (head - length), zero)
    for j in range(k + 2, n):
        v[j] = v[j] * scale
    v[k + 1] = zero + 1


@compiled
def _reflect_both_sides(a: Pointer, n: int, start: int, v: Pointer, tau: Lanes, w: Pointer) -> None:
    """Subtract v wᵀ + w vᵀ from the trailing block, where w = τ A v - (τ² vᵀ A v / 2) v."""
    paired = start + (n - start) // 2 * 2
    for i in range(start, n):
        w[i] = zeros_like(tau)
    # Rows go in pairs, which halves the traffic of v and w and keeps the order of each sum.
    for i in range(start, paired, 2):
        row, below, v_0, v_1 = advance(a, i * n), advance(a, (i + 1) * n), v[i], v[i + 1]
        sum_0 = fma(row[i + 1], v_1, fma(row[i], v_0, w[i]))
        sum_1 = fma(below[i + 1], v_1, fma(row[i + 1], v_0, w[i + 1]))
        for j in range(i + 2, n):
            x, y = row[j], below[j]
            sum_0, sum_1 = fma(x, v[j], sum_0), fma(y, v[j], sum_1)
            w[j] = fma(y, v_1, fma(x, v_0, w[j]))
        w[i], w[i + 1] = sum_0, sum_1
    if paired < n:
        w[n - 1] = fma(a[n * n - 1], v[n - 1], w[n - 1])
    finish_update(v, n, start, tau, w)
    for i in range(start, n):
        row, v_i, w_i = advance(a, i * n), -v[i], -w[i]
        for j in range(i, n):
            row[j] = fma(v_i, w[j], fma(w_i, v[j], row[j]))


@compiled
def finish_update(v: Pointer, n: int, start: int, tau: Lanes, w: Pointer) -> None:
    """Turn A v, in ``w``, into τ A v - (τ² vᵀ A v / 2) v."""
    overlap = zeros_like(tau)
    for i in range(start, n):
        w[i] = tau * w[i]
        overlap = fma(w[i], v[i], overlap)
    overlap = -0.5 * tau * overlap
    for i in range(start, n):
        w[i] = fma(overlap, v[i], w[i])


@compiled
def multiply_reflections(a: Pointer, n: int, tau: Pointer) -> None:
    """Overwrite the reflections in ``a`` with Qᵀ, which grows from the last corner."""
    zero = zeros_like(a[0])
    for start in range(n - 1, -1, -1):
        for j in range(start + 1, n):
            a[start * n + j] = zero
            a[j * n + start] = zero
        a[start * n + start] = zero + 1
        if start == 0:
            break
        v, scale = advance(a, (start - 1) * n), -tau[start - 1]
        # Four rows at a time hide the latency of a multiply-add. At the end, rows repeat.
        for i in range(start, n, 4):
            row_0, row_1 = advance(a, i * n), advance(a, min(i + 1, n - 1) * n)
            row_2, row_3 = advance(a, min(i + 2, n - 1) * n), advance(a, min(i + 3, n - 1) * n)
            sum_0 = sum_1 = sum_2 = sum_3 = zero
            for j in range(start, n):
                sum_0, sum_1 = fma(row_0[j], v[j], sum_0), fma(row_1[j], v[j], sum_1)
                sum_2, sum_3 = fma(row_2[j], v[j], sum_2), fma(row_3[j], v[j], sum_3)
            sum_0, sum_1, sum_2, sum_3 = scale * sum_0, scale * sum_1, scale * sum_2, scale * sum_3
            for j in range(start, n):
                x_0, x_1, x_2, x_3, v_j = row_0[j], row_1[j], row_2[j], row_3[j], v[j]
                row_0[j], row_1[j] = fma(sum_0, v_j, x_0), fma(sum_1, v_j, x_1)
                row_2[j], row_3[j] = fma(sum_2, v_j, x_2), fma(sum_3, v_j, x_3)


@compiled
def tridiagonalize_alone(
    a: Pointer, n: int, length: int, d: Pointer, e: Pointer, tau: Pointer, w: Pointer
) -> None:
    """Do as `tridiagonalize` does to one matrix, whose whole rows each fill ``length`` lanes.

    Every entry goes through the same operations in the same order, so the bits are the same.
    """
    width, columns = lane_count(a), advance(w, length)
    for j in range(length * width):
        numbers(columns)[j] = j
    for k in range(n - 1):
        v, first = advance(a, k * length), (k + 1) // width
        find_reflection(one_lane(v), n, k, d, e, tau)
        for j in range(first, length):
            total = zeros_like(a[0])
            for i in range(k + 1, n):
                total = fma(a[i * length + j], numbers(v)[i], total)
            w[j] = total
        finish_update(one_lane(v), n, k + 1, tau[k], one_lane(w))
        for j in range(first, length):
            # Columns that are done, or beyond the matrix, stay as they are.
            v_j, w_j = where(columns[j] > k, v[j], 0), where(columns[j] > k, w[j], 0)
            for i in range(k + 1, n):
                entry, v_i, w_i = a[i * length + j], -numbers(v)[i], -numbers(w)[i]
                upper = fma(v_i, w_j, fma(w_i, v_j, entry))
                lower = fma(w_i, v_j, fma(v_i, w_j, entry))
                a[i * length + j] = where(columns[j] < i, lower, upper)
    d[n - 1] = one_lane(advance(a, (n - 1) * length))[n - 1]
    e[n - 1] = zeros_like(d[0])


@compiled
def multiply_reflections_alone(a: Pointer, n: int, length: int, tau: Pointer, q: Pointer) -> None:
    """Do as `multiply_reflections` does to one matrix. Q is formed in ``q``, and transposed."""
    stride = length * lane_count(a)
    for i in range(n * length):
        q[i] = zeros_like(a[0])
    for i in range(n):
        numbers(q)[i * stride + i] = 1
    for start in range(n - 1, 0, -1):
        v = numbers(advance(a, (start - 1) * length))
        for i in range(start // lane_count(a), length):
            total = zeros_like(a[0])
            for j in range(start, n):
                total = fma(q[j * length + i], v[j], total)
            total = widen(-tau[start - 1], q) * total
            for j in range(start, n):
                q[j * length + i] = fma(total, v[j], q[j * length + i])
    for i in range(n):
        for j in range(n):
            numbers(a)[i * stride + j] = read_alone(numbers(q), j * stride + i)
