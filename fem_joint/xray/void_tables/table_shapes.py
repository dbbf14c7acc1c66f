"""The size and shape of each void in a table, whichever columns give them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...case.errors import errors_in_file
from ...case.paths import existing_path, paths_relative_to
from ...geometry import Ellipsoid, FreeForm, VoidSpec
from ...geometry.joints.shapes import triple
from ...geometry.joints.stl import enclosed, read_shells
from .exporters import EIGENVALUES, EIGENVECTORS, ROTATIONS, SEMI_AXES
from .quantities import Quantities

_ORIGIN = (0.0, 0.0, 0.0)


def sized_voids(table: Quantities, folder: Path) -> Iterator[VoidSpec | None]:
    """Yield a void for each row, or None where its size is 0. Only an STL surface has a place yet."""
    blank = np.full(len(table.table.rows), np.nan)
    volume_share, area_share = (table.shares(role) if table.is_share(role) else blank for role in ("volume", "area"))
    volume = blank if table.is_share("volume") else table.sizes_mm("volume", 3)
    radius = np.cbrt(volume * 0.75 / math.pi)
    for role, to_radius in (("diameter", 0.5), ("radius", 1.0)):
        if np.isnan(radius).any():
            radius = np.where(np.isnan(radius), to_radius * table.sizes_mm(role), radius)
    if np.isnan(radius).any() and not table.is_share("area"):
        radius = np.where(np.isnan(radius), np.sqrt(table.sizes_mm("area", 2) / math.pi), radius)
    forms = _ellipsoids(table)

    for row, (line, stl) in enumerate(zip(table.table.lines, table.texts("stl"), strict=True)):
        spec = VoidSpec(f"row {line}", "", Ellipsoid.sphere(_ORIGIN, 0.01))
        if stl:
            yield replace(spec, shape=_surface(stl, table.scale_mm("stl"), folder, line))
        elif 0 in (radius[row], volume_share[row], area_share[row]):
            yield None
        elif volume[row] > 0:
            # The volume is what was measured; axes give the proportions only.
            form = forms[row] or Ellipsoid.sphere(_ORIGIN, 1)
            shape = form.scaled(np.cbrt(volume[row] / form.volume_mm3()))
            yield replace(spec, shape=shape, volume_mm3=float(volume[row]))
        elif (given := forms[row]) and table.has(*SEMI_AXES):
            yield replace(spec, shape=given)
        elif radius[row] > 0:
            yield replace(spec, shape=Ellipsoid.sphere(_ORIGIN, radius[row]))
        elif volume_share[row] > 0:
            yield replace(spec, volume_fraction=float(volume_share[row]))
        elif area_share[row] > 0:
            yield replace(spec, area_fraction=float(area_share[row]))
        else:
            raise ValueError(f"row {line} gives no size for its void")


def _ellipsoids(table: Quantities) -> list[Ellipsoid | None]:
    """Return each row's ellipsoid, or None where it has no axes or is only one voxel thick."""
    # Without its direction, an exporter's longest axis could point anywhere.
    if table.has(*SEMI_AXES) and (table.has(*ROTATIONS) or table.columns[SEMI_AXES[0]].key.startswith("semi")):
        semi_axes = np.column_stack([table.sizes_mm(role) for role in SEMI_AXES])
        return [
            Ellipsoid(_ORIGIN, triple(axes), triple(angles)) if (axes > 0).all() else None
            for axes, angles in zip(semi_axes, np.nan_to_num(table.bare(*ROTATIONS)), strict=True)
        ]
    if not table.has(*EIGENVALUES, *EIGENVECTORS):
        return [None] * len(table.table.rows)
    first, second = np.moveaxis(table.bare(*EIGENVECTORS).reshape(-1, 2, 3), 1, 0)
    directions = np.stack([first, second, np.cross(first, second)], axis=2)
    return [
        Ellipsoid.spanned_by(_ORIGIN, axes * np.sqrt(5 * values))
        if values.min() > 1e-4 * values.max() and np.allclose(axes.T @ axes, np.eye(3), atol=0.05)
        else None
        for axes, values in zip(directions, table.bare(*EIGENVALUES), strict=True)
    ]


def _surface(name: str, scale_mm: float, folder: Path, line: int) -> FreeForm:
    with errors_in_file(f"row {line}", Path(name)), paths_relative_to(folder):
        return enclosed(scale_mm * np.concatenate(read_shells(existing_path(name))))
