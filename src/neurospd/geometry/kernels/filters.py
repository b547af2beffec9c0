"""The covariance of filtered signals from their lagged products, and its gradient.

`neurospd.nn.lagged` has the mathematics. Here one trial is treated at a time, with the rows of its
matrices spread over the lanes, so that its moments are read once and all else stays in the cache.
The letters are those of that module, with p = C F filtered channels, ordered by channel first.
Rows are padded to a whole number of lanes, and nothing reads the padding into a result.
"""

from neurospd.geometry.kernels.lanes import compiled, fma, number_sqrt, zeros_like
from neurospd.geometry.kernels.pointers import (
    Indices,
    Pointer,
    advance,
    lane_count,
    numbers,
    read_alone,
    read_lanes,
    write_lanes,
)
from neurospd.geometry.kernels.rows import clear, copy, product


def lagged_products(
    start: int, stop: int, count: int, channels: int, scratch: Pointer,
    taps: int, length: int, rings: Pointer, out: Pointer,
) -> int:  # fmt: skip
    """Write the products (count, C, K, C) of ``rings`` (count, length + K - 1, C).

    With time first, the K samples of all channels from t on are one run of memory.
    """
    columns, size = taps * channels, (length + taps - 1) * channels
    stride = columns + -columns % lane_count(scratch)
    result, ring = numbers(scratch), advance(numbers(scratch), channels * stride)
    clear(advance(ring, size), lane_count(scratch))
    for index in range(start, stop):
        copy(advance(rings, index * size), size, ring)
        product(ring, 1, channels, ring, channels, result, stride,
                channels, length, columns, False, scratch)  # fmt: skip
        for i in range(channels):
            row = advance(out, (index * channels + i) * columns)
            copy(advance(result, i * stride), columns, row)
    return 0


def filtered_scatter(
    start: int, stop: int, count: int, channels: int, scratch: Pointer,
    filters: int, taps: int, m: int, n_samples: int, trials: Indices,
    products: Pointer, seams: Pointer, temporal: Pointer, spatial: Pointer,
    kept: Pointer, kept_size: int, out: Pointer,
) -> int:  # fmt: skip
    """Write the covariances (count, m, m) of ``trials``, and keep what their gradient needs."""
    p, pairs = channels * filters, filters * filters
    pp, mm, tt, ff = _padded(p, m, taps - 1, pairs, scratch)
    a, a_t, lags, seam, square, by_pair, scatter, _ = _lay_out(
        scratch, spatial, channels, filters, taps, m
    )
    for f in range(filters):
        for g in range(filters):
            for d in range(taps):
                total = 0.0
                for k in range(taps - d):
                    total += temporal[f * taps + k] * temporal[g * taps + k + d]
                lags[d * ff + f * filters + g] = total if d else total / 2
    surplus = advance(square, m * mm)
    for index in range(start, stop):
        mixed = advance(kept, index * kept_size)
        filtered, straddling = advance(mixed, m * pp), advance(mixed, m * pp + p * tt)
        copy(advance(seams, trials[index] * channels * 2 * (taps - 1)),
             channels * 2 * (taps - 1), seam)  # fmt: skip
        for i in range(channels):
            moments = advance(products, (trials[index] * channels + i) * taps * channels)
            product(moments, 1, channels, lags, ff, advance(by_pair, i * channels * ff), ff,
                    channels, taps, pairs, False, scratch)  # fmt: skip
            product(temporal, taps, 1, advance(seam, i * 2 * (taps - 1)), 1,
                    advance(filtered, i * filters * tt), tt,
                    filters, taps, taps - 1, False, scratch)  # fmt: skip
        # Negative lags are the transposes of the positive ones.
        for f in range(filters):
            for g in range(filters):
                for i in range(channels):
                    own = advance(by_pair, i * channels * ff + f * filters + g)
                    mirrored = advance(by_pair, i * ff + g * filters + f)
                    row = advance(scatter, (i * filters + f) * pp + g)
                    column = advance(scatter, g * pp + i * filters + f)
                    for j in range(i + (g < f), channels):
                        entry = read_alone(own, j * ff) + read_alone(mirrored, j * channels * ff)
                        row[j * filters] = column[j * filters * pp] = entry
        product(a, pp, 1, scatter, pp, mixed, pp, m, p, p, False, scratch)
        product(mixed, pp, 1, a_t, mm, square, mm, m, p, m, False, scratch)
        product(filtered, 1, tt, a_t, mm, straddling, mm, taps - 1, p, m, False, scratch)
        for j in range(0, mm, lane_count(scratch)):
            sums = zeros_like(scratch[0])
            for t in range(taps - 1):
                sums = sums + read_lanes(straddling, t * mm + j, scratch)
            write_lanes(straddling, (taps - 1) * mm + j, sums * (1 / number_sqrt(n_samples)))
        product(straddling, 1, mm, straddling, mm, surplus, mm, m, taps, m, False, scratch)
        result = advance(out, index * m * m)
        for i in range(m):
            for j in range(i, m):
                entry = (square[i * mm + j] - surplus[i * mm + j]) * (1 / n_samples)
                result[i * m + j] = result[j * m + i] = entry
    return 0


