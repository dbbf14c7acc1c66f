"""Software shading of the surfaces in a view. Only the samples that the z-buffer finds visible are coloured and lit."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb

from .panels import ColorScale, Surface, View
from .z_buffer import BACKGROUND, SAMPLE_X_PX, SAMPLE_Y_PX, SAMPLES, nearest_triangles

# The number of colours in each surface's palette, as many as a Matplotlib colour map has.
_LEVELS = 256
# Directions toward the lights in the view's axes: above the eye, at the eye, below it, and to each side.
_LIGHTS = np.array([[0.11, 0.77, 0.63], [0, 0, 1], [-0.04, -0.97, 0.25], [0.94, 0, -0.34], [-0.94, 0, -0.34]])
# The brightness that each light gives to a face that is normal to it. The window's lights are much the same.
_LIGHT_STRENGTHS = np.array([0.72, 0.25, 0.24, 0.21, 0.21])
# The rows of pixels that are shaded at once.
_BAND_PX = 16


def palette(color: str | ColorScale) -> np.ndarray:
    """(levels, 3) red, green and blue from 0 to 255, from a scale's low limit to its high one."""
    if isinstance(color, str):
        return np.tile(255 * np.array(to_rgb(color)), (_LEVELS, 1))
    return 255 * colormaps[color.color_map](np.linspace(0, 1, _LEVELS))[:, :3]


def shaded(surfaces: Sequence[Surface], view: View, width_px: int, height_px: int) -> np.ndarray:
    """(height, width, 3) bytes of the surfaces on white."""
    pixels = np.full((height_px, width_px, 3), 255, dtype=np.uint8)
    if not (surfaces := [surface for surface in surfaces if len(surface.triangles)]):
        return pixels
    points_px = np.vstack([view.in_pixels(surface.points_mm, width_px, height_px) for surface in surfaces])
    first_points = np.cumsum([0, *(len(surface.points_mm) for surface in surfaces[:-1])])
    triangles = np.vstack([surface.triangles + first for surface, first in zip(surfaces, first_points, strict=True)])
    nearest = nearest_triangles(points_px, triangles, width_px, height_px)

    # The last entry stands for the background.
    is_seen = np.zeros(len(triangles) + 1, dtype=bool)
    for top in range(0, height_px, _BAND_PX):
        is_seen[nearest[top : top + _BAND_PX]] = True
    seen = np.flatnonzero(is_seen[:BACKGROUND])
    place_in_seen = is_seen.cumsum() - 1
    first_triangles = np.cumsum([0, *(len(surface.triangles) for surface in surfaces)])
    surface_of = np.searchsorted(first_triangles, seen, side="right") - 1
    at_corners = [
        _share_and_brightness(surface, surface.triangles[seen[surface_of == number] - first_triangles[number]], view)
        for number, surface in enumerate(surfaces)
    ]
    planes = _planes(points_px[triangles[seen], :2], np.concatenate(at_corners, axis=1))
    palettes = np.vstack([palette(surface.color) for surface in surfaces]).astype(np.float32)

    def colors(triangle: np.ndarray, x_px: np.ndarray, y_px: np.ndarray) -> np.ndarray:
        """(samples, 3) the colours of these triangles at these places."""
        found = np.full((len(triangle), 3), 255, dtype=np.float32)
        covered = np.flatnonzero(triangle != BACKGROUND)
        place = place_in_seen[triangle[covered]]
        at_origin, per_x, per_y = planes.take(place, axis=2)
        share, brightness = at_origin + per_x * x_px[covered] + per_y * y_px[covered]
        level = (share * _LEVELS).clip(0, _LEVELS - 1).astype(np.intp) + _LEVELS * surface_of[place]
        found[covered] = (palettes.take(level, axis=0) * brightness[:, None]).clip(0, 255)
        return found

    for top in range(0, height_px, _BAND_PX):
        band, band_pixels = nearest[top : top + _BAND_PX], pixels[top : top + _BAND_PX]
        # A pixel that one triangle covers is shaded once, at its centre.
        is_mixed = (band != band[:, :1]).any(axis=1)
        row, column = np.nonzero(~is_mixed & (band[:, 0] != BACKGROUND))
        band_pixels[row, column] = np.rint(colors(band[row, 0, column], column + 0.5, top + row + 0.5))
        row, column = np.nonzero(is_mixed)
        x_px, y_px = np.add.outer(SAMPLE_X_PX, column), np.add.outer(SAMPLE_Y_PX, top + row)
        samples = colors(band[row, :, column].T.ravel(), x_px.ravel(), y_px.ravel())
        band_pixels[row, column] = np.rint(samples.reshape(SAMPLES, -1, 3).mean(axis=0))
    return pixels


def _share_and_brightness(surface: Surface, triangles: np.ndarray, view: View) -> np.ndarray:
    """(2, triangles, 3) at the corners of these triangles: the place on the colour scale, and the brightness."""
    share, brightness = np.zeros(triangles.shape), np.ones(triangles.shape)
    if isinstance(surface.color, ColorScale) and surface.field is not None:
        share[:] = np.nan_to_num(surface.color.shares(surface.field[triangles]), posinf=1, neginf=0)
    if surface.ambient is not None:
        corners_mm = surface.points_mm[triangles] @ view.axes.T
        facing = np.cross(corners_mm[:, 1:2] - corners_mm[:, :1], corners_mm[:, 2:] - corners_mm[:, :1])
        if surface.normals is None:
            normals = facing / np.linalg.norm(facing, axis=2, keepdims=True).clip(1e-30)
        else:
            normals = surface.normals[triangles] @ view.axes.T
        # The side that is seen is the side that is lit.
        normals *= np.sign(facing[..., 2:])
        brightness[:] = surface.ambient + (normals @ _LIGHTS.T).clip(0) @ _LIGHT_STRENGTHS
    return np.array([share, brightness])


def _planes(corners_px: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(3, kinds, triangles) the coefficients of the planes a + b x + c y that interpolate values over triangles.

    ``values`` (kinds, triangles, 3) are given at the corners, whose x and y are ``corners_px`` (triangles, 3, 2).
    """
    (x0, x1, x2), (y0, y1, y2) = corners_px.T
    rise1, rise2 = values[..., 1] - values[..., 0], values[..., 2] - values[..., 0]
    determinant = (x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0)
    determinant[determinant == 0] = np.inf
    per_x = (rise1 * (y2 - y0) - rise2 * (y1 - y0)) / determinant
    per_y = (rise2 * (x1 - x0) - rise1 * (x2 - x0)) / determinant
    return np.array([values[..., 0] - per_x * x0 - per_y * y0, per_x, per_y])
