"""The rows and columns that a picture's discs lie on, even in perspective."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

# The largest distance from a disc to its node, in steps of the lattice.
NEAR = 0.27
# The neighbour on the right, or below, is looked for within this angle of that direction.
_CONE_DEG = 28
# The most lattices that are grown in one set of discs.
_MAX_SEEDS = 3


@dataclass(frozen=True)
class Lattice:
    """A lattice fitted to discs. ``discs_px`` (n, 3) lie at ``nodes`` (n, 2), counted rightward and downward.

    Nodes are integers, except those of a `pattern.Pattern`. ``homography`` (3, 3) takes nodes to pixels.
    """

    discs_px: np.ndarray
    nodes: np.ndarray
    homography: np.ndarray

    def pixels(self, nodes: np.ndarray) -> np.ndarray:
        """The pixel positions of these nodes, corrected by the nearest discs for lens distortion and tile seams."""
        misses = self.discs_px[:, :2] - mapped(self.homography, self.nodes)
        nearest = KDTree(self.nodes).query(nodes, list(range(1, min(5, len(self.nodes)) + 1)))[1]
        return mapped(self.homography, nodes) + np.median(misses[nearest], axis=1)

    def steps(self, nodes: np.ndarray) -> np.ndarray:
        """(n, 2, 2): at each node, the steps in pixels to the next column and to the next row, as columns."""
        steps, index_of = [], {tuple(node): index for index, node in enumerate(self.nodes.tolist())}
        fitted = mapped(self.homography, self.nodes)
        for unit in np.eye(2, dtype=int):
            step = mapped(self.homography, nodes + unit / 2) - mapped(self.homography, nodes - unit / 2)
            pairs = [(at, index_of[to]) for at, to in enumerate(map(tuple, self.nodes + unit)) if to in index_of]
            if len(pairs) > 2:
                # A shift between stitched tiles stretches the fit, but not the usual step between neighbours.
                seen, expected = (
                    np.linalg.norm(np.diff(points[pairs], axis=1), axis=2) for points in (self.discs_px[:, :2], fitted)
                )
                ratios = seen / expected
                step *= ratios[abs(ratios - np.median(ratios)) <= np.ptp(np.quantile(ratios, [0.2, 0.6])) + 0.03].mean()
            steps.append(step)
        return np.stack(steps, axis=-1)

    def expected_discs(self, nodes: np.ndarray) -> np.ndarray:
        """The discs to expect at these nodes. In perspective, the nearer ones are larger."""
        here, there = (np.linalg.norm(self.steps(at), 2, axis=(1, 2)) for at in (nodes, self.nodes))
        return np.column_stack([self.pixels(nodes), here * np.median(self.discs_px[:, 2] / there)])

    def keeping(self, kept: np.ndarray) -> "Lattice":
        """The lattice fitted again to these of its discs."""
        discs_px, nodes = self.discs_px[kept], self.nodes[kept]
        return Lattice(discs_px, nodes, fitted_homography(nodes, discs_px[:, :2], self.homography))


def lattices_of(discs_px: np.ndarray, most_steps: int) -> list[Lattice]:
    """Grow lattices outward from well-surrounded discs, as far as ``most_steps``. Vias may form a separate one."""
    lattices: list[Lattice] = []
    while (
        len(discs_px) > 2
        and len(lattices) < _MAX_SEEDS
        and (basis := _basis(discs_px[:, :2], discs_px[:, 2].min())) is not None
    ):
        points = discs_px[:, :2]
        around = np.array([(column, row) for column in (-1, 0, 1) for row in (-1, 0, 1)]) @ basis.T
        apart = KDTree(points).query(points[:, None] + around)[0] / np.linalg.norm(basis, axis=0).min()
        off_middle = np.linalg.norm(points - np.median(points, axis=0), axis=1)
        seed = np.lexsort((off_middle, -(apart < NEAR).sum(axis=1)))[0]
        homography, reach = np.vstack([np.column_stack([basis, points[seed]]), [0, 0, 1]]), 1.0
        for _ in range(int(np.log(most_steps) / np.log(1.35)) + 3):
            reach = min(1.35 * reach, most_steps)
            at = mapped(np.linalg.inv(homography), points)
            misses = np.linalg.norm(at - at.round(), axis=1)
            near = np.flatnonzero((misses < NEAR) & (abs(at).max(axis=1) < reach + 0.5))
            near = near[np.argsort(misses[near])]
            nodes, first = np.unique(at[near].round().astype(int), axis=0, return_index=True)
            homography = fitted_homography(nodes, points[near[first]], homography)
        if len(nodes) < 3:
            break
        lattices.append(Lattice(discs_px[near[first]], nodes, homography))
        discs_px = np.delete(discs_px, near, axis=0)
    return lattices


def _basis(points: np.ndarray, radius_px: float) -> np.ndarray | None:
    """The usual steps to the nearest disc on the right and to the nearest below, as columns."""
    nearest = KDTree(points).query(points, list(range(2, min(13, len(points)) + 1)))[1]
    steps, basis = (points[nearest] - points[:, None]) @ [1, 1j], []
    for direction in (1, 1j):
        in_cone = (abs(np.angle(steps / direction, deg=True)) < _CONE_DEG) & (abs(steps) > 1.5 * radius_px)
        found = steps[np.arange(len(steps)), in_cone.argmax(axis=1)][in_cone.any(axis=1)]
        if not len(found):
            return None
        found = found[:: 1 + len(found) // 400]
        alike = abs(found[:, None] - found) < 0.12 * abs(found)[:, None]
        usual = found[alike[(alike.sum(axis=1) / abs(found) ** 0.5).argmax()]].mean()
        basis.append([usual.real, usual.imag])
    return np.transpose(basis)


def fitted_homography(nodes: np.ndarray, points: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Fit a homography by least squares. With few discs it is regularised toward ``start``, without perspective."""
    origin, step = start[:2, 2], np.linalg.norm(start[:2, 0] - start[2, 0] * start[:2, 2])
    to_pixels = np.array([[step, 0, origin[0]], [0, step, origin[1]], [0, 0, 1]])
    targets, basis = (points - origin) / step, np.column_stack([nodes, np.ones(len(nodes))])
    rows = [np.hstack([basis * (axis == 0), basis * (axis == 1), -nodes * targets[:, [axis]]]) for axis in range(2)]
    weights = np.array([0.1, 0.1, 0.01, 0.1, 0.1, 0.01, 1, 1])
    prior = np.append(np.linalg.solve(to_pixels, start)[:2], [0, 0])
    solved = np.linalg.lstsq(np.vstack([*rows, np.diag(weights)]), np.append(targets.T, weights * prior))[0]
    return to_pixels @ np.append(solved, 1).reshape(3, 3)


def mapped(homography: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Apply a homography (3, 3) to points (n, 2)."""
    seen = points @ homography[:, :2].T + homography[:, 2]
    return seen[:, :2] / np.where(abs(seen[:, 2:]) < 1e-9, 1e-9, seen[:, 2:])
