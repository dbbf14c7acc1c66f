"""A small part's quarter with every ball's void meshed, as a reference for the weakened global model."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np

from fem_joint.analysis.models.cycling import AveragingRegions
from fem_joint.analysis.models.global_model import global_problem, supports
from fem_joint.geometry.blocks import SOLDER_REGIONS
from fem_joint.meshing.local_model import solids
from fem_joint.meshing.local_model.tetrahedra import read_tetrahedra, untangle
from fem_joint.meshing.mesh import Region
from fem_joint.meshing.session import gmsh_session
from fem_joint.runtime.cache import CacheScope


def tetrahedra(assembly, size_mm):
    """One conforming mesh of the blocks, pads and voided joints at x < 0 and y > 0. The part may have no mask."""
    with gmsh_session("occ") as (geometry, gmsh):
        occ, parts, distances = gmsh.model.occ, [], []
        for block in assembly.solids:
            low, high = np.maximum(block.low_mm, (-99, 0, -99)), np.minimum(block.high_mm, (0, 99, 99))
            parts.append((Region(block.role, block.material), [geometry.add_box(low, high - low).dim_tag]))
        for ball in assembly.modelled_sites():
            joint = assembly.joint(ball)
            own = solids._pads(geometry, joint) + solids._solder(geometry, gmsh, joint, joint.voids, assembly.alloy)
            occ.translate([solid for _, each in own for solid in each], ball.x_mm, ball.y_mm, 0)
            parts += own
            squares = f"(x-({ball.x_mm}))^2+(y-({ball.y_mm}))^2+(z-{joint.standoff_mm / 2})^2"
            distances.append(f"{size_mm}+0.6*max(0,sqrt({squares})-{1.1 * joint.widest_radius_mm})")
        listed = [(region, solid) for region, each in parts for solid in each]
        _, pieces = occ.fragment([solid for _, solid in listed], [])
        region_by_tag = {tag: region for (region, _), each in zip(listed, pieces, strict=True) for _, tag in each}
        geometry.synchronize()
        field = gmsh.model.mesh.field
        field.setString(sizes := field.add("MathEval"), "F", f"min({','.join(distances)})")
        field.setAsBackgroundMesh(sizes)
        for option in ("ExtendFromBoundary", "FromPoints", "FromCurvature"):
            gmsh.option.setNumber(f"Mesh.MeshSize{option}", 0)
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(2)
        return read_tetrahedra(gmsh, region_by_tag)


def solve_meshed(case, sound, run, size_mm=0.06):
    """The stabilized cycle, with a joint for each of `modelled_sites`, in the time steps of the global solution."""
    assembly = sound.assembly
    # gmsh resets the signals of its process.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        mesh = pool.submit(tetrahedra, assembly, size_mm).result()
    assert untangle(mesh)
    centers_mm = np.array([(ball.x_mm, ball.y_mm) for ball in assembly.modelled_sites()])
    nearest = np.linalg.norm(mesh.points[mesh.cells].mean(axis=1)[:, None, :2] - centers_mm, axis=2).argmin(axis=1)
    averaging = AveragingRegions.of(mesh, assembly.void_free_joint, np.where(mesh.select(*SOLDER_REGIONS), nearest, -1))
    problem = replace(
        global_problem(case, assembly, run),
        mesh=mesh,
        averaging=averaging,
        prescribed_dofs=supports(mesh, assembly),
        ties=None,
        tiles=None,
    )
    return problem.stabilize(CacheScope(), lambda share: None, sound.stabilized, lambda state: None)[0]


def force_ranges_n(stabilized):
    """The largest change (joints,) of each joint's shear force over the cycle."""
    force_n = stabilized.shear_force_n
    return np.linalg.norm(force_n[:, None] - force_n, axis=-1).max(axis=(0, 1))
