"""3-D scenes of a results folder, drawn with pyvista, and the report's pictures of them.

It imports nothing else of the package, so that its process starts quickly.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

# For a region that the styles give no colour. It is unlike that of solder or of any other region.
NEUTRAL_COLOR = "#a39a94"
# A pad cover below this height lies on the board, and one above it on the package.
_BOARD_COVER_TOP_MM = 0.03
_LEAST_BOARD_MARGIN_MM = 2.0
_MAX_MAGNIFICATION = 500


class Scenes:
    """The package and the joints of a results folder, drawn in the ``styles`` that `region_styles` gives."""

    def __init__(self, folder: Path, styles: dict[str, dict]) -> None:
        self._folder, self._colors, self._groups = folder, styles["colors"], styles["groups"]
        self._summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        self._joints = {joint["ball"]: joint for joint in self._summary["joints"]}

    @property
    def local_balls(self) -> list[str]:
        """The balls that have a local model, shortest life first."""
        local = [ball for ball, joint in self._joints.items() if joint["analysis"] == "local"]
        return sorted(local, key=lambda ball: self._joints[ball]["mean_cycles"])

    def add_package(self, plotter: Any) -> None:
        """Draw the assembly at the cold end, with its bending exaggerated and the nearest quarter cut away.

        The cut shows each region in its colour.
        """
        grid = self._near_package(self._read("global"))
        solder, pads = self._in_group(grid, "solder"), self._in_group(grid, "pads")
        x_mm, y_mm, z_mm = grid.cell_centers().points.T
        on_board = self._in_group(grid, "board") | (self._in_group(grid, "pad covers") & (z_mm < _BOARD_COVER_TOP_MM))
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
        plotter.add_mesh(_outer_surface(grid, on_board), color=self._group_color("board"), ambient=0.2)
        plotter.add_mesh(
            _outer_surface(grid, solder), color=self._group_color("solder"), ambient=0.2, smooth_shading=True
        )
        surface = _outer_surface(grid, package)
        x_mm, y_mm, _ = surface.cell_centers().points.T
        on_cut = (np.minimum(abs(x_mm), abs(y_mm)) < 1e-5) & (x_mm > -1e-5) & (y_mm < 1e-5)
        outside = surface.extract_cells(~on_cut)
        plotter.add_mesh(outside, scalars="bending_um", ambient=0.2, scalar_bar_args=_color_bar("µm\n"))
        for number in np.unique(surface["region"][on_cut]):
            color = self._colors.get(self._summary["regions"][number], NEUTRAL_COLOR)
            plotter.add_mesh(surface.extract_cells(on_cut & (surface["region"] == number)), color=color, ambient=0.4)
        _set_view(plotter, f"Rise from the centre, drawn {scale:g} times its size", (0.5, -1, 0.6))
        plotter.camera.parallel_scale = 0.44 * grid.length

    def add_joint(self, plotter: Any, ball: str) -> None:
        """Draw a joint, cut upright through its largest void along the line to the array's centre."""
        grid, joint = self._read(f"joint-{ball}"), self._joints[ball]
        origin = max(joint["voids"], key=lambda void: void["volume_mm3"])["center_mm"] if joint["voids"] else (0, 0, 0)
        angle = np.arctan2(joint["y_mm"], joint["x_mm"])
        normal = np.array([np.sin(angle), -np.cos(angle), 0])
        for number, name in enumerate(self._summary["regions"]):
            if name in self._groups["solder"]:
                continue
            region = grid.extract_cells(grid["region"] == number)
            if region.n_cells and (face := region.slice(normal, origin=origin)).n_cells:
                plotter.add_mesh(face, color=self._colors.get(name, NEUTRAL_COLOR), lighting=False)
        solder = grid.extract_cells(self._in_group(grid, "solder")).cell_data_to_point_data()
        walls = solder.extract_surface(nonlinear_subdivision=3, algorithm="dataset_surface").clip(normal, origin=origin)
        plotter.add_mesh(
            walls, color=self._group_color("solder"), ambient=0.3, smooth_shading=True, split_sharp_edges=True
        )
        plotter.add_mesh(
            solder.slice(normal, origin=origin),
            scalars="strain_range",
            cmap="plasma",
            clim=(0, np.quantile(solder["strain_range"], 0.98)),
            lighting=False,
            scalar_bar_args=_color_bar(" "),
        )
        _set_view(plotter, f"{ball}: equivalent strain range", normal)
        plotter.camera.parallel_scale = 0.55 * max(1.1 * np.ptp(grid.points[:, 2]), 1.5 * np.ptp(solder.points[:, 0]))

    def window(self, ball: str | None, off_screen: bool) -> Any:
        """A plotter that shows the package, beside this ball's joint if one is named."""
        plotter = pv.Plotter(
            shape=(1, 2 if ball else 1), off_screen=off_screen, window_size=(1900, 720), title="fem-joint"
        )
        self.add_package(plotter)
        if ball:
            plotter.subplot(0, 1)
            self.add_joint(plotter, ball)
        return plotter

    def pictured_balls(self) -> list[str]:
        """The balls that the report shows: the shortest-lived local model, and the shortest-lived voided one."""
        voided = [ball for ball in self.local_balls if self._joints[ball]["void_volume_fraction"] > 0]
        return list(dict.fromkeys(self.local_balls[:1] + voided[:1]))

    def _read(self, name: str) -> Any:
        return pv.read(self._folder / "fields" / f"{name}.vtu")

    def _near_package(self, grid: Any) -> Any:
        """The assembly without the far part of its board, beside which the package would look tiny."""
        centers_mm = grid.cell_centers().points
        package_mm = abs(centers_mm[centers_mm[:, 2] > _BOARD_COVER_TOP_MM, :2]).max(axis=0)
        reach_mm = package_mm + max(_LEAST_BOARD_MARGIN_MM, 0.3 * package_mm.max())
        return grid.extract_cells((abs(centers_mm[:, :2]) < reach_mm).all(axis=1))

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


