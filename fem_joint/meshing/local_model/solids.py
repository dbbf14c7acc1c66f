"""A joint, its pads and the blocks round it as OpenCASCADE solids, and gmsh's mesh of them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...geometry import SIDES, Barrel, Block, Ellipsoid, FreeForm, Joint
from ...geometry.blocks import COVER_ROLES, FILL_ROLES, layer_name, pad_name
from ..mesh import Mesh, Region, Unmeshable
from ..session import gmsh_session
from ..settings import MeshSettings
from .domain import SubmodelDomain
from .element_sizes import set_sizes
from .tetrahedra import read_tetrahedra


def mesh_solids(
    domain: SubmodelDomain, joint: Joint, alloy: str, settings: MeshSettings, algorithm: int, cut_voids: bool
) -> Mesh:
    """Build the solids of a local model and mesh them. Raises Unmeshable if gmsh fails.

    With ``cut_voids`` the voids, which must not be free forms, are cut out. Without it the joint stays solid, with a
    finer mesh where the voids will be carved.
    """
    with gmsh_session("occ") as (geometry, gmsh):
        try:
            voids = [void for void in joint.voids if cut_voids and not isinstance(void, FreeForm)]
            parts = [
                (Region(block.role, block.material), _box(geometry, gmsh.model.occ, block, joint))
                for block in domain.blocks
            ]
            parts += _pads(geometry, joint)
            parts += _solder(geometry, gmsh, joint, voids, alloy)
            # pygmsh's fragments do not tell which piece came from which part.
            solids = [(region, solid) for region, solids in parts for solid in solids]
            _, pieces = gmsh.model.occ.fragment([solid for _, solid in solids], [])
            region_by_tag = {
                tag: region for (region, _), fragments in zip(solids, pieces, strict=True) for _, tag in fragments
            }
            for tag, region in list(region_by_tag.items()):
                if voids and region.name in FILL_ROLES and _is_in_void(gmsh.model.occ, tag, joint, domain):
                    gmsh.model.occ.remove([(3, tag)])
                    del region_by_tag[tag]
            geometry.synchronize()
            set_sizes(gmsh, joint, settings, cut_voids)
            gmsh.option.setNumber("Mesh.Algorithm3D", algorithm)
            gmsh.option.setNumber("Mesh.MaxRetries", 3)
            gmsh.model.mesh.generate(3)
            gmsh.model.mesh.setOrder(2)
            return read_tetrahedra(gmsh, region_by_tag)
        except Exception as error:
            # gmsh raises plain Exception.
            raise Unmeshable(f"gmsh says: {error}") from error


def _box(geometry: Any, occ: Any, block: Block, joint: Joint) -> list[tuple[int, int]]:
    """The solid of a block. A mask or tape gets its opening here, or it would fill the voids in the neck."""
    box = [geometry.add_box(block.low_mm, np.subtract(block.high_mm, block.low_mm)).dim_tag]
    if block.role not in COVER_ROLES:
        return box
    land = joint.land_of_cover(block)
    neck = geometry.add_cylinder((0, 0, land.face_z_mm), (0, 0, land.mouth_z_mm - land.face_z_mm), land.wetted_mm)
    return occ.cut(box, [neck.dim_tag])[0]


def _is_in_void(occ: Any, tag: int, joint: Joint, domain: SubmodelDomain) -> bool:
    """Whether a piece of a fill's box lies in a void. The piece round the joint has the same centre, but is wider."""
    x_low, _, _, x_high, _, _ = occ.getBoundingBox(3, tag)
    is_narrow = x_high - x_low < 0.9 * (domain.high_mm[0] - domain.low_mm[0])
    return joint.contains(occ.getCenterOfMass(3, tag)) and is_narrow and occ.getMass(3, tag) < 1.05 * joint.void_mm3


def _pads(geometry: Any, joint: Joint) -> list[tuple[Region, list[tuple[int, int]]]]:
    """The two pads, as cylinders with their regions."""
    parts = []
    for side, land in zip(SIDES, joint.lands, strict=True):
        pad = geometry.add_cylinder((0, 0, land.face_z_mm), (0, 0, land.foot_z_mm - land.face_z_mm), land.radius_mm)
        parts.append((Region(pad_name(side), land.material), [pad.dim_tag]))
    return parts


