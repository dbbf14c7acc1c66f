"""The shape of one void: an ellipsoid, a barrel between the pads, or a free form on a voxel grid.

All have the same methods. Coordinates are in mm from the middle of the board pad's face, with z toward the package.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates
from scipy.spatial.transform import Rotation

from ...runtime.host import warnings_ignored

Triple = tuple[float, float, float]
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def triple(values: ArrayLike) -> Triple:
    x, y, z = np.asarray(values, dtype=float).tolist()
    return x, y, z


class Chords(NamedTuple):
    """The segments of a grid of vertical lines that lie inside a shape. Each array is (chords,).

    A chord lies on the line at x[i], y[j], and runs from z = ``low_mm`` to ``high_mm``.
    """

    i: np.ndarray
    j: np.ndarray
    low_mm: np.ndarray
    high_mm: np.ndarray


@dataclass(frozen=True)
class Ellipsoid:
    """An ellipsoidal void. Its semi-axes start along x, y and z, and are then turned about x, then y, then z."""

    center_mm: Triple
    semi_axes_mm: Triple
    rotation_deg: Triple = (0.0, 0.0, 0.0)

    @classmethod
    def sphere(cls, center_mm: ArrayLike, radius_mm: float) -> "Ellipsoid":
        return cls(triple(center_mm), triple([radius_mm] * 3))

    @classmethod
    def spanned_by(cls, center_mm: ArrayLike, axes_mm: np.ndarray) -> "Ellipsoid":
        """The ellipsoid that this (3, 3) matrix makes of the unit sphere, about a centre."""
        form = axes_mm @ axes_mm.T
        if abs(form - np.diag(form.diagonal())).max() < 1e-9 * form.trace():
            is_round = np.ptp(form.diagonal()) < 1e-9 * form.trace()
            return cls(triple(center_mm), triple(np.sqrt([form.trace() / 3] * 3 if is_round else form.diagonal())))
        directions, semi_axes, _ = np.linalg.svd(axes_mm)
        with warnings_ignored():  # At a gimbal lock any of the angles' solutions will do.
            angles = Rotation.from_matrix(directions * np.linalg.det(directions)).as_euler("xyz", degrees=True)
        return cls(triple(center_mm), triple(semi_axes), triple(angles))

    @cached_property
    def axes_mm(self) -> np.ndarray:
        """The (3, 3) matrix with a rotated semi-axis in each column."""
        if not any(self.rotation_deg):
            return np.diag(self.semi_axes_mm)
        return Rotation.from_euler("xyz", self.rotation_deg, degrees=True).as_matrix() * self.semi_axes_mm

    @cached_property
    def box_mm(self) -> np.ndarray:
        """The bounding box (2, 3), as its low and its high corner."""
        return self.center_mm + np.array([[-1], [1]]) * np.linalg.norm(self.axes_mm, axis=1)

    @property
    def projected_area_mm2(self) -> float:
        """The projected area seen from above, as in a radiograph."""
        return math.pi * math.sqrt(np.linalg.det(self.axes_mm[:2] @ self.axes_mm[:2].T))

    @property
    def is_sphere(self) -> bool:
        return len(set(self.semi_axes_mm)) == 1

    @property
    def thickness_mm(self) -> float:
        """The smallest diameter."""
        return 2 * min(self.semi_axes_mm)

    def volume_mm3(self, from_z_mm: float = -math.inf, to_z_mm: float = math.inf) -> float:
        """The volume between two heights: πabc [u - u³/3], with u from -1 at the bottom to 1 at the top."""
        half_mm = float(self.box_mm[1, 2]) - self.center_mm[2]
        low, high = (min(1, max(-1, (z - self.center_mm[2]) / half_mm)) for z in (from_z_mm, to_z_mm))
        return math.pi * math.prod(self.semi_axes_mm) * (high - low - (high**3 - low**3) / 3)

    def contains(self, points_mm: np.ndarray) -> np.ndarray:
        """Whether each of the points (points, 3) lies inside."""
        return (((points_mm - self.center_mm) @ np.linalg.inv(self.axes_mm).T) ** 2).sum(axis=-1) < 1

    def vertical_chords(self, x_mm: np.ndarray, y_mm: np.ndarray) -> Chords:
        """The chords on the vertical lines through every pair of these x and y."""
        form = np.linalg.inv(self.axes_mm @ self.axes_mm.T)
        x, y = x_mm[:, None] - self.center_mm[0], y_mm - self.center_mm[1]
        middle = -(form[0, 2] * x + form[1, 2] * y) / form[2, 2]
        half_squared = middle**2 + (1 - form[0, 0] * x**2 - 2 * form[0, 1] * x * y - form[1, 1] * y**2) / form[2, 2]
        i, j = np.nonzero(half_squared > 0)
        middle, half = middle[i, j] + self.center_mm[2], np.sqrt(half_squared[i, j])
        return Chords(i, j, middle - half, middle + half)

    def wall_mm(self) -> np.ndarray:
        """Points (600, 3) spread over the surface, on a Fibonacci spiral."""
        z, around = np.linspace(-1, 1, 600), _GOLDEN_ANGLE * np.arange(600)
        unit = np.column_stack([np.sqrt(1 - z**2) * np.cos(around), np.sqrt(1 - z**2) * np.sin(around), z])
        return unit @ self.axes_mm.T + self.center_mm

    def moved(self, by_mm: ArrayLike) -> "Ellipsoid":
        return replace(self, center_mm=triple(np.add(self.center_mm, by_mm)))

    def scaled(self, factor: float) -> "Ellipsoid":
        """A copy scaled about its centre."""
        return replace(self, semi_axes_mm=triple(factor * np.array(self.semi_axes_mm)))

    def equivalent(self, from_z_mm: float = -math.inf, to_z_mm: float = math.inf) -> "Ellipsoid":
        """The ellipsoid itself, whatever the heights. See `FreeForm.equivalent`."""
        return self


@dataclass(frozen=True)
class Barrel:
    """A bubble that spans its joint from z = 0 to ``height_mm``, about the vertical axis through ``axis_mm`` (x, y).

    Its wall is an arc of radius ρ, ``arc_mm``, which meets both pads at the contact angle θ with cos θ = H / 2ρ::

        R(z) = radius - ρ + √(ρ² - (z - H/2)²)
    """

    axis_mm: tuple[float, float]
    radius_mm: float
    height_mm: float
    arc_mm: float

    @property
    def center_mm(self) -> Triple:
        return (*self.axis_mm, self.height_mm / 2)

    @cached_property
    def box_mm(self) -> np.ndarray:
        """The bounding box (2, 3), as its low and its high corner."""
        return self.center_mm + np.array([[-1], [1]]) * [self.radius_mm, self.radius_mm, self.height_mm / 2]

    @property
    def projected_area_mm2(self) -> float:
        """The projected area seen from above, as in a radiograph."""
        return math.pi * self.radius_mm**2

    @property
    def thickness_mm(self) -> float:
        """The lesser of its height and its diameter."""
        return min(self.height_mm, 2 * self.radius_mm)

    def radius_at_mm(self, z_mm: ArrayLike) -> np.ndarray:
        """The wall's radius R at each of these heights."""
        from_middle_mm = np.minimum(abs(np.subtract(z_mm, self.height_mm / 2)), self.arc_mm)
        return self.radius_mm - self.arc_mm + np.sqrt((self.arc_mm - from_middle_mm) * (self.arc_mm + from_middle_mm))

    def volume_mm3(self, from_z_mm: float = -math.inf, to_z_mm: float = math.inf) -> float:
        """The volume π ∫ R² dz between two heights."""
        arc, offset, half = self.arc_mm, self.radius_mm - self.arc_mm, self.height_mm / 2

        def from_middle_mm3(z_mm: float) -> float:
            u = min(max(z_mm - half, -half), half)
            twice_under_arc = u * math.sqrt(arc**2 - u**2) + arc**2 * math.asin(u / arc)
            return math.pi * ((offset**2 + arc**2) * u - u**3 / 3 + offset * twice_under_arc)

        return from_middle_mm3(to_z_mm) - from_middle_mm3(from_z_mm)

    def contains(self, points_mm: np.ndarray) -> np.ndarray:
        """Whether each of the points (points, 3) lies inside."""
        x, y, z = np.moveaxis(points_mm - self.center_mm, -1, 0)
        return (abs(z) <= self.height_mm / 2) & (np.hypot(x, y) < self.radius_at_mm(points_mm[..., 2]))

    def vertical_chords(self, x_mm: np.ndarray, y_mm: np.ndarray) -> Chords:
        """The chords on the vertical lines through every pair of these x and y."""
        within_mm = self.radius_mm - np.hypot(x_mm[:, None] - self.axis_mm[0], y_mm - self.axis_mm[1])
        i, j = np.nonzero(within_mm > 0)
        middle = self.height_mm / 2
        half = np.minimum(np.sqrt(self.arc_mm**2 - np.maximum(self.arc_mm - within_mm[i, j], 0) ** 2), middle)
        return Chords(i, j, middle - half, middle + half)

    def wall_mm(self) -> np.ndarray:
        """Points (600, 3) spread over the wall, on a Fibonacci spiral."""
        z_mm, around = np.linspace(0, self.height_mm, 600), _GOLDEN_ANGLE * np.arange(600)
        offsets_mm = self.radius_at_mm(z_mm)[:, None] * np.column_stack([np.cos(around), np.sin(around)])
        return np.column_stack([offsets_mm + self.axis_mm, z_mm])

    def equivalent(self, from_z_mm: float = -math.inf, to_z_mm: float = math.inf) -> Ellipsoid:
        """The ellipsoid with the same bounding box, and so the same outline from above."""
        return Ellipsoid(self.center_mm, (self.radius_mm, self.radius_mm, self.height_mm / 2))


