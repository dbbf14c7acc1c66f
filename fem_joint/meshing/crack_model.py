"""The crack model's mesh: a local model's domain in even layers of 20-node bricks, with its voids filled.

A crack needs points about evenly spaced through all the solder. The voids are cut in later, point by point, so a joint
has the same elements with and without them.
"""

import math
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..geometry import SIDES, Joint
from ..geometry.blocks import block_at, layer_name, pad_name
from .global_model.bricks import sweep, weld
from .local_model.domain import SubmodelDomain
from .local_model.mesher import LocalMesh
from .mesh import Mesh, MeshError, Region
from .necks import with_free_necks

# The core of the disc is a square with bowed sides: 0 leaves them straight, and 1 makes a circle.
_CORE_ROUNDING = 0.6
# The solder's layers thicken by this many mm for each mm from a pad or a neck's mouth.
_SOLDER_GROWTH = 0.4
# The thickest layer in the solder, in nominal layer thicknesses.
_THICKEST_IN_SOLDER = 1.6
# The layers of board and package thicken by this many mm for each mm from a pad.
_PLATE_GROWTH = 1.2
# The first layer in the board and the package, in nominal layer thicknesses.
_FIRST_IN_PLATE = 2.0
_SAME_LEVEL_MM = 1e-6


class Fineness(NamedTuple):
    """The mesh density: ``core`` × ``core`` bricks inside ``rings`` rings, and about ``layers`` per pad radius."""

    core: int
    rings: int
    layers: float

    @classmethod
    def even(cls, rings: int) -> "Fineness":
        """Bricks that are about as high as they are wide."""
        return cls(2 * rings, rings, 2.5 * rings)


@dataclass(frozen=True)
class CrackMesh(LocalMesh):
    """The mesh of a crack model. ``solder_bricks`` indexes the solder in a sweep through ``solder_levels_mm``."""

    domain: SubmodelDomain
    fineness: Fineness
    solder_levels_mm: list[float]
    solder_bricks: np.ndarray

    def points_for(self, joint: Joint) -> np.ndarray:
        """Return the points (nodes, 3), with the solder's moved to fill another outline between the same pads."""
        bricks = sweep(partial(_quads, self.domain, joint, self.fineness), self.solder_levels_mm)
        points = self.points.copy()
        points[self.cells[: len(self.solder_bricks)]] = bricks[self.solder_bricks]
        return points


def mesh_crack_model(domain: SubmodelDomain, joint: Joint, alloy: str, fineness: Fineness) -> CrackMesh:
    """Mesh a joint, with the solder's elements and nodes first. Raises MeshError if it bulges out of its resin."""
    (core, rings, layers), quads_at = fineness, partial(_quads, domain, joint, fineness)
    bricks = sweep(quads_at, levels_mm := _levels_mm(domain, joint, layers))
    # Ring 0 is the core. Ring ``rings`` ends at the solder's side, and the next one at the edge of an SMD pad's copper.
    ring_in_layer = np.repeat(range(rings + 3), [core**2, *[4 * core] * (rings + 2)])
    ring = np.tile(ring_in_layer, len(levels_mm) - 1)
    centers = bricks.mean(axis=1)
    z_mm = centers[:, 2]

    regions = [Region(block.role, block.material) for block in domain.blocks]
    region_of, solder = block_at(domain.blocks, centers), len(regions)
    regions.append(Region(layer_name(None), alloy))
    region_of[(ring <= rings) & (z_mm > 0) & (z_mm < joint.standoff_mm)] = solder
    is_flat = np.zeros(len(bricks), dtype=bool)
    for side, land in zip(SIDES, joint.lands, strict=True):
        beside_pad = (z_mm > land.span_z_mm[0]) & (z_mm < land.span_z_mm[1])
        region_of[beside_pad & (ring <= rings + (land.radius_mm > land.wetted_mm))] = len(regions)
        regions.append(Region(pad_name(side), land.material))
        if land.collar:
            region_of[beside_pad & (ring == rings)] = solder
            # The collar's ring narrows to nothing at the pad's foot.
            is_flat |= (ring == rings) & ((z_mm - land.foot_z_mm) * (land.foot_z_mm - land.face_z_mm) > 0)
    kept = np.flatnonzero((region_of >= 0) & ~is_flat)
    kept = kept[np.argsort(region_of[kept] != solder, kind="stable")]
    in_gap = (z_mm > joint.gap_z_mm[0]) & (z_mm < joint.gap_z_mm[1])
    if (in_gap & (ring > rings))[kept].any() and joint.widest_radius_mm >= domain.high_mm[:2].min():
        raise MeshError("the joint is as wide as its pitch, which leaves no room for the resin round it")

    points, cells = weld(bricks[kept])
    order = np.argsort(~np.isin(np.arange(len(points)), cells[region_of[kept] == solder]), kind="stable")
    mesh = with_free_necks(Mesh(points[order], np.argsort(order)[cells], regions, region_of[kept]))
    in_solder = kept[region_of[kept] == solder]
    low, high = in_solder[[0, -1]] // len(ring_in_layer)
    solder_layers = levels_mm[low : high + 2], in_solder - low * len(ring_in_layer)
    cut_nodes = domain.cut_nodes(mesh)
    return CrackMesh(
        mesh.points, mesh.cells, regions, mesh.region_of, cut_nodes, False, domain, fineness, *solder_layers
    )


