"""The package and the joints of a result as panels, and the report's pictures of them.

pyvista builds the surfaces, which needs no OpenGL. Of the package, only the modules that draw panels are imported, so
that the pictures' process starts quickly.
"""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from ...wording import rounded
from .panel_png import save_each
from .panels import ColorBar, ColorScale, Lines, Panel, Sheet, Surface, View

# For a region that the styles give no colour. It is unlike that of solder or of any other region.
NEUTRAL_COLOR = "#a39a94"
# A pad cover below this height lies on the board, and one above it on the package.
_BOARD_COVER_TOP_MM = 0.03
# At least this much of the board is shown round the package.
_LEAST_BOARD_MARGIN_MM = 2.0
# The most by which warpage is exaggerated, so that a flat part looks flat.
_MAX_MAGNIFICATION = 500
# The package is seen from above the quarter that is cut away.
_TOWARD_EYE = (0.5, -1, 0.6)
# The balls alone are seen from higher up, with A1 at the far left.
_TOWARD_EYE_ABOVE = (0.15, -0.8, 1)
# Balls that outlive the weakest one this many times over all get the same colour.
_LIFE_RANGE = 4
# Under balls that are coloured by life, a green board would look like part of the scale.
_PLAIN_BOARD_COLOR = "#a9afb5"
_PIN_COLOR = "#b3261e"
# The global model's balls are coarse, so only the rims of their ends keep an edge.
_BALL_SMOOTH_DEG = 85
# A joint's walls keep an edge where their faces meet at more than this, as where two voids merge.
_WALL_SMOOTH_DEG = 30
# A joint's section need show no more of its surroundings than this many widths of the joint.
_MAX_SECTION_WIDTHS = 2.5
# The width and the height of each picture in the report.
_PICTURE_PX = (1100, 800)
# The width and the height of the package's panel, and of the joint's beside it.
_SIDE_BY_SIDE_PX = (950, 720)


