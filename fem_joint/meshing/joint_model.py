"""The local model: one joint with its voids and pads, in a window cut from board and package.

Coordinates count from the middle of the joint's board pad.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..case import LAYER_MM, SIDES, Assembly, Ball, Block, Ellipsoid, Joint
from .isolated import isolated
from .mesh import SOLDER_REGIONS, Mesh, MeshError, Region, layer_name
from .session import gmsh_session
from .settings import MeshSettings
from .tetrahedra import read_tetrahedra, untangle, volumes_mm3
from .window import Window

_SIZE_GROWTH = 0.7
_VOLUME_TOLERANCE = 0.015
# A void that grazes a plane or another void, or has a sharp edge, can defeat the mesher. Each attempt has a scale
# for the voids, one for the elements on them, and gmsh's algorithm (1 Delaunay, 10 HXT).
_ATTEMPTS = ((1.0, 1.0, 1), (0.996, 1.0, 1), (1.004, 0.7, 10), (1.0, 0.45, 1), (0.992, 0.7, 10), (1.008, 0.3, 1))


@dataclass(frozen=True)
class JointMesh(Mesh):
    """``cut_nodes`` lie where the window cuts board and package, and follow the global model."""

    cut_nodes: np.ndarray


def mesh_joint(assembly: Assembly, ball: Ball, joint: Joint, settings: MeshSettings) -> JointMesh:
    window = Window.around(assembly, ball, joint)
    trouble = None
    for scale, refinement, algorithm in _ATTEMPTS:
        voids = [replace(void, semi_axes_mm=tuple(scale * np.array(void.semi_axes_mm))) for void in joint.voids]
        finer = replace(settings, void_size=refinement * settings.void_size)
        try:
            job = partial(_mesh, window, joint, voids, assembly.alloy, finer, algorithm)
            mesh = isolated(job, limit_s=60 + 10 * len(voids))
            _check_volumes(mesh, joint)
        except (_Unmeshable, ChildProcessError) as error:
            trouble = error
        else:
            return JointMesh(mesh.points, mesh.cells, mesh.regions, mesh.region_of, window.cut_nodes(mesh.points))
    raise MeshError(
        f"joint {ball.name} could not be meshed: {trouble}. Try another analysis.mesh, or move or resize by a few "
        "microns any void that just touches a pad or another void"
    )


class _Unmeshable(Exception):
    """One attempt failed."""


def _mesh(
    window: Window, joint: Joint, voids: list[Ellipsoid], alloy: str, settings: MeshSettings, algorithm: int
) -> Mesh:
    with gmsh_session("occ") as (geometry, gmsh):
        try:
            parts = [(Region(block.part, block.material), [_box(geometry, block)]) for block in window.blocks]
            parts += _pads(geometry, joint)
            parts += _solder(geometry, gmsh, joint, voids, alloy)
            # pygmsh's fragments do not tell which piece came from which part.
            solids = [(region, solid) for region, solids in parts for solid in solids]
            _, pieces = gmsh.model.occ.fragment([solid for _, solid in solids], [])
            geometry.synchronize()
            region_by_tag = {tag: region for (region, _), own in zip(solids, pieces, strict=True) for _, tag in own}
            _set_sizes(gmsh, joint, voids, settings)
            gmsh.option.setNumber("Mesh.Algorithm3D", algorithm)
            gmsh.option.setNumber("Mesh.MaxRetries", 3)
            gmsh.model.mesh.generate(3)
            gmsh.model.mesh.setOrder(2)
            mesh = read_tetrahedra(gmsh, region_by_tag)
        except Exception as error:
            # gmsh raises nothing narrower.
            raise _Unmeshable(f"gmsh says: {error}") from error
    if not untangle(mesh):
        raise _Unmeshable("some elements are inside out")
    return mesh


def _box(geometry: Any, block: Block) -> tuple[int, int]:
    return geometry.add_box(block.low_mm, np.subtract(block.high_mm, block.low_mm)).dim_tag


def _pads(geometry: Any, joint: Joint) -> list[tuple[Region, list[tuple[int, int]]]]:
    parts = []
    for side, land in zip(SIDES, joint.lands, strict=True):
        pad = geometry.add_cylinder((0, 0, land.face_z_mm), (0, 0, land.foot_z_mm - land.face_z_mm), land.radius_mm)
        parts.append((Region(f"{side} pad", land.material), [pad.dim_tag]))
    return parts


def _solder(
    geometry: Any, gmsh: Any, joint: Joint, voids: list[Ellipsoid], alloy: str
) -> list[tuple[Region, list[tuple[int, int]]]]:
    bands = [(layer_name(side), *joint.layer_z_mm(side), 0.0) for side in SIDES]
    bands.append(("solder", LAYER_MM, joint.standoff_mm - LAYER_MM, 0.0))
    bands += [("solder", *land.span_z_mm, land.radius_mm) for land in joint.lands if land.collar]
    parts = []
    for name, low_mm, high_mm, inner_mm in bands:
        solids = _turned(gmsh.model.occ, joint, low_mm, high_mm, inner_mm)
        inside = [void for void in voids if not inner_mm and void.volume_mm3(low_mm, high_mm) > 0]
        if inside:
            solids, _ = gmsh.model.occ.cut(
                solids, [tool for void in inside for tool in _void(geometry, gmsh.model.occ, void)]
            )
        parts.append((Region(name, alloy), solids))
    return parts


def _turned(occ: Any, joint: Joint, low_mm: float, high_mm: float, inner_mm: float) -> list[tuple[int, int]]:
    """The solder between two heights and outside a radius. pygmsh cannot revolve through a full turn."""
    heights = (low_mm, (low_mm + high_mm) / 2, high_mm)
    radii = joint.outline.radius_mm(heights)
    bottom, middle, top = (occ.addPoint(radius, 0, z) for radius, z in zip(radii, heights, strict=True))
    is_straight = abs(radii[1] - (radii[0] + radii[2]) / 2) < 1e-5
    curves = [occ.addLine(bottom, top) if is_straight else occ.addCircleArc(bottom, middle, top, center=False)]
    corners = [occ.addPoint(inner_mm, 0, heights[end]) for end in (2, 0) if radii[end] - inner_mm > 1e-7]
    curves += [occ.addLine(start, end) for start, end in zip([top, *corners], [*corners, bottom], strict=True)]
    section = [(2, occ.addPlaneSurface([occ.addCurveLoop(curves)]))]
    solids = [entity for entity in occ.revolve(section, 0, 0, 0, 0, 0, 1, 2 * math.pi) if entity[0] == 3]
    occ.remove([*section, (0, middle)], recursive=True)
    return solids


def _void(geometry: Any, occ: Any, void: Ellipsoid) -> list[tuple[int, int]]:
    if len(set(void.semi_axes_mm)) == 1:
        return [geometry.add_ball(void.center_mm, void.semi_axes_mm[0]).dim_tag]
    least, middle, _ = sorted(void.semi_axes_mm)
    if least > 0.4 * middle:
        return [geometry.add_ellipsoid(void.center_mm, void.semi_axes_mm).dim_tag]
    # In two halves, so that a flat void's sharp equator is an edge; inside a face it defeats the mesher.
    halves = [(3, occ.addSphere(*void.center_mm, 1, -1, *angles)) for angles in ((-math.pi / 2, 0), (0, math.pi / 2))]
    if (thinnest := void.semi_axes_mm.index(least)) != 2:
        occ.rotate(halves, *void.center_mm, thinnest, 1 - thinnest, 0, math.pi / 2)
    occ.dilate(halves, *void.center_mm, *void.semi_axes_mm)
    return halves


def _set_sizes(gmsh: Any, joint: Joint, voids: list[Ellipsoid], settings: MeshSettings) -> None:
    """Small at the pads' rims and the voids' walls, and growing with the distance from them."""
    unit = min(land.wetted_mm for land in joint.lands)
    radius = "sqrt(x^2+y^2)"

    def growing(size_mm: float, distance: str) -> str:
        return f"{size_mm:.9f}+{_SIZE_GROWTH}*{distance}"

    def from_cylinder(radius_mm: float, low_mm: float, high_mm: float) -> str:
        return f"max(0,max({radius}-{radius_mm:.9f},max(({low_mm:.9f})-z,z-({high_mm:.9f}))))"

    sizes = [growing(settings.body_size * unit, from_cylinder(joint.widest_radius_mm, 0, joint.standoff_mm))]
    for side, land in zip(SIDES, joint.lands, strict=True):
        rim_mm = float(joint.outline.radius_mm(land.face_z_mm))
        from_rim = f"sqrt(({radius}-{rim_mm:.9f})^2+(z-{land.face_z_mm:.9f})^2)"
        sizes.append(growing(settings.rim_size * unit, from_rim))
        sizes.append(growing(settings.layer_size * unit, from_cylinder(rim_mm, *joint.layer_z_mm(side))))
    for void in voids:
        axes = zip("xyz", void.center_mm, void.semi_axes_mm, strict=True)
        scaled = "+".join(f"(({axis}-({center:.9f}))/{semi:.9f})^2" for axis, center, semi in axes)
        least, middle, _ = sorted(void.semi_axes_mm)
        size_mm = min(settings.void_size * math.sqrt(least * middle), settings.layer_size * unit)
        sizes.append(growing(size_mm, f"{least:.9f}*abs(sqrt({scaled})-1)"))
    field = gmsh.model.mesh.field
    tags = [field.add("MathEval") for _ in sizes]
    for tag, size in zip(tags, sizes, strict=True):
        field.setString(tag, "F", size)
    smallest = field.add("Min")
    field.setNumbers(smallest, "FieldsList", tags)
    field.setAsBackgroundMesh(smallest)
    for option in ("ExtendFromBoundary", "FromPoints", "FromCurvature"):
        gmsh.option.setNumber(f"Mesh.MeshSize{option}", 0)


def _check_volumes(mesh: Mesh, joint: Joint) -> None:
    """A boolean operation can go wrong without a word, so each region is measured."""
    volumes = volumes_mm3(mesh)
    expected: dict[tuple[str, ...], float] = {
        (layer_name(side),): joint.solder_between_mm3(*joint.layer_z_mm(side)) for side in SIDES
    }
    for names, volume_mm3 in {**expected, SOLDER_REGIONS: joint.solder_mm3}.items():
        found_mm3 = volumes[mesh.select(*names)].sum()
        if abs(found_mm3 / volume_mm3 - 1) > _VOLUME_TOLERANCE:
            name = names[0] if len(names) == 1 else "solder"
            raise _Unmeshable(f"the {name} measures {found_mm3:.4g} mm³ in place of {volume_mm3:.4g}")
