"""A crack at several ages as panels, built with pyvista from its field files, and the report's pictures of it."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from .panel_png import save_each
from .panels import ColorBar, ColorScale, Lines, Panel, Sheet, Surface, View

# The colour of cracked solder, as in a dye-and-pry test.
_DYE = "#c8102e"
# The colour of solder that is still intact.
_BRIGHT_SOLDER = "#d9dde2"
# The colour of a void.
_VOID = "#3b4048"
# The colour of the line along which the section runs.
_SECTION_LINE = "#535c66"
# The colours of Moskvitin's damage, which is 1 where the solder has cracked.
_DAMAGE = ColorScale("YlOrRd", 0, 1)
# The name of the damage field at one age.
_DAMAGE_FIELD = re.compile(r"damage_when_(\d+)_percent_cracked")
# The width and the height of each panel.
_PANEL_PX = 420


def crack_sheet(folder: Path, life: dict[str, Any]) -> Sheet:
    """A column for each age: the fracture surface from above, and under it the joint in section.

    ``life`` is the crack's record, as crack.json or summary.json holds it.
    """
    solder, fracture = (pv.read(folder / "fields" / f"{part}-{life['ball']}.vtu") for part in ("crack", "fracture"))
    damage_fields = sorted((int(found[1]), name) for name in solder.cell_data if (found := _DAMAGE_FIELD.match(name)))
    if not damage_fields:
        raise ValueError(f"crack-{life['ball']}.vtu holds no damage")
    solder, fracture = _with_point_values(solder, fracture, life["cycles_to_failure"])
    # The section runs through the place where the crack starts, which is drawn on the left.
    first = fracture.clip_scalar(scalars="solder_share", invert=False, value=0.5)
    x_mm, y_mm, _ = first.points[first["cycles_to_crack"].argmin()]
    angle = np.arctan2(y_mm, x_mm)
    normal = np.array([-np.sin(angle), np.cos(angle), 0])
    section = solder.slice(normal, origin=(0, 0, 0)).clip_scalar(scalars="solder_share", invert=False, value=0.5)
    radius_mm = np.hypot(*solder.points[:, :2].T).max()
    top_mm, height_mm = solder.bounds[5], np.ptp(solder.points[:, 2])
    ends_mm = 1.05 * radius_mm * np.outer([1, -1], [np.cos(angle), np.sin(angle), 0]) + [0, 0, top_mm]
    section_line = Lines(ends_mm[None], _SECTION_LINE, marks_start=True)
    edges = section.extract_feature_edges(feature_edges=False, manifold_edges=False)
    outline = Lines(np.array(edges.points)[edges.lines.reshape(-1, 3)[:, 1:]], _VOID)
    from_above = View((0, 0, 1), (0, 1, 0), (0, 0, top_mm), 2.1 * radius_mm, 2.1 * radius_mm)
    # Its height leaves room for the colour bar under the joint.
    from_side = View(normal, (0, 0, 1), (0, 0, top_mm - 0.6 * height_mm), 2.2 * radius_mm, 1.25 * height_mm)
    fracture_row, section_row = [], []
    for column, (percent, field) in enumerate(damage_fields):
        age = float(np.interp(percent / 100, life["cracked_fraction"], life["cycles"]))
        title = f"{float(f'{age:.3g}'):,.10g} cycles, {percent}% cracked"
        fracture_row.append(Panel(title, from_above, _dye_and_pry(fracture, age), [section_line]))
        bar = None if column else ColorBar(_DAMAGE, "Damage", is_vertical=False)
        section_row.append(Panel("", from_side, [Surface.of(section, _DAMAGE, field)], [outline], bar))
    return Sheet([fracture_row, section_row], _PANEL_PX, _PANEL_PX)


def _with_point_values(solder: Any, fracture: Any, failure_cycles: float) -> tuple[Any, Any]:
    """The two meshes with their fields at the nodes, so that fronts and walls are drawn smooth.

    An empty cell has no damage or age of its own, so the averages are weighted by the share of solder.
    """
    smoothed = []
    for mesh in (solder, fracture):
        names = [name for name in mesh.cell_data if name != "solder_share"]
        for name in names:
            mesh[name] = np.nan_to_num(mesh[name], nan=failure_cycles) * (mesh["solder_share"] + 1e-6)
        mesh = mesh.cell_data_to_point_data()
        for name in names:
            mesh[name] = mesh[name] / (mesh["solder_share"] + 1e-6)
        smoothed.append(mesh)
    return smoothed[0], smoothed[1]


def _dye_and_pry(fracture: Any, age: float) -> list[Surface]:
    """The fracture surface: dye where the crack had reached, bright solder where it had not, and dark voids."""
    in_solder = fracture.clip_scalar(scalars="solder_share", invert=False, value=0.5)
    parts = {
        _VOID: fracture.clip_scalar(scalars="solder_share", value=0.5),
        _DYE: in_solder.clip_scalar(scalars="cycles_to_crack", value=age),
        _BRIGHT_SOLDER: in_solder.clip_scalar(scalars="cycles_to_crack", invert=False, value=age),
    }
    return [Surface.of(part.extract_surface(algorithm="dataset_surface"), color) for color, part in parts.items()]


def save_pictures(folder: Path, lives: list[dict[str, Any]]) -> None:
    """Save crack-BALL.png for each of these cracks in the results' folder."""
    save_each(folder, {f"crack-{life['ball']}": partial(crack_sheet, folder, life) for life in lives})
