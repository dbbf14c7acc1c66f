"""Quadratic tetrahedra: read from gmsh, measured, and mended where curving has turned them inside out."""

from typing import Any

import numpy as np
from skfem import ElementTetP2
from skfem.quadrature import get_quadrature

from .mesh import Mesh, Region

_GMSH_TETRA10 = 11
_GMSH_TO_VTK = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]
_EDGES = np.array([(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)])
_ELEMENT = ElementTetP2()
_POINTS, _WEIGHTS = get_quadrature(_ELEMENT, 2)


def read_tetrahedra(gmsh: Any, region_by_tag: dict[int, Region]) -> Mesh:
    """Entity by entity, since pygmsh's cell sets can name the wrong elements."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    by_tag = np.zeros((int(tags.max()) + 1, 3))
    by_tag[tags] = coordinates.reshape(-1, 3)
    blocks = [gmsh.model.mesh.getElementsByType(_GMSH_TETRA10, tag)[1].reshape(-1, 10) for tag in region_by_tag]
    if not all(len(block) for block in blocks):
        raise ValueError("a solid was left without elements")
    regions = list(dict.fromkeys(region_by_tag.values()))
    region_of = np.repeat([regions.index(region) for region in region_by_tag.values()], [len(b) for b in blocks])
    used, cells = np.unique(np.concatenate(blocks)[:, _GMSH_TO_VTK], return_inverse=True)
    return Mesh(by_tag[used], cells.reshape(-1, 10), regions, region_of)


def volumes_mm3(mesh: Mesh) -> np.ndarray:
    return _jacobians(mesh.points[mesh.cells], _POINTS) @ _WEIGHTS


def untangle(mesh: Mesh) -> bool:
    """Straighten the edges of folded elements, in place and no more than needed. False if some stay folded."""
    probes = np.hstack([_POINTS, _ELEMENT.doflocs.T])
    for _ in range(30):
        nodes = mesh.points[mesh.cells]
        straight = np.linalg.det(nodes[:, 1:4] - nodes[:, :1])
        folded = mesh.cells[(_jacobians(nodes, probes).min(axis=1) < 0.05 * straight) | (straight <= 0)]
        if not len(folded):
            return True
        middles = mesh.points[folded[:, _EDGES]].mean(axis=2)
        mesh.points[folded[:, 4:]] += 0.3 * (middles - mesh.points[folded[:, 4:]])
    return False


def _jacobians(nodes: np.ndarray, local: np.ndarray) -> np.ndarray:
    """(elements, points) determinants, from nodes (elements, 10, 3) and local points (3, points)."""
    gradients = np.array([_ELEMENT.lbasis(local, i)[1] for i in range(10)])
    return np.linalg.det(np.einsum("eai,ajq->eqij", nodes, gradients, optimize=True))
