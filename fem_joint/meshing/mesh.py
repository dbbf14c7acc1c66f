"""A quadratic mesh with named regions."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import SolveError


class MeshError(SolveError):
    """No valid mesh could be made."""


class Unmeshable(Exception):
    """One attempt at a mesh failed. The mesher tries other settings before it raises `MeshError`."""


class Region(NamedTuple):
    """A named set of elements of one material. The names are those of `geometry.blocks.REGION_NAMES`."""

    name: str
    material: str


@dataclass(frozen=True)
class Mesh:
    """A mesh of 10-node tetrahedra or 20-node bricks, with named regions.

    ``points`` (nodes, 3) are in mm. ``cells`` (elements, 10 or 20) list their nodes in VTK's order. ``region_of``
    (elements,) indexes ``regions``.
    """

    points: np.ndarray
    cells: np.ndarray
    regions: list[Region]
    region_of: np.ndarray

    def select(self, *names: str) -> np.ndarray:
        """A mask (elements,) that is true in the regions of these names."""
        return np.array([region.name in names for region in self.regions])[self.region_of]

    def only(self, kept: np.ndarray) -> "Mesh":
        """The mesh of the elements in this mask, with the unused nodes dropped."""
        used, cells = np.unique(self.cells[kept], return_inverse=True)
        return Mesh(self.points[used], cells.reshape(-1, self.cells.shape[1]), self.regions, self.region_of[kept])


# Mirroring turns an element inside out. These node orders, by nodes per element, turn it back.
FLIPPED = {
    10: [0, 2, 1, 3, 6, 5, 4, 7, 9, 8],
    20: [4, 5, 6, 7, 0, 1, 2, 3, 12, 13, 14, 15, 8, 9, 10, 11, 16, 17, 18, 19],
}
