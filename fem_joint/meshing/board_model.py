"""The global model: a piece of board, every ball, and the package, in 20-node bricks.

Board, balls and substrate share one plan, which has a disc for each pad. Dies and mold end wherever they like, so
they get a grid of their own, to which the substrate's top face is tied.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..case import LAYER_MM, SIDES, Assembly, Ball, Block, Joint, Side
from .bricks import sweep, weld
from .mesh import Mesh, Region, layer_name
from .plan import BallCell, Plan, ball_cell, graded, grid_quads
from .settings import MeshSettings

_DEPTH_GROWTH = 2.5
_SAME_LINE_MM = 1e-4
Piece = tuple[Region, np.ndarray]


@dataclass(frozen=True)
class BoardMesh(Mesh):
    """``ball_of`` (elements,) indexes ``balls``, or is -1. ``tied_nodes`` move with the ``tie_cells`` above them."""

    balls: list[Ball]
    ball_of: np.ndarray
    tied_nodes: np.ndarray
    tie_cells: np.ndarray


def mesh_board(assembly: Assembly, settings: MeshSettings) -> BoardMesh:
    """Mesh the part that holds A1: a quarter, a half or the whole, as symmetry allows."""
    plan, cell, joint = Plan(assembly), ball_cell(settings.ball_rings), assembly.sound_joint
    balls = assembly.modelled_balls()
    pieces = [(region, bricks, -1) for side in SIDES for region, bricks in _plate(assembly, side, plan, cell, settings)]
    one_ball = list(_ball(joint, assembly.alloy, cell, settings))
    for index, ball in enumerate(balls):
        pieces += [(region, bricks + np.array([ball.x_mm, ball.y_mm, 0]), index) for region, bricks in one_ball]
    lower_count = len(pieces)
    pieces += [(region, bricks, -1) for region, bricks in _cap(assembly.blocks[2:], plan, joint, settings)]
    pieces = [(region, bricks[_is_modelled(bricks, assembly)], index) for region, bricks, index in pieces]

    points, cells = weld(np.concatenate([bricks for _, bricks, _ in pieces[:lower_count]]))
    tied_nodes = tie_cells = np.empty(0, dtype=int)
    if len(pieces) > lower_count:
        cap_points, cap_cells = weld(np.concatenate([bricks for _, bricks, _ in pieces[lower_count:]]))
        base = assembly.blocks[2]
        low, high = np.array(base.low_mm), np.array([*base.high_mm[:2], base.low_mm[2]])
        tied_nodes = np.flatnonzero(((points > low - 1e-6) & (points < high + 1e-6)).all(axis=1))
        tie_cells = len(cells) + np.flatnonzero(cap_points[cap_cells[:, 0], 2] < low[2] + 1e-6)
        points, cells = np.vstack([points, cap_points]), np.vstack([cells, cap_cells + len(points)])
    regions = list(dict.fromkeys(region for region, _, _ in pieces))
    counts = [len(bricks) for _, bricks, _ in pieces]
    region_of = np.repeat([regions.index(region) for region, _, _ in pieces], counts)
    ball_of = np.repeat([index for _, _, index in pieces], counts)
    return BoardMesh(points, cells, regions, region_of, balls, ball_of, tied_nodes, tie_cells)


def _is_modelled(bricks: np.ndarray, assembly: Assembly) -> np.ndarray:
    x_mm, y_mm, _ = bricks.mean(axis=1).T
    return ((x_mm < 0) | (not assembly.mirrored[0])) & ((y_mm > 0) | (not assembly.mirrored[1]))


def _plate(assembly: Assembly, side: Side, plan: Plan, cell: BallCell, settings: MeshSettings) -> Iterator[Piece]:
    """The board or the substrate, in slices that thicken away from the pads."""
    block, land = assembly.blocks[SIDES.index(side)], assembly.sound_joint.land(side)
    plain = plan.plain_quads()
    quads = [plain[(abs(plain.mean(axis=1)) < block.high_mm[:2]).all(axis=1)]]
    for ball in assembly.modelled_balls():
        center = np.array([ball.x_mm, ball.y_mm])
        low, high = plan.cell_mm(ball)
        quads.append(center + land.radius_mm * cell.disc)
        quads.append(center + cell.surround_within(low - center, high - center, land.radius_mm))
    depths = graded(block.thickness_mm, settings.first_depth * land.wetted_mm, _DEPTH_GROWTH)
    levels = land.foot_z_mm - depths[::-1] if side == "board" else land.foot_z_mm + depths
    yield Region(block.part, block.material), sweep(np.concatenate(quads), levels)


def _ball(joint: Joint, alloy: str, cell: BallCell, settings: MeshSettings) -> Iterator[Piece]:
    def solder(z_mm: float) -> np.ndarray:
        return joint.outline.radius_mm(z_mm) * cell.disc

    # Thinner slices at the ends, where the strain gathers.
    shares = np.linspace(0, 1, settings.ball_slices + 1)
    shares = (shares + (1 - np.cos(np.pi * shares)) / 2) / 2
    yield Region("solder", alloy), sweep(solder, LAYER_MM + (joint.standoff_mm - 2 * LAYER_MM) * shares)
    for side in SIDES:
        yield Region(layer_name(side), alloy), sweep(solder, joint.layer_z_mm(side))
        yield _pad(joint, side, cell)


def _pad(joint: Joint, side: Side, cell: BallCell) -> Piece:
    """A cone from the solder's face to the copper's foot stands for the pad, with its collar or its covered rim."""
    land = joint.land(side)
    face_mm = float(joint.outline.radius_mm(land.face_z_mm))

    def copper(z_mm: float) -> np.ndarray:
        depth = (z_mm - land.face_z_mm) / (land.foot_z_mm - land.face_z_mm)
        return (face_mm + depth * (land.radius_mm - face_mm)) * cell.disc

    return Region(f"{side} pad", land.material), sweep(copper, sorted((land.face_z_mm, land.foot_z_mm)))


def _cap(blocks: list[Block], plan: Plan, joint: Joint, settings: MeshSettings) -> Iterator[Piece]:
    """Mold and dies."""
    if not blocks:
        return
    edges = [_distinct([end[axis] for block in blocks for end in (block.low_mm, block.high_mm)]) for axis in range(3)]
    quads = grid_quads(*(_lines_through(plan.lines_mm[axis], edges[axis]) for axis in range(2)))
    levels = [edges[2][0]]
    for low, high in pairwise(edges[2]):
        first_mm = 4 * settings.first_depth * joint.land("package").wetted_mm + 2 * (low - levels[0])
        levels += list(low + graded(high - low, first_mm, _DEPTH_GROWTH)[1:])
    bricks = sweep(quads, levels)
    centers = bricks.mean(axis=1)
    owner = np.full(len(bricks), -1)
    for index, block in enumerate(blocks):
        owner[((centers > block.low_mm) & (centers < block.high_mm)).all(axis=1)] = index
    for index, block in enumerate(blocks):
        if (owner == index).any():
            yield Region(block.part, block.material), bricks[owner == index]


def _distinct(values_mm: list[float]) -> np.ndarray:
    ordered = np.sort(values_mm)
    return ordered[np.diff(ordered, prepend=-np.inf) > _SAME_LINE_MM]


def _lines_through(lines_mm: np.ndarray, edges_mm: np.ndarray) -> np.ndarray:
    """The plan's lines, of which the nearest gives way to each edge. The middle one stays, for symmetry."""
    gives_way = np.zeros(len(lines_mm), dtype=bool)
    for edge_mm in edges_mm:
        # Of two equally near lines the outer gives way, so that mirror images match.
        gives_way[np.argmin(abs(lines_mm - edge_mm) - 1e-7 * abs(lines_mm))] = True
    kept = lines_mm[(~gives_way | (lines_mm == 0)) & (lines_mm > edges_mm[0]) & (lines_mm < edges_mm[-1])]
    return _distinct([*kept, *edges_mm])
