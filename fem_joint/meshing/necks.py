"""The free wall of a neck: solder does not wet the mask or tape that it passes through."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ..geometry.blocks import COVER_ROLES, FILL_ROLES, PAD_REGIONS, SOLDER_REGIONS
from .mesh import Mesh

AnyMesh = TypeVar("AnyMesh", bound=Mesh)


def with_free_necks(mesh: AnyMesh) -> AnyMesh:
    """The mesh with its solder detached from mask and tape, which get copies of the nodes that they shared with it.

    The nodes on a pad's face or in an underfill stay shared, since both stick to those. The new nodes come last.
    """
    is_cover = mesh.select(*COVER_ROLES)
    shared = np.intersect1d(mesh.cells[mesh.select(*SOLDER_REGIONS)], mesh.cells[is_cover])
    wall = np.setdiff1d(shared, mesh.cells[mesh.select(*PAD_REGIONS, *FILL_ROLES)])
    cover_node = np.arange(len(mesh.points))
    cover_node[wall] = len(mesh.points) + np.arange(len(wall))
    cells = np.where(is_cover[:, None], cover_node[mesh.cells], mesh.cells)
    return replace(mesh, points=np.vstack([mesh.points, mesh.points[wall]]), cells=cells)
