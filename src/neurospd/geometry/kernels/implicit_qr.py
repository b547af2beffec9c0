"""Diagonalise tridiagonal matrices by implicit QR steps (Golub and Van Loan, section 8.3.5).

Each lane deflates by itself: it has its own unreduced block and its own shift. A sweep covers
the blocks of all lanes, and outside its own block a lane turns by exactly the identity.
"""

from neurospd.geometry.kernels.householder import negligible_square
from neurospd.geometry.kernels.lanes import (
    Lanes,
    compiled,
    copysign,
    epsilon,
    fma,
    greatest,
    sqrt,
    where,
    widen,
    zeros_like,
)
from neurospd.geometry.kernels.pointers import (
    Pointer,
    advance,
)

# LAPACK's limit. About two are needed.
SWEEPS_PER_EIGENVALUE = 30


@compiled
def diagonalize(d: Pointer, e: Pointer, n: int, rows: Pointer, row_length: int) -> Lanes:
    """Turn d into the eigenvalues, and rotate ``rows`` along. Return the lanes that converged.

    ``d`` needs one finite entry of padding at its end.
    """
    start, end, shift = _deflate(d, e, n - 1)
    for _ in range(SWEEPS_PER_EIGENVALUE * n):
        last = int(greatest(end))
        if last == 0:
            break
        _sweep(d, e, int(-greatest(-start)), last, start, shift, rows, row_length)
        start, end, shift = _deflate(d, e, last)
    return end == 0


@compiled
def _deflate(d: Pointer, e: Pointer, last: int) -> tuple[Lanes, Lanes, Lanes]:
    """Zero the negligible entries of e. Return the last unreduced block's ends and its shift.

    A lane that has converged gets the end 0 and a start that no sweep reaches.
    """
    zero = zeros_like(d[0])
    tolerance = epsilon(zero) * epsilon(zero) / 4
    start, end, run_start = zero + (last + 1), zero, zero
    above, coupling, corner = zero, zero + 1, zero
    for k in range(last):
        coupled = e[k] * e[k] > fma(tolerance, abs(d[k] * d[k + 1]), negligible_square(zero))
        e[k] = where(coupled, e[k], zero)
        start, end = where(coupled, run_start, start), where(coupled, k + 1, end)
        run_start = where(coupled, run_start, k + 1)
        above, corner = where(coupled, d[k], above), where(coupled, d[k + 1], corner)
        coupling = where(coupled, e[k], coupling)
    # Wilkinson's shift: the eigenvalue of the last 2 × 2 block that is nearer to its corner.
    half_gap, square = (above - corner) * 0.5, coupling * coupling
    radius = copysign(sqrt(fma(half_gap, half_gap, square)), half_gap)
    return start, end, corner - square / (half_gap + radius)


@compiled
def _sweep(
    d: Pointer,
    e: Pointer,
    first: int,
    last: int,
    start: Lanes,
    shift: Lanes,
    rows: Pointer,
    row_length: int,
) -> None:
    """Chase each lane's bulge from its ``start`` until a zero of e absorbs it."""
    zero = zeros_like(shift)
    sine, cosine, pivot, moved = zero, zero + 1, zero, zero
    for k in range(first, last + 1):
        last_sine, last_cosine = widen(sine, rows), widen(cosine, rows)
        starts = start == k
        pivot = where(starts, d[k] - shift, pivot)
        bulge, coupling = where(starts, e[k], sine * e[k]), cosine * e[k]
        square = fma(pivot, pivot, bulge * bulge)
        turns = (bulge != 0) & (square > negligible_square(zero))
        length = sqrt(square)
        sine, cosine = where(turns, bulge / length, zero), where(turns, pivot / length, 1)
        if k > first:
            e[k - 1] = where(starts, zero, where(turns, length, pivot))
        diagonal = d[k] - moved
        mixed = fma(d[k + 1] - diagonal, sine, cosine * (coupling + coupling))
        moved = sine * mixed
        d[k] = diagonal + moved
        pivot = fma(cosine, mixed, -coupling)
        # The rows turn one step late, which gives the processor work while the root is taken.
        if k > first:
            upper, lower = advance(rows, (k - 1) * row_length), advance(rows, k * row_length)
            for j in range(row_length):
                x, y = upper[j], lower[j]
                upper[j] = fma(last_cosine, x, last_sine * y)
                lower[j] = fma(last_cosine, y, -(last_sine * x))
