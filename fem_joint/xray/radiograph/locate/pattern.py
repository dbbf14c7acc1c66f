"""Point-pattern matching for balls on no grid: staggered and hexagonal arrays, mixed pitches, or irregular ones.

A pattern's ``nodes`` (n, 2) count rightward and downward, in steps of the distance between its two nearest balls. Its
anchor is the ball that lies on the disc from which a match is grown.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np
from scipy.spatial import KDTree

from .lattice import NEAR, Lattice, fitted_homography, mapped

# The largest rotation of the array in the picture.
_MAX_ROTATION_DEG = 20
# The largest foreshortening of the array by an oblique view, as a share.
_MAX_FORESHORTENING = 0.5
# The nearest neighbours of each ball that are tried as those of a seed disc.
_NEIGHBOURS = 8
# The discs nearest to a seed, on which a trial match is scored.
_SCORED_DISCS = 16
# The best trial matches that are grown from each seed.
_STARTS_PER_SEED = 3
# The resolution of the look-up table of distances to the nearest ball.
_CELLS_PER_STEP = 12
# A growing match is tested for chance once it spans more than this many discs.
_CHANCE_TEST_DISCS = 100
# A match that fits less than this share of those discs is due to chance, and is not grown further.
_CHANCE_SHARE = 0.4


@dataclass(frozen=True)
class Pattern:
    """The case's balls. The ``nodes`` and the balls' ``radius`` are in units of ``step_mm``."""

    nodes: np.ndarray
    radius: float
    step_mm: float

    def starts(self, discs_px: np.ndarray) -> Iterator[Lattice]:
        """Trial matches grown from a few seed discs. In a periodic pattern their anchors may be wrong."""
        points = discs_px[:, :2]
        places = np.quantile(points, [0.25, 0.5, 0.75], axis=0)
        seeds = KDTree(points).query([places[[x, y], [0, 1]] for x, y in ((1, 1), (0, 0), (2, 2), (0, 2), (2, 0))])[1]
        for seed in dict.fromkeys(seeds.tolist()):
            for anchor, linear in self._local_fits(points - points[seed], float(np.median(discs_px[:, 2]))):
                yield self.grown(discs_px, anchor, np.vstack([np.column_stack([linear, points[seed]]), [0, 0, 1]]))

    def grown(self, discs_px: np.ndarray, anchor: int, homography: np.ndarray) -> Lattice:
        """Match discs to balls outward from the anchor, from which the lattice's nodes count."""
        sites, reach = self.nodes - self.nodes[anchor], 1.5
        tree, widest = KDTree(sites), abs(sites).max()
        while True:
            at = mapped(np.linalg.inv(homography), discs_px[:, :2])
            misses, nearest = tree.query(at)
            near = np.flatnonzero((misses < NEAR) & (abs(at).max(axis=1) < reach + 0.5))
            near = near[np.argsort(misses[near])]
            near = near[np.unique(nearest[near], return_index=True)[1]]
            homography = fitted_homography(sites[nearest[near]], discs_px[near, :2], homography)
            is_among = (abs(at).max(axis=1) < reach + 0.5) & (misses < 1)
            if reach > 1.5 * widest or (
                is_among.sum() > _CHANCE_TEST_DISCS and len(near) < _CHANCE_SHARE * is_among.sum()
            ):
                return Lattice(discs_px[near], sites[nearest[near]], homography)
            reach *= 1.35

    def covered(self, discs_px: np.ndarray, homography: np.ndarray) -> np.ndarray:
        """For each ball as the anchor, how many of the discs then lie on a ball."""
        at = mapped(np.linalg.inv(homography), discs_px[:, :2])
        return np.count_nonzero(self._misses(self.nodes[:, None] + at) < NEAR, axis=1)

    def _local_fits(self, points: np.ndarray, radius_px: float) -> list[tuple[int, np.ndarray]]:
        """The likeliest anchors for the disc at the origin, each with a distinct map (2, 2) from nodes to pixels."""
        points = points[np.hypot(*points.T) > 1.2 * radius_px]
        points = points[np.argsort(np.hypot(*points.T))[:_SCORED_DISCS]]
        angles = np.angle(points @ [1, 1j])
        across = np.flatnonzero(abs(np.sin(angles - angles[:1])) > 0.5)
        if not len(across):
            return []
        # Any two neighbours of any ball may be those of this disc.
        count = min(_NEIGHBOURS, len(self.nodes) - 1)
        neighbours = self.nodes[KDTree(self.nodes).query(self.nodes, list(range(2, count + 2)))[1]]
        bases = (neighbours - self.nodes[:, None])[:, list(permutations(range(count), 2))]
        inverses = bases.swapaxes(2, 3) @ np.linalg.inv(points[[0, across[0]]].T)
        # Each takes a pixel z to the node turned × z + skewed × conj(z).
        (a, b), (c, d) = inverses.transpose(2, 3, 0, 1)
        turned, skewed = (a + d + 1j * (c - b)) / 2, np.hypot(a - d, c + b) / 2
        least, most = abs(turned) - skewed, abs(turned) + skewed
        width = radius_px * least / self.radius
        is_likely = (abs(np.angle(turned, deg=True)) < _MAX_ROTATION_DEG) & (least > (1 - _MAX_FORESHORTENING) * most)
        is_likely &= (width > 0.5) & (width < 1.7)
        anchors, inverses = np.nonzero(is_likely)[0], inverses[is_likely]
        misses = np.minimum(self._misses(self.nodes[anchors, None] + points @ inverses.swapaxes(1, 2)), NEAR)
        # In a tie prefer a central ball, from which the match can grow furthest.
        ranked = np.lexsort((np.hypot(*self.nodes[anchors].T), misses.sum(axis=1).round(1)))
        fits: list[tuple[int, np.ndarray]] = []
        while len(ranked) and len(fits) < _STARTS_PER_SEED:
            fits.append((int(anchors[ranked[0]]), np.linalg.inv(inverses[ranked[0]])))
            ranked = ranked[abs(inverses[ranked] @ fits[-1][1] - np.eye(2)).max(axis=(1, 2)) > 0.03]
        return fits

    def _misses(self, at: np.ndarray) -> np.ndarray:
        """The distance from each of the points (..., 2) to its nearest ball, up to 1, looked up in a table."""
        corner, cell, table = self._table
        cells = np.clip((at - corner) / cell + 0.5, 0, np.array(table.shape) - 1).astype(int)
        return table[cells[..., 0], cells[..., 1]]

    @cached_property
    def _table(self) -> tuple[np.ndarray, float, np.ndarray]:
        corner, span = self.nodes.min(axis=0) - 1, np.ptp(self.nodes, axis=0) + 2
        cell = max(1 / _CELLS_PER_STEP, span.max() / 1500)
        cells = np.moveaxis(np.indices((span / cell).astype(int) + 2), 0, -1)
        return corner, cell, np.minimum(KDTree(self.nodes).query(corner + cell * cells, distance_upper_bound=1)[0], 1)


def unlisted(at: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Which ball-sized discs ``at`` (n, 2) match none of the ``nodes``, but lie among them or in a row beside them."""
    tree = KDTree(nodes)
    is_other = tree.query(at)[0] > 0.6
    beyond = np.maximum(nodes.min(axis=0) - at, at - nodes.max(axis=0)).max(axis=1)
    is_beside = is_other & (beyond > NEAR) & (beyond < 1.3 * np.median(tree.query(nodes, 2)[0][:, 1]))
    # A few discs just outside the array are more likely beads or test pads than a row of balls.
    is_row = np.count_nonzero(is_beside) > max(1, 0.25 * len(at) ** 0.5)
    return is_other & ((beyond <= NEAR) | (is_beside & is_row))
