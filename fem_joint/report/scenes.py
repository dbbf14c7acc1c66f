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
    "board pad": "#c7823f",
    "package pad": "#c7823f",
}
_BAR = {"fmt": "%.3g", "color": "black", "position_x": 0.2, "position_y": 0.02, "width": 0.6, "height": 0.09}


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
        u = grid["displacement_cold_mm"]
        # Only the bending is drawn: through-thickness shrinkage, so magnified, would fold the joints flat.
        bending = self._bending_mm(grid)
        scale = float(f"{0.035 * grid.length / max(np.ptp(bending), 1e-9):.1g}")
        grid["rise_um"] = 1000 * u[:, 2]
        x, y, _ = grid.cell_centers().points.T
        grid.points[:, 2] += min(scale, 500) * bending
        board = grid["region"] == self._summary["regions"].index("board")
        solder = ~np.isin(grid["region"], [self._summary["regions"].index(name) for name in _COLORS])
        package = ~board & ~solder & ~((x > 0) & (y < 0))
        plotter.add_mesh(_skin(grid, board), color=_COLORS["board"])
        plotter.add_mesh(_skin(grid, solder), color="#d5d8dc")
        bar = {**_BAR, "title": "Displacement along z at the cold end, µm\n"}
        plotter.add_mesh(_skin(grid, package), scalars="rise_um", cmap="viridis", scalar_bar_args=bar)
        plotter.add_text(f"Bending drawn {min(scale, 500):g} times its size", font_size=10, color="black")
        plotter.view_vector((0.55, -1, 0.55), viewup=(0, 0, 1))
        plotter.camera.zoom(1.45)

    def add_joint(self, plotter: Any, ball: str) -> None:
        """The joint, cut upright through its largest void, along the line to the array's centre."""
        grid = self._read(f"joint-{ball}")
        joint = self._joints[ball]
        origin = max(joint["voids"], key=lambda void: void["volume_mm3"])["center_mm"] if joint["voids"] else (0, 0, 0)
        angle = np.arctan2(joint["y_mm"], joint["x_mm"])
        normal = np.array([np.sin(angle), -np.cos(angle), 0])
        regions = self._summary["regions"]
        for name, color in _COLORS.items():
            part = grid.extract_cells(grid["region"] == regions.index(name))
            if part.n_cells and (half := part.clip(normal, origin)).n_cells:
                plotter.add_mesh(half, color=color, ambient=0.25)
        solder = grid.extract_cells(~np.isin(grid["region"], [regions.index(name) for name in _COLORS]))
        solder = solder.cell_data_to_point_data()
        plotter.add_mesh(
            solder.clip(normal, origin),
            scalars="strain_range",
            cmap="inferno",
            clim=(0, np.quantile(solder["strain_range"], 0.98)),
            ambient=0.25,
            scalar_bar_args={**_BAR, "title": "Equivalent strain range\n"},
        )
        plotter.add_text(f"{ball}: package above, array centre to the left", font_size=10, color="black")
        plotter.view_vector(normal + np.array([0, 0, 0.1]), viewup=(0, 0, 1))
        plotter.camera.zoom(1.3)

    def window(self, ball: str | None, off_screen: bool) -> Any:
        """The package, beside this ball's joint if one is named."""
        plotter = pv.Plotter(
            shape=(1, 2 if ball else 1), off_screen=off_screen, window_size=(1500, 750), title="fem-joint"
        )
        self.add_package(plotter)
        if ball:
            plotter.camera.zoom(0.7)
            plotter.subplot(0, 1)
            self.add_joint(plotter, ball)
        return plotter

    def pictured_balls(self) -> list[str]:
        """The shortest-lived local model, and the shortest-lived voided one."""
        voided = [ball for ball in self.local_balls if self._joints[ball]["void_volume_fraction"] > 0]
        return list(dict.fromkeys(self.local_balls[:1] + voided[:1]))

    def _read(self, name: str) -> Any:
        return pv.read(self._folder / "fields" / f"{name}.vtu")

    def _bending_mm(self, grid: Any) -> np.ndarray:
        """The z displacement less its mean trend with height."""
        z_mm, rise_mm = grid.points[:, 2], grid["displacement_cold_mm"][:, 2]
        near_axis = np.hypot(*grid.points[:, :2].T) < 0.03 * grid.length
        levels, level_of = np.unique(np.round(z_mm[near_axis], 4), return_inverse=True)
        on_axis = np.bincount(level_of, rise_mm[near_axis]) / np.bincount(level_of)
        return rise_mm - np.interp(z_mm, levels, on_axis)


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
