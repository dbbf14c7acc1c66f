"""The local model: one joint with its voids and pads, in a box cut from board and package.

Coordinates count from the middle of the joint's board pad.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...geometry import Assembly, FreeForm, Joint, Site
from ...geometry.blocks import SOLDER_REGIONS
from ..isolated import isolated
from ..mesh import Mesh, MeshError, Unmeshable
from ..necks import with_free_necks
from ..settings import MeshSettings
from .carving import carve
from .domain import SubmodelDomain
from .solids import mesh_solids
from .tetrahedra import untangle, volumes_mm3, without_islands

# The relative error allowed in the meshed volume of the solder, and of each averaging layer.
_VOLUME_TOLERANCE = 0.015
# A layer with less solder than this share is allowed the error of one with this share.
_THIN_WALL_SHARE = 1 / 3
# The relative error allowed in the meshed volume of the voids.
_VOID_TOLERANCE = 0.025
# Void volume is measured as missing solder, and even a void-free mesh misses up to this share of the solder.
_OUTLINE_ERROR = 6e-4
# The same allowance after carving. It is tighter, since the error may be the void's, which a finer carving reduces.
_CARVED_OUTLINE_ERROR = 1e-4
# For each try at carving: a scale for the elements near the voids, and gmsh's algorithm (1 Delaunay, 10 HXT).
_CARVINGS = ((1.0, 1), (0.75, 10), (0.5, 1))


@dataclass(frozen=True)
class LocalMesh(Mesh):
    """The mesh of a local model.

    ``cut_nodes`` lie on the faces cut through board and package, where the global model prescribes the displacements.
    ``simplified`` tells that free-form voids could not be meshed, and that ellipsoids stand in for them.
    """

    cut_nodes: np.ndarray
    simplified: bool


def mesh_local_model(assembly: Assembly, ball: Site, joint: Joint, settings: MeshSettings) -> LocalMesh:
    """Mesh one joint with its voids. Raises MeshError if no attempt gives a valid mesh of the right volumes."""
    domain, with_real_shapes = SubmodelDomain.around(assembly, ball, joint), joint.as_meshed()
    last_error = None
    for modelled, carved, refinement, algorithm in _attempts(with_real_shapes):
        finer = replace(settings, void_size=refinement * settings.void_size)
        job = partial(mesh_solids, domain, modelled, assembly.alloy, finer, algorithm, cut_voids=not carved)
        try:
            mesh = isolated(job, limit_s=60 + 5 * len(modelled.voids))
            mesh = without_islands(with_free_necks(carve(mesh, modelled) if carved else mesh))
            if not untangle(mesh):
                raise Unmeshable("some elements are inside out")
            _check_volumes(mesh, modelled, _CARVED_OUTLINE_ERROR if carved else _OUTLINE_ERROR)
        except Unmeshable as error:
            last_error = error
        else:
            cut_nodes = domain.cut_nodes(mesh)
            return LocalMesh(
                mesh.points, mesh.cells, mesh.regions, mesh.region_of, cut_nodes, modelled is not with_real_shapes
            )
    raise MeshError(
        f"joint {ball.name} could not be meshed: {last_error}. Try another analysis.mesh, or move or resize by a few "
        "microns any void that just touches a pad or another void"
    )


def _attempts(joint: Joint) -> Iterator[tuple[Joint, bool, float, int]]:
    """The ways to mesh a joint, best first: (joint, whether to carve, scale on void elements, gmsh algorithm).

    Cutting voids from the solids gives the fewest elements. Carving takes any shape, even one that grazes a pad or
    another void. As a last resort, ellipsoids replace the free forms.
    """
    has_free_forms = any(isinstance(void, FreeForm) for void in joint.voids)
    if not has_free_forms:
        yield joint, False, 1.0, 1
    for refinement, algorithm in _CARVINGS:
        yield joint, bool(joint.voids), refinement, algorithm
    if has_free_forms:
        voids = (void.equivalent(0, joint.standoff_mm) if isinstance(void, FreeForm) else void for void in joint.voids)
        simpler = replace(joint, cavity=replace(joint.cavity, voids=tuple(voids)))
        yield from _attempts(replace(simpler, solder_mm3=joint.solder_mm3 + joint.void_mm3 - simpler.void_mm3))


def _check_volumes(mesh: Mesh, joint: Joint, outline_error: float) -> None:
    """Raise Unmeshable if the solder, a layer or the voids have the wrong volume, as after a failed boolean cut."""
    volumes = volumes_mm3(mesh)
    solder_mm3 = volumes[mesh.select(*SOLDER_REGIONS)].sum()
    measures = [("solder", solder_mm3, joint.solder_mm3, _VOLUME_TOLERANCE * joint.solder_mm3)]
    for path in joint.crack_paths:
        layer_mm3 = joint.solder_between_mm3(*path.z_mm)
        found_mm3 = volumes[mesh.select(path.region)].sum()
        # A thin wall's volume is the difference of two curved surfaces, so its error does not shrink with it.
        allowed_mm3 = _VOLUME_TOLERANCE * max(layer_mm3, _THIN_WALL_SHARE * joint.outline.volume_mm3(*path.z_mm))
        measures.append((path.region, found_mm3, layer_mm3, allowed_mm3))
    if joint.voids:
        allowed_mm3 = max(_VOID_TOLERANCE * joint.void_mm3, outline_error * joint.solder_mm3)
        measures.append(("void", joint.solder_mm3 + joint.void_mm3 - solder_mm3, joint.void_mm3, allowed_mm3))
    for name, found_mm3, expected_mm3, allowed_mm3 in measures:
        if abs(found_mm3 - expected_mm3) > allowed_mm3:
            raise Unmeshable(f"the {name} measures {found_mm3:.4g} mm³ in place of {expected_mm3:.4g}")