def _solder(
    geometry: Any, gmsh: Any, joint: Joint, voids: list[Ellipsoid | Barrel], alloy: str
) -> list[tuple[Region, list[tuple[int, int]]]]:
    """The solder's slices and collars with their regions, less these voids."""
    layers_first = sorted(joint.solder_slices(), key=lambda piece: piece[0] == layer_name(None))
    slices = [(*piece, 0.0) for piece in layers_first]
    slices += [(layer_name(None), *land.span_z_mm, land.radius_mm) for land in joint.lands if land.collar]
    parts = []
    for name, low_mm, high_mm, inner_mm in slices:
        solids = _revolved(gmsh.model.occ, joint.outline.radius_mm, low_mm, high_mm, inner_mm)
        inside = [void for void in voids if not inner_mm and void.volume_mm3(low_mm, high_mm) > 0]
        tools = [tool for void in inside for tool in _void(geometry, gmsh.model.occ, void)]
        if tools and (limit := joint.cavity.confined_to):
            tools, _ = gmsh.model.occ.intersect(tools, _revolved(gmsh.model.occ, limit.radius_mm, low_mm, high_mm))
        if tools:
            solids, _ = gmsh.model.occ.cut(solids, tools)
        parts.append((Region(name, alloy), solids))
    return parts


def _revolved(
    occ: Any, radius_at_mm: Callable[[ArrayLike], np.ndarray], low_mm: float, high_mm: float, inner_mm: float = 0.0
) -> list[tuple[int, int]]:
    """The solid of revolution inside an arc, between two heights and outside a radius.

    It calls gmsh directly, since pygmsh cannot revolve through a full turn.
    """
    heights = (low_mm, (low_mm + high_mm) / 2, high_mm)
    radii = radius_at_mm(heights)
    bottom, middle, top = (occ.addPoint(radius, 0, z) for radius, z in zip(radii, heights, strict=True))
    is_straight = abs(radii[1] - (radii[0] + radii[2]) / 2) < 1e-5
    curves = [occ.addLine(bottom, top) if is_straight else occ.addCircleArc(bottom, middle, top, center=False)]
    corners = [occ.addPoint(inner_mm, 0, heights[end]) for end in (2, 0) if radii[end] - inner_mm > 1e-7]
    curves += [occ.addLine(start, end) for start, end in zip([top, *corners], [*corners, bottom], strict=True)]
    section = [(2, occ.addPlaneSurface([occ.addCurveLoop(curves)]))]
    solids = [entity for entity in occ.revolve(section, 0, 0, 0, 0, 0, 1, 2 * math.pi) if entity[0] == 3]
    occ.remove([*section, (0, middle)], recursive=True)
    return solids


def _void(geometry: Any, occ: Any, void: Ellipsoid | Barrel) -> list[tuple[int, int]]:
    """The solids that make up one void."""
    if isinstance(void, Barrel):
        # It reaches a little into the pads, since a cut along a face is the geometry kernel's weak point.
        beyond_mm = (void.arc_mm - void.height_mm / 2) / 10
        solids = _revolved(occ, void.radius_at_mm, -beyond_mm, void.height_mm + beyond_mm)
        occ.translate(solids, *void.axis_mm, 0)
        return solids
    if void.is_sphere:
        return [geometry.add_ball(void.center_mm, void.semi_axes_mm[0]).dim_tag]
    least, middle, _ = sorted(void.semi_axes_mm)
    if least > 0.4 * middle:
        solids = [geometry.add_ellipsoid(void.center_mm, void.semi_axes_mm).dim_tag]
    else:
        # In two halves, so that a flat void's sharp equator is an edge; inside a face it defeats the mesher.
        halves = ((-math.pi / 2, 0), (0, math.pi / 2))
        solids = [(3, occ.addSphere(*void.center_mm, 1, -1, *angles)) for angles in halves]
        if (thinnest := void.semi_axes_mm.index(least)) != 2:
            occ.rotate(solids, *void.center_mm, thinnest, 1 - thinnest, 0, math.pi / 2)
        occ.dilate(solids, *void.center_mm, *void.semi_axes_mm)
    for axis, degrees in zip(np.eye(3), void.rotation_deg, strict=True):
        if degrees:
            occ.rotate(solids, *void.center_mm, *axis, math.radians(degrees))
    return solids