@dataclass(frozen=True, eq=False)
class FreeForm:
    """A void of any shape, given on a voxel grid.

    ``fill`` (x, y, z) is the void's share of each voxel, and the void is where its linear interpolation is above 0.5.
    It must be below 0.5 on the grid's outer faces. ``corner_mm`` is the place of ``fill[0, 0, 0]``, and ``step_mm`` the
    grid's spacing.
    """

    corner_mm: Triple
    step_mm: Triple
    fill: np.ndarray

    @cached_property
    def box_mm(self) -> np.ndarray:
        """The bounding box (2, 3), as its low and its high corner."""
        vertices = self.surface[0]
        return np.array([vertices.min(axis=0), vertices.max(axis=0)])

    @cached_property
    def center_mm(self) -> Triple:
        """The centroid."""
        return self.equivalent().center_mm

    @property
    def projected_area_mm2(self) -> float:
        """The projected area seen from above, as in a radiograph."""
        _, y_mm, chords, area_mm2 = self._sampled_chords
        return area_mm2 * len(np.unique(chords.i * len(y_mm) + chords.j))

    @cached_property
    def thickness_mm(self) -> float:
        """The thickness 6 V/A, with A the surface area: a sphere's diameter, or about twice a flat void's height."""
        from skimage.measure import mesh_surface_area

        return 6 * self.volume_mm3() / float(mesh_surface_area(*self.surface))

    @cached_property
    def surface(self) -> tuple[np.ndarray, np.ndarray]:
        """The surface by marching cubes: vertices (n, 3) in mm, and triangles (m, 3) that index them."""
        from skimage.measure import marching_cubes

        # A node exactly on the wall would pinch the surface.
        fill = np.where(abs(self.fill - 0.5) < 2e-3, 0.498, self.fill)
        vertices, triangles, _, _ = marching_cubes(fill, 0.5, spacing=self.step_mm, gradient_direction="ascent")
        return vertices + self.corner_mm, triangles

    def volume_mm3(self, from_z_mm: float = -math.inf, to_z_mm: float = math.inf) -> float:
        """The volume between two heights."""
        _, _, chords, area_mm2 = self._sampled_chords
        low, high = (np.clip(end, from_z_mm, to_z_mm) for end in (chords.low_mm, chords.high_mm))
        return area_mm2 * float((high - low).sum())

    def contains(self, points_mm: np.ndarray) -> np.ndarray:
        """Whether each of the points (points, 3) lies inside."""
        return map_coordinates(self.fill, ((points_mm - self.corner_mm) / self.step_mm).T, order=1) > 0.5

    def vertical_chords(self, x_mm: np.ndarray, y_mm: np.ndarray) -> Chords:
        """The chords on the vertical lines through every pair of these x and y."""
        weights_x, weights_y = (
            np.maximum(1 - abs((at[:, None] - corner) / step - np.arange(count)), 0).astype(np.float32)
            for at, corner, step, count in zip(
                (x_mm, y_mm), self.corner_mm, self.step_mm, self.fill.shape, strict=False
            )
        )
        excess = weights_y @ np.tensordot(weights_x, self.fill, 1) - 0.5
        i, j, k = np.nonzero(np.diff(excess > 0, axis=2))
        below, above = excess[i, j, k].astype(float), excess[i, j, k + 1]
        z_mm = self.corner_mm[2] + self.step_mm[2] * (k + below / (below - above))
        return Chords(i[::2], j[::2], z_mm[::2], z_mm[1::2])

    def wall_mm(self) -> np.ndarray:
        """Points (n, 3) spread over the surface, 1,500 at most."""
        vertices = self.surface[0]
        return vertices[:: 1 + len(vertices) // 1500]

    def moved(self, by_mm: ArrayLike) -> "FreeForm":
        return replace(self, corner_mm=triple(np.add(self.corner_mm, by_mm))) if np.any(by_mm) else self

    def scaled(self, factor: float) -> "FreeForm":
        """A copy scaled about its centroid."""
        corner_mm = self.center_mm + factor * np.subtract(self.corner_mm, self.center_mm)
        return FreeForm(triple(corner_mm), triple(factor * np.array(self.step_mm)), self.fill)

    def equivalent(self, from_z_mm: float = -math.inf, to_z_mm: float = math.inf) -> Ellipsoid:
        """The ellipsoid with the centre, the volume and the proportions of the part between two heights."""
        x_mm, y_mm, chords, area_mm2 = self._sampled_chords
        low, high = (np.clip(end, from_z_mm, to_z_mm) for end in (chords.low_mm, chords.high_mm))
        length, middles = high - low, np.array([x_mm[chords.i], y_mm[chords.j], (low + high) / 2])
        covariance = np.cov(middles, aweights=length, bias=True)
        covariance += np.diag([area_mm2, area_mm2, np.average(length**2, weights=length)]) / 12
        axes = np.linalg.cholesky(covariance)
        axes *= np.cbrt(area_mm2 * length.sum() / (4 / 3 * math.pi * np.linalg.det(axes)))
        return Ellipsoid.spanned_by(np.average(middles, axis=1, weights=length), axes)

    @cached_property
    def _sampled_chords(self) -> tuple[np.ndarray, np.ndarray, Chords, float]:
        """The x and y of vertical lines at least as dense as the grid, their chords, and the area in mm² per line."""
        lines_per_cell = math.ceil(60 / max(self.fill.shape[:2]))
        x_mm, y_mm = (
            self.corner_mm[axis]
            + self.step_mm[axis] * np.arange(lines_per_cell * self.fill.shape[axis]) / lines_per_cell
            for axis in range(2)
        )
        return x_mm, y_mm, self.vertical_chords(x_mm, y_mm), self.step_mm[0] * self.step_mm[1] / lines_per_cell**2


# A void as a case or an X-ray gives it. Only placing it in a joint can make it a barrel.
GivenShape = Ellipsoid | FreeForm
Shape = GivenShape | Barrel
