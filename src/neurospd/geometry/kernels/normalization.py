"""A training step of the SPD momentum batch norm, and its gradient, each in one call.

`neurospd.nn.momentum_norm` has the same step in torch, where its hundreds of small operations cost
more than their arithmetic. A group is one block of one domain. Factors are upper triangles, so
that each congruence reads Rᵀ C R.

``kept`` is divided into slots: four for the matrices of the batch, and the rest for two matrices
a group, those of training first. A slot that holds a spectrum has its eigenvectors in rows, then
its eigenvalues, then their images. A product spills a few numbers beyond its end, so slots are
padded, and filled in order.
"""

import math

from neurospd.geometry.kernels.elementary import exp_and_slope, log, log_slope
from neurospd.geometry.kernels.lanes import compiled, number_sqrt, sqrt, where, zeros_like
from neurospd.geometry.kernels.pointers import (
    Indices,
    Pointer,
    advance,
    call,
    lane_count,
    numbers,
    read_alone,
    read_lanes,
    write_lanes,
)
from neurospd.geometry.kernels.rows import clear, copy, product

_LOG, _EXP, _POWER, _INVERSE_ROOT = range(4)


def normalize(
    start: int, stop: int, count: int, n: int, scratch: Pointer,
    trials: int, blocks: int, domains: int, index: Indices, settings: Pointer, scale: Pointer,
    matrices: Pointer, kept: Pointer,
    solver: int, known: Indices, means: Pointer, variances: Pointer, out: Pointer,
) -> int:  # fmt: skip
    """Update ``means`` and ``variances``, and write the scaled logarithms to ``out``.

    ``settings`` holds the two momenta and the variance's offset, and ``solver`` is the address of
    `eigen.decompose`. Returns 1 at once if a matrix is not clearly positive definite.
    """
    items, groups, q = trials * blocks, domains * blocks, n * n
    whitened, centred, tangents, inputs = _large_slots(kept, items, n, scratch)
    slots = _small_slots(kept, items, groups, n, scratch)
    step, path, moved, mean, inverses, centres, runnings, intos, out_ofs, offsets = slots[:10]
    roots, sizes, totals, factors, batch_means, small, spreads = slots[10:]
    spare, _, _, _ = _temporaries(scratch, n)

    # Everything is whitened by the arithmetic mean, the constant start of one Karcher step.
    clear(sizes, groups)
    for t in range(items):
        sizes[_group(t, index, blocks)] += 1
    _average(matrices, items, groups, q, index, blocks, sizes, small)
    for g in range(groups):
        if not _factorize(
            advance(small, g * q), n, advance(factors, g * q), advance(inverses, g * q)
        ):
            return 1
    for t in range(items):
        inverse = advance(inverses, _group(t, index, blocks) * q)
        _sandwich(inverse, advance(matrices, t * q), n, advance(inputs, t * q), scratch)
    if not _decompose(solver, inputs, items, n, whitened, _LOG, scratch):
        return 1
    clear(spreads, groups)
    for t in range(items):
        _compose(whitened, t, items, n, 1.0, advance(tangents, t * q), scratch)
        g = _group(t, index, blocks)
        spreads[g] += _squared_norm(advance(whitened, items * (q + n) + t * n), n) / sizes[g]
    _average(tangents, items, groups, q, index, blocks, sizes, centres)
    if not _decompose(solver, centres, groups, n, step, _EXP, scratch):
        return 1
    for g in range(groups):
        spreads[g] -= _squared_norm(advance(centres, g * q), q)
        _compose(step, g, groups, n, 1.0, advance(batch_means, g * q), scratch)
        if not known[g // blocks]:
            _sandwich(advance(factors, g * q), advance(batch_means, g * q), n, spare, scratch)
            for both in (g, groups + g):
                copy(spare, q, advance(means, both * q))
                variances[both] = spreads[g]

    # From a running mean Kᵀ K, the geodesic to the batch's mean B is Kᵀ (K⁻ᵀ B K⁻¹)ᵗ K.
    for both in range(2 * groups):
        own, shared = both * q, both % groups * q
        if not _factorize(advance(means, own), n, advance(runnings, own), spare):
            return 1
        _times(advance(factors, shared), False, spare, n, advance(intos, own), scratch)
        _times(
            advance(runnings, own),
            False,
            advance(inverses, shared),
            n,
            advance(out_ofs, own),
            scratch,
        )
        _sandwich(
            advance(intos, own), advance(batch_means, shared), n, advance(small, own), scratch
        )
    if not _decompose(solver, small, 2 * groups, n, path, _LOG, scratch):
        return 1
    images = advance(path, 2 * groups * (q + n))
    for k in range(2 * groups * n):
        images[k] *= settings[k // (groups * n)]
    _apply(images, 2 * groups * n, _EXP, images, scratch)
    for both in range(2 * groups):
        own, moves = both * q, offsets
        _compose(path, both, 2 * groups, n, 1.0, moves, scratch)
        _sandwich(advance(out_ofs, own), moves, n, advance(small, own), scratch)
        _sandwich(advance(runnings, own), moves, n, spare, scratch)
        _mirror(spare, n, advance(means, own))
    if not _decompose(solver, small, 2 * groups, n, moved, _LOG, scratch):
        return 1
    for both in range(2 * groups):
        offset, g = advance(offsets, both * q), both % groups
        _compose(moved, both, 2 * groups, n, 1.0, offset, scratch)
        _add(advance(centres, g * q), -1.0, q, offset)
        momentum, variance = settings[both // groups], spreads[g] + _squared_norm(offset, q)
        variances[both] = (1 - momentum) * variances[both] + momentum * variance

    if not _decompose(solver, means, groups, n, mean, _INVERSE_ROOT, scratch):
        return 1
    for g in range(groups):
        _compose(mean, g, groups, n, 1.0, advance(roots, g * q), scratch)
        totals[g] = variances[g] + settings[2]
    for t in range(items):
        root = advance(roots, _group(t, index, blocks) * q)
        _sandwich(root, advance(matrices, t * q), n, advance(inputs, t * q), scratch)
    if not _decompose(solver, inputs, items, n, centred, _LOG, scratch):
        return 1
    for t in range(items):
        power = scale[t % blocks] / number_sqrt(totals[_group(t, index, blocks)])
        _compose(centred, t, items, n, power, advance(out, t * q), scratch)
    return 0


def normalization_gradient(
    start: int, stop: int, count: int, n: int, scratch: Pointer,
    trials: int, blocks: int, domains: int, index: Indices, settings: Pointer, scale: Pointer,
    matrices: Pointer, kept: Pointer,
    gradients: Pointer, by_matrices: Pointer, by_scale: Pointer,
) -> int:  # fmt: skip
    """Retrace `normalize` backwards. Only the statistics of training carry a gradient."""
    items, groups, q, momentum = trials * blocks, domains * blocks, n * n, settings[0] + 0.0
    whitened, centred, tangents, _ = _large_slots(kept, items, n, scratch)
    slots = _small_slots(kept, items, groups, n, scratch)
    step, path, moved, mean, inverses, centres, runnings, intos, out_ofs, offsets = slots[:10]
    roots, sizes, totals, by_roots, by_centres, second, by_squares = slots[10:]
    first, _, _, _ = _temporaries(scratch, n)
    clear(by_roots, groups * q)
    clear(by_squares, groups)
    clear(by_scale, blocks)
    for t in range(items):
        g = _group(t, index, blocks)
        root, spread = advance(roots, g * q), number_sqrt(totals[g])
        power = scale[t % blocks] / spread
        by_power = _pull_back(
            centred, t, items, n, _LOG, 0.0, power, advance(gradients, t * q), first, scratch
        )
        by_scale[t % blocks] += by_power / spread
        # Twice the gradient by the batch's variance, which is a sum of squares.
        by_squares[g] -= momentum * by_power * power / totals[g]
        _times(root, False, first, n, second, scratch)
        _times(second, False, root, n, first, scratch)
        copy(first, q, advance(by_matrices, t * q))
        _times(advance(matrices, t * q), False, second, n, first, scratch)
        _add(first, 2.0, q, advance(by_roots, g * q))

    for g in range(groups):
        own, weight = g * q, by_squares[g] + 0.0
        by_centre = advance(by_centres, own)
        _pull_back(
            mean, g, groups, n, _INVERSE_ROOT, 0.0, 1.0, advance(by_roots, own), first, scratch
        )
        _unsandwich(advance(runnings, own), first, n, second, scratch)
        _pull_back(
            moved, g, 2 * groups, n, _LOG, 0.0, weight, advance(offsets, own), first, scratch
        )
        _unsandwich(advance(out_ofs, own), first, n, first, scratch)
        _add(first, 1.0, q, second)
        _pull_back(path, g, 2 * groups, n, _POWER, momentum, 1.0, second, first, scratch)
        _unsandwich(advance(intos, own), first, n, second, scratch)
        _pull_back(step, g, groups, n, _EXP, 0.0, 1.0, second, by_centre, scratch)
        _add(advance(offsets, own), -weight, q, by_centre)
        _add(advance(centres, own), -weight, q, by_centre)

    for t in range(items):
        g = _group(t, index, blocks)
        copy(advance(by_centres, g * q), q, second)
        _add(advance(tangents, t * q), by_squares[g] + 0.0, q, second)
        _pull_back(whitened, t, items, n, _LOG, 0.0, 1.0 / sizes[g], second, first, scratch)
        _unsandwich(advance(inverses, g * q), first, n, first, scratch)
        _add(first, 1.0, q, advance(by_matrices, t * q))
    return 0


@compiled
def _large_slots(kept: Pointer, items: int, n: int, lanes: Pointer) -> tuple[Pointer, ...]:
    size = items * n * (n + 2) + lane_count(lanes)
    return kept, advance(kept, size), advance(kept, 2 * size), advance(kept, 3 * size)


@compiled
def _small_slots(
    kept: Pointer, items: int, groups: int, n: int, lanes: Pointer
) -> tuple[Pointer, ...]:
    """Return 17 slots. The gradient needs the first 13, and works in the others."""
    large, small = (
        items * n * (n + 2) + lane_count(lanes),
        2 * groups * n * (n + 2) + lane_count(lanes),
    )
    a, b, c, d = _large_slots(advance(kept, 4 * large), 2 * groups, n, lanes)
    e, f, g, h = _large_slots(advance(d, small), 2 * groups, n, lanes)
    i, j, k, m = _large_slots(advance(h, small), 2 * groups, n, lanes)
    o, p, r, s = _large_slots(advance(m, small), 2 * groups, n, lanes)
    return a, b, c, d, e, f, g, h, i, j, k, m, o, p, r, s, advance(s, small)


@compiled
def _temporaries(scratch: Pointer, n: int) -> tuple[Pointer, ...]:
    """Return room for four matrices. The first is the kernels' own, the others their helpers'."""
    return _large_slots(numbers(scratch), 1, n, scratch)


@compiled
def _group(item: int, index: Indices, blocks: int) -> int:
    return index[item // blocks] * blocks + item % blocks


@compiled
def _add(source: Pointer, weight: float, size: int, target: Pointer) -> None:
    for i in range(size):
        target[i] += weight * source[i]


@compiled
def _squared_norm(array: Pointer, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += array[i] * array[i]
    return total


@compiled
def _average(
    values: Pointer, items: int, groups: int, size: int, index: Indices, blocks: int,
    sizes: Pointer, out: Pointer,
) -> None:  # fmt: skip
    clear(out, groups * size)
    for t in range(items):
        g = _group(t, index, blocks)
        _add(advance(values, t * size), 1.0 / sizes[g], size, advance(out, g * size))


@compiled
def _mirror(matrix: Pointer, n: int, out: Pointer) -> None:
    """Write the symmetric matrix that has the upper triangle of ``matrix``."""
    for i in range(n):
        for j in range(i, n):
            out[i * n + j] = out[j * n + i] = read_alone(matrix, i * n + j)


@compiled
def _transpose(matrix: Pointer, n: int, out: Pointer) -> None:
    for i in range(n):
        for j in range(n):
            out[i * n + j] = read_alone(matrix, j * n + i)


@compiled
def _times(a: Pointer, transposed: bool, b: Pointer, n: int, out: Pointer, lanes: Pointer) -> None:
    row, column = (1, n) if transposed else (n, 1)
    product(a, row, column, b, n, out, n, n, n, n, False, lanes)


@compiled
def _sandwich(r: Pointer, middle: Pointer, n: int, out: Pointer, scratch: Pointer) -> None:
    """Write Rᵀ M R. ``out`` may be M."""
    half = _temporaries(scratch, n)[1]
    _times(middle, False, r, n, half, scratch)
    _times(r, True, half, n, out, scratch)


@compiled
def _unsandwich(r: Pointer, middle: Pointer, n: int, out: Pointer, scratch: Pointer) -> None:
    """Write R M Rᵀ. ``out`` may be M."""
    transposed = _temporaries(scratch, n)[2]
    _transpose(r, n, transposed)
    _sandwich(transposed, middle, n, out, scratch)


@compiled
def _factorize(matrix: Pointer, n: int, factor: Pointer, inverse: Pointer) -> bool:
    """Write the upper triangle R with Rᵀ R = C, and R⁻¹. Return whether they exist."""
    clear(factor, n * n)
    clear(inverse, n * n)
    for i in range(n):
        for j in range(i, n):
            entry = matrix[i * n + j] + 0.0
            for k in range(i):
                entry -= factor[k * n + i] * factor[k * n + j]
            if j == i and not 0 < entry < math.inf:
                return False
            factor[i * n + j] = number_sqrt(entry) if j == i else entry / factor[i * n + i]
    for i in range(n - 1, -1, -1):
        for j in range(i, n):
            entry = 1.0 if j == i else 0.0
            for k in range(i + 1, j + 1):
                entry -= factor[i * n + k] * inverse[k * n + j]
            inverse[i * n + j] = entry / factor[i * n + i]
    return True


@compiled
def _decompose(
    solver: int, matrices: Pointer, count: int, n: int, spectrum: Pointer, kind: int,
    scratch: Pointer,
) -> bool:  # fmt: skip
    """Fill a spectrum. Return whether all its eigenvalues are well inside the function's domain."""
    values = advance(spectrum, count * n * n)
    call(solver, (0, count, count, n, scratch, matrices, values, spectrum, 0))
    least, greatest = (-70.0, 70.0) if kind == _EXP else (1e-30, 1e30)
    for k in range(count * n):
        if not least < values[k] < greatest:
            return False
    _apply(values, count * n, kind, advance(values, count * n), scratch)
    return True


@compiled
def _apply(values: Pointer, size: int, kind: int, out: Pointer, lanes: Pointer) -> None:
    for k in range(0, size, lane_count(lanes)):
        x = read_lanes(values, k, lanes)
        if kind == _LOG:
            write_lanes(out, k, log(x))
        else:
            write_lanes(out, k, exp_and_slope(x)[0] if kind == _EXP else 1 / sqrt(x))


@compiled
def _compose(
    spectrum: Pointer, item: int, count: int, n: int, weight: float, out: Pointer, scratch: Pointer
) -> None:
    """Write ``weight`` times U f(Λ) Uᵀ, and nothing beyond its end."""
    _, scaled, result, _ = _temporaries(scratch, n)
    rows, images = (
        advance(spectrum, item * n * n),
        advance(spectrum, count * n * (n + 1) + item * n),
    )
    for k in range(n):
        for j in range(0, n, lane_count(scratch)):
            write_lanes(
                scaled, k * n + j, read_lanes(rows, k * n + j, scratch) * (weight * images[k])
            )
    _times(rows, True, scaled, n, result, scratch)
    _mirror(result, n, out)


@compiled
def _pull_back(
    spectrum: Pointer, item: int, count: int, n: int, kind: int, exponent: float, weight: float,
    gradient: Pointer, out: Pointer, scratch: Pointer,
) -> float:  # fmt: skip
    """Write the gradient of `_compose` by its matrix, and return that by its weight."""
    _, slopes, _, inner = _temporaries(scratch, n)
    rows, values = advance(spectrum, item * n * n), advance(spectrum, count * n * n + item * n)
    _unsandwich(rows, gradient, n, inner, scratch)
    by_weight = 0.0
    for i in range(n):
        by_weight += inner[i * n + i] * values[count * n + i]
        # The eigenvalues ascend, so from the diagonal on, the row's own is the lesser.
        low = zeros_like(scratch[0]) + values[i]
        for j in range(i, n, lane_count(scratch)):
            high = read_lanes(values, j, scratch)
            high = where(high > low, high, low)
            if kind == _LOG:
                slope = log_slope(low, high)
            elif kind == _INVERSE_ROOT:
                slope = -1 / ((sqrt(low) + sqrt(high)) * sqrt(low) * sqrt(high))
            else:
                rate = log_slope(low, high) * exponent if kind == _POWER else zeros_like(low) + 1
                image = read_lanes(values, count * n + j, scratch)
                slope = image * rate * exp_and_slope((low - high) * rate)[1]
            write_lanes(slopes, j, slope * (weight / 2))
        for j in range(i, n):
            both = read_alone(inner, i * n + j) + read_alone(inner, j * n + i)
            inner[i * n + j] = inner[j * n + i] = both * slopes[j]
    _sandwich(rows, inner, n, out, scratch)
    return by_weight
