"""pyvista scenes of a results folder. Run as a program, it saves the report's pictures."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

_COLORS = {
    "board": "#5d8a66",
    "substrate": "#a9b98a",
    "mold": "#70747c",
    "die attach": "#d9cba3",
    "die": "#4a6fa5",
    "mask": "#2f6b4f",
    "tape": "#d9a441",
    "glue": "#d9cba3",
    "frame": "#b8bec6",
    "board pad": "#c7823f",
    "package pad": "#c7823f",
}
_SOLDER_COLOR = "#dfe2e6"
_MOST_MAGNIFIED = 500


class Scenes:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        self._joints = {joint["ball"]: joint for joint in self._summary["joints"]}

    @property
    def local_balls(self) -> list[str]:
        """The balls that have a local model, shortest life first."""
        local = [ball for ball, joint in self._joints.items() if joint["analysis"] == "local"]
        return sorted(local, key=lambda ball: self._joints[ball]["mean_cycles"])

    def add_package(self, plotter: Any) -> None:
        """The assembly at the cold end, with its bending exaggerated, and the quarter nearest the eye cut away."""
        grid = self._read("global")
        solder = ~self._within(grid, *_COLORS)
        x_mm, y_mm, z_mm = grid.cell_centers().points.T
        on_board = self._within(grid, "board", "glue", "frame") | (self._within(grid, "mask") & (z_mm < 0.03))
        package = ~on_board & ~self._within(grid, "board pad", "package pad") & ~solder & ~((x_mm > 0) & (y_mm < 0))
        # Only the bending is drawn: through-thickness shrinkage, so magnified, would fold the joints flat.
        bending_mm = _bending_mm(grid)
        scale = min(float(f"{0.035 * grid.length / max(np.ptp(bending_mm), 1e-9):.1g}"), _MOST_MAGNIFIED)
        grid["bending_um"] = 1000 * bending_mm
        grid.points[:, 2] += scale * bending_mm
        plotter.add_mesh(_skin(grid, on_board), color=_COLORS["board"], ambient=0.2)
        plotter.add_mesh(_skin(grid, solder), color=_SOLDER_COLOR, ambient=0.2, smooth_shading=True)
        plotter.add_mesh(_skin(grid, package), scalars="bending_um", ambient=0.2, scalar_bar_args=_bar("µm\n"))
        _frame(plotter, f"Rise from the centre, drawn {scale:g} times its size", (0.5, -1, 0.6))
        plotter.camera.parallel_scale = 0.44 * grid.length

    def add_joint(self, plotter: Any, ball: str) -> None:
        """The joint, cut upright through its largest void, along the line to the array's centre."""
        grid, joint = self._read(f"joint-{ball}"), self._joints[ball]
        origin = max(joint["voids"], key=lambda void: void["volume_mm3"])["center_mm"] if joint["voids"] else (0, 0, 0)
        angle = np.arctan2(joint["y_mm"], joint["x_mm"])
        normal = np.array([np.sin(angle), -np.cos(angle), 0])
        for name, color in _COLORS.items():
            part = grid.extract_cells(self._within(grid, name))
            if part.n_cells and (face := part.slice(normal, origin=origin)).n_cells:
                plotter.add_mesh(face, color=color, lighting=False)
        solder = grid.extract_cells(~self._within(grid, *_COLORS)).cell_data_to_point_data()
        walls = solder.extract_surface(nonlinear_subdivision=3, algorithm="dataset_surface").clip(normal, origin=origin)
        plotter.add_mesh(walls, color=_SOLDER_COLOR, ambient=0.3, smooth_shading=True, split_sharp_edges=True)
        plotter.add_mesh(
            solder.slice(normal, origin=origin),
            scalars="strain_range",
            cmap="plasma",
            clim=(0, np.quantile(solder["strain_range"], 0.98)),
            lighting=False,
            scalar_bar_args=_bar(" "),
        )
        _frame(plotter, f"{ball}: equivalent strain range", normal)
        plotter.camera.parallel_scale = 0.55 * max(1.1 * np.ptp(grid.points[:, 2]), 1.5 * np.ptp(solder.points[:, 0]))

    def window(self, ball: str | None, off_screen: bool) -> Any:
        """The package, beside this ball's joint if one is named."""
        plotter = pv.Plotter(
            shape=(1, 2 if ball else 1), off_screen=off_screen, window_size=(1900, 720), title="fem-joint"
        )
        self.add_package(plotter)
        if ball:
            plotter.subplot(0, 1)
            self.add_joint(plotter, ball)
        return plotter

    def pictured_balls(self) -> list[str]:
        """The shortest-lived local model, and the shortest-lived voided one."""
        voided = [ball for ball in self.local_balls if self._joints[ball]["void_volume_fraction"] > 0]
        return list(dict.fromkeys(self.local_balls[:1] + voided[:1]))

    def _read(self, name: str) -> Any:
        return pv.read(self._folder / "fields" / f"{name}.vtu")

    def _within(self, grid: Any, *names: str) -> np.ndarray:
        return np.isin(grid["region"], [self._summary["regions"].index(name) for name in names])


def _bending_mm(grid: Any) -> np.ndarray:
    """The z displacement less that of the package's centre at the same height."""
    z_mm, rise_mm = grid.points[:, 2], grid["displacement_cold_mm"][:, 2]
    near_axis = np.hypot(*grid.points[:, :2].T) < 0.03 * grid.length
    levels, level_of = np.unique(np.round(z_mm[near_axis], 4), return_inverse=True)
    on_axis = np.bincount(level_of, rise_mm[near_axis]) / np.bincount(level_of)
    return rise_mm - np.interp(z_mm, levels, on_axis)


def _bar(title: str) -> dict[str, Any]:
    place = {"vertical": True, "position_x": 0.87, "position_y": 0.2, "width": 0.06, "height": 0.6}
    return {**place, "title": title, "fmt": "%.2g", "title_font_size": 24, "color": "black", "label_font_size": 24}


def _frame(plotter: Any, title: str, toward_eye: Any) -> None:
    plotter.add_text(title, font_size=14, color="black")
    plotter.enable_parallel_projection()
    plotter.view_vector(toward_eye, viewup=(0, 0, 1))
    # To the left, clear of the colour bar.
    plotter.camera.SetWindowCenter(0.15, 0)


def _skin(grid: Any, cells: np.ndarray) -> Any:
    return grid.extract_cells(cells).extract_surface(nonlinear_subdivision=1, algorithm="dataset_surface")


def _save_pictures(folder: Path, target: Path) -> None:
    scenes = Scenes(folder)
    for ball in (None, *scenes.pictured_balls()):
        plotter = pv.Plotter(off_screen=True, window_size=(1100, 800))
        if ball is None:
            scenes.add_package(plotter)
        else:
            scenes.add_joint(plotter, ball)
        # Renamed when whole, in case the renderer dies while writing.
        unfinished = target / "unfinished" / f"{ball or 'package'}.png"
        unfinished.parent.mkdir(exist_ok=True)
        plotter.screenshot(unfinished)
        plotter.close()
        unfinished.replace(target / unfinished.name)


if __name__ == "__main__":
    _save_pictures(Path(sys.argv[1]), Path(sys.argv[2]))
