"""The grid of quadrilaterals that board, gap and substrate share, with a cell of two by two for each ball."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ...geometry import Assembly, Layout, Site
from ..mesh import MeshError
from .plan import graded, quads_of_corners, rings_round_pad
from .untangling import untangled

# The growth ratio of the elements from the array to the package's edge.
_PACKAGE_GROWTH = 1.8
# The growth ratio from the package's edge to the board's.
_BOARD_GROWTH = 2.5
# From a cell's centre to the eight nodes of its border, anticlockwise from +x, in steps of the grid.
_BORDER = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1)])
# The scales of cell to try in turn. Smaller cells leave wider gaps between balls that lie off the lines.
_SMALLER_CELLS = np.linspace(0.98, 0.6, 20)
# The least area of a quad between the cells, as a share of its area before its nodes were moved.
_MIN_AREA_SHARE = 0.1
# The largest shift that bends a staggered cell into a hexagon, as a share of its height.
_MAX_ZIGZAG_SHARE = 0.3
# The scales of cell to try in turn when the mesh must be untangled.
_UNTANGLED_CELLS = (0.999, 0.85, 0.7)
_SAME_MM = 1e-6


class InPlaneGrid:
    """Lines in x and y that are evenly spaced under the array, and then ever further apart to the board's edge.

    A ball's cell is the two by two quads round the crossing nearest to it. In a plain array the lines run through the
    balls' centres and half way between them. In a staggered one the cells lie like bricks in a wall, and are bent into
    hexagons. Where a ball lies off the lines, its cell moves with it. If the balls lie in no order that such cells
    can follow, all nodes under the package are moved to make room for them.
    """

    def __init__(self, assembly: Assembly) -> None:
        self._assembly, self._layout = assembly, assembly.layout
        for step_mm in _steps_mm(self._layout):
            self._place_cells(step_mm)
            if self._layout.grid or self._has_valid_quads():
                return
        for scale in _UNTANGLED_CELLS:
            self._place_cells(step_mm := np.full(2, scale * _largest_square_mm(self._layout) / 2))
            self._untangle(float(step_mm[0]))
            if self._has_valid_quads():
                return
        raise MeshError(
            "the balls lie too close to each other, or to the package's edge, for an uneven array to be meshed. Give "
            "smaller pads or a larger package.size_mm"
        )

    def border_mm(self, ball: Site) -> np.ndarray:
        """The nodes (8, 2) round this ball's cell, anticlockwise from +x and counted from the ball's centre."""
        return self._nodes_mm[tuple((self._crossing_of[ball] + _BORDER).T)] - [ball.x_mm, ball.y_mm]

    def tiles(self, points_mm: np.ndarray) -> np.ndarray:
        """The tile (points, 2) that each point lies in, as column and row from the top left.

        A tile is two by two grid rectangles, such as a ball's cell. The solver factorises equal tiles once.
        """
        corner = self._crossing_of[self._layout.sites[0]] - 1
        across, up = (
            (np.searchsorted(lines, points_mm[:, axis]) - 1 - corner[axis]) // 2
            for axis, lines in enumerate(self.lines_mm)
        )
        return np.column_stack([across - across.min(), up.max() - up])

    @cached_property
    def quads_outside_cells(self) -> np.ndarray:
        """The grid's quads, without those in the balls' cells."""
        return quads_of_corners(self._corners_outside_cells(self._nodes_mm))

    def _corners_outside_cells(self, nodes_mm: np.ndarray) -> np.ndarray:
        """The corners (quads, 4, 2) of the quads between these nodes (x lines, y lines, 2), row by row."""
        corners = np.stack([nodes_mm[:-1, :-1], nodes_mm[1:, :-1], nodes_mm[1:, 1:], nodes_mm[:-1, 1:]], axis=2)
        is_outside = np.ones(corners.shape[:2], dtype=bool)
        for column, row in self._crossing_of.values():
            is_outside[column - 1 : column + 1, row - 1 : row + 1] = False
        return corners.swapaxes(0, 1)[is_outside.T]

    def _place_cells(self, step_mm: np.ndarray) -> None:
        """Lay lines this far apart under the array, and move the nodes round each ball to suit it."""
        layout, centers_mm = self._layout, self._layout.centers_mm
        origin_mm = np.array([self._origin_mm(axis, step_mm[axis]) for axis in range(2)])
        steps = np.round((centers_mm - origin_mm) / step_mm).astype(int)
        off_lines_mm = np.round(centers_mm - origin_mm - steps * step_mm, 9)
        shifts_mm = off_lines_mm[:, None] + (0 if layout.grid else _zigzag_mm(steps, step_mm))
        ends = np.round((np.array([-layout.half_span_mm, layout.half_span_mm]) - origin_mm) / step_mm).astype(int)
        self.lines_mm, first_lines = [], []
        for axis, (low, high) in enumerate(ends.T):
            even_mm = origin_mm[axis] + step_mm[axis] * np.arange(low - 1, high + 2)
            clearance_mm = 0.3 * step_mm[axis] + abs(shifts_mm[..., axis]).max()
            before = -self._lines_beyond(axis, -even_mm[0], step_mm[axis], clearance_mm)[::-1]
            after = self._lines_beyond(axis, even_mm[-1], step_mm[axis], clearance_mm)
            self.lines_mm.append(np.concatenate([before, even_mm[1:-1], after]))
            first_lines.append(len(before) - low)
        crossings = steps + first_lines
        self._crossing_of = dict(zip(layout.sites, crossings, strict=True))

        # A node that several cells share takes the mean of their shifts. The package's edge stays straight.
        self._unmoved_mm = np.stack(np.meshgrid(*self.lines_mm, indexing="ij"), axis=-1)
        border = tuple(np.moveaxis(crossings[:, None] + _BORDER, -1, 0))
        total_mm, cells = np.zeros_like(self._unmoved_mm), np.zeros_like(self._unmoved_mm)
        np.add.at(total_mm, border, shifts_mm)
        np.add.at(cells, border, 1)
        is_inside = abs(self._unmoved_mm) < np.array(self._assembly.component.substrate.high_mm[:2]) - _SAME_MM
        self._nodes_mm = self._unmoved_mm + is_inside * total_mm / np.maximum(cells, 1)

    def _untangle(self, step_mm: float) -> None:
        """Move the nodes under the package so that each cell clears its joint, and no quad is folded."""
        shape, radius_mm = self._unmoved_mm.shape, self._assembly.void_free_joint.outer_radius_mm
        numbers = np.arange(shape[0] * shape[1]).reshape(*shape[:2], 1)
        outside = self._corners_outside_cells(numbers)[..., 0]
        # Each joint is an octagon of fixed nodes, joined to its cell's border by a ring of quads.
        octagon_mm = 1.04 * radius_mm * _BORDER / np.linalg.norm(_BORDER, axis=1, keepdims=True)
        walls_mm = self._layout.centers_mm[:, None] + octagon_mm
        walls = numbers.size + np.arange(walls_mm.size // 2).reshape(-1, 8)
        borders = np.array([numbers[*(crossing + _BORDER).T, 0] for crossing in self._crossing_of.values()])

        def ring(inner: np.ndarray, outer: np.ndarray) -> np.ndarray:
            return np.stack([inner, outer, np.roll(outer, -1, axis=1), np.roll(inner, -1, axis=1)], axis=2)

        intended_ring = ring(octagon_mm[None], (octagon_mm + 0.25 * step_mm * _BORDER)[None])[0]
        edge_mm = np.array(self._assembly.component.substrate.high_mm[:2]) - _SAME_MM
        is_free = np.append((abs(self._unmoved_mm) < edge_mm).all(axis=2), np.zeros(walls.size, dtype=bool))
        outside = outside[is_free[outside].any(axis=1)]
        unmoved_mm = self._unmoved_mm.reshape(-1, 2)
        nodes_mm = untangled(
            np.vstack([unmoved_mm, walls_mm.reshape(-1, 2)]),
            is_free,
            np.vstack([outside, ring(walls, borders).reshape(-1, 4)]),
            np.concatenate([unmoved_mm[outside], np.tile(intended_ring, (len(walls), 1, 1))]),
        )[: numbers.size].reshape(shape)
        # Round-off must not bend a plane of symmetry.
        for axis in np.flatnonzero(self._assembly.mirrored).tolist():
            nodes_mm = (nodes_mm + np.flip(nodes_mm, axis) * np.where(np.arange(2) == axis, -1, 1)) / 2
        self._nodes_mm = nodes_mm

    def _origin_mm(self, axis: int, step_mm: float) -> float:
        """The position of one line: on the plane of symmetry, or else through the ball that best aligns the rest."""
        if self._layout.grid or self._assembly.mirrored[axis]:
            return 0.0
        at_mm = self._layout.centers_mm[:, axis]
        misses = abs(((at_mm[:, None] - at_mm[:: 1 + len(at_mm) // 100]) / step_mm + 0.5) % 1 - 0.5)
        return float(at_mm[:: 1 + len(at_mm) // 100][np.round(misses.sum(axis=0), 6).argmin()])

    def _lines_beyond(self, axis: int, last_mm: float, step_mm: float, clearance_mm: float) -> np.ndarray:
        """The lines from the last even one to the board's edge, with one on the edge of the package and of its coating.

        The package's edge replaces the last even line if it lies within the clearance.
        """
        edge_mm = self._assembly.component.substrate.high_mm[axis]
        lines = [edge_mm]
        if edge_mm - last_mm >= clearance_mm:
            lines = list(last_mm + graded(edge_mm - last_mm, step_mm, _PACKAGE_GROWTH))
        if skirt := self._assembly.skirt:
            lines.append(edge_mm := max(strip.high_mm[axis] for strip in skirt))
        if (margin_mm := self._assembly.board.high_mm[axis] - edge_mm) > 0.01:
            lines += list(edge_mm + graded(margin_mm, 1.5 * step_mm, _BOARD_GROWTH)[1:])
        return np.array(lines)

    def _has_valid_quads(self) -> bool:
        """Whether the cells are apart and clear their joints, and no quad between them is folded or a sliver."""
        if KDTree(list(self._crossing_of.values())).query_pairs(1.5):
            return False
        moved, unmoved = (
            _corner_areas(self._corners_outside_cells(nodes)) for nodes in (self._nodes_mm, self._unmoved_mm)
        )
        if (unmoved <= 0).any() or (moved < _MIN_AREA_SHARE * unmoved).any():
            return False
        radius_mm = self._assembly.void_free_joint.outer_radius_mm
        rings = np.concatenate([rings_round_pad(radius_mm, self.border_mm(ball), ()) for ball in self._layout.sites])
        return bool(
            (np.linalg.norm(rings[:, [1, 5]], axis=2) > radius_mm).all() and (_corner_areas(rings[:, :4]) > 0).all()
        )


def _steps_mm(layout: Layout) -> Iterator[np.ndarray]:
    """The spacings (2,) of lines to try, the best first."""
    if layout.grid:
        yield np.array(layout.pitch_mm) / 2
        return
    apart_mm = _neighbours_apart_mm(layout)
    # The largest square cell, stretched along one axis until it meets a ball in the same row.
    side_mm = _largest_square_mm(layout)
    in_row_mm = [apart_mm[apart_mm[:, 1 - axis] < side_mm - _SAME_MM, axis] for axis in range(2)]
    lengths_mm = [at_mm.min() if len(at_mm) else side_mm for at_mm in in_row_mm]
    cell_mm = np.where(np.arange(2) == np.argmax(lengths_mm), max(lengths_mm), side_mm)
    yield cell_mm / 2
    # Balls that scatter about an even grid: its pitch is the mean distance to the next ball along each axis.
    is_next = apart_mm.max(axis=1) < 1.6 * layout.pitch_mm[0]
    along_mm = [apart_mm[is_next & (apart_mm[:, axis] > 2 * apart_mm[:, 1 - axis]), axis] for axis in range(2)]
    if all(map(len, along_mm)):
        yield np.array([at_mm.mean() for at_mm in along_mm]) / 2
    for scale in _SMALLER_CELLS:
        yield from (scale * cell_mm / 2, np.full(2, scale * side_mm / 2))


def _neighbours_apart_mm(layout: Layout) -> np.ndarray:
    """(pairs, 2): how far apart along x and y the balls are that lie within two pitches of each other."""
    pairs = KDTree(layout.centers_mm).query_pairs(2 * layout.pitch_mm[0], output_type="ndarray")
    return abs(layout.centers_mm[pairs[:, 0]] - layout.centers_mm[pairs[:, 1]])


def _largest_square_mm(layout: Layout) -> float:
    """The side of the largest squares about the balls that do not overlap."""
    return float(_neighbours_apart_mm(layout).max(axis=1).min())


def _zigzag_mm(steps: np.ndarray, step_mm: np.ndarray) -> np.ndarray:
    """The shifts (8, 2) of a cell's border that bend a wall of bricks into hexagons, or zeros if it is no such wall.

    ``steps`` (balls, 2) are the balls' crossings. For bricks w long and h high, the regular shift is w²/8h.
    """
    along, across = int(step_mm.argmax()), int(step_mm.argmin())
    shifts_mm, crossings = np.zeros((8, 2)), set(map(tuple, steps.tolist()))
    diagonal = np.where(np.arange(2) == along, 1, 2)
    is_staggered = any(
        tuple(crossing) in crossings for sign in (1, -1) for crossing in (steps + diagonal * [sign, 1]).tolist()
    )
    if is_staggered and step_mm[along] > 1.05 * step_mm[across]:
        length_mm, height_mm = 2 * step_mm[[along, across]]
        shift_mm = min(length_mm**2 / (8 * height_mm), _MAX_ZIGZAG_SHARE * height_mm)
        shifts_mm[:, across] = shift_mm * _BORDER[:, across] * np.where(_BORDER[:, along], -1, 1)
    return shifts_mm


def _corner_areas(corners: np.ndarray) -> np.ndarray:
    """The Jacobian at each corner (quads, 4) of straight-sided quads (quads, 4, 2)."""
    ahead, behind = (np.roll(corners, shift, axis=1) - corners for shift in (-1, 1))
    return ahead[..., 0] * behind[..., 1] - ahead[..., 1] * behind[..., 0]