def _color_bar(title: str) -> dict[str, Any]:
    place = {"vertical": True, "position_x": 0.87, "position_y": 0.2, "width": 0.06, "height": 0.6}
    return {**place, "title": title, "fmt": "%.2g", "title_font_size": 24, "color": "black", "label_font_size": 24}


def _set_view(plotter: Any, title: str, toward_eye: Any) -> None:
    plotter.add_text(title, font_size=14, color="black")
    plotter.enable_parallel_projection()
    plotter.view_vector(toward_eye, viewup=(0, 0, 1))
    # To the left, clear of the colour bar.
    plotter.camera.SetWindowCenter(0.15, 0)


def _outer_surface(grid: Any, cells: np.ndarray) -> Any:
    return grid.extract_cells(cells).extract_surface(nonlinear_subdivision=1, algorithm="dataset_surface")


def save_pictures(folder: Path, styles: dict[str, dict]) -> None:
    """Save package.png, and a PNG for each pictured ball, in the results' folder."""
    scenes = Scenes(folder, styles)
    for ball in (None, *scenes.pictured_balls()):
        plotter = pv.Plotter(off_screen=True, window_size=(1100, 800))
        if ball is None:
            scenes.add_package(plotter)
        else:
            scenes.add_joint(plotter, ball)
        save_picture(plotter, folder / f"{ball or 'package'}.png")


def save_picture(plotter: Any, path: Path) -> None:
    """Save a plotter's picture and close it. The file is renamed once complete, in case the renderer dies meanwhile."""
    unfinished = path.parent / "unfinished" / path.name
    unfinished.parent.mkdir(exist_ok=True)
    plotter.screenshot(unfinished)
    plotter.close()
    unfinished.replace(path)
