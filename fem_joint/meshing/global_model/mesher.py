"""The global model: a piece of board, every ball, and the package, in 20-node bricks.

It has up to three bodies, whose meshes do not match and are tied together. The base is board, balls, underfill and
substrate, swept from one in-plane mesh with a disc for each pad. The edges of dies, mold and lid can fall anywhere, so
they get a separate grid: a fine skin on the substrate, and the bulk above it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...geometry import SIDES, Assembly, Block, Joint, Side, Site
from ...geometry.blocks import pad_name
from ...geometry.fills import fill_round
from ...geometry.joints.joint import Land
from ...runtime.parallel import until_cancelled
from ..mesh import Mesh, Region
from ..necks import with_free_necks
from ..settings import SETTINGS, MeshSettings
from .bricks import Piece, sweep, weld
from .in_plane_grid import InPlaneGrid
from .package_body import SAME_LINE_MM, package_body, pieces_in
from .plan import DEPTH_GROWTH, annulus, graded, rings_round_joint, rings_round_pad, unit_disc

_NO_BALL = -1


class Tie(NamedTuple):
    """A tie between two meshes that do not match: ``nodes`` of one move with the ``bricks`` of the other."""

    nodes: np.ndarray
    bricks: np.ndarray


@dataclass(frozen=True)
class GlobalMesh(Mesh):
    """The mesh of the global model.

    ``ball_of`` (elements,) indexes ``balls``, or is -1 outside the balls and their pads. ``tiles`` (elements, 2) are
    those of `InPlaneGrid.tiles`.
    """

    balls: list[Site]
    ball_of: np.ndarray
    ties: list[Tie]
    tiles: np.ndarray


def mesh_global_model(assembly: Assembly, settings: MeshSettings) -> GlobalMesh:
    """Mesh the quarter or half of the assembly that holds A1, or all of it if it has no symmetry."""
    grid, disc, joint = InPlaneGrid(assembly), unit_disc(settings.ball_rings), assembly.void_free_joint
    balls = assembly.modelled_sites()
    if assembly.fills and not settings.pad_rings:
        # A fill joins the rings round the two pads, so each needs the two rings that an SMD pad has.
        settings = replace(settings, pad_rings=SETTINGS["standard"].pad_rings)
    base = [(*piece, _NO_BALL) for side in SIDES for piece in _plates(assembly, side, grid, disc, settings)]
    base += [(*_cover(assembly, block, grid, settings), _NO_BALL) for block in assembly.masks]
    base += [(*piece, _NO_BALL) for piece in _fills(assembly, grid, settings)]
    one_ball = list(_ball(joint, assembly.alloy, disc, settings))
    for index, ball in enumerate(balls):
        base += [(region, bricks + np.array([ball.x_mm, ball.y_mm, 0]), index) for region, bricks in one_ball]
    skin, bulk = ([(*piece, _NO_BALL) for piece in pieces] for pieces in package_body(assembly, grid, settings))
    bodies = {
        name: [(region, bricks[_is_modelled(bricks, assembly)], index) for region, bricks, index in body]
        for name, body in (("base", base), ("skin", skin), ("bulk", bulk))
        if body
    }

    points, cells, elements_of = np.empty((0, 3)), np.empty((0, 20), dtype=int), {}
    for name, body in until_cancelled(bodies.items()):
        body_points, body_cells = weld(np.concatenate([bricks for _, bricks, _ in body]))
        elements_of[name] = len(cells) + np.arange(len(body_cells))
        points, cells = np.vstack([points, body_points]), np.vstack([cells, body_cells + len(points)])
    has_tape = any(block.role == "tape" for block in assembly.masks)
    ties = [
        _tie(points, cells, elements_of[finer], elements_of[coarser], assembly.component.body)
        for finer, coarser in _interfaces(bool(skin), bool(bulk), has_tape)
    ]

    pieces = [piece for body in bodies.values() for piece in body]
    regions = list(dict.fromkeys(region for region, _, _ in pieces))
    counts = [len(bricks) for _, bricks, _ in pieces]
    region_of = np.repeat([regions.index(region) for region, _, _ in pieces], counts)
    ball_of = np.repeat([index for _, _, index in pieces], counts)
    tiles = grid.tiles(points[cells].mean(axis=1))
    return with_free_necks(GlobalMesh(points, cells, regions, region_of, balls, ball_of, ties, tiles))


def _interfaces(has_skin: bool, has_bulk: bool, has_tape: bool) -> Iterator[tuple[str, str]]:
    """The names of the bodies that touch, as (finer, coarser). The finer one's nodes are tied to the coarser one."""
    if has_skin:
        # Under a tape's thin, soft coat the pads are finer than the skin, and would slip between its nodes.
        yield ("base", "skin") if has_tape else ("skin", "base")
    if has_bulk:
        yield ("skin" if has_skin else "base"), "bulk"


