"""The dense kernels of the multifrontal method: a front's matrix, its elimination, and the substitutions.

Rows go six at a time, so that their sums stay in registers. BLAS would need the triangle as rectangles, and a copy of
each block for every product.

The factor U, with K = Uᵀ U, is stored in single precision as *bands* of six rows. A band has the inverse of its
triangle on the diagonal in 48 entries, and then its other columns in blocks of (6, 16). It starts at the last multiple
of 16 before its first such column, and has zeros up to there.
"""

import math
from typing import NamedTuple

import numpy as np

from . import lanes
from .kernels import compiled, inlined

PANEL_ROWS = 96
_BAND, _BLOCK, _HEAD = 6, 16, 48
_SINGLES = (np.float32(0),) * _BLOCK
# Rows are stored between multiples of this, which is two registers at most.
_ROW_STEP = 32
# This many columns of a panel stay in the second-level cache.
_CACHED_COLUMNS = 512
_PREFETCHED_ENTRIES = 1024


class UpperTriangle(NamedTuple):
    """The upper triangle of a symmetric matrix. Entry (i, j) is ``values[row_start[i] + j]``, for j ≥ i."""

    values: np.ndarray
    row_start: np.ndarray

    @classmethod
    def zeros(cls, rows: int, precision: type) -> "UpperTriangle":
        """Return a zero matrix, with the margins that the kernels write over."""
        row_start, size = _row_starts(rows)
        return cls(aligned(np.zeros(size + _BLOCK, precision))[:size], row_start)

    @classmethod
    def of(cls, matrix: np.ndarray) -> "UpperTriangle":
        """Return a view of a full symmetric matrix."""
        return cls(matrix.ravel(), len(matrix) * np.arange(len(matrix)))

    def dense(self) -> np.ndarray:
        """Return the full symmetric matrix."""
        size = len(self.row_start)
        matrix = np.empty((size, size))
        for row, start in enumerate(self.row_start):
            matrix[row, row:] = matrix[row:, row] = self.values[start + row : start + size]
        return matrix

    def trailing_block(self, low: int, high: int, copy: bool) -> "UpperTriangle":
        """Return the square block of the rows from ``low`` to the last one, ``high``. A copy frees the other rows."""
        start = self.row_start[low] + low if copy else 0
        return UpperTriangle(self.values[start:].copy() if copy else self.values, self.row_start[low:high] + low - start)


