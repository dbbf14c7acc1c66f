"""Shape functions and quadrature from scikit-fem, for 10-node tetrahedra and 20-node bricks in VTK's node order."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import skfem
from scipy.spatial import KDTree
from skfem.quadrature import get_quadrature

_TETRA = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
_TETRA_EDGES = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)]
_BRICK = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
_BRICK_EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]


@dataclass(repr=False)
class _MeshHexS2(skfem.MeshHex1):
    elem: Any = skfem.ElementHexS2


@dataclass(frozen=True)
class _ElementType:
    """An element as scikit-fem defines it, with its corners and edges in VTK's order."""

    mesh: Any
    element: Any
    intorder: int
    corners: list[tuple[int, int, int]]
    edges: list[tuple[int, int]]

    @property
    def columns(self) -> np.ndarray:
        """For each of scikit-fem's nodes, the column that holds it in VTK's order."""
        corners = np.array(self.corners, dtype=float)
        return KDTree(np.vstack([corners, corners[self.edges].mean(axis=1)])).query(self.element.doflocs)[1]


# The element types, by their number of nodes. Neither locks in a creeping thick cylinder. B-bar is not used, since it
# makes the tetrahedra's stresses rougher there.
KINDS = {
    # Four quadrature points, since scikit-fem's default rule has a negative weight.
    10: _ElementType(skfem.MeshTet2, skfem.ElementTetP2(), 2, _TETRA, _TETRA_EDGES),
    # Eight quadrature points: reduced integration.
    20: _ElementType(_MeshHexS2, skfem.ElementHexS2(), 3, _BRICK, _BRICK_EDGES),
}


def scalar_basis(points: np.ndarray, cells: np.ndarray) -> tuple[skfem.CellBasis, np.ndarray]:
    """Return scikit-fem's basis on these cells, and the column of ``cells`` for each of its shape functions."""
    kind = KINDS[cells.shape[1]]
    mesh = kind.mesh(np.ascontiguousarray(points.T), np.ascontiguousarray(cells[:, kind.columns].T))
    return skfem.CellBasis(mesh, kind.element, intorder=kind.intorder, disable_doflocs=True), kind.columns


def vector_basis(points: np.ndarray, cells: np.ndarray) -> skfem.CellBasis:
    """Return scikit-fem's basis for displacements, whose degree of freedom 3 n + i is component i of node n."""
    scalar, columns = scalar_basis(points, cells)
    element = skfem.ElementVector(scalar.elem)
    # Numbered by our nodes, since scikit-fem would merge the edges on the two sides of a slit.
    dofs = skfem.assembly.Dofs(scalar.mesh, element)
    dofs.element_dofs, dofs.N = (3 * cells[:, columns, None] + np.arange(3)).reshape(len(cells), -1).T, points.size
    return skfem.CellBasis(scalar.mesh, element, quadrature=scalar.quadrature, dofs=dofs, disable_doflocs=True)


def point_values(nodes_per_cell: int) -> np.ndarray:
    """Return the shape functions' values at the quadrature points, as (nodes per cell, points)."""
    kind = KINDS[nodes_per_cell]
    return _shape_functions(kind, get_quadrature(kind.element, kind.intorder)[0].T)[0].T[np.argsort(kind.columns)]


def octants(points: np.ndarray, bricks: np.ndarray) -> np.ndarray:
    """Return the hexahedron (bricks × 8, 8, 3) round each quadrature point of 20-node bricks, in VTK's corner order."""
    return (_octant_corners() @ points[bricks]).reshape(-1, 8, 3)


@cache
def brick_polynomials() -> tuple[np.ndarray, np.ndarray]:
    """Return a brick's shape functions, in VTK's order, as sums of monomials of the local coordinates.

    The two arrays are the monomials' exponents (20, 3), and the coefficients (monomials, nodes).
    """
    exponents = np.array([powers for powers in np.ndindex(3, 3, 3) if powers.count(2) <= 1])
    kind = KINDS[20]
    nodes = kind.element.doflocs[np.argsort(kind.columns)]
    return exponents, np.linalg.inv((nodes[:, None] ** exponents).prod(axis=2))


@cache
def local_gradients(nodes_per_cell: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the shape functions' local gradients (nodes per cell, 3, points), and the quadrature weights (points,)."""
    kind = KINDS[nodes_per_cell]
    local, weights = get_quadrature(kind.element, kind.intorder)
    return _shape_functions(kind, local.T)[1].transpose(1, 2, 0)[np.argsort(kind.columns)], weights


@cache
def _octant_corners() -> np.ndarray:
    """Return the weights (points × 8, 20) of a brick's nodes in the corners of its octants."""
    kind = KINDS[20]
    local = (get_quadrature(kind.element, kind.intorder)[0].T.round()[:, None] + kind.corners) / 2
    return _shape_functions(kind, local.reshape(-1, 3))[0][:, np.argsort(kind.columns)]


def _shape_functions(kind: _ElementType, local: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the shape functions (n, nodes) and their local gradients (n, nodes, 3) at local coordinates (n, 3)."""
    values, gradients = zip(*(kind.element.lbasis(local.T, i) for i in range(len(kind.element.doflocs))), strict=True)
    return np.array(values).T.copy(), np.array(gradients).transpose(2, 0, 1)
