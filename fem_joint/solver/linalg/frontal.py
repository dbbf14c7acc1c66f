"""The dense kernels of the multifrontal method: a front's matrix, its assembly and its elimination.

Rows are processed six at a time, so that their sums stay in registers. BLAS would need the triangle as rectangles, and
a copy of each block for every product.

The factor U, with K = Uᵀ U, is stored in single precision as *bands* of six rows. A band holds the inverse of its
diagonal triangle in 48 entries, and then its off-diagonal columns in blocks of (6, 16). The first block starts at a
multiple of 16, and is padded with zeros up to the first off-diagonal column.
"""

import math
from typing import NamedTuple

import numpy as np

from ..elements import kernels
from ..elements.kernels import compiled, inlined
from ..elements.repeats import Elements
from . import lanes

# The pivot rows that are eliminated before the trailing matrix is updated.
PANEL_ROWS = 96
# The rows in a band of the factor.
BAND = 6
# The columns in each of a band's blocks.
BLOCK = 16
# The entries at a band's start that hold its inverted diagonal triangle, padded to whole blocks.
HEAD = 48
# Stored rows start and end at multiples of this many columns, which two SIMD registers never exceed.
_ROW_STEP = 32
# This many columns of a panel stay in the second-level cache.
_CACHED_COLUMNS = 512


class UpperTriangle(NamedTuple):
    """The upper triangle of a symmetric matrix. Entry (i, j) is ``values[row_start[i] + j]``, for j ≥ i."""

    values: np.ndarray
    row_start: np.ndarray

    @classmethod
    def zeros(cls, rows: int, like: np.ndarray) -> "UpperTriangle":
        """Return a zero matrix in the precision of ``like``, with the padding that the kernels write into."""
        row_start, size = _row_starts(rows)
        return cls(aligned(np.zeros(size + BLOCK, like.dtype), size), row_start)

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
        """Return the square block of the rows from ``low`` to the last, ``high``. A copy frees the earlier rows."""
        start = self.row_start[low] + low if copy else 0
        values = self.values[start:].copy() if copy else self.values
        return UpperTriangle(values, self.row_start[low:high] + low - start)


class Tree(NamedTuple):
    """The elimination tree as flat arrays, with each front after its children.

    A row of ``fronts`` holds a front's numbers of pivot rows and of rows, its start in the factor, and its two
    children, which are -1 for a leaf. Each front has three lists in ``entries``, which begin at its three
    ``list_start``. The first two are the positions of each child's nodes, or for a leaf its nodes' positions and its
    elements. The third is its prescribed rows.
    """

    fronts: np.ndarray
    list_start: np.ndarray
    entries: np.ndarray


class Stiffness(NamedTuple):
    """A mesh with its moduli (n, 6, 6), of which ``tangent_index`` (elements, points) picks each point's."""

    mesh: Elements
    tangents: np.ndarray
    tangent_index: np.ndarray


