"""The forward and the back substitution, on a factor in the bands that `frontal` writes.

``fronts``, ``nodes`` and ``values`` are fields of `Cholesky`, and ``u`` (vectors, nodes, 3) is in single precision. A
front's factor is read from memory once for all its copies and all the vectors.
"""

import numpy as np

from ..elements.kernels import compiled, inlined
from . import lanes
from .frontal import BAND, BLOCK, HEAD, aligned_empty, band_size, factor_size, rounded_up

# Tells `lanes.zeros` to make a single-precision vector as wide as a block.
_FLOAT32_BLOCK = (np.float32(0),) * BLOCK
# How far ahead in the factor to prefetch.
_PREFETCHED_ENTRIES = 1024


@compiled
def substitute_forward(fronts: np.ndarray, nodes: np.ndarray, values: np.ndarray, u: np.ndarray) -> None:
    """Apply U⁻ᵀ to ``u``. Unloaded copies of a front are skipped."""
    x = aligned_empty(len(u) * _most_entries(fronts), values)
    y, loaded = np.empty(BAND, dtype=np.float32), np.empty((len(x) // BLOCK, 2), dtype=np.int64)
    for front in range(len(fronts)):
        band, pivots, rows = fronts[front, 0], fronts[front, 1], fronts[front, 2]
        stride, count = rounded_up(rows + BAND, BLOCK), 0
        for vector in range(len(u)):
            for copy in range(fronts[front, 3]):
                loaded[count, 0], loaded[count, 1] = vector, fronts[front, 4] + copy * (rows // 3)
                count += _gather(u[vector], nodes, loaded[count, 1], pivots, x, count * stride, stride)
        for row in range(0, pivots if count else 0, BAND):
            for k in range(count):
                _forward_band(values, band, row, pivots, rows, x, k * stride, y)
            band += band_size(row, pivots, rows)
        for k in range(count):
            _scatter(x, k * stride, pivots, rows, u[loaded[k, 0]], nodes, loaded[k, 1])


@compiled
def substitute_backward(fronts: np.ndarray, nodes: np.ndarray, values: np.ndarray, u: np.ndarray) -> None:
    """Apply U⁻¹ to the one vector ``u`` (nodes, 3)."""
    x, y = aligned_empty(_most_entries(fronts), values), np.empty(BAND, dtype=np.float32)
    for front in range(len(fronts) - 1, -1, -1):
        pivots, rows, copies, first = fronts[front, 1], fronts[front, 2], fronts[front, 3], fronts[front, 4]
        stride, band = rounded_up(rows + BAND, BLOCK), fronts[front, 0] + factor_size(pivots, pivots, rows)
        for copy in range(copies):
            _gather(u, nodes, first + copy * (rows // 3), rows, x, copy * stride, stride)
        for row in range((pivots - 1) // BAND * BAND, -1, -BAND):
            band -= band_size(row, pivots, rows)
            for copy in range(copies):
                _backward_band(values, band, row, pivots, rows, x, copy * stride, y)
        for copy in range(copies):
            _scatter(x, copy * stride, pivots, pivots, u, nodes, first + copy * (rows // 3))


@inlined
def _most_entries(fronts: np.ndarray) -> int:
    """Return the size of the work array that one vector needs for all copies of any front."""
    most = BLOCK
    for front in range(len(fronts)):
        most = max(most, fronts[front, 3] * rounded_up(fronts[front, 2] + BAND, BLOCK))
    return most


@inlined
def _gather(u: np.ndarray, nodes: np.ndarray, first: int, rows: int, x: np.ndarray, start: int, size: int) -> bool:
    """Gather ``rows`` entries at ``nodes[first:]`` into ``x[start:]``, padded to ``size``. True if any is not 0."""
    has_values = False
    for a in range(rows // 3):
        node = np.uint64(nodes[np.uint64(first + a)])
        for i in range(3):
            x[np.uint64(start + 3 * a + i)] = u[node, i]
            has_values |= u[node, i] != 0
    for row in range(rows, size):
        x[np.uint64(start + row)] = 0
    return has_values


@inlined
def _scatter(x: np.ndarray, start: int, pivots: int, rows: int, u: np.ndarray, nodes: np.ndarray, first: int) -> None:
    """Write the pivot rows of ``x[start:]`` to their nodes, and add the later rows to theirs."""
    for a in range(rows // 3):
        node, kept = np.uint64(nodes[np.uint64(first + a)]), np.float32(3 * a >= pivots)
        for i in range(3):
            u[node, i] = kept * u[node, i] + x[np.uint64(start + 3 * a + i)]


@inlined
def _forward_band(
    values: np.ndarray, band: int, row: int, pivots: int, rows: int, x: np.ndarray, start: int, y: np.ndarray
) -> None:
    """Solve for a band's rows of the vector that begins at ``x[start]``, and eliminate them from its later rows."""
    zero, height = lanes.zeros(_FLOAT32_BLOCK), min(BAND, pivots - row)
    for i in range(BAND):
        solved = np.float32(0)
        for j in range(i + 1):
            solved += values[np.uint64(band + BAND * i + j)] * x[np.uint64(start + row + j)]
        y[i] = solved
    y0, y1, y2, y3, y4, y5, at = y[0], y[1], y[2], y[3], y[4], y[5], band + HEAD
    for column in range(start + (row + height) // BLOCK * BLOCK, start + rows, BLOCK):
        for i in range(BAND):
            lanes.prefetch(values, at + _PREFETCHED_ENTRIES + i * BLOCK)
        taken = y0 * lanes.load(values, at, zero) + y1 * lanes.load(values, at + BLOCK, zero)
        taken = taken + y2 * lanes.load(values, at + 2 * BLOCK, zero) + y3 * lanes.load(values, at + 3 * BLOCK, zero)
        taken = taken + y4 * lanes.load(values, at + 4 * BLOCK, zero) + y5 * lanes.load(values, at + 5 * BLOCK, zero)
        lanes.store(x, column, lanes.load(x, column, zero) - taken)
        at += BAND * BLOCK
    for i in range(height):
        x[np.uint64(start + row + i)] = y[i]


@inlined
def _backward_band(
    values: np.ndarray, band: int, row: int, pivots: int, rows: int, x: np.ndarray, start: int, y: np.ndarray
) -> None:
    """Solve for a band's rows of the vector that begins at ``x[start]``, whose later rows are known."""
    zero, height = lanes.zeros(_FLOAT32_BLOCK), min(BAND, pivots - row)
    s0 = s1 = s2 = s3 = s4 = s5 = zero
    at = band + band_size(row, pivots, rows)
    # From the last block to the first, so that the factor is read in one direction.
    for column in range(start + (rows - 1) // BLOCK * BLOCK, start + (row + height) // BLOCK * BLOCK - 1, -BLOCK):
        at -= BAND * BLOCK
        for i in range(BAND):
            lanes.prefetch(values, at - _PREFETCHED_ENTRIES + i * BLOCK)
        known = lanes.load(x, column, zero)
        s0, s1 = s0 + known * lanes.load(values, at, zero), s1 + known * lanes.load(values, at + BLOCK, zero)
        s2 += known * lanes.load(values, at + 2 * BLOCK, zero)
        s3 += known * lanes.load(values, at + 3 * BLOCK, zero)
        s4 += known * lanes.load(values, at + 4 * BLOCK, zero)
        s5 += known * lanes.load(values, at + 5 * BLOCK, zero)
    sums = (lanes.total(s0), lanes.total(s1), lanes.total(s2), lanes.total(s3), lanes.total(s4), lanes.total(s5))
    for i in range(BAND):
        y[i] = x[np.uint64(start + row + i)] - sums[i]
    for i in range(height):
        solved = np.float32(0)
        for j in range(BAND):
            solved += values[np.uint64(band + BAND * j + i)] * y[j]
        x[np.uint64(start + row + i)] = solved