def _levels_mm(domain: SubmodelDomain, joint: Joint, layers_in_radius: float) -> list[float]:
    """Return the heights between the layers of bricks: every face of a block, pad or neck, and others between them."""
    thinnest_mm = min(joint.standoff_mm, *(land.wetted_mm for land in joint.lands)) / layers_in_radius
    rims_mm = [z_mm for land in joint.lands for z_mm in (land.face_z_mm, land.mouth_z_mm)]
    faces_mm = [z_mm for block in domain.blocks for z_mm in (block.low_mm[2], block.high_mm[2])]
    fixed_mm = np.sort([*rims_mm, *faces_mm, *(land.foot_z_mm for land in joint.lands)])
    fixed_mm = fixed_mm[np.diff(fixed_mm, prepend=-np.inf) > _SAME_LEVEL_MM]
    levels_mm = [float(fixed_mm[0])]
    for low_mm, high_mm in pairwise(fixed_mm):
        z_mm = np.linspace(low_mm, high_mm, 101)
        from_rim_mm = abs(z_mm[:, None] - rims_mm).min(axis=1)
        if 0 < z_mm[50] < joint.standoff_mm:
            size_mm = np.minimum(0.8 * thinnest_mm + _SOLDER_GROWTH * from_rim_mm, _THICKEST_IN_SOLDER * thinnest_mm)
        else:
            size_mm = _FIRST_IN_PLATE * thinnest_mm + _PLATE_GROWTH * from_rim_mm
        layers = np.append(0, np.cumsum(2 * np.diff(z_mm) / (size_mm[1:] + size_mm[:-1])))
        count = max(1, math.ceil(layers[-1] - 0.4))
        levels_mm += np.interp(np.linspace(0, layers[-1], count + 1)[1:], layers, z_mm).tolist()
    return levels_mm


def _quads(domain: SubmodelDomain, joint: Joint, fineness: Fineness, z_mm: float) -> np.ndarray:
    """Return the 8-node quadrilaterals (quads, 8, 2) at one height: the core's, and then each ring's from inside."""
    *in_radii, in_half_widths = _unit_quads(fineness)
    return (
        np.tensordot(_radii_mm(domain, joint, fineness.rings, z_mm), in_radii, 1) + in_half_widths * domain.high_mm[:2]
    )


@cache
def _unit_quads(fineness: Fineness) -> list[np.ndarray]:
    """Return the parts of `_quads` that are in proportion to each of the three radii, and to the domain's size."""
    return [_quads_between(fineness, *sizes) for sizes in np.eye(4)]


def _quads_between(fineness: Fineness, inner_mm: float, side_mm: float, copper_mm: float, half_mm: float) -> np.ndarray:
    rings, rounding = fineness.rings, _CORE_ROUNDING if fineness.rings > 1 else 1
    x, y = np.meshgrid(*[np.linspace(-1, 1, 2 * fineness.core + 1)] * 2, indexing="ij")
    core = np.stack([x * np.sqrt(1 - rounding * y**2 / 2), y * np.sqrt(1 - rounding * x**2 / 2)], axis=-1)
    core *= 0.55 * inner_mm / (1 - 0.45 / rings)
    # Once round, anticlockwise from the corner at +x and -y.
    core_edge = np.concatenate([core[-1, :-1], core[:0:-1, -1], core[0, :0:-1], core[:, 0]])
    angles = np.linspace(-math.pi / 4, 7 * math.pi / 4, len(core_edge))
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    box = circle / abs(circle).max(axis=1, keepdims=True) * half_mm
    if rings == 1:
        # The core alone covers the pad, so its nodes must lie evenly round the edge.
        core_edge = inner_mm * circle
        core[-1, :-1], core[:0:-1, -1], core[0, :0:-1], core[:, 0] = np.split(
            core_edge, 2 * fineness.core * np.arange(1, 4)
        )
    loops = np.array([*np.linspace(core_edge, inner_mm * circle, rings), side_mm * circle, copper_mm * circle, box])
    lattice = np.empty((2 * len(loops) - 1, *circle.shape))
    lattice[::2], lattice[1::2] = loops, (loops[1:] + loops[:-1]) / 2
    return np.concatenate([_quads_of(core), _quads_of(lattice)])


def _radii_mm(domain: SubmodelDomain, joint: Joint, rings: int, z_mm: float) -> tuple[float, float, float]:
    """Return the inner and outer radius of the solder's outer ring at one height, and the next ring's outer one."""
    side_mm, room_mm = float(joint.outline.radius_mm(z_mm)), float(domain.high_mm[:2].min())
    inner_shares, outer_shares = [], []
    for land in joint.lands:
        at_face_mm = float(joint.outline.radius_mm(land.face_z_mm))
        inner_shares.append(land.radius_mm / at_face_mm if land.collar else 1 - 0.45 / rings)
        outer_shares.append((land.radius_mm - land.wetted_mm) / (room_mm - land.wetted_mm) or 0.3)
    inner_mm = side_mm * float(np.interp(z_mm, [0, joint.standoff_mm], inner_shares))
    beyond = joint.land("board" if z_mm < 0 else "package")
    if beyond.collar and not 0 <= z_mm <= joint.standoff_mm:
        inner_mm = beyond.radius_mm
    outer_share = float(np.interp(z_mm, [land.mouth_z_mm for land in joint.lands], outer_shares))
    return inner_mm, side_mm, side_mm + (room_mm - side_mm) * outer_share


def _quads_of(lattice: np.ndarray) -> np.ndarray:
    """Cut a lattice of points (2 m + 1, 2 n + 1, 2) into m n quadrilaterals (m n, 8, 2), in VTK's node order."""
    offsets = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))
    rows, columns = lattice.shape[0] - 2, lattice.shape[1] - 2
    return np.stack([lattice[i : i + rows : 2, j : j + columns : 2] for i, j in offsets], axis=2).reshape(-1, 8, 2)
