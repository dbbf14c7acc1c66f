"""The last cycle of each model as a mesh with fields, for ParaView and pyvista."""

from typing import TYPE_CHECKING

import meshio
import numpy as np

from ...geometry import Site
from ...geometry.blocks import REGION_NAMES, SOLDER_REGIONS
from ...meshing import Mesh
from ...meshing.mesh import FLIPPED
from .cycling import StabilizedCycle
from .global_model import GlobalSolution
from .local_model import LocalSolution

if TYPE_CHECKING:
    from pyvista import UnstructuredGrid

_CELL_TYPES = {10: "tetra10", 20: "hexahedron20"}


def region_numbers(mesh: Mesh) -> np.ndarray:
    """Return each element's index (elements,) into REGION_NAMES."""
    return np.array([REGION_NAMES.index(region.name) for region in mesh.regions], dtype=np.int32)[mesh.region_of]


def local_fields(local: LocalSolution, ball: Site) -> meshio.Mesh:
    """Return the fields of a ball's local model in its coordinates, reflected if its mirror image was solved."""
    fields = _model_fields(local.mesh, local.stabilized)
    for axis in np.flatnonzero([ball.x_mm != local.ball.x_mm, ball.y_mm != local.ball.y_mm]).tolist():
        fields = _mirrored(fields, axis)
    return fields


def global_fields(global_solution: GlobalSolution) -> meshio.Mesh:
    """Return the fields of the full assembly. What was solved by symmetry is mirrored into place."""
    fields = _model_fields(global_solution.mesh, global_solution.stabilized)
    fields.point_data = {name: (global_solution.ties @ u).astype(np.float32) for name, u in fields.point_data.items()}
    if global_solution.rise_k is not None:
        fields.point_data["temperature_hot_c"] = (global_solution.profile.high_c + global_solution.rise_k).astype(
            np.float32
        )
    for axis in np.flatnonzero(global_solution.assembly.mirrored).tolist():
        fields = _joined(fields, _mirrored(fields, axis), axis)
    if not (assembly := global_solution.assembly).has_free_underside:
        fields = _joined(fields, _mirrored(fields, 2, assembly.underside_z_mm), 2)
    return fields


def as_pyvista(fields: meshio.Mesh) -> "UnstructuredGrid":
    """Return a grid with copies of the mesh's arrays, so that a change to it leaves the result alone."""
    # Loaded here, since VTK is slow to load and no solve needs it.
    import pyvista

    return pyvista.from_meshio(fields).copy()


def fields_of(mesh: Mesh, stabilized: StabilizedCycle, solder: np.ndarray, regions: np.ndarray) -> meshio.Mesh:
    """Return a mesh with the displacements and damage measures of its last cycle.

    ``solder`` (elements,) marks the elements that creep, and ``regions`` (elements,) numbers all of them.
    """

    def by_cell(values: np.ndarray) -> list[np.ndarray]:
        cells = np.zeros(len(mesh.cells), dtype=np.float32)
        cells[solder] = values.reshape(solder.sum(), -1).mean(axis=1)
        return [cells]

    return meshio.Mesh(
        mesh.points,
        [(_CELL_TYPES[mesh.cells.shape[1]], mesh.cells)],
        point_data={"displacement_cold_mm": stabilized.cold_u, "displacement_hot_mm": stabilized.hot_u},
        cell_data={
            "region": [regions],
            "strain_range": by_cell(stabilized.points.strain_range),
            "creep_strain": by_cell(stabilized.points.creep_strain),
            "creep_energy_mpa": by_cell(stabilized.points.creep_energy_mpa),
            "von_mises_cold_mpa": by_cell(stabilized.cold_von_mises_mpa),
        },
    )


def _model_fields(mesh: Mesh, stabilized: StabilizedCycle) -> meshio.Mesh:
    return fields_of(mesh, stabilized, mesh.select(*SOLDER_REGIONS), region_numbers(mesh))


def _mirrored(fields: meshio.Mesh, axis: int, plane_mm: float = 0.0) -> meshio.Mesh:
    signs, block = np.where(np.arange(3) == axis, -1, 1).astype(np.float32), fields.cells[0]
    return meshio.Mesh(
        fields.points * signs + (1 - signs) * plane_mm,
        [(block.type, block.data[:, FLIPPED[block.data.shape[1]]])],
        point_data={name: u * signs if u.ndim > 1 else u for name, u in fields.point_data.items()},
        cell_data=fields.cell_data,
    )


def _joined(half: meshio.Mesh, image: meshio.Mesh, axis: int) -> meshio.Mesh:
    """Join a half and its mirror image, merging their nodes on the mirror plane."""
    off_plane = abs(half.points[:, axis] - image.points[:, axis]) > 2e-6
    image_node = np.where(off_plane, len(off_plane) + np.cumsum(off_plane) - 1, np.arange(len(off_plane)))
    return meshio.Mesh(
        np.vstack([half.points, image.points[off_plane]]),
        [(half.cells[0].type, np.vstack([half.cells[0].data, image_node[image.cells[0].data]]))],
        point_data={
            name: np.concatenate([u, image.point_data[name][off_plane]]) for name, u in half.point_data.items()
        },
        cell_data={name: [np.tile(values, 2)] for name, (values,) in half.cell_data.items()},
    )