def filter_gradients(
    start: int, stop: int, count: int, channels: int, scratch: Pointer,
    filters: int, taps: int, m: int, n_samples: int, trials: Indices,
    products: Pointer, seams: Pointer, temporal: Pointer, spatial: Pointer,
    kept: Pointer, kept_size: int, gradients: Pointer, by_temporal: Pointer, by_spatial: Pointer,
) -> int:  # fmt: skip
    """Write the gradients by both filters, summed over each run of as many trials as lanes."""
    p, pairs, width = channels * filters, filters * filters, lane_count(scratch)
    pp, mm, tt, ff = _padded(p, m, taps - 1, pairs, scratch)
    kk = -(-taps // width) * width
    a, _, by_lags, seam, square, by_pair, scatter, spare = _lay_out(
        scratch, spatial, channels, filters, taps, m
    )
    pulled, by_straddling = spare, advance(spare, m * pp)
    by_filtered = advance(by_straddling, taps * mm)
    by_a = advance(by_filtered, taps * pp)
    by_a_t, by_taps = advance(by_a, m * pp), advance(by_a, m * pp + p * mm)
    for first in range(start, stop, width):
        clear(by_lags, taps * ff)
        clear(by_a, m * pp + p * mm + filters * kk)
        for index in range(first, min(first + width, stop)):
            mixed, given = advance(kept, index * kept_size), advance(gradients, index * m * m)
            filtered, straddling = advance(mixed, m * pp), advance(mixed, m * pp + p * tt)
            for i in range(m):
                for j in range(i, m):
                    entry = (given[i * m + j] + given[j * m + i]) * (1 / n_samples)
                    square[i * mm + j] = square[j * mm + i] = entry
            product(square, mm, 1, mixed, pp, by_a, pp, m, m, p, True, scratch)
            product(square, mm, 1, a, pp, pulled, pp, m, m, p, False, scratch)
            product(a, 1, pp, pulled, pp, scatter, pp, p, m, p, False, scratch)

            # The seam's part is subtracted from the covariance; its sign is applied at the end.
            product(straddling, mm, 1, square, mm, by_straddling, mm, taps, m, m, False, scratch)
            for j in range(0, mm, width):
                sums = read_lanes(by_straddling, (taps - 1) * mm + j, scratch)
                for t in range(taps - 1):
                    own = read_lanes(by_straddling, t * mm + j, scratch)
                    write_lanes(
                        by_straddling, t * mm + j, fma(sums, 1 / number_sqrt(n_samples), own)
                    )
            product(filtered, tt, 1, by_straddling, mm, by_a_t, mm, p, taps - 1, m, True, scratch)
            product(by_straddling, mm, 1, a, pp, by_filtered, pp, taps - 1, m, p, False, scratch)
            copy(advance(seams, trials[index] * channels * 2 * (taps - 1)),
                 channels * 2 * (taps - 1), seam)  # fmt: skip

            for i in range(channels):
                for f in range(filters):
                    for g in range(filters):
                        row = advance(scatter, (i * filters + f) * pp + g)
                        for j in range(channels):
                            by_pair[j * ff + f * filters + g] = read_alone(row, j * filters)
                moments = advance(products, (trials[index] * channels + i) * taps * channels)
                product(moments, channels, 1, by_pair, ff, by_lags, ff,
                        taps, channels, pairs, True, scratch)  # fmt: skip
                product(advance(by_filtered, i * filters), 1, pp,
                        advance(seam, i * 2 * (taps - 1)), 1, by_taps, kk,
                        filters, taps - 1, taps, True, scratch)  # fmt: skip

        out = advance(by_spatial, first // width * m * p)
        for row_index in range(m):
            for f in range(filters):
                for i in range(channels):
                    q = i * filters + f
                    entry = by_a[row_index * pp + q] - by_a_t[q * mm + row_index]
                    out[row_index * p + f * channels + i] = entry
        out = advance(by_temporal, first // width * filters * taps)
        for f in range(filters):
            for k in range(taps):
                total = 0.0 - by_taps[f * kk + k]
                for g in range(filters):
                    for other in range(taps):
                        pair = f * filters + g if other >= k else g * filters + f
                        total += by_lags[abs(other - k) * ff + pair] * temporal[g * taps + other]
                out[f * taps + k] = total
    return 0


@compiled
def _padded(a: int, b: int, c: int, d: int, lanes: Pointer) -> tuple[int, int, int, int]:
    width = lane_count(lanes)
    return a + -a % width, b + -b % width, c + -c % width, d + -d % width


@compiled
def _lay_out(
    scratch: Pointer, spatial: Pointer, channels: int, filters: int, taps: int, m: int
) -> tuple[Pointer, ...]:
    """Divide the scratch memory, and start it with the mixing and its transpose."""
    p, width = channels * filters, lane_count(scratch)
    pp, mm, seam_size, ff = _padded(p, m, channels * 2 * taps + width, filters * filters, scratch)
    a = numbers(scratch)
    a_t, lags = advance(a, m * pp), advance(a, m * pp + p * mm)
    seam = advance(lags, taps * ff)
    square = advance(seam, seam_size)
    by_pair = advance(square, 2 * m * mm)
    scatter = advance(by_pair, channels * channels * ff)
    clear(a, m * pp + p * mm + taps * ff + seam_size + 2 * m * mm + channels**2 * ff + p * pp)
    for row in range(m):
        for f in range(filters):
            for i in range(channels):
                q = i * filters + f
                a[row * pp + q] = a_t[q * mm + row] = spatial[row * p + f * channels + i]
    return a, a_t, lags, seam, square, by_pair, scatter, advance(scatter, p * pp)
