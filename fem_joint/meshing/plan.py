"""The global model seen from above, as 8-node quadrilaterals (quads, 8, 2) with their corners anticlockwise."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from ..case import Assembly, Ball, Block
from .session import gmsh_session

_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)])
_CELL_HALF_WIDTH = 2.0
_GROWTH = 1.8


@dataclass(frozen=True)
class BallCell:
    """A disc of radius 1 and the quads that surround it, out to a square."""

    disc: np.ndarray
    surround: np.ndarray

    def surround_within(self, low: np.ndarray, high: np.ndarray, radius: float) -> np.ndarray:
        """The surround, stretched to run from a circle of this radius to a rectangle about the origin."""
        length = np.linalg.norm(self.surround, axis=2)
        on_circle = abs(length - 1) < 1e-6
        points = np.where(
            on_circle[..., None], radius * self.surround, self.surround / _CELL_HALF_WIDTH * np.where(self.surround > 0, high, -low)
        )  # fmt: skip
        for edge in range(4):
            ends = [edge, (edge + 1) % 4]
            straight = ~on_circle[:, ends].all(axis=1)
            points[straight, 4 + edge] = points[straight][:, ends].mean(axis=1)
        return points


@cache
def ball_cell(rings: int) -> BallCell:
    """Eight sectors, so that a plane of symmetry through the ball runs along edges."""
    with gmsh_session("geo") as (geometry, gmsh):
        rays = [np.array([math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)]) for k in range(8)]
        center = geometry.add_point((0, 0))
        radii = [1 - 0.35 * (rings - ring) / max(rings, 1) for ring in range(rings + 1)]
        loops = [[geometry.add_point(radius * ray) for ray in rays] for radius in radii]
        loops.append([geometry.add_point(_CELL_HALF_WIDTH * np.round(ray)) for ray in rays])
        sides = [
            [
                geometry.add_circle_arc(start, center, end) if index == rings else geometry.add_line(start, end)
                for start, end in pairwise([*loop, loop[0]])
            ]
            for index, loop in enumerate(loops)
        ]
        axes = [geometry.add_line(center, loops[0][2 * k]) for k in range(4)]
        patches = [[axes[k], sides[0][2 * k], sides[0][2 * k + 1], -axes[(k + 1) % 4]] for k in range(4)]
        for index, (inner, outer) in enumerate(pairwise(loops)):
            spokes = [geometry.add_line(start, end) for start, end in zip(inner, outer, strict=True)]
            patches += [[spokes[k], sides[index + 1][k], -spokes[(k + 1) % 8], -sides[index][k]] for k in range(8)]
        surfaces = [geometry.add_plane_surface(geometry.add_curve_loop(patch)) for patch in patches]
        geometry.synchronize()
        for _, curve in gmsh.model.getEntities(1):
            gmsh.model.mesh.setTransfiniteCurve(curve, 2)
        for surface in surfaces:
            gmsh.model.mesh.setTransfiniteSurface(surface.dim_tag[1])
            gmsh.model.mesh.setRecombine(*surface.dim_tag)
        gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(2)
        quads = np.array(
            [
                [gmsh.model.mesh.getNode(node)[0][:2] for node in gmsh.model.mesh.getElements(*surface.dim_tag)[2][0]]
                for surface in surfaces
            ]
        )
    # gmsh finds an arc's middle by iteration; a lopsided cell would give mirror-image balls different lives.
    quads = np.round(quads, 6)
    return BallCell(quads[:-8], quads[-8:])


def grid_quads(x_mm: np.ndarray, y_mm: np.ndarray) -> np.ndarray:
    low = np.stack(np.meshgrid(x_mm[:-1], y_mm[:-1]), axis=-1).reshape(-1, 1, 2)
    size = np.stack(np.meshgrid(np.diff(x_mm), np.diff(y_mm)), axis=-1).reshape(-1, 1, 2)
    return low + size * _SQUARE


def graded(length_mm: float, first_mm: float, growth: float) -> np.ndarray:
    """Rising distances from 0 to the length, in steps that start near ``first_mm`` and grow."""
    count = max(1, math.ceil(math.log(1 + length_mm / first_mm * (growth - 1), growth) - 0.25))
    ends = np.cumsum([0, *growth ** np.arange(count)])
    return length_mm * ends / ends[-1]


class Plan:
    """Grid lines through the balls' centres and half way between them, then ever wider to the board's edge."""

    def __init__(self, assembly: Assembly) -> None:
        self._array = assembly.array
        board, substrate = assembly.blocks[:2]
        self.lines_mm = [self._lines(axis, board, substrate) for axis in range(2)]

    def cell_mm(self, ball: Ball) -> tuple[np.ndarray, np.ndarray]:
        """The low and high corner of the rectangle that this ball has to itself."""
        at = [abs(lines - center).argmin() for lines, center in zip(self.lines_mm, (ball.x_mm, ball.y_mm), strict=True)]
        low, high = (np.array([self.lines_mm[axis][at[axis] + step] for axis in range(2)]) for step in (-1, 1))
        return low, high

    def plain_quads(self) -> np.ndarray:
        """The grid outside the balls' cells."""
        quads = grid_quads(*self.lines_mm)
        centers = quads.mean(axis=1)
        plain = np.ones(len(quads), dtype=bool)
        for ball in self._array.balls:
            low, high = self.cell_mm(ball)
            plain &= ~((centers > low) & (centers < high)).all(axis=1)
        return quads[plain]

    def _lines(self, axis: int, board: Block, substrate: Block) -> np.ndarray:
        step_mm = self._array.pitch_mm[axis] / 2
        lines = list(step_mm * np.arange((self._array.columns, self._array.rows)[axis] + 1))
        edge_mm = substrate.high_mm[axis]
        if edge_mm - lines[-1] < 0.3 * step_mm:
            lines[-1] = edge_mm
        else:
            lines += list(lines[-1] + graded(edge_mm - lines[-1], step_mm, _GROWTH)[1:])
        if board.high_mm[axis] - edge_mm > 0.01:
            lines += list(edge_mm + graded(board.high_mm[axis] - edge_mm, 1.5 * step_mm, 2.5)[1:])
        return np.concatenate([-np.array(lines[:0:-1]), lines])