class Scenes:
    """The package and the joints of a result, drawn in the ``styles`` that `region_styles` gives.

    ``summary`` is the content of summary.json, and ``read`` returns a new grid for the stem of a field file.
    """

    def __init__(self, summary: dict[str, Any], read: Callable[[str], Any], styles: dict[str, dict]) -> None:
        self._summary, self._grid_of, self._colors, self._groups = summary, read, styles["colors"], styles["groups"]
        self._joints = {joint["ball"]: joint for joint in summary["joints"]}

    @classmethod
    def of_folder(cls, folder: Path, styles: dict[str, dict]) -> "Scenes":
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        return cls(summary, lambda stem: pv.read(folder / "fields" / f"{stem}.vtu"), styles)

    @property
    def local_balls(self) -> list[str]:
        """The balls that have a local model, shortest life first."""
        local = [ball for ball, joint in self._joints.items() if joint["analysis"] == "local"]
        return sorted(local, key=lambda ball: self._joints[ball]["mean_cycles"])

    def package(self) -> Panel:
        """The assembly at the cold end, with its bending exaggerated and the nearest quarter cut away.

        The cut shows each region in its colour.
        """
        grid = self._near_package(self._read("global", "displacement_cold_mm"))
        solder, pads = self._in_group(grid, "solder"), self._in_group(grid, "pads")
        x_mm, y_mm, z_mm = grid.cell_centers().points.T
        on_board = self._on_board(grid)
        cut_away = (x_mm > 0) & (y_mm < 0)
        package = ~(on_board | pads | solder | cut_away)
        if z_mm[package].min() < z_mm[on_board].min():
            # The board would hide the part on its other side.
            on_board, solder = on_board & ~cut_away, solder & ~cut_away
        # Only the bending is drawn: through-thickness shrinkage, so magnified, would fold the joints flat.
        bending_mm = _bending_mm(grid)
        scale = min(float(f"{0.035 * grid.length / max(np.ptp(bending_mm), 1e-9):.1g}"), _MAX_MAGNIFICATION)
        grid["bending_um"] = 1000 * bending_mm
        grid.points[:, 2] += scale * bending_mm
        balls = _outer_surface(grid, solder)
        surfaces = [
            Surface.of(_outer_surface(grid, on_board), self._group_color("board"), ambient=0.2),
            Surface.of(balls, self._group_color("solder"), ambient=0.22, smooth_below_deg=_BALL_SMOOTH_DEG),
        ]
        skin = _outer_surface(grid, package)
        x_mm, y_mm, _ = skin.cell_centers().points.T
        on_cut = (np.minimum(abs(x_mm), abs(y_mm)) < 1e-5) & (x_mm > -1e-5) & (y_mm < 1e-5)
        outside, cut = _outer_surface(skin, ~on_cut), _outer_surface(skin, on_cut)
        warpage = ColorScale("viridis", float(outside["bending_um"].min()), float(outside["bending_um"].max()))
        surfaces.append(Surface.of(outside, warpage, "bending_um", ambient=0.2))
        for number in np.unique(skin["region"][on_cut]):
            color = self._colors.get(self._summary["regions"][number], NEUTRAL_COLOR)
            surfaces.append(Surface.of(_outer_surface(cut, cut["region"] == number), color, ambient=0.4))
        title = f"Warpage, drawn {scale:g} times its size"
        return Panel(title, View.around(surfaces, _TOWARD_EYE), surfaces, color_bar=ColorBar(warpage, "µm"))

    def lives(self) -> Panel:
        """The balls on their board, without the package. The grid must have the array ``mean_cycles``."""
        grid = self._near_package(self._read("global", "mean_cycles"))
        balls = _outer_surface(grid, self._in_group(grid, "solder")).cell_data_to_point_data()
        lives = [joint["mean_cycles"] for joint in self._joints.values()]
        scale = ColorScale(
            "viridis", min(lives), float(np.clip(max(lives), 1.1 * min(lives), _LIFE_RANGE * min(lives)))
        )
        surfaces = [
            Surface.of(_outer_surface(grid, self._on_board(grid)), _PLAIN_BOARD_COLOR, ambient=0.4),
            Surface.of(balls, scale, "mean_cycles", ambient=0.4, smooth_below_deg=_BALL_SMOOTH_DEG),
        ]
        critical = self._joints[self._summary["critical_ball"]]
        foot_mm = np.array([critical["x_mm"], critical["y_mm"], balls.bounds[5]])
        pin = Lines(np.array([[np.add(foot_mm, [0, 0, 0.1 * balls.length]), foot_mm]]), _PIN_COLOR, marks_start=True)
        cap = f", capped at {rounded(scale.high)}" if scale.high < max(lives) else ""
        title = f"Mean life{cap}; {critical['ball']} (pinned) fails first"
        view = View.around(surfaces, _TOWARD_EYE_ABOVE)
        return Panel(title, view, surfaces, [pin], ColorBar(scale, "cycles"))

    def joint(self, ball: str) -> Panel:
        """A joint, cut upright through its largest void along the line to the array's centre."""
        grid, joint = self._read(f"joint-{ball}", "strain_range"), self._joints[ball]
        origin = max(joint["voids"], key=lambda void: void["volume_mm3"])["center_mm"] if joint["voids"] else (0, 0, 0)
        angle = np.arctan2(joint["y_mm"], joint["x_mm"])
        normal = np.array([np.sin(angle), -np.cos(angle), 0])
        surfaces = []
        for number, name in enumerate(self._summary["regions"]):
            if name in self._groups["solder"]:
                continue
            region = grid.extract_cells(grid["region"] == number)
            if region.n_cells and (face := region.slice(normal, origin=origin)).n_cells:
                surfaces.append(Surface.of(face, self._colors.get(name, NEUTRAL_COLOR)))
        solder = grid.extract_cells(self._in_group(grid, "solder")).cell_data_to_point_data()
        walls = solder.extract_surface(nonlinear_subdivision=3, algorithm="dataset_surface").clip(normal, origin=origin)
        surfaces.append(Surface.of(walls, self._group_color("solder"), ambient=0.2, smooth_below_deg=_WALL_SMOOTH_DEG))
        strain = ColorScale("plasma", 0, float(np.quantile(solder["strain_range"], 0.98)))
        surfaces.append(Surface.of(solder.slice(normal, origin=origin), strain, "strain_range"))
        view = View.around(surfaces, normal)
        view = replace(view, width_mm=min(view.width_mm, _MAX_SECTION_WIDTHS * np.ptp(solder.points[:, 0])))
        return Panel(f"{ball}: equivalent strain range", view, surfaces, color_bar=ColorBar(strain))

    def picture(self, ball: str | None) -> Sheet:
        """The report's picture of this ball's joint, or with None that of the package."""
        return Sheet([[self.joint(ball) if ball else self.package()]], *_PICTURE_PX)

    def picture_of_lives(self) -> Sheet:
        return Sheet([[self.lives()]], *_PICTURE_PX)

    def side_by_side(self, ball: str | None) -> Sheet:
        """The package, beside this ball's joint if one is named."""
        return Sheet([[self.package(), self.joint(ball)]], *_SIDE_BY_SIDE_PX) if ball else self.picture(None)

    def pictured_balls(self) -> list[str]:
        """The balls that the report shows: the shortest-lived local model, and the shortest-lived voided one."""
        voided = [ball for ball in self.local_balls if self._joints[ball]["void_volume_fraction"] > 0]
        return list(dict.fromkeys(self.local_balls[:1] + voided[:1]))

    def _read(self, name: str, field_name: str) -> Any:
        """A mesh with its regions and this one field, since every filter would copy the others too."""
        grid = self._grid_of(name)
        for arrays in (grid.point_data, grid.cell_data):
            for unused in set(arrays) - {"region", field_name}:
                arrays.remove(unused)
        return grid

    def _near_package(self, grid: Any) -> Any:
        """The assembly without the far part of its board, beside which the package would look tiny."""
        centers_mm = grid.cell_centers().points
        package_mm = abs(centers_mm[centers_mm[:, 2] > _BOARD_COVER_TOP_MM, :2]).max(axis=0)
        reach_mm = package_mm + max(_LEAST_BOARD_MARGIN_MM, 0.3 * package_mm.max())
        return grid.extract_cells((abs(centers_mm[:, :2]) < reach_mm).all(axis=1))

    def _on_board(self, grid: Any) -> np.ndarray:
        """(cells,), true in the board and in its solder mask."""
        is_low = grid.cell_centers().points[:, 2] < _BOARD_COVER_TOP_MM
        return self._in_group(grid, "board") | (self._in_group(grid, "pad covers") & is_low)

    def _in_group(self, grid: Any, group: str) -> np.ndarray:
        """(cells,), true in the regions of this group. The folder's summary tells each region's number."""
        numbers = [number for number, name in enumerate(self._summary["regions"]) if name in self._groups[group]]
        return np.isin(grid["region"], numbers)

    def _group_color(self, group: str) -> str:
        return self._colors[self._groups[group][0]]


def _bending_mm(grid: Any) -> np.ndarray:
    """(points,) z displacements, less that of the package's axis at the same height."""
    z_mm, rise_mm = grid.points[:, 2], grid["displacement_cold_mm"][:, 2]
    near_axis = np.hypot(*grid.points[:, :2].T) < 0.03 * grid.length
    levels, level_of = np.unique(np.round(z_mm[near_axis], 4), return_inverse=True)
    on_axis = np.bincount(level_of, rise_mm[near_axis]) / np.bincount(level_of)
    return rise_mm - np.interp(z_mm, levels, on_axis)


def _outer_surface(grid: Any, cells: np.ndarray) -> Any:
    part = grid.extract_cells(cells, pass_cell_ids=False, pass_point_ids=False)
    return part.extract_surface(
        nonlinear_subdivision=1, algorithm="dataset_surface", pass_pointid=False, pass_cellid=False
    )


def save_pictures(folder: Path, styles: dict[str, dict]) -> None:
    """Save package.png, and a PNG for each pictured ball, in the results' folder."""
    scenes = Scenes.of_folder(folder, styles)
    save_each(folder, {ball or "package": partial(scenes.picture, ball) for ball in (None, *scenes.pictured_balls())})
