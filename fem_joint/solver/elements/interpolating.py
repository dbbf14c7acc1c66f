"""Interpolation of a nodal field of 20-node bricks at any points."""

import numpy as np
from scipy import sparse

from .kernels import compiled, inlined
from .shape_functions import brick_polynomials

# At most this many nearby bricks are tested for containing a target point.
_CANDIDATES = 6
# The number of target points that are located together.
_BATCH = 256
# A batch is searched for only among the bricks within this distance of its bounding box.
_NEAR_MM = 0.2
# The iteration limit for inverting a brick's isoparametric map.
_NEWTON_STEPS = 8


def interpolation(points: np.ndarray, bricks: np.ndarray, targets: np.ndarray) -> sparse.csr_array:
    """Return the matrix (targets, nodes) that interpolates a nodal field of 20-node bricks at the targets.

    ``points`` (nodes, 3) and ``targets`` (targets, 3) are in mm. A target outside the mesh is extrapolated from the
    brick that is nearest in local coordinates.
    """
    nodes = points[bricks].astype(float)
    low, high = nodes.min(axis=1), nodes.max(axis=1)
    chosen, weights = np.empty(len(targets), dtype=int), np.empty((len(targets), 20))
    for start in range(0, len(targets), _BATCH):
        batch = slice(start, start + _BATCH)
        at_mm = np.ascontiguousarray(targets[batch], dtype=float)
        near = np.flatnonzero(
            ((low <= at_mm.max(axis=0) + _NEAR_MM) & (high >= at_mm.min(axis=0) - _NEAR_MM)).all(axis=1)
        )
        near = near if len(near) >= _CANDIDATES else np.arange(len(bricks))
        _locate(nodes, low, high, near, at_mm, *brick_polynomials(), chosen[batch], weights[batch])
    weights[abs(weights) < 1e-10] = 0
    rows = np.repeat(np.arange(len(targets)), 20)
    matrix = sparse.csr_array((weights.ravel(), (rows, bricks[chosen].ravel())), shape=(len(targets), len(points)))
    matrix.eliminate_zeros()
    return matrix


@compiled
def _locate(
    nodes: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    near: np.ndarray,
    targets: np.ndarray,
    exponents: np.ndarray,
    coefficients: np.ndarray,
    chosen: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Write each target's brick, one of ``near``, to ``chosen``, and its shape functions there to ``weights``."""
    outside_mm, monomials, mapping = np.empty(len(near)), np.empty((4, 20)), np.empty((20, 3))
    for target in range(len(targets)):
        for index, brick in enumerate(near):
            outside = -np.inf
            for i in range(3):
                outside = max(outside, low[brick, i] - targets[target, i], targets[target, i] - high[brick, i])
            outside_mm[index] = outside
        best = np.inf
        for attempt in range(min(_CANDIDATES, len(near))):
            index = int(outside_mm.argmin())
            outside_mm[index] = np.inf
            for m in range(20):
                for i in range(3):
                    mapping[m, i] = 0
                    for a in range(20):
                        mapping[m, i] += coefficients[m, a] * (nodes[near[index], a, i] - targets[target, i])
            score = _invert(mapping, exponents, monomials)
            if score < best or not attempt:
                best, chosen[target] = score, near[index]
                for a in range(20):
                    weights[target, a] = 0
                    for m in range(20):
                        weights[target, a] += monomials[0, m] * coefficients[m, a]
            if best < 1e-8:
                break


@compiled
def _invert(mapping: np.ndarray, exponents: np.ndarray, monomials: np.ndarray) -> float:
    """Invert a brick's isoparametric map by Newton's method, and return how far outside the brick the target lies.

    ``mapping`` (monomials, 3) gives positions relative to the target, so its root is sought. ``monomials`` (4, 20)
    receives the monomials' values at the root, and their three derivatives.
    """
    local, powers, slopes, at = np.full(3, 0.5), np.ones((3, 3)), np.zeros((3, 3)), np.empty((4, 3))
    for step in range(_NEWTON_STEPS + 1):
        for i in range(3):
            powers[i, 1], powers[i, 2], slopes[i, 1], slopes[i, 2] = local[i], local[i] ** 2, 1, 2 * local[i]
        at[:] = 0
        for m in range(20):
            a, b, c = exponents[m, 0], exponents[m, 1], exponents[m, 2]
            x, y, z = powers[0, a], powers[1, b], powers[2, c]
            monomials[0, m], monomials[1, m] = x * y * z, slopes[0, a] * y * z
            monomials[2, m], monomials[3, m] = x * slopes[1, b] * z, x * y * slopes[2, c]
            for k in range(4):
                for i in range(3):
                    at[k, i] += monomials[k, m] * mapping[m, i]
        miss_mm, determinant = (
            np.sqrt(at[0, 0] ** 2 + at[0, 1] ** 2 + at[0, 2] ** 2),
            _triple_product(at[1], at[2], at[3]),
        )
        # A curved brick's mapping can fold outside the brick.
        if miss_mm < 1e-13 or step == _NEWTON_STEPS or abs(determinant) < 1e-15:
            break
        changes = (
            _triple_product(at[0], at[2], at[3]),
            _triple_product(at[1], at[0], at[3]),
            _triple_product(at[1], at[2], at[0]),
        )
        for i in range(3):
            local[i] = min(max(local[i] - changes[i] / determinant, -2.0), 3.0)
    return max(abs(local[0] - 0.5), abs(local[1] - 0.5), abs(local[2] - 0.5), 0.5) - 0.5 + 1e3 * miss_mm


@inlined
def _triple_product(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> float:
    return a[0] * (b[1] * c[2] - b[2] * c[1]) + a[1] * (b[2] * c[0] - b[0] * c[2]) + a[2] * (b[0] * c[1] - b[1] * c[0])
