"""Quadratic tetrahedra: read from gmsh, measured, and repaired where curved edges have inverted them."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from skfem import ElementTetP2
from skfem.quadrature import get_quadrature

from ...geometry.blocks import COVER_ROLES, SOLDER_REGIONS
from ..mesh import Mesh, Region, Unmeshable

_GMSH_TETRA10 = 11
_GMSH_TO_VTK = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]
EDGES = np.array([(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)])
# The corners of each face, anticlockwise from outside, and its midside nodes in the same order.
FACES = np.array([(0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)])
FACE_MIDDLES = np.array([(6, 5, 4), (4, 8, 7), (5, 9, 8), (7, 9, 6)])
_ELEMENT = ElementTetP2()
_POINTS, _WEIGHTS = get_quadrature(_ELEMENT, 2)
# (nodes, 3, probes): the shape functions' gradients at the quadrature points, and then at the nodes.
PROBE_GRADIENTS = np.array([_ELEMENT.lbasis(np.hstack([_POINTS, _ELEMENT.doflocs.T]), i)[1] for i in range(10)])


def read_tetrahedra(gmsh: Any, region_by_tag: dict[int, Region]) -> Mesh:
    """Read gmsh's mesh, one solid at a time, since pygmsh's cell sets can name the wrong elements."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    by_tag = np.zeros((int(tags.max()) + 1, 3))
    by_tag[tags] = coordinates.reshape(-1, 3)
    cells_by_solid = [gmsh.model.mesh.getElementsByType(_GMSH_TETRA10, tag)[1].reshape(-1, 10) for tag in region_by_tag]
    if not all(len(cells) for cells in cells_by_solid):
        raise ValueError("a solid was left without elements")
    regions = list(dict.fromkeys(region_by_tag.values()))
    region_of = np.repeat(
        [regions.index(region) for region in region_by_tag.values()], [len(cells) for cells in cells_by_solid]
    )
    return Mesh(by_tag, np.concatenate(cells_by_solid)[:, _GMSH_TO_VTK], regions, region_of).only(region_of >= 0)


def shape_functions(local: np.ndarray) -> np.ndarray:
    """The ten shape functions (..., 10) at points (..., 3) in the reference element."""
    return np.stack([_ELEMENT.lbasis(np.moveaxis(local, -1, 0), i)[0] for i in range(10)], axis=-1)


def face_ids(cells: np.ndarray) -> np.ndarray:
    """A number for each face (elements, 4), which is the same in the two elements that share it."""
    # Two of its midside nodes identify a face.
    middles = np.sort(cells[:, FACE_MIDDLES]).astype(np.int64)
    return np.unique(middles[..., 0] * (cells.max() + 1) + middles[..., 1], return_inverse=True)[1].reshape(-1, 4)


def surroundings(mesh: Mesh) -> np.ndarray:
    """A bit mask (nodes,) of what touches each node: bit r + 1 for region r, and bit 0 for the outside or a mask."""
    bits = np.zeros(len(mesh.points), dtype=np.int64)
    np.bitwise_or.at(bits, mesh.cells, 2 << mesh.region_of[:, None])
    ids = face_ids(mesh.cells)
    bits[mesh.cells[:, np.hstack([FACES, FACE_MIDDLES])][np.bincount(ids.ravel())[ids] == 1]] |= 1
    bits[mesh.cells[mesh.select(*COVER_ROLES)]] |= 1
    return bits


def without_islands(mesh: Mesh) -> Mesh:
    """The mesh without solder that voids have cut off or left hanging by an edge.

    Such solder carries no load, and would make the stiffness matrix singular.
    """
    ids = face_ids(mesh.cells)
    faces = sparse.csr_array((np.ones(ids.size), (np.arange(len(ids)).repeat(4), ids.ravel())))
    count, body_of = connected_components(faces @ faces.T, directed=False)
    if count == 1:
        return mesh
    kept = body_of == np.bincount(body_of).argmax()
    if (~kept & ~mesh.select(*SOLDER_REGIONS)).any():
        raise Unmeshable("its voids cut it in two")
    return mesh.only(kept)


def volumes_mm3(mesh: Mesh) -> np.ndarray:
    """The volume of each element (elements,)."""
    return _jacobians(mesh.points[mesh.cells], PROBE_GRADIENTS[..., : len(_WEIGHTS)]) @ _WEIGHTS


def untangle(mesh: Mesh) -> bool:
    """Straighten the edges of folded elements, in place and no more than needed. Returns False if some stay folded."""
    for _ in range(30):
        nodes = mesh.points[mesh.cells]
        straight = np.linalg.det(nodes[:, 1:4] - nodes[:, :1])
        folded = mesh.cells[(_jacobians(nodes, PROBE_GRADIENTS).min(axis=1) < 0.05 * straight) | (straight <= 0)]
        if not len(folded):
            return True
        middles = mesh.points[folded[:, EDGES]].mean(axis=2)
        mesh.points[folded[:, 4:]] += 0.3 * (middles - mesh.points[folded[:, 4:]])
    return False


def _jacobians(nodes: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """The Jacobian determinants (elements, points), from nodes (elements, 10, 3) and gradients (10, 3, points)."""
    return np.linalg.det(np.einsum("eai,ajq->eqij", nodes, gradients, optimize=True))
