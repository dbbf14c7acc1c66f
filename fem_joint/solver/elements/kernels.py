"""Compiled element loops: strains, internal forces and stiffness matrices.

Strains and stresses are (elements, points, 6) in Mandel's form. The index e runs over elements, q over quadrature
points, and a and c over an element's nodes. An element's points are processed together, one per SIMD lane of `lanes`.
"""

import math

import numpy as np

from ...runtime.compiling import compiler
from ..linalg import lanes
from .repeats import Elements

_ROOT_HALF = math.sqrt(0.5)
compiled = compiler(error_model="numpy", fastmath={"contract"})
# For helpers that allocate nothing and that Python never calls. Without reference counting and the Python wrapper,
# they compile and run faster.
inlined = compiler(error_model="numpy", fastmath={"contract"}, forceinline=True, no_cpython_wrapper=True, _nrt=False)
# For kernels whose sums may be reordered, so that they can use SIMD instructions.
vectorised = compiler(error_model="numpy", fastmath={"contract", "reassoc"})


@inlined
def _element_strain(mesh: Elements, e: int, u: np.ndarray, out: np.ndarray) -> None:
    """Write one element's strains to ``out`` (6, points)."""
    nodes, gradients, zero = mesh.nodes, mesh.gradients, lanes.zeros(mesh.lanes)
    points = lanes.count(zero)
    xx = yy = zz = yz = xz = xy = zero
    at = 3 * points * mesh.gradient_start[e]
    for entry in range(mesh.node_start[e], mesh.node_start[e + 1]):
        gx, gy = lanes.load(gradients, at, zero), lanes.load(gradients, at + points, zero)
        gz, node = lanes.load(gradients, at + 2 * points, zero), np.uint64(nodes[np.uint64(entry)])
        ux, uy, uz = u[node, 0], u[node, 1], u[node, 2]
        xx, yy, zz = xx + gx * ux, yy + gy * uy, zz + gz * uz
        yz, xz, xy = yz + gz * uy + gy * uz, xz + gz * ux + gx * uz, xy + gy * ux + gx * uy
        at += 3 * points
    components = (xx, yy, zz, _ROOT_HALF * yz, _ROOT_HALF * xz, _ROOT_HALF * xy)
    for i in range(6):
        lanes.store(out, i * points, components[i])


@inlined
def _add_element_forces(mesh: Elements, e: int, stress: np.ndarray, out: np.ndarray) -> None:
    """Add the forces of one element's ``stress`` (6, points) to ``out`` (nodes, 3)."""
    nodes, gradients, zero = mesh.nodes, mesh.gradients, lanes.zeros(mesh.lanes)
    points = lanes.count(zero)
    weight = lanes.load(mesh.weights, e * points, zero)
    xx, yy = weight * lanes.load(stress, 0, zero), weight * lanes.load(stress, points, zero)
    zz, weight = weight * lanes.load(stress, 2 * points, zero), _ROOT_HALF * weight
    yz, xz = weight * lanes.load(stress, 3 * points, zero), weight * lanes.load(stress, 4 * points, zero)
    xy, at = weight * lanes.load(stress, 5 * points, zero), 3 * points * mesh.gradient_start[e]
    for entry in range(mesh.node_start[e], mesh.node_start[e + 1]):
        gx, gy = lanes.load(gradients, at, zero), lanes.load(gradients, at + points, zero)
        gz, node = lanes.load(gradients, at + 2 * points, zero), np.uint64(nodes[np.uint64(entry)])
        out[node, 0] += lanes.total(gx * xx + gy * xy + gz * xz)
        out[node, 1] += lanes.total(gx * xy + gy * yy + gz * yz)
        out[node, 2] += lanes.total(gx * xz + gy * yz + gz * zz)
        at += 3 * points


@compiled
def strains(mesh: Elements, u: np.ndarray, out: np.ndarray) -> None:
    """Write the strains B u of displacements (nodes, 3) to ``out``."""
    strain = np.empty((6, len(mesh.lanes)))
    for e in range(len(mesh.weights)):
        _element_strain(mesh, e, u, strain)
        for q in range(len(mesh.lanes)):
            for i in range(6):
                out[e, q, i] = strain[i, q]


@compiled
def forces(mesh: Elements, stress: np.ndarray, out: np.ndarray) -> None:
    """Add ∫ Bᵀ σ dV to nodal forces (nodes, 3)."""
    by_component = np.empty((6, len(mesh.lanes)))
    for e in range(len(mesh.weights)):
        for q in range(len(mesh.lanes)):
            for i in range(6):
                by_component[i, q] = stress[e, q, i]
        _add_element_forces(mesh, e, by_component, out)


