"""A 3-D picture as plain data, which `panel_png` saves and `panel_window` shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class ColorScale:
    """A Matplotlib colour map between two limits. A value beyond a limit has that limit's colour."""

    color_map: str
    low: float
    high: float

    def shares(self, values: ArrayLike) -> np.ndarray:
        """Where the values lie on the scale: 0 at its low limit and 1 at its high one."""
        return (np.asarray(values, dtype=float) - self.low) / (self.high - self.low or 1)


@dataclass(frozen=True, eq=False)
class Surface:
    """Triangles in one colour, or in the colours of a field."""

    points_mm: np.ndarray
    """(points, 3)"""
    triangles: np.ndarray
    """(triangles, 3) indices of points. Both sides of a triangle look alike."""
    color: str | ColorScale
    field: np.ndarray | None = None
    """(points,) values, if the colour is a scale."""
    ambient: float | None = None
    """The brightness where no light falls. With None the surface is not lit, and shows its exact colours."""
    normals: np.ndarray | None = None
    """(points, 3) unit vectors for smooth shading, on the side where corners run anticlockwise. None makes it flat."""

    @classmethod
    def of(
        cls,
        mesh: Any,
        color: str | ColorScale,
        field_name: str | None = None,
        ambient: float | None = None,
        smooth_below_deg: float | None = None,
    ) -> Self:
        """The surface of a pyvista ``PolyData``, which may be empty.

        ``field_name`` names one of its point arrays. Faces that meet at less than ``smooth_below_deg`` are shaded as
        one curved face.
        """
        if not mesh.n_faces:
            return cls(np.empty((0, 3)), np.empty((0, 3), dtype=int), color, np.empty(0) if field_name else None)
        mesh = mesh if mesh.is_all_triangles else mesh.triangulate()
        if smooth_below_deg:
            mesh = mesh.compute_normals(cell_normals=False, split_vertices=True, feature_angle=smooth_below_deg)
        field = np.array(mesh.point_data[field_name]) if field_name else None
        normals = np.array(mesh.point_data["Normals"]) if smooth_below_deg else None
        return cls(np.array(mesh.points), np.array(mesh.regular_faces), color, field, ambient, normals)


@dataclass(frozen=True, eq=False)
class Lines:
    """Thin straight lines, drawn over the surfaces."""

    ends_mm: np.ndarray
    """(lines, 2, 3)"""
    color: str
    marks_start: bool = False
    """Puts a dot on the first end of each line."""


@dataclass(frozen=True)
class ColorBar:
    """The legend of a colour scale. A vertical one has its own margin on the right; a horizontal one does not."""

    scale: ColorScale
    title: str = ""
    is_vertical: bool = True


@dataclass(frozen=True, eq=False)
class View:
    """A parallel projection. It shows a rectangle round its centre, as large as the panel allows."""

    toward_eye: ArrayLike
    up: ArrayLike
    center_mm: ArrayLike
    width_mm: float
    height_mm: float

    @classmethod
    def around(cls, surfaces: Sequence[Surface], toward_eye: ArrayLike, up: ArrayLike = (0, 0, 1)) -> Self:
        """The view from this direction that just holds these surfaces."""
        axes = _axes(toward_eye, up)
        seen_mm = np.hstack([axes @ surface.points_mm.T for surface in surfaces])
        low_mm, high_mm = seen_mm.min(axis=1), seen_mm.max(axis=1)
        width_mm, height_mm, _ = high_mm - low_mm
        return cls(toward_eye, up, (low_mm + high_mm) / 2 @ axes, width_mm, height_mm)

    @property
    def axes(self) -> np.ndarray:
        """(3, 3), whose rows are the unit vectors to the right, upward and toward the eye."""
        return _axes(self.toward_eye, self.up)

    def pixels_per_mm(self, width_px: float, height_px: float) -> float:
        """The scale at which the view fits a frame of this size."""
        return min(width_px / self.width_mm, height_px / self.height_mm)

    def in_pixels(self, points_mm: np.ndarray, width_px: int, height_px: int) -> np.ndarray:
        """Points (..., 3) as x to the right and y down from a frame's top left corner, and depth from the eye."""
        scales = self.pixels_per_mm(width_px, height_px) * np.array([[1], [-1], [-1]])
        middle_px = np.array([width_px / 2, height_px / 2, 0])
        return (points_mm - np.asarray(self.center_mm, dtype=float)) @ (scales * self.axes).T + middle_px


def _axes(toward_eye: ArrayLike, up: ArrayLike) -> np.ndarray:
    toward_eye = np.asarray(toward_eye, dtype=float)
    right = np.cross(np.asarray(up, dtype=float), toward_eye)
    axes = np.array([right, np.cross(toward_eye, right), toward_eye])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


@dataclass(frozen=True)
class Panel:
    """One view of some surfaces and lines, with its title and colour bar."""

    title: str
    view: View
    surfaces: Sequence[Surface]
    lines: Sequence[Lines] = ()
    color_bar: ColorBar | None = None


@dataclass(frozen=True)
class Sheet:
    """Rows of panels that make one picture or one window. Each panel has this width and height."""

    rows: Sequence[Sequence[Panel]]
    width_px: int
    height_px: int

    @property
    def size_px(self) -> tuple[int, int]:
        """The width and the height of all panels together."""
        return self.width_px * len(self.rows[0]), self.height_px * len(self.rows)

    @property
    def font_px(self) -> float:
        """The size of the text, which grows with the panels so that it can be read in a report's column."""
        return 20 + self.width_px / 120

    def frame_px(self, panel: Panel) -> tuple[int, int, int, int]:
        """The left, top, width and height of the part of a panel that its title and colour bar leave to its view."""
        margin_px = round(0.7 * self.font_px)
        top_px = round(2.4 * self.font_px) if panel.title else margin_px
        right_px = round(6.8 * self.font_px) if panel.color_bar and panel.color_bar.is_vertical else margin_px
        return margin_px, top_px, self.width_px - margin_px - right_px, self.height_px - top_px - margin_px