def _tie(
    points: np.ndarray, cells: np.ndarray, tied_elements: np.ndarray, target_elements: np.ndarray, blocks: list[Block]
) -> Tie:
    """The tie on the plane where two stacked bodies touch. Each body is given by the indices of its elements.

    They touch under those of the package's ``blocks`` that go on upward from that plane.
    """
    level_mm = max(points[cells[body], 2].min() for body in (tied_elements, target_elements))
    on_level = abs(points[:, 2] - level_mm) < 1e-6
    bricks = target_elements[on_level[cells[target_elements]].any(axis=1)]
    nodes = np.unique(cells[tied_elements])
    nodes = nodes[on_level[nodes]]
    just_above_mm = points[nodes] + [0, 0, 2 * SAME_LINE_MM]
    grown = [(np.subtract(block.low_mm, SAME_LINE_MM), np.add(block.high_mm, SAME_LINE_MM)) for block in blocks]
    touches = [((low < just_above_mm) & (just_above_mm < high)).all(axis=1) for low, high in grown]
    return Tie(nodes[np.any(touches, axis=0)], bricks)


def _is_modelled(bricks: np.ndarray, assembly: Assembly) -> np.ndarray:
    """A mask (bricks,) that is true on A1's side of the planes of symmetry."""
    x_mm, y_mm, _ = bricks.mean(axis=1).T
    return ((x_mm < 0) | (not assembly.mirrored[0])) & ((y_mm > 0) | (not assembly.mirrored[1]))


def _plates(
    assembly: Assembly, side: Side, grid: InPlaneGrid, disc: np.ndarray, settings: MeshSettings
) -> Iterator[Piece]:
    """The board with its frame, or the substrate, in slices that thicken away from the pads."""
    carrier, land = assembly.pad_carrier(side), assembly.void_free_joint.land(side)
    quads = [_between_pads(assembly, carrier, land, grid, settings), _at_each_ball(assembly, _pad_quads(land, disc))]
    for block, levels_mm in _plate_levels_mm(assembly, side, settings):
        yield Region(block.role, block.material), sweep(np.concatenate(quads), levels_mm)


def _plate_levels_mm(assembly: Assembly, side: Side, settings: MeshSettings) -> Iterator[tuple[Block, np.ndarray]]:
    """The plates on one side of the joints, each with the rising heights at which it is sliced."""
    block, land = assembly.pad_carrier(side), assembly.void_free_joint.land(side)
    depths = graded(block.thickness_mm, settings.first_depth * land.wetted_mm, DEPTH_GROWTH)
    yield block, (block.high_mm[2] - depths[::-1]) if side == "board" else (block.low_mm[2] + depths)
    for plate in assembly.backing if side == "board" else assembly.component.with_role("dielectric"):
        yield plate, np.array([plate.low_mm[2], plate.high_mm[2]])


def _cover(assembly: Assembly, block: Block, grid: InPlaneGrid, settings: MeshSettings) -> Piece:
    """The bricks of a sheet of mask or tape, sliced to match the necks and pads that it touches."""
    joint = assembly.void_free_joint
    land = joint.land_of_cover(block)
    beside_pads = _between_pads(assembly, block, land, grid, settings)
    beside_necks = np.concatenate([beside_pads, _at_each_ball(assembly, annulus(land.wetted_mm, land.radius_mm))])
    slices = [(beside_pads, land.span_z_mm), *((beside_necks, ends) for _, *ends in joint.solder_slices())]
    bricks = [sweep(quads, ends) for quads, ends in slices if block.low_mm[2] < sum(ends) / 2 < block.high_mm[2]]
    return Region(block.role, block.material), np.concatenate(bricks)


def _between_pads(
    assembly: Assembly, block: Block, land: Land, grid: InPlaneGrid, settings: MeshSettings
) -> np.ndarray:
    """The in-plane quads of a block, with a hole for each pad."""
    outside = grid.quads_outside_cells
    quads = [outside[(abs(outside.mean(axis=1)) < block.high_mm[:2]).all(axis=1)]]
    for ball in assembly.modelled_sites():
        center = np.array([ball.x_mm, ball.y_mm])
        quads.append(center + _rings(land, grid.border_mm(ball), settings))
    return np.concatenate(quads)


def _rings(land: Land, border_mm: np.ndarray, settings: MeshSettings) -> np.ndarray:
    """The rings of quads between a pad's copper and its cell's border, about the origin."""
    # The copper under an SMD pad's mask takes the place of the first ring.
    return rings_round_pad(land.radius_mm, border_mm, settings.pad_rings[1:] if land.neck_mm else settings.pad_rings)


