"""A crack at several ages, drawn with pyvista from its field files, and the report's pictures of it."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from .scenes import save_picture

_DYE, _BRIGHT_SOLDER, _VOID = "#c8102e", "#d9dde2", "#3b4048"
_DAMAGE_FIELD = re.compile(r"damage_when_(\d+)_percent_cracked")
_PANEL_PX = 420


def crack_window(folder: Path, life: dict[str, Any], off_screen: bool) -> Any:
    """A plotter with a column for each age: the pried joint from above, and under it the joint in section.

    ``life`` is the crack's record, as crack.json or summary.json holds it.
    """
    solder, fracture = (pv.read(folder / "fields" / f"{part}-{life['ball']}.vtu") for part in ("crack", "fracture"))
    damage_fields = sorted((int(found[1]), name) for name in solder.cell_data if (found := _DAMAGE_FIELD.match(name)))
    size = (_PANEL_PX * len(damage_fields), 2 * _PANEL_PX)
    plotter = pv.Plotter(
        shape=(2, len(damage_fields)), off_screen=off_screen, window_size=size, title="fem-joint", border=False
    )
    solder, fracture = _with_point_values(solder, fracture, life["cycles_to_failure"])
    # The section runs through the place where the crack starts, which is drawn on the left.
    first = fracture.clip_scalar(scalars="solder_share", invert=False, value=0.5)
    x_mm, y_mm, _ = first.points[first["cycles_to_crack"].argmin()]
    angle = np.arctan2(y_mm, x_mm)
    normal = np.array([-np.sin(angle), np.cos(angle), 0])
    section = solder.slice(normal, origin=(0, 0, 0)).clip_scalar(scalars="solder_share", invert=False, value=0.5)
    radius_mm = np.hypot(*solder.points[:, :2].T).max()
    for column, (percent, field) in enumerate(damage_fields):
        age = float(np.interp(percent / 100, life["cracked_fraction"], life["cycles"]))
        plotter.subplot(0, column)
        _add_pried(plotter, fracture, age)
        ends_mm = 1.08 * radius_mm * np.outer([1, -1], [np.cos(angle), np.sin(angle), 0]) + [0, 0, solder.bounds[5]]
        plotter.add_mesh(pv.Line(*ends_mm), color="#535c66", line_width=1)
        plotter.add_points(ends_mm[:1], color="#535c66", point_size=9)
        plotter.add_text(f"{float(f'{age:.3g}'):,.10g} cycles, {percent}% cracked", font_size=16, color="black")
        _look(plotter, (0, 0, 1), (0, 1, 0), 1.2 * radius_mm)
        plotter.subplot(1, column)
        bar = {"title": "Damage", "n_labels": 2, "fmt": "%.0f", "color": "black", "position_y": 0.0, "position_x": 0.2}
        plotter.add_mesh(
            section.copy(),
            scalars=field,
            cmap="YlOrRd",
            clim=(0, 1),
            lighting=False,
            show_scalar_bar=not column,
            scalar_bar_args={**bar, "title_font_size": 24, "label_font_size": 24},
        )
        plotter.add_mesh(section.extract_feature_edges(feature_edges=False, manifold_edges=False), color=_VOID)
        _look(plotter, normal, (0, 0, 1), max(1.25 * radius_mm, 0.75 * np.ptp(solder.points[:, 2])))
    return plotter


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


def _add_pried(plotter: Any, fracture: Any, age: float) -> None:
    """Draw the fracture surface: dye where the crack had reached, bright solder where it had not, and dark voids."""
    in_solder = fracture.clip_scalar(scalars="solder_share", invert=False, value=0.5)
    for surface, color in (
        (fracture.clip_scalar(scalars="solder_share", value=0.5), _VOID),
        (in_solder.clip_scalar(scalars="cycles_to_crack", value=age), _DYE),
        (in_solder.clip_scalar(scalars="cycles_to_crack", invert=False, value=age), _BRIGHT_SOLDER),
    ):
        if surface.n_cells:
            plotter.add_mesh(surface, color=color, lighting=False)


def _look(plotter: Any, toward_eye: Any, up: Any, half_height_mm: float) -> None:
    plotter.enable_parallel_projection()
    plotter.view_vector(toward_eye, viewup=up)
    plotter.camera.parallel_scale = half_height_mm


def save_pictures(folder: Path, lives: list[dict[str, Any]]) -> None:
    """Save crack-BALL.png for each of these cracks in the results' folder."""
    for life in lives:
        save_picture(crack_window(folder, life, off_screen=True), folder / f"crack-{life['ball']}.png")