@compiled
def aligned(values: np.ndarray, size: int) -> np.ndarray:
    """Return a view of ``size`` entries that is aligned to a 64-byte cache line."""
    return values[-np.int64(values.ctypes.data) % 64 // values.itemsize :][:size]


@compiled
def aligned_empty(size: int, like: np.ndarray) -> np.ndarray:
    return aligned(np.empty(size + BLOCK, like.dtype), size)


@compiled
def panel_for(rows: int, like: np.ndarray) -> np.ndarray:
    """Return a work array for the eliminated rows of one panel, in tiles of (`PANEL_ROWS`, two registers)."""
    panel = aligned_empty(PANEL_ROWS * (rows + 2 * _ROW_STEP), like)
    panel[:] = 0
    return panel


@inlined
def rounded_up(count: int, step: int) -> int:
    return (count + step - 1) // step * step


@compiled
def _row_starts(rows: int) -> tuple[np.ndarray, int]:
    row_start, size = np.empty(rows + BAND, dtype=np.int64), 0
    for row in range(len(row_start)):
        first_column = max(row - BAND, 0) // _ROW_STEP * _ROW_STEP
        row_start[row] = size - first_column
        size += rounded_up(rows + BAND, _ROW_STEP) - first_column
    return row_start, size


@inlined
def band_size(row: int, pivots: int, rows: int) -> int:
    return HEAD + BAND * (rounded_up(rows, BLOCK) - min(row + BAND, pivots) // BLOCK * BLOCK)


@compiled
def factor_size(before_row: int, pivots: int, rows: int) -> int:
    """Return the number of entries in the bands before this row, of a front that eliminates ``pivots`` rows."""
    size = 0
    for row in range(0, before_row, BAND):
        size += band_size(row, pivots, rows)
    return size


@inlined
def _extend_add(child: UpperTriangle, positions: np.ndarray, out: UpperTriangle) -> None:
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
def _subtract_products(
    matrix: UpperTriangle, panel: np.ndarray, depth: int, row: int, height: int, low: int, high: int
) -> None:
    """Subtract Pᵀ P from up to six rows, between two columns. P is the first ``depth`` rows of the panel."""
    values, zero = matrix.values, lanes.zeros(panel)
    half = lanes.count(zero)
    width = 2 * half
    a0 = row // width * width * PANEL_ROWS + row % width
    # Where the six columns of P run on into the next tile.
    room, skip = width - row % width, width * (PANEL_ROWS - 1)
    a1, a2, a3 = a0 + 1 + skip * (room <= 1), a0 + 2 + skip * (room <= 2), a0 + 3 + skip * (room <= 3)
    a4, a5 = a0 + 4 + skip * (room <= 4), a0 + 5 + skip * (room <= 5)
    for column in range(low // width * width, high, width):
        for i in range(BAND):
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
        for i in range(2 * height):
            at = matrix.row_start[row + i // 2] + column + i % 2 * half
            lanes.store(values, at, lanes.load(values, at, zero) - sums[i])


@inlined
def _invert_diagonal_block(
    matrix: UpperTriangle, row: int, height: int, block: np.ndarray, inverse: np.ndarray
) -> bool:
    """Write L⁻¹ of the block at this row to ``inverse`` (6, 6), and return whether the block is positive definite.

    A row whose diagonal entry is infinite, or that lies past ``height``, comes out as zeros.
    """
    for i in range(BAND):
        for j in range(BAND):
            inverse[i, j] = 0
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
    step, end = lanes.count(zero), rounded_up(rows, BLOCK)
    # Clear the tiles past the front's last column, which may hold stale entries of a larger front.
    for at in range(end // (2 * step) * 2 * step * PANEL_ROWS, rounded_up(rows + BAND, _ROW_STEP) * PANEL_ROWS, step):
        lanes.store(panel, at, zero)
    block, inverse, band = np.empty((BAND, BAND)), np.empty((BAND, BAND)), factor_size(low, pivots, rows)
    for row in range(low, min(low + PANEL_ROWS, pivots), BAND):
        height = min(BAND, pivots - row)
        first = (row + height) // BLOCK * BLOCK
        if row > low:
            _subtract_products(matrix, panel, row - low, row, height, row, rows)
        if not _invert_diagonal_block(matrix, row, height, block, inverse):
            return False
        for i in range(BAND):
            for j in range(BAND):
                factor[band + BAND * i + j] = inverse[i, j]
        for i in range(height):
            for column in range(first, row + height):
                values[starts[row + i] + column] = 0
        for column in range(first, end, step):
            in_panel = column // (2 * step) * 2 * step * PANEL_ROWS + column % (2 * step)
            in_factor = band + HEAD + (column - first) // BLOCK * BLOCK * BAND + column % BLOCK
            for i in range(BAND):
                solved = zero
                for j in range(min(i + 1, height)):
                    solved += inverse[i, j] * lanes.load(values, starts[row + j] + column, zero)
                lanes.store(panel, in_panel + (row - low + i) * 2 * step, solved)
                lanes.store(factor, in_factor + i * BLOCK, solved)
        band += band_size(row, pivots, rows)
    return True


@compiled
def update_trailing(
    matrix: UpperTriangle, panel: np.ndarray, low: int, pivots: int, rows: int, part: int, parts: int
) -> None:
    """Subtract a factorised panel's products from the later rows, or from one of several ``parts`` of them."""
    high = min(low + PANEL_ROWS, pivots)
    for left in range(high // _ROW_STEP * _ROW_STEP, rows, _CACHED_COLUMNS):
        right = min(left + _CACHED_COLUMNS, rows)
        for row in range(high + part * BAND, right, parts * BAND):
            _subtract_products(matrix, panel, high - low, row, min(BAND, rows - row), max(left, row), right)


@compiled
def assembled(
    tree: Tree, index: int, stiffness: Stiffness, first: UpperTriangle, second: UpperTriangle, matrix: UpperTriangle
) -> UpperTriangle:
    """Add a front's elements, or its two children's complements, to its zero ``matrix``, and return that."""
    starts = tree.list_start[3 * index :]
    positions, others = tree.entries[starts[0] : starts[1]], tree.entries[starts[1] : starts[2]]
    if tree.fronts[index, 3] < 0:
        mesh, tangents, tangent_index = stiffness
        kernels.add_stiffness(mesh, tangents, tangent_index, others, positions, matrix.values, matrix.row_start)
    else:
        _extend_add(first, positions, matrix)
        _extend_add(second, others, matrix)
    for row in tree.entries[starts[2] : starts[3]]:
        matrix.values[matrix.row_start[row] + row] = np.inf
    return matrix


@compiled
def factorise_tree(
    tree: Tree, stiffness: Stiffness, superelement: UpperTriangle, factor: np.ndarray
) -> tuple[UpperTriangle, bool]:
    """Factorise all fronts in turn. Returns the last one's complement, and whether all were positive definite."""
    complements, last_use = [superelement] * (len(tree.fronts) + 1), np.empty(len(tree.fronts) + 1, dtype=np.int64)
    most_rows = 0
    for index, front in enumerate(tree.fronts):
        last_use[front[3]], last_use[front[4]], most_rows = index, index, max(most_rows, front[1])
    panel = panel_for(most_rows, superelement.values)
    for index, front in enumerate(tree.fronts):
        pivots, rows, start, first, second = front[0], front[1], front[2], front[3], front[4]
        row_start, size = _row_starts(rows)
        matrix = UpperTriangle(aligned_empty(size, panel), row_start)
        matrix.values[:] = 0
        assembled(tree, index, stiffness, complements[first], complements[second], matrix)
        for child in (first, second):
            if last_use[child] == index:
                complements[child] = superelement
        for low in range(0, pivots, PANEL_ROWS):
            if not factorise_panel(matrix, panel, low, pivots, rows, factor[start:]):
                return superelement, False
            update_trailing(matrix, panel, low, pivots, rows, np.int64(0), np.int64(1))
        complements[index] = UpperTriangle(matrix.values, row_start[pivots:rows] + pivots)
    return complements[-2], True
