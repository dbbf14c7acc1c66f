"""Compiled loops over elements.

Element e owns the entries ``start[e]:start[e + 1]`` of ``nodes`` and of ``gradients`` (entries, points, 3), so
that one which is tied to other nodes simply has more entries. ``weights`` is (elements, points), and strains and
stresses are (elements, points, 6) in Mandel's form.
"""

import math

import numpy as np
from numba import njit

_ROOT_HALF = math.sqrt(0.5)
compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})


@compiled
def _most_entries(start: np.ndarray) -> int:
    most = 0
    for e in range(len(start) - 1):
        most = max(most, start[e + 1] - start[e])
    return most


@compiled
def strains(
    start: np.ndarray,
    nodes: np.ndarray,
    gradients: np.ndarray,
    weights: np.ndarray,
    u: np.ndarray,
    out: np.ndarray,
) -> None:
    """B u, from displacements (nodes, 3)."""
    own = np.empty((_most_entries(start), 3))
    for e in range(len(weights)):
        g = gradients[start[e] : start[e + 1]]
        for a in range(len(g)):
            for i in range(3):
                own[a, i] = u[nodes[start[e] + a], i]
        for q in range(weights.shape[1]):
            xx = yy = zz = yz = xz = xy = 0.0
            for a in range(len(g)):
                gx, gy, gz = g[a, q, 0], g[a, q, 1], g[a, q, 2]
                ux, uy, uz = own[a, 0], own[a, 1], own[a, 2]
                xx += gx * ux
                yy += gy * uy
                zz += gz * uz
                yz += gz * uy + gy * uz
                xz += gz * ux + gx * uz
                xy += gy * ux + gx * uy
            out[e, q, 0], out[e, q, 1], out[e, q, 2] = xx, yy, zz
            out[e, q, 3], out[e, q, 4], out[e, q, 5] = _ROOT_HALF * yz, _ROOT_HALF * xz, _ROOT_HALF * xy


@compiled
def forces(
    start: np.ndarray,
    nodes: np.ndarray,
    gradients: np.ndarray,
    weights: np.ndarray,
    stress: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add ∫ Bᵀ σ dV to nodal forces (nodes, 3)."""
    s = np.empty((weights.shape[1], 6))
    for e in range(len(weights)):
        for q in range(weights.shape[1]):
            for i in range(3):
                s[q, i] = weights[e, q] * stress[e, q, i]
                s[q, i + 3] = weights[e, q] * stress[e, q, i + 3] * _ROOT_HALF
        for a in range(start[e], start[e + 1]):
            fx = fy = fz = 0.0
            for q in range(weights.shape[1]):
                gx, gy, gz = gradients[a, q, 0], gradients[a, q, 1], gradients[a, q, 2]
                fx += gx * s[q, 0] + gy * s[q, 5] + gz * s[q, 4]
                fy += gx * s[q, 5] + gy * s[q, 1] + gz * s[q, 3]
                fz += gx * s[q, 4] + gy * s[q, 3] + gz * s[q, 2]
            out[nodes[a], 0] += fx
            out[nodes[a], 1] += fy
            out[nodes[a], 2] += fz


@compiled
def multiply(tangents: np.ndarray, slots: np.ndarray, tensors: np.ndarray) -> None:
    """Replace each point's tensor by its product with ``tangents[slots[e, q]]``."""
    old = np.empty(6)
    for e in range(slots.shape[0]):
        for q in range(slots.shape[1]):
            for i in range(6):
                old[i] = tensors[e, q, i]
            for i in range(6):
                total = 0.0
                for j in range(6):
                    total += tangents[slots[e, q], i, j] * old[j]
                tensors[e, q, i] = total


@compiled
def assemble(
    start: np.ndarray,
    nodes: np.ndarray,
    gradients: np.ndarray,
    weights: np.ndarray,
    tangents: np.ndarray,
    slots: np.ndarray,
    column_start: np.ndarray,
    rows: np.ndarray,
    blocks: np.ndarray,
) -> None:
    """Add ∫ Bᵀ D B dV to the 3 × 3 blocks of a lower triangle, stored by columns of nodes with sorted rows."""
    points = weights.shape[1]
    widest = _most_entries(start)
    b = np.zeros((3 * widest, points, 6))
    db = np.zeros((3 * widest, points, 6))
    b_rows, db_rows = b.reshape(3 * widest, 6 * points), db.reshape(3 * widest, 6 * points)
    for e in range(len(weights)):
        count = start[e + 1] - start[e]
        for a in range(count):
            for i in range(3):
                _fill_strain_of_unit_motion(gradients[start[e] + a], i, b[3 * a + i])
        for q in range(points):
            d = tangents[slots[e, q]]
            for dof in range(3 * count):
                for i in range(6):
                    total = 0.0
                    for j in range(6):
                        total += d[i, j] * b[dof, q, j]
                    db[dof, q, i] = weights[e, q] * total
        for c in range(count):
            at = column_start[nodes[start[e] + c]]
            # An element's nodes are sorted, so one pass down the column finds them all.
            for a in range(c, count):
                while rows[at] != nodes[start[e] + a]:
                    at += 1
                for i in range(3):
                    for j in range(3):
                        total = 0.0
                        for k in range(6 * points):
                            total += b_rows[3 * a + i, k] * db_rows[3 * c + j, k]
                        blocks[at, i, j] += total


@compiled
def _fill_strain_of_unit_motion(gradient: np.ndarray, axis: int, out: np.ndarray) -> None:
    for q in range(len(gradient)):
        for i in range(3):
            out[q, i] = gradient[q, i] if i == axis else 0.0
            # Shear component 3 + i couples the two axes other than i.
            out[q, 3 + i] = 0.0 if i == axis else _ROOT_HALF * gradient[q, 3 - i - axis]
