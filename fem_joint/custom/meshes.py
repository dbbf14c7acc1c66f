"""A scikit-fem or meshio mesh as quadratic elements in mm, with its named regions and its named nodes."""

import contextlib
import io
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import meshio
import numpy as np
import skfem

from ..case.errors import errors_in_file
from ..meshing.mesh import FLIPPED
from ..solver.elements.shape_functions import KINDS
from ..tables.text import decode, has_byte_order_mark
from .abaqus import read_abaqus

# For each meshio cell type: its number of corners, and the number of nodes of the quadratic element that it becomes.
_SOLIDS = {
    "tetra": (4, 10),
    "tetra10": (4, 10),
    "hexahedron": (8, 20),
    "hexahedron20": (8, 20),
    "hexahedron27": (8, 20),
}
_REGION_ARRAYS = ("gmsh:physical", "region")
# meshio's readers of these formats loop forever on a truncated file.
_HANGING_FORMATS = {
    **dict.fromkeys((".bdf", ".fem", ".nas"), "nastran"),
    **dict.fromkeys((".dat", ".tec"), "tecplot"),
    ".mdpa": "mdpa",
}
# A correct reader may try a few times to read past the end.
_MAX_READS_AT_END = 100


@dataclass(frozen=True)
class NamedMesh:
    """A mesh of quadratic solid elements, with named sets of elements and of nodes."""

    points: np.ndarray
    """(nodes, 3) coordinates in mm."""
    cells: np.ndarray
    """(elements, 10 or 20) node indices, in VTK's order."""
    regions: dict[str | int, np.ndarray]
    """An (elements,) mask for each region's name or number."""
    boundaries: dict[str, np.ndarray]
    """A (nodes,) mask for each named face or node set."""
    warnings: list[str]
    """What the reader left out of the file, or changed."""


def named_mesh(given: Any, mm_per_unit: float) -> NamedMesh:
    """Convert a file, a meshio mesh or a scikit-fem mesh. Linear elements get midside nodes."""
    warnings: list[str] = []
    if isinstance(given, str | os.PathLike):
        given, warnings = _read(Path(given))
    elif isinstance(given, skfem.Mesh):
        given = _from_skfem(given)
    elif not isinstance(given, meshio.Mesh):
        raise ValueError(f"give a file, a meshio mesh or a scikit-fem mesh, not a {type(given).__name__}")
    solids = [index for index, block in enumerate(given.cells) if block.dim == 3 and len(block)]
    types = {given.cells[index].type for index in solids}
    if len(types) != 1 or not types <= _SOLIDS.keys():
        found = " and ".join(sorted(types)) or "no solid elements"
        left_out = "".join(
            f". {warning.partition(', left out')[0].rstrip('.')}" for warning in warnings[:3] if not types
        )
        raise ValueError(f"it must be all of one kind of tetrahedra or hexahedra, but has {found}{left_out}")
    corners, width = _SOLIDS[types.pop()]
    points, cells = (
        mm_per_unit * np.asarray(given.points, dtype=float),
        np.vstack([given.cells[i].data for i in solids]),
    )
    if not np.isfinite(points).all():
        raise ValueError("some of its coordinates are no numbers")
    regions: dict[str | int, np.ndarray] = {}
    boundaries = {name: np.isin(np.arange(len(points)), nodes) for name, nodes in given.point_sets.items()}
    for name, masks in _cell_sets(given).items():
        if (in_region := np.concatenate([masks[index] for index in solids])).any():
            regions[name] = in_region
        elif isinstance(name, str):
            nodes = [block.data[mask].ravel() for block, mask in zip(given.cells, masks, strict=True)]
            boundaries[name] = np.isin(np.arange(len(points)), np.concatenate(nodes))
    cells, regions = _without_repeated_cells(cells, corners, regions)
    if cells.shape[1] == corners:
        edges, middle_of = np.unique(np.sort(cells[:, KINDS[width].edges]).reshape(-1, 2), axis=0, return_inverse=True)
        cells = np.hstack([cells, len(points) + middle_of.reshape(len(cells), -1)])
        points = np.vstack([points, points[edges].mean(axis=1)])
        boundaries = {name: np.append(mask, mask[edges].all(axis=1)) for name, mask in boundaries.items()}
    # scikit-fem, for one, leaves half its cells inverted, which would spoil their rendering.
    cells = cells[:, :width]
    is_inverted = np.linalg.det(points[cells[:, [1, 2, 3] if width == 10 else [1, 3, 4]]] - points[cells[:, :1]]) < 0
    cells[is_inverted] = cells[is_inverted][:, FLIPPED[width]]
    used, cells = np.unique(cells, return_inverse=True)
    boundaries = {name: mask[used] for name, mask in boundaries.items()}
    return NamedMesh(points[used], cells.reshape(-1, width), regions, boundaries, warnings)


