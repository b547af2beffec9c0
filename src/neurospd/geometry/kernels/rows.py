"""Work on one matrix at a time, with its rows spread over the lanes."""

from neurospd.geometry.kernels.lanes import compiled, fma, zeros_like
from neurospd.geometry.kernels.pointers import Pointer, advance, lane_count, read_lanes, write_lanes


@compiled
def clear(array: Pointer, size: int) -> None:
    for i in range(size):
        array[i] = 0


@compiled
def copy(source: Pointer, size: int, target: Pointer) -> None:
    for i in range(size):
        target[i] = source[i]


@compiled
def product(
    a: Pointer, a_row: int, a_column: int, b: Pointer, b_row: int, out: Pointer, out_row: int,
    rows: int, depth: int, columns: int, adds: bool, lanes: Pointer,
) -> None:  # fmt: skip
    """Write or add A B to ``out``, for A (rows, depth) and B (depth, columns) with these strides.

    Five rows at a time fill the registers. At the end, rows repeat. Whole lanes are read and
    written, so up to a lane's width is spilt beyond each row. The last columns go first, so that
    a plain product overwrites what it spills into the next row, and needs padding only at its end.
    """
    width = lane_count(lanes)
    for j in range((columns - 1) // width * width, -1, -width):
        for i_0 in range(0, rows, 5):
            i_1, i_2 = min(i_0 + 1, rows - 1), min(i_0 + 2, rows - 1)
            i_3, i_4 = min(i_0 + 3, rows - 1), min(i_0 + 4, rows - 1)
            s_0 = s_1 = s_2 = s_3 = s_4 = zeros_like(lanes[0])
            if adds:
                s_0 = read_lanes(out, i_0 * out_row + j, lanes)
                s_1 = read_lanes(out, i_1 * out_row + j, lanes)
                s_2 = read_lanes(out, i_2 * out_row + j, lanes)
                s_3 = read_lanes(out, i_3 * out_row + j, lanes)
                s_4 = read_lanes(out, i_4 * out_row + j, lanes)
            for k in range(depth):
                x, column = read_lanes(b, k * b_row + j, lanes), advance(a, k * a_column)
                s_0, s_1 = fma(x, column[i_0 * a_row], s_0), fma(x, column[i_1 * a_row], s_1)
                s_2, s_3 = fma(x, column[i_2 * a_row], s_2), fma(x, column[i_3 * a_row], s_3)
                s_4 = fma(x, column[i_4 * a_row], s_4)
            write_lanes(out, i_0 * out_row + j, s_0)
            write_lanes(out, i_1 * out_row + j, s_1)
            write_lanes(out, i_2 * out_row + j, s_2)
            write_lanes(out, i_3 * out_row + j, s_3)
            write_lanes(out, i_4 * out_row + j, s_4)