def aligned(values: np.ndarray) -> np.ndarray:
    """Drop up to 15 leading entries, so that the rest start on a line of the processor's cache."""
    return values[-values.ctypes.data % 64 // values.itemsize :]


def panel_for(rows: int, precision: type) -> np.ndarray:
    """Return room for the eliminated rows of one panel, in tiles of (`PANEL_ROWS`, two registers)."""
    return aligned(np.zeros(PANEL_ROWS * (rows + 2 * _ROW_STEP) + _BLOCK, precision))


@compiled
def _rounded_up(count: int, step: int) -> int:
    return (count + step - 1) // step * step


@compiled
def _row_starts(rows: int) -> tuple[np.ndarray, int]:
    row_start, size = np.empty(rows + _BAND, dtype=np.int64), 0
    for row in range(len(row_start)):
        first_column = max(row - _BAND, 0) // _ROW_STEP * _ROW_STEP
        row_start[row] = size - first_column
        size += _rounded_up(rows + _BAND, _ROW_STEP) - first_column
    return row_start, size


@compiled
def _band_size(row: int, pivots: int, rows: int) -> int:
    return _HEAD + _BAND * (_rounded_up(rows, _BLOCK) - min(row + _BAND, pivots) // _BLOCK * _BLOCK)


@compiled
def factor_size(before_row: int, pivots: int, rows: int) -> int:
    """Return the number of entries in the bands before this row, of a front that eliminates ``pivots`` rows."""
    size = 0
    for row in range(0, before_row, _BAND):
        size += _band_size(row, pivots, rows)
    return size


@compiled
def extend_add(child: UpperTriangle, positions: np.ndarray, out: UpperTriangle) -> None:
    """Add a child's Schur complement to its parent's matrix, at the nodes in ``positions``."""
    source, target, index = child.values, out.values, np.uint64
    for a in range(len(positions)):
        row = 3 * positions[a]
        from_0, from_1, from_2 = child.row_start[3 * a], child.row_start[3 * a + 1], child.row_start[3 * a + 2]
        to_0, to_1, to_2 = out.row_start[row], out.row_start[row + 1], out.row_start[row + 2]
        for c in range(a, len(positions)):
            column = 3 * positions[c]
            for j in range(3):
                if row <= column:
                    at_0, at_1, at_2 = to_0 + column + j, to_1 + column + j, to_2 + column + j
                else:
                    at_0 = out.row_start[index(column + j)] + row
                    at_1, at_2 = at_0 + 1, at_0 + 2
                target[index(at_0)] += source[index(from_0 + 3 * c + j)]
                target[index(at_1)] += source[index(from_1 + 3 * c + j)]
                target[index(at_2)] += source[index(from_2 + 3 * c + j)]


@compiled
def _subtract_products(matrix: UpperTriangle, panel: np.ndarray, depth: int, row: int, low: int, high: int) -> None:
    """Subtract Pᵀ P from six rows, between two columns. P is the first ``depth`` rows of the panel."""
    values, zero = matrix.values, lanes.zeros(panel)
    half = lanes.count(zero)
    width = 2 * half
    a0 = row // width * width * PANEL_ROWS + row % width
    # Where the six columns of P run on into the next tile.
    room, skip = width - row % width, width * (PANEL_ROWS - 1)
    a1, a2, a3 = a0 + 1 + skip * (room <= 1), a0 + 2 + skip * (room <= 2), a0 + 3 + skip * (room <= 3)
    a4, a5 = a0 + 4 + skip * (room <= 4), a0 + 5 + skip * (room <= 5)
    for column in range(low // width * width, high, width):
        for i in range(_BAND):
            lanes.prefetch(values, matrix.row_start[row + i] + column)
            lanes.prefetch(values, matrix.row_start[row + i] + column + half)
        l0 = l1 = l2 = l3 = l4 = l5 = r0 = r1 = r2 = r3 = r4 = r5 = zero
        for k in range(0, depth * width, width):
            at = column * PANEL_ROWS + k
            left, right = lanes.load(panel, at, zero), lanes.load(panel, at + half, zero)
            p0, p1, p2 = panel[np.uint64(a0 + k)], panel[np.uint64(a1 + k)], panel[np.uint64(a2 + k)]
            l0, r0, l1, r1 = l0 + p0 * left, r0 + p0 * right, l1 + p1 * left, r1 + p1 * right
            l2, r2 = l2 + p2 * left, r2 + p2 * right
            p3, p4, p5 = panel[np.uint64(a3 + k)], panel[np.uint64(a4 + k)], panel[np.uint64(a5 + k)]
            l3, r3, l4, r4 = l3 + p3 * left, r3 + p3 * right, l4 + p4 * left, r4 + p4 * right
            l5, r5 = l5 + p5 * left, r5 + p5 * right
        sums = (l0, r0, l1, r1, l2, r2, l3, r3, l4, r4, l5, r5)
        for i in range(2 * _BAND):
            at = matrix.row_start[row + i // 2] + column + i % 2 * half
            lanes.store(values, at, lanes.load(values, at, zero) - sums[i])


@compiled
def _invert_diagonal_block(matrix: UpperTriangle, row: int, height: int, block: np.ndarray, inverse: np.ndarray) -> bool:
    """Write L⁻¹ of the block at this row to ``inverse`` (6, 6), and return whether the block is positive definite.

    A row whose diagonal entry is infinite, or that lies past ``height``, comes out as zeros.
    """
    inverse[:] = 0
    for i in range(height):
        inverse[i, i] = 1
        for j in range(i, height):
            block[i, j] = matrix.values[matrix.row_start[row + i] + row + j]
    for i in range(height):
        if not block[i, i] > 0:
            return False
        scale = 1 / math.sqrt(block[i, i])
        for j in range(i + 1):
            inverse[i, j] *= scale
        for later in range(i + 1, height):
            coupling = block[i, later] * scale
            for j in range(i + 1):
                inverse[later, j] -= coupling * inverse[i, j]
            for j in range(later, height):
                block[later, j] -= coupling * scale * block[i, j]
    return True


@compiled
def factorise_panel(
    matrix: UpperTriangle, panel: np.ndarray, low: int, pivots: int, rows: int, factor: np.ndarray
) -> bool:
    """Turn the panel of rows from ``low`` on into rows of U, in ``panel`` and in the front's ``factor``.

    Returns whether they are positive definite.
    """
    values, starts, zero = matrix.values, matrix.row_start, lanes.zeros(panel)
    step, end = lanes.count(zero), _rounded_up(rows, _BLOCK)
    block, inverse, band = np.empty((_BAND, _BAND)), np.empty((_BAND, _BAND)), factor_size(low, pivots, rows)
    for row in range(low, min(low + PANEL_ROWS, pivots), _BAND):
        height = min(_BAND, pivots - row)
        first = (row + height) // _BLOCK * _BLOCK
        if row > low:
            # Of a last band of three rows, the other three are left to `update_trailing`.
            spared = values[starts[row + 3] + row : starts[row + 5] + end if height < _BAND else 0].copy()
            _subtract_products(matrix, panel, row - low, row, row, rows)
            values[starts[row + 3] + row :][: len(spared)] = spared
        if not _invert_diagonal_block(matrix, row, height, block, inverse):
            return False
        for i in range(_BAND):
            for j in range(_BAND):
                factor[band + _BAND * i + j] = inverse[i, j]
        for i in range(height):
            values[starts[row + i] + first : starts[row + i] + row + height] = 0
        for column in range(first, end, step):
            in_panel = column // (2 * step) * 2 * step * PANEL_ROWS + column % (2 * step)
            in_factor = band + _HEAD + (column - first) // _BLOCK * _BLOCK * _BAND + column % _BLOCK
            for i in range(_BAND):
                solved = zero
                for j in range(min(i + 1, height)):
                    solved += inverse[i, j] * lanes.load(values, starts[row + j] + column, zero)
                lanes.store(panel, in_panel + (row - low + i) * 2 * step, solved)
                lanes.store(factor, in_factor + i * _BLOCK, solved)
        band += _band_size(row, pivots, rows)
    return True


@compiled
def update_trailing(
    matrix: UpperTriangle, panel: np.ndarray, low: int, pivots: int, rows: int, part: int, parts: int
) -> None:
    """Subtract a factorised panel's products from the later rows, or from one of several ``parts`` of them."""
    high = min(low + PANEL_ROWS, pivots)
    for left in range(high // _ROW_STEP * _ROW_STEP, rows, _CACHED_COLUMNS):
        right = min(left + _CACHED_COLUMNS, rows)
        for row in range(high + part * _BAND, right, parts * _BAND):
            _subtract_products(matrix, panel, high - low, row, max(left, row), right)


@compiled
def substitute(fronts: np.ndarray, nodes: np.ndarray, values: np.ndarray, u: np.ndarray, is_forward: bool) -> None:
    """Apply U⁻ᵀ, or else U⁻¹, to ``u`` (vectors, nodes, 3) in single precision. The rest are fields of `Cholesky`.

    A front's copies and the vectors share one reading of its factor. Those that are zero are passed over.
    """
    most = most_copies = 0
    for front in fronts:
        most, most_copies = max(most, front[3] * _rounded_up(front[2] + _BAND, _BLOCK)), max(most_copies, front[3])
    room, is_zero = np.empty(len(u) * most + _BLOCK, dtype=np.float32), np.empty((len(u), most_copies), dtype=np.bool_)
    x, y = room[-np.int64(room.ctypes.data) % 64 // 4 :], np.zeros(_BAND, dtype=np.float32)
    for visit in range(len(fronts)):
        front = fronts[visit if is_forward else len(fronts) - 1 - visit]
        band, pivots, rows, copies, front_nodes = front[0], front[1], front[2], front[3], nodes[front[4] :]
        stride, end, read = _rounded_up(rows + _BAND, _BLOCK), 0, pivots if is_forward else rows
        for vector in range(len(u)):
            for copy in range(copies):
                has_values = False
                for a in range(read // 3):
                    node = np.uint64(front_nodes[np.uint64(copy * (rows // 3) + a)])
                    for i in range(3):
                        x[np.uint64(end + 3 * a + i)] = u[vector, node, i]
                        has_values |= u[vector, node, i] != 0
                is_zero[vector, copy] = not has_values
                if has_values:
                    x[end + read : end + stride] = 0
                    end += stride
        if is_forward:
            for row in range(0, pivots if end else 0, _BAND):
                for start in range(0, end, stride):
                    _forward_band(values, band, row, pivots, rows, x, start, y)
                band += _band_size(row, pivots, rows)
        else:
            band += factor_size(pivots, pivots, rows)
            for row in range((pivots - 1) // _BAND * _BAND, -1, -_BAND):
                band -= _band_size(row, pivots, rows)
                for start in range(0, end, stride):
                    _backward_band(values, band, row, pivots, rows, x, start, y)
        start = 0
        for vector in range(len(u)):
            for copy in range(copies):
                if is_zero[vector, copy]:
                    continue
                for a in range((rows if is_forward else pivots) // 3):
                    # The pivot rows are overwritten, and the later rows are added to.
                    node, kept = np.uint64(front_nodes[np.uint64(copy * (rows // 3) + a)]), np.float32(3 * a >= pivots)
                    for i in range(3):
                        u[vector, node, i] = kept * u[vector, node, i] + x[np.uint64(start + 3 * a + i)]
                start += stride


@inlined
def _forward_band(
    values: np.ndarray, band: int, row: int, pivots: int, rows: int, x: np.ndarray, start: int, y: np.ndarray
) -> None:
    """Solve for a band's rows of the vector that begins at ``x[start]``, and take them from its later rows."""
    zero, height = lanes.zeros(_SINGLES), min(_BAND, pivots - row)
    for i in range(_BAND):
        solved = np.float32(0)
        for j in range(i + 1):
            solved += values[np.uint64(band + _BAND * i + j)] * x[np.uint64(start + row + j)]
        y[i] = solved
    y0, y1, y2, y3, y4, y5, at = y[0], y[1], y[2], y[3], y[4], y[5], band + _HEAD
    for column in range(start + (row + height) // _BLOCK * _BLOCK, start + rows, _BLOCK):
        for i in range(_BAND):
            lanes.prefetch(values, at + _PREFETCHED_ENTRIES + i * _BLOCK)
        taken = y0 * lanes.load(values, at, zero) + y1 * lanes.load(values, at + _BLOCK, zero)
        taken = taken + y2 * lanes.load(values, at + 2 * _BLOCK, zero) + y3 * lanes.load(values, at + 3 * _BLOCK, zero)
        taken = taken + y4 * lanes.load(values, at + 4 * _BLOCK, zero) + y5 * lanes.load(values, at + 5 * _BLOCK, zero)
        lanes.store(x, column, lanes.load(x, column, zero) - taken)
        at += _BAND * _BLOCK
    for i in range(height):
        x[np.uint64(start + row + i)] = y[i]


@inlined
def _backward_band(
    values: np.ndarray, band: int, row: int, pivots: int, rows: int, x: np.ndarray, start: int, y: np.ndarray
) -> None:
    """Solve for a band's rows of the vector that begins at ``x[start]``, whose later rows are known."""
    zero, height = lanes.zeros(_SINGLES), min(_BAND, pivots - row)
    s0 = s1 = s2 = s3 = s4 = s5 = zero
    at = band + _band_size(row, pivots, rows)
    # From the last block to the first, so that the factor is read in one direction.
    for column in range(start + (rows - 1) // _BLOCK * _BLOCK, start + (row + height) // _BLOCK * _BLOCK - 1, -_BLOCK):
        at -= _BAND * _BLOCK
        for i in range(_BAND):
            lanes.prefetch(values, at - _PREFETCHED_ENTRIES + i * _BLOCK)
        known = lanes.load(x, column, zero)
        s0, s1 = s0 + known * lanes.load(values, at, zero), s1 + known * lanes.load(values, at + _BLOCK, zero)
        s2 += known * lanes.load(values, at + 2 * _BLOCK, zero)
        s3 += known * lanes.load(values, at + 3 * _BLOCK, zero)
        s4 += known * lanes.load(values, at + 4 * _BLOCK, zero)
        s5 += known * lanes.load(values, at + 5 * _BLOCK, zero)
    sums = (lanes.total(s0), lanes.total(s1), lanes.total(s2), lanes.total(s3), lanes.total(s4), lanes.total(s5))
    for i in range(_BAND):
        y[i] = x[np.uint64(start + row + i)] - sums[i]
    for i in range(height):
        solved = np.float32(0)
        for j in range(_BAND):
            solved += values[np.uint64(band + _BAND * j + i)] * y[j]
        x[np.uint64(start + row + i)] = solved