def _without_repeated_cells(
    cells: np.ndarray, corners: int, regions: dict[str | int, np.ndarray]
) -> tuple[np.ndarray, dict[str | int, np.ndarray]]:
    """Drop repeated elements. Gmsh's older format lists an element once for each of its groups."""
    _, first, copy_of = np.unique(np.sort(cells[:, :corners]), axis=0, return_index=True, return_inverse=True)
    kept = np.sort(first)
    return cells[kept], {name: np.isin(kept, first[copy_of[mask]]) for name, mask in regions.items()}


def _read(path: Path) -> tuple[meshio.Mesh, list[str]]:
    if not path.is_file():
        raise ValueError(f"there is no file {str(path)!r}")
    with errors_in_file("mesh", path), tempfile.TemporaryDirectory(prefix="fem-joint-") as scratch:
        if path.suffix.lower() == ".inp":
            return read_abaqus(path)
        if has_byte_order_mark(path):
            # meshio cannot read past the mark, so it gets a copy in plain UTF-8.
            text, path = decode(path.read_bytes()), Path(scratch, path.name)
            path.write_bytes(text.encode())
        return _read_with_meshio(path), []


class _EofGuardedFile(io.FileIO):
    """A file that raises EOFError when its reader keeps asking for more at its end."""

    _reads_at_end = 0

    def readinto(self, buffer: Any) -> int | None:
        self._reads_at_end += not (size := super().readinto(buffer))
        if self._reads_at_end > _MAX_READS_AT_END:
            raise EOFError("the file is cut short; export it again")
        return size


def _read_with_meshio(path: Path) -> meshio.Mesh:
    printed = io.StringIO()
    # meshio prints why a reader failed and then exits, or raises whatever its parser does.
    try:
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            if form := _HANGING_FORMATS.get(path.suffix.lower()):
                with io.BufferedReader(_EofGuardedFile(path)) as file:
                    return meshio.read(file if form == "mdpa" else io.TextIOWrapper(file, "utf-8", "replace"), form)
            return meshio.read(path, "gmsh" if path.suffix.lower() == ".msh" else None)
    except (Exception, SystemExit) as error:
        raise ValueError(f"cannot be read: {' '.join(printed.getvalue().split()) or repr(error)}") from None


def _cell_sets(mesh: meshio.Mesh) -> dict[str | int, list[np.ndarray]]:
    """Return the sets of cells by name or number, each as a mask for every block of cells."""
    sets: dict[str | int, list[np.ndarray]] = {}
    for key, numbers in mesh.cell_data.items():
        found = np.unique(np.concatenate([np.ravel(in_block) for in_block in numbers])).tolist()
        names: dict[int, str | int] = {int(number): int(number) for number in found} if key in _REGION_ARRAYS else {}
        # meshio writes named sets to a VTU file as one array, called by their names with hyphens between.
        if "-" in key and set(found) - {-1} == set(range(key.count("-") + 1)):
            names = dict(enumerate(key.split("-")))
        sets |= {name: [np.ravel(in_block) == number for in_block in numbers] for number, name in names.items()}
    for name, (number, dimension, *_) in mesh.field_data.items() if "gmsh:physical" in mesh.cell_data else ():
        sets[name] = [
            mask & (block.dim == dimension) for mask, block in zip(sets.get(number, ()), mesh.cells, strict=False)
        ]
    for name, listed in mesh.cell_sets.items():
        if not name.startswith("gmsh:") and len(listed) == len(mesh.cells):
            sets[name] = [
                np.isin(np.arange(len(block)), indices) for block, indices in zip(mesh.cells, listed, strict=True)
            ]
    return {name: masks for name, masks in sets.items() if masks}


def _from_skfem(mesh: skfem.Mesh) -> meshio.Mesh:
    """Convert a scikit-fem mesh, by sampling its straight or curved geometry at the quadratic elements' nodes."""
    if not isinstance(mesh, skfem.MeshTet1 | skfem.MeshHex1):
        raise ValueError(f"it must be of tetrahedra or hexahedra, but is a {type(mesh).__name__}")
    kind = KINDS[10 if isinstance(mesh, skfem.MeshTet1) else 20]
    basis = skfem.CellBasis(mesh, kind.element, intorder=1)
    points, cells = basis.doflocs.T, basis.element_dofs.T[:, np.argsort(kind.columns)]
    return meshio.Mesh(
        points,
        [("tetra10" if cells.shape[1] == 10 else "hexahedron20", cells)],
        cell_sets={name: [np.asarray(elements)] for name, elements in (mesh.subdomains or {}).items()},
        point_sets={name: basis.get_dofs(name).flatten() for name in mesh.boundaries or {}},
    )
