"""Panels in a pyvista window, in which the user can turn them. Only this needs OpenGL."""

import os
import sys
from typing import Any

import numpy as np
import pyvista as pv

from ...runtime.children import Children
from .panels import ColorBar, ColorScale, Lines, Panel, Sheet, Surface

# The position of a vertical colour bar, in fractions of its panel.
_VERTICAL_BAR = {"vertical": True, "position_x": 0.84, "position_y": 0.17, "width": 0.06, "height": 0.6}
# The position of a horizontal colour bar, in fractions of its panel.
_HORIZONTAL_BAR = {"vertical": False, "position_x": 0.2, "position_y": 0.01, "width": 0.6, "n_labels": 2}
# The diameter of the dot that marks a line's start.
_DOT_PX = 9
# The time limit of the test for OpenGL.
_OPENGL_LIMIT_S = 120


def try_opengl() -> None:
    """Render a small picture off screen. With no OpenGL, VTK crashes the process, so call this in a child."""
    plotter = pv.Plotter(off_screen=True, window_size=[8, 8])
    plotter.add_mesh(pv.Plane())
    plotter.screenshot()


def has_screen() -> bool:
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def has_opengl() -> bool:
    try:
        Children((), forks=False, tries=1).call(try_opengl, _OPENGL_LIMIT_S)
    except Exception:
        return False
    return True


def show_in_window(sheet: Sheet) -> None:
    """Open a window with the sheet's panels, and return when the user has closed it."""
    shape = len(sheet.rows), len(sheet.rows[0])
    plotter = pv.Plotter(shape=shape, window_size=list(sheet.size_px), title="fem-joint", border=False)
    for row, column in np.ndindex(shape):
        plotter.subplot(row, column)
        _add_panel(plotter, sheet.rows[row][column], sheet)
    plotter.show()


def _add_panel(plotter: Any, panel: Panel, sheet: Sheet) -> None:
    for surface in panel.surfaces:
        if len(surface.triangles):
            _add_surface(plotter, surface, panel.color_bar, round(sheet.font_px))
    for lines in panel.lines:
        if len(lines.ends_mm):
            _add_lines(plotter, lines)
    # pyvista doubles the size of a title.
    plotter.add_text(panel.title, font_size=round(sheet.font_px / 2), color="black")
    _aim_camera(plotter, panel, sheet)


def _add_surface(plotter: Any, surface: Surface, bar: ColorBar | None, font_px: int) -> None:
    mesh = pv.PolyData.from_regular_faces(surface.points_mm, surface.triangles)
    look: dict[str, Any] = {"lighting": surface.ambient is not None, "ambient": surface.ambient}
    if surface.normals is not None:
        mesh.point_data.active_normals = surface.normals
        look["smooth_shading"] = True
    if isinstance(scale := surface.color, ColorScale):
        look |= {"scalars": surface.field, "cmap": scale.color_map, "clim": (scale.low, scale.high)}
        look["show_scalar_bar"] = bar is not None and bar.scale == scale
        if bar:
            text = {"fmt": "%.3g", "color": "black", "title_font_size": font_px, "label_font_size": font_px}
            place, title = (_VERTICAL_BAR, f"{bar.title}\n") if bar.is_vertical else (_HORIZONTAL_BAR, bar.title)
            look["scalar_bar_args"] = {**place, **text, "title": title}
    else:
        look["color"] = surface.color
    plotter.add_mesh(mesh, **look)


def _add_lines(plotter: Any, lines: Lines) -> None:
    plotter.add_mesh(pv.line_segments_from_points(lines.ends_mm.reshape(-1, 3)), color=lines.color, lighting=False)
    if lines.marks_start:
        plotter.add_points(lines.ends_mm[:, 0], color=lines.color, point_size=_DOT_PX, lighting=False)


def _aim_camera(plotter: Any, panel: Panel, sheet: Sheet) -> None:
    """Show the view in its frame, clear of the title and the colour bar."""
    view, (left_px, top_px, width_px, height_px) = panel.view, sheet.frame_px(panel)
    _, up, toward_eye = view.axes
    center_mm = np.asarray(view.center_mm, dtype=float)
    plotter.enable_parallel_projection()
    plotter.camera_position = [center_mm + 3 * max(view.width_mm, view.height_mm) * toward_eye, center_mm, up]
    plotter.camera.parallel_scale = sheet.height_px / 2 / view.pixels_per_mm(width_px, height_px)
    plotter.camera.SetWindowCenter(
        1 - (2 * left_px + width_px) / sheet.width_px, (2 * top_px + height_px) / sheet.height_px - 1
    )
    plotter.reset_camera_clipping_range()
