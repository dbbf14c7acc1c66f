"""The last cycle of each model as a mesh with fields, for ParaView and pyvista."""

from collections.abc import Iterator

import meshio
import numpy as np

from ..meshing import SOLDER_REGIONS, Mesh
from ..meshing.mesh import COVER_REGIONS
from .cycling import Settled
from .joints import Joints

REGION_NAMES = (
    *SOLDER_REGIONS,
    "board pad",
    "package pad",
    "board",
    "substrate",
    "mold",
    "die attach",
    "die",
    *COVER_REGIONS,
    "glue",
    "frame",
)
_CELL_TYPES = {10: "tetra10", 20: "hexahedron20"}
# A mirror turns cells inside out; these orders turn them back.
_FLIPPED = {
    10: [0, 2, 1, 3, 6, 5, 4, 7, 9, 8],
    20: [4, 5, 6, 7, 0, 1, 2, 3, 12, 13, 14, 15, 8, 9, 10, 11, 16, 17, 18, 19],
}


def region_numbers(mesh: Mesh) -> np.ndarray:
    """(elements,) indices into REGION_NAMES."""
    return np.array([REGION_NAMES.index(region.name) for region in mesh.regions], dtype=np.int32)[mesh.region_of]


def field_meshes(joints: Joints) -> Iterator[tuple[str, meshio.Mesh]]:
    """The whole assembly, mirrored out from the modelled part, then each local model in its own coordinates."""
    whole = joints.whole
    fields = _fields(whole.mesh, whole.settled)
    fields.point_data = {name: (whole.ties @ u).astype(np.float32) for name, u in fields.point_data.items()}
    if whole.rise_k is not None:
        fields.point_data["rise_k"] = whole.rise_k.astype(np.float32)
    for axis in np.flatnonzero(whole.assembly.mirrored).tolist():
        fields = _joined(fields, _mirrored(fields, axis), axis)
    yield "global", fields
    for ball, local in joints.local.items():
        fields = _fields(local.mesh, local.settled)
        for axis in np.flatnonzero([ball.x_mm != local.ball.x_mm, ball.y_mm != local.ball.y_mm]).tolist():
            fields = _mirrored(fields, axis)
        yield f"joint-{ball.name}", fields


def _fields(mesh: Mesh, settled: Settled) -> meshio.Mesh:
    solder = mesh.select(*SOLDER_REGIONS)

    def by_cell(values: np.ndarray) -> list[np.ndarray]:
        cells = np.zeros(len(mesh.cells), dtype=np.float32)
        cells[solder] = values.reshape(solder.sum(), -1).mean(axis=1)
        return [cells]

    return meshio.Mesh(
        mesh.points,
        [(_CELL_TYPES[mesh.cells.shape[1]], mesh.cells)],
        point_data={"displacement_cold_mm": settled.cold_u, "displacement_hot_mm": settled.hot_u},
        cell_data={
            "region": [region_numbers(mesh)],
            "strain_range": by_cell(settled.points.strain_range),
            "creep_strain": by_cell(settled.points.creep_strain),
            "creep_energy_mpa": by_cell(settled.points.creep_energy_mpa),
            "von_mises_cold_mpa": by_cell(settled.cold_von_mises_mpa),
        },
    )


def _mirrored(fields: meshio.Mesh, axis: int) -> meshio.Mesh:
    signs, block = np.where(np.arange(3) == axis, -1, 1).astype(np.float32), fields.cells[0]
    return meshio.Mesh(
        fields.points * signs,
        [(block.type, block.data[:, _FLIPPED[block.data.shape[1]]])],
        point_data={name: u * signs if u.ndim > 1 else u for name, u in fields.point_data.items()},
        cell_data=fields.cell_data,
    )


def _joined(half: meshio.Mesh, image: meshio.Mesh, axis: int) -> meshio.Mesh:
    """The two share their nodes on the mirror."""
    off_plane = abs(half.points[:, axis]) > 1e-6
    image_node = np.where(off_plane, len(off_plane) + np.cumsum(off_plane) - 1, np.arange(len(off_plane)))
    return meshio.Mesh(
        np.vstack([half.points, image.points[off_plane]]),
        [(half.cells[0].type, np.vstack([half.cells[0].data, image_node[image.cells[0].data]]))],
        point_data={
            name: np.concatenate([u, image.point_data[name][off_plane]]) for name, u in half.point_data.items()
        },
        cell_data={name: [np.tile(values, 2)] for name, (values,) in half.cell_data.items()},
    )
