"""The ligament: the minimum cut between the pads, weighted by the area of intact solder."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow
from scipy.spatial import KDTree

# The corners of each face of a hexahedron.
_FACES = np.array([(0, 1, 2, 3), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)])
# Two faces coincide if their centres are this close.
_SAME_POINT_MM = 1e-6
# Cracked solder keeps this share of its strength, so that of several cracks the smallest is chosen.
_CRACKED_STRENGTH = 0.01
# `maximum_flow` needs integer capacities, so those of all faces are scaled to add up to this.
_TOTAL_CAPACITY = 1e9


@dataclass(frozen=True)
class Faces:
    """Quadrilaterals between cells of solder, or between a cell and a pad.

    ``corners_mm`` is (faces, 4, 3). ``cells`` (faces, 2) are the cells on their two sides, where the pads count as
    two more cells after the solder's. ``sides`` (faces,) tells which of its first cell's six faces each one is.
    ``solder_mm2`` (faces,) is the area of each that is not void.
    """

    corners_mm: np.ndarray
    cells: np.ndarray
    sides: np.ndarray
    solder_mm2: np.ndarray

    @classmethod
    def between(cls, cells_mm: np.ndarray, pads_mm: list[np.ndarray]) -> "Faces":
        """Find the faces that the solder's hexahedra (cells, 8, 3) share with each other and with the two pads."""
        count = len(cells_mm)
        owner = np.repeat(np.append(np.arange(count), np.repeat([count, count + 1], list(map(len, pads_mm)))), 6)
        corners_mm = np.concatenate([cells_mm, *pads_mm])[:, _FACES].reshape(-1, 4, 3)
        pairs = KDTree(corners_mm.mean(axis=1)).query_pairs(_SAME_POINT_MM, output_type="ndarray")
        pairs = pairs[np.lexsort(pairs.T)]
        pairs = pairs[owner[pairs].min(axis=1) < count]
        return cls(np.empty(0), owner[pairs], pairs[:, 0] % 6, np.empty(0)).of_cells(cells_mm, np.ones(count))

    def of_cells(self, cells_mm: np.ndarray, solder_shares: np.ndarray) -> "Faces":
        """Return the same faces once the cells have moved to these corners, with these shares (cells,) of solder."""
        corners_mm = cells_mm[self.cells[:, :1], _FACES[self.sides]]
        diagonals = corners_mm[:, 2:] - corners_mm[:, :2]
        areas_mm2 = np.linalg.norm(np.cross(diagonals[:, 0], diagonals[:, 1]), axis=1) / 2
        return replace(self, corners_mm=corners_mm, solder_mm2=areas_mm2 * self.least(solder_shares, 1))

    def least(self, values: np.ndarray, at_pads: float) -> np.ndarray:
        """Return for each face the lesser of the values (cells,) on its two sides."""
        return np.minimum(*np.append(values, [at_pads] * 2)[self.cells.T])

    def cracked_share(self, intact: np.ndarray) -> float:
        """Return the share of these faces' solder that has cracked, given the intact share (cells,) of each cell."""
        solder_mm2 = self.solder_mm2.sum()
        return float(self.solder_mm2 @ (1 - self.least(intact, 1)) / solder_mm2) if solder_mm2 else 1.0

    def minimum_cut(self, intact: np.ndarray) -> "Faces":
        """Return the minimum cut between the pads: the faces that separate them through the least intact solder."""
        source, size = len(intact), len(intact) + 2
        strength = self.solder_mm2 * np.maximum(self.least(intact, 1), _CRACKED_STRENGTH)
        capacity = 1 + (_TOTAL_CAPACITY / self.solder_mm2.sum() * strength).astype(np.int32)
        graph = sparse.csr_array((capacity, tuple(self.cells.T.astype(np.int32))), shape=(size, size))
        graph = graph + graph.T
        spare = (graph - maximum_flow(graph, source, source + 1).flow) > 0
        is_reached = np.zeros(size, dtype=bool)
        is_reached[breadth_first_order(spare, source, return_predecessors=False)] = True
        is_cut = is_reached[self.cells[:, 0]] != is_reached[self.cells[:, 1]]
        return Faces(self.corners_mm[is_cut], self.cells[is_cut], self.sides[is_cut], self.solder_mm2[is_cut])
