"""The forward and the back substitution, on a factor in the bands that `frontal` writes."""

import numpy as np

from . import lanes
from .frontal import BAND, BLOCK, HEAD, aligned_empty, band_size, factor_size, rounded_up
from .kernels import compiled, inlined

_SINGLES = (np.float32(0),) * BLOCK
_PREFETCHED_ENTRIES = 1024


@compiled
def substitute(fronts: np.ndarray, nodes: np.ndarray, values: np.ndarray, u: np.ndarray, is_forward: bool) -> None:
    """Apply U⁻ᵀ, or else U⁻¹, to ``u`` (vectors, nodes, 3) in single precision. The rest are fields of `Cholesky`.

    A front's copies and the vectors share one reading of its factor. Those that are zero are passed over.
    """
    most = most_copies = 0
    for front in fronts:
        most, most_copies = max(most, front[3] * rounded_up(front[2] + BAND, BLOCK)), max(most_copies, front[3])
    x, y = aligned_empty(len(u) * most, values), np.zeros(BAND, dtype=np.float32)
    is_zero = np.empty((len(u), most_copies), dtype=np.bool_)
    for visit in range(len(fronts)):
        front = fronts[visit if is_forward else len(fronts) - 1 - visit]
        band, pivots, rows, copies, front_nodes = front[0], front[1], front[2], front[3], nodes[front[4] :]
        stride, end, read = rounded_up(rows + BAND, BLOCK), 0, pivots if is_forward else rows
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
            for row in range(0, pivots if end else 0, BAND):
                for start in range(0, end, stride):
                    _forward_band(values, band, row, pivots, rows, x, start, y)
                band += band_size(row, pivots, rows)
        else:
            band += factor_size(pivots, pivots, rows)
            for row in range((pivots - 1) // BAND * BAND, -1, -BAND):
                band -= band_size(row, pivots, rows)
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
    zero, height = lanes.zeros(_SINGLES), min(BAND, pivots - row)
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
    zero, height = lanes.zeros(_SINGLES), min(BAND, pivots - row)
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