def _fills(assembly: Assembly, grid: InPlaneGrid, settings: MeshSettings) -> Iterator[Piece]:
    """The bricks of the underfill and of the coating round the package's edge, sliced to match what they touch."""
    if not (blocks := [*assembly.skirt, *assembly.fills]):
        return
    joint, (bottom_mm, top_mm) = assembly.void_free_joint, assembly.void_free_joint.gap_z_mm
    slices = [_solder_levels_mm(joint, low_mm, high_mm, settings) for _, low_mm, high_mm in joint.solder_slices()]
    slices += [np.array(land.span_z_mm) for land in joint.lands]
    slices += [levels for _, levels in _plate_levels_mm(assembly, "package", settings)]
    levels_mm = np.unique(np.round(np.concatenate(slices), 9))
    outside = grid.quads_outside_cells
    near = outside[(abs(outside.mean(axis=1)) < np.max([block.high_mm[:2] for block in blocks], axis=0)).all(axis=1)]
    yield from pieces_in(blocks, sweep(near, levels_mm))

    def quads_at(z_mm: float, ends: list[np.ndarray]) -> np.ndarray:
        rise = (z_mm - bottom_mm) / (top_mm - bottom_mm)
        return rings_round_joint(_wall_radius_mm(joint, z_mm), ends[0], ends[1], rise)

    in_gap_mm = levels_mm[(levels_mm > bottom_mm - 1e-8) & (levels_mm < top_mm + 1e-8)]
    for ball in assembly.modelled_sites():
        if fill := fill_round(assembly.fills, joint, ball):
            ends = [_rings(land, grid.border_mm(ball), settings) for land in joint.lands]
            for index, land in enumerate(joint.lands):
                if land.neck_mm:
                    ends[index] = np.concatenate([annulus(land.wetted_mm, land.radius_mm), ends[index]])
            bricks = sweep(partial(quads_at, ends=ends), in_gap_mm)
            yield Region(fill.role, fill.material), bricks + np.array([ball.x_mm, ball.y_mm, 0])


def _at_each_ball(assembly: Assembly, quads: np.ndarray) -> np.ndarray:
    """Copies of these quads, moved from the origin to each modelled ball."""
    return np.concatenate([quads + np.array([ball.x_mm, ball.y_mm]) for ball in assembly.modelled_sites()])


def _pad_quads(land: Land, disc: np.ndarray) -> np.ndarray:
    """The in-plane quads of a pad. An SMD pad has a separate ring for the copper under its mask or tape."""
    if not land.neck_mm:
        return land.radius_mm * disc
    return np.concatenate([land.wetted_mm * disc, annulus(land.wetted_mm, land.radius_mm)])


def _ball(joint: Joint, alloy: str, disc: np.ndarray, settings: MeshSettings) -> Iterator[Piece]:
    """The bricks of one joint and its two pads, about the origin."""

    def solder(z_mm: float) -> np.ndarray:
        return _wall_radius_mm(joint, z_mm) * disc

    for region, low_mm, high_mm in joint.solder_slices():
        yield Region(region, alloy), sweep(solder, _solder_levels_mm(joint, low_mm, high_mm, settings))
    for side, land in zip(SIDES, joint.lands, strict=True):
        copper = _pad_quads(land, disc) if land.neck_mm else solder
        yield Region(pad_name(side), land.material), sweep(copper, land.span_z_mm)


def _solder_levels_mm(joint: Joint, low_mm: float, high_mm: float, settings: MeshSettings) -> np.ndarray:
    """The heights at which one of a joint's slices is cut into bricks. Only its body has several."""
    is_body = joint.body_z_mm[0] < (low_mm + high_mm) / 2 < joint.body_z_mm[1]
    shares = np.linspace(0, 1, settings.ball_slices + 1 if is_body else 2)
    # Thinner bricks at the ends, where the strain concentrates.
    return low_mm + (high_mm - low_mm) * (shares + (1 - np.cos(np.pi * shares)) / 2) / 2


def _wall_radius_mm(joint: Joint, z_mm: float) -> float:
    """The radius of a joint in the gap. A pad without a mask is a cone, from the solder's radius to the copper's."""
    for land in joint.lands:
        if not land.neck_mm and (depth := (z_mm - land.face_z_mm) / (land.foot_z_mm - land.face_z_mm)) > 0:
            face_mm = float(joint.outline.radius_mm(land.face_z_mm))
            return face_mm + depth * (land.radius_mm - face_mm)
    return float(joint.outline.radius_mm(z_mm))