@compiled
def elastic_forces(
    mesh: Elements,
    u: np.ndarray,
    moduli: np.ndarray,
    thermal: np.ndarray,
    zone: np.ndarray,
    creeping: np.ndarray,
    creeping_stress: np.ndarray,
) -> np.ndarray:
    """Return the internal forces (nodes, 3) of the stress D (B u - thermal), in one pass over the mesh.

    ``zone`` (elements, points) picks each point's ``moduli`` (zones, 6, 6), which must be orthotropic along the axes,
    and its ``thermal`` strain (zones, 6). The ``creeping`` elements, in ascending order, have ``creeping_stress``
    (creeping points, 6) instead, or zero stress if that is empty.
    """
    points, passed = len(mesh.lanes), 0
    tensor, out = np.empty((6, points)), np.zeros_like(u)
    for e in range(len(mesh.weights)):
        if passed < len(creeping) and creeping[passed] == e:
            passed += 1
            if not len(creeping_stress):
                continue
            for q in range(points):
                for i in range(6):
                    tensor[i, q] = creeping_stress[(passed - 1) * points + q, i]
        else:
            _element_strain(mesh, e, u, tensor)
            for q in range(points):
                z = np.uint64(zone[e, q])
                xx, yy, zz = tensor[0, q] - thermal[z, 0], tensor[1, q] - thermal[z, 1], tensor[2, q] - thermal[z, 2]
                for i in range(3):
                    tensor[i, q] = moduli[z, i, 0] * xx + moduli[z, i, 1] * yy + moduli[z, i, 2] * zz
                    tensor[i + 3, q] *= moduli[z, i + 3, i + 3]
        _add_element_forces(mesh, e, tensor, out)
    return out


@compiled
def multiply(tangents: np.ndarray, tangent_index: np.ndarray, tensors: np.ndarray, out: np.ndarray) -> None:
    """Write σ = D ε to ``out``, with D = ``tangents[tangent_index[e, q]]``. ``out`` may be ``tensors`` itself."""
    for e in range(tangent_index.shape[0]):
        for q in range(tangent_index.shape[1]):
            d, t = tangents[tangent_index[e, q]], tensors[e, q]
            t0, t1, t2, t3, t4, t5 = t[0], t[1], t[2], t[3], t[4], t[5]
            for i in range(6):
                out[e, q, i] = d[i, 0] * t0 + d[i, 1] * t1 + d[i, 2] * t2 + d[i, 3] * t3 + d[i, 4] * t4 + d[i, 5] * t5


@compiled
def add_stiffness(
    mesh: Elements,
    tangents: np.ndarray,
    tangent_index: np.ndarray,
    elements: np.ndarray,
    positions: np.ndarray,
    out: np.ndarray,
    row_start: np.ndarray,
) -> None:
    """Add ∫ Bᵀ D B dV of these elements to the upper blocks of a matrix, whose (i, j) is ``out[row_start[i] + j]``.

    ``positions`` gives the matrix's node for each node of each element in turn, or -1 to leave it out.
    """
    gradients, zero, offset = mesh.gradients, lanes.zeros(mesh.lanes), 0
    points = lanes.count(zero)
    # The weighted moduli, and then the stresses of a node's unit displacements, with tensor shears.
    moduli, stress = np.empty((6, 6, points)), np.empty((3, 6, points))
    for e in elements:
        count, first = mesh.node_start[e + 1] - mesh.node_start[e], 3 * points * mesh.gradient_start[e]
        for q in range(points):
            for i in range(6):
                for j in range(6):
                    scale = mesh.weights[e, q] * (1 if i < 3 else _ROOT_HALF) * (1 if j < 3 else _ROOT_HALF)
                    moduli[i, j, q] = scale * tangents[tangent_index[e, q], i, j]
        for a in range(count):
            row = 3 * positions[offset + a]
            if row < 0:
                continue
            for axis in range(3):
                for k in range(6):
                    summed = zero
                    for i in range(3):
                        # Shear component 3 + n couples the two axes other than n.
                        modulus = lanes.load(moduli, (6 * (i if i == axis else 6 - i - axis) + k) * points, zero)
                        summed += modulus * lanes.load(gradients, first + (3 * a + i) * points, zero)
                    lanes.store(stress, (6 * axis + k) * points, summed)
            for c in range(count):
                column = 3 * positions[offset + c]
                if column < row:
                    continue
                at = first + 3 * points * c
                gx, gy = lanes.load(gradients, at, zero), lanes.load(gradients, at + points, zero)
                gz = lanes.load(gradients, at + 2 * points, zero)
                for axis in range(3):
                    at, target = 6 * axis * points, np.uint64(row_start[row + axis] + column)
                    xx, yy = lanes.load(stress, at, zero), lanes.load(stress, at + points, zero)
                    zz, yz = lanes.load(stress, at + 2 * points, zero), lanes.load(stress, at + 3 * points, zero)
                    xz, xy = lanes.load(stress, at + 4 * points, zero), lanes.load(stress, at + 5 * points, zero)
                    out[target] += lanes.total(gx * xx + gy * xy + gz * xz)
                    out[target + np.uint64(1)] += lanes.total(gx * xy + gy * yy + gz * yz)
                    out[target + np.uint64(2)] += lanes.total(gx * xz + gy * yz + gz * zz)
        offset += count
