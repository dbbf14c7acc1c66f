"""Closed STL surfaces as voids."""

import re
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...tables.text import decode, read_bytes
from .shapes import FreeForm, triple

MAX_STL_MB = 200
_CELLS_PER_SIDE = 40
_LINES_PER_CELL = 3
# The lines that may be tested against one surface's triangles. A sphere takes 100,000, and a fan of slivers millions.
_MAX_TESTS = 50_000_000
# The crossings of one surface: each line may meet it some 200 times.
_MAX_CROSSINGS = 3_000_000
_TANGLED = "one of its surfaces folds over itself past the limit for a void; simplify it, or remove repeated triangles"


def read_shells(path: Path) -> list[np.ndarray]:
    """Read an STL file into its separate closed surfaces, each (triangles, 3 corners, 3) in the file's unit."""
    points = _parse_vertices(read_bytes(path, MAX_STL_MB))
    if not np.isfinite(points).all():
        raise ValueError("some of its vertices are not numbers")
    # Exporters round one vertex differently in different triangles, and write both 0 and -0.
    rounded = np.round((points - points.min(axis=0)) / (np.ptp(points) or 1), 7)
    _, first, same = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    triangles = first[same].reshape(-1, 3)
    edges = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    edges, counts = np.unique(edges[edges[:, 0] != edges[:, 1]], axis=0, return_counts=True)
    if unpaired := int((counts % 2).sum()):
        raise ValueError(f"its surface is open along {unpaired} edges, so it has no inside; fill its holes")
    links = sparse.coo_array((counts, edges.T), shape=(len(points),) * 2)
    shell_of = connected_components(links, directed=False)[1][triangles[:, 0]]
    order = np.argsort(shell_of, kind="stable")
    return np.split(points[triangles[order]], np.flatnonzero(np.diff(shell_of[order])) + 1)


def _parse_vertices(raw: bytes) -> np.ndarray:
    """The vertices (3 × triangles, 3) of a binary or text STL file. meshio fails on blank lines and on UTF-16."""
    count = int.from_bytes(raw[80:84], "little")
    size = 84 + 50 * count
    # A binary file may start with "solid" too, and UTF-16 text has small numbers where the count would be.
    is_text = re.search(rb"(?i)\bvertex\s+[-+.\d]", raw[80:8000].replace(b"\0", b""))
    if (count and len(raw) == size) or (len(raw) >= max(size, 134) and not is_text):
        return _binary_vertices(raw, count)
    text = decode(raw).lower()
    corners = re.findall(r"\bvertex\s+(\S+)\s+(\S+)\s+(\S+)", text)
    if not corners or len(corners) % 3 or "endsolid" not in text[text.rindex("vertex") :]:
        raise ValueError("this is no STL file, or it is empty or cut short")
    return np.array(corners, dtype=float)


def _binary_vertices(raw: bytes, count: int) -> np.ndarray:
    """A binary STL file's vertices. Bytes after its ``count`` triangles are ignored, unless they are triangles."""
    layout = [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")]
    records = np.frombuffer(raw, layout, (len(raw) - 84) // 50, offset=84)
    # A writer that streams its triangles may never correct the count, and whole voids would then be lost.
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(records["normal"][count:].astype(float), axis=1)
        spans = np.ptp(records["corners"][count:].astype(float), axis=1).max(axis=1)
    is_triangle = ((lengths == 0) | (abs(lengths - 1) < 0.01)) & (spans > 0)
    # Arbitrary bytes could look like one triangle by chance, but a closed surface needs four.
    if is_triangle.sum() >= 4 or (len(is_triangle) and is_triangle.all()):
        count += int(np.flatnonzero(is_triangle)[-1]) + 1
    if not count:
        raise ValueError("this is no STL file, or it is empty or cut short")
    return records["corners"][:count].reshape(-1, 3).astype(float)


def enclosed(triangles_mm: np.ndarray) -> FreeForm:
    """The void inside a closed surface (triangles, 3 corners, 3), as a free form.

    Vertical lines are cast through a voxel grid. Each enters and leaves the void at alternate crossings of the surface,
    and a voxel's fill is the share of its lines' length that lies inside.
    """
    low, size = triangles_mm.min(axis=(0, 1)), np.ptp(triangles_mm, axis=(0, 1))
    if size.min() <= 1e-6 * size.max():
        raise ValueError("one of its surfaces is flat, and encloses nothing")
    cells = np.clip(np.round(_CELLS_PER_SIDE * size / size.max()), 12, None).astype(int)
    step, counts = size / cells, (cells + 4) * [_LINES_PER_CELL, _LINES_PER_CELL, 1]
    # Irregular offsets keep the lines off the triangles' edges.
    corners = ((triangles_mm - low) / step + 2) * [_LINES_PER_CELL, _LINES_PER_CELL, 1] - [0.5013717, 0.4987931, 0]
    i, j, z = _line_crossings(corners)
    line = i * counts[1] + j
    order = np.lexsort((z, line))
    line, z = line[order], z[order]
    sign = 1 - 2 * ((np.arange(len(line)) - np.searchsorted(line, line)) % 2)
    # A line with an odd number of crossings has grazed an edge, and is ignored.
    sign *= np.bincount(line)[line] % 2 == 0
    fill_changes, cell = np.zeros((counts[0] * counts[1], counts[2])), z.astype(int)
    np.add.at(fill_changes, (line, cell), sign * (cell + 1 - z))
    np.add.at(fill_changes, (line, cell + 1), sign * (z - cell))
    fill = (
        fill_changes.cumsum(axis=1)
        .reshape(cells[0] + 4, _LINES_PER_CELL, cells[1] + 4, _LINES_PER_CELL, -1)
        .mean(axis=(1, 3))
    )
    if fill.max() < 0.6:
        raise ValueError("one of its surfaces encloses next to nothing")
    return FreeForm(triple(low - 1.5 * step), triple(step), fill.astype(np.float32))


def _line_crossings(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where the vertical lines at integer x and y cross the triangles (triangles, 3 corners, 3).

    Returns x, y and z, each (crossings,). The triangles are taken in chunks, to limit the memory.
    """
    first = np.ceil(corners[:, :, :2].min(axis=1)).astype(int)
    counts = np.floor(corners[:, :, :2].max(axis=1)).astype(int) + 1 - first
    lines_per_triangle = counts.prod(axis=1)
    if lines_per_triangle.sum() > _MAX_TESTS:
        raise ValueError(_TANGLED)
    found = []
    for chunk in np.split(np.arange(len(corners)), np.flatnonzero(np.diff(lines_per_triangle.cumsum() // 10**6)) + 1):
        triangle = np.repeat(chunk, lines_per_triangle[chunk])
        rank = np.arange(len(triangle)) - np.searchsorted(triangle, triangle)
        at = first[triangle] + np.column_stack(np.divmod(rank, counts[triangle, 1]))
        x, y = (corners[triangle, :, axis] - at[:, [axis]] for axis in range(2))
        areas = x[:, [1, 2, 0]] * y[:, [2, 0, 1]] - x[:, [2, 0, 1]] * y[:, [1, 2, 0]]
        hit = (areas > 0).all(axis=1) | (areas < 0).all(axis=1)
        found.append((*at[hit].T, (areas[hit] * corners[triangle[hit], :, 2]).sum(axis=1) / areas[hit].sum(axis=1)))
        if sum(len(part[0]) for part in found) > _MAX_CROSSINGS:
            raise ValueError(_TANGLED)
    i, j, z = (np.concatenate(part) for part in zip(*found, strict=True))
    return i, j, z
