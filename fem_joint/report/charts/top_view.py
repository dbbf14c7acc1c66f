"""The array, its X-ray and its voids from above, in mm, as the overlay, the map and the ball cards draw them."""

import numpy as np
from matplotlib.transforms import Affine2D

from ...geometry import FreeForm, Layout, Shape, Site
from ...xray.findings import Backdrop

# The unit circle as a closed polyline, (points, 2).
CIRCLE = np.column_stack([np.cos(np.linspace(0, 2 * np.pi, 65)), np.sin(np.linspace(0, 2 * np.pi, 65))])

Disc = tuple[np.ndarray, float]
"""A ball's centre (2,) and radius, in mm."""


def margin_labels(layout: Layout, axis: int) -> dict[float, str]:
    """The labels of the columns by their x (axis 0), or of the rows by their y. Scattered balls have none."""
    labels = layout.line_labels(axis)
    return {} if layout.grid is None and len(labels) == len(layout.sites) else labels


def seen_discs(backdrop: Backdrop, balls: list[Site]) -> tuple[Affine2D, dict[Site, Disc]]:
    """The transform that lays the X-ray over the array, and each ball's centre and radius as they were found in it."""
    seen = {ball: backdrop.discs_px[ball.name] for ball in balls if ball.name in backdrop.discs_px}
    to_mm = np.linalg.inv(backdrop.px_per_mm)
    shift_mm = np.mean([(ball.x_mm, ball.y_mm) - to_mm @ disc[:2] for ball, disc in seen.items()], axis=0)
    to_array, pixel_mm = Affine2D.from_values(*to_mm.T.ravel(), *shift_mm), abs(np.linalg.det(to_mm)) ** 0.5
    return to_array, {ball: (to_mm @ disc[:2] + shift_mm, disc[2] * pixel_mm) for ball, disc in seen.items()}


def grey_range(backdrop: Backdrop) -> tuple[float, float]:
    """The values of the X-ray that are drawn black and white."""
    # Only the greys near the balls set the contrast, since a bright or dark border would flatten it.
    near = [
        backdrop.image[max(int(y - 1.2 * r), 0) : int(y + 1.2 * r), max(int(x - 1.2 * r), 0) : int(x + 1.2 * r)].ravel()
        for x, y, r in backdrop.discs_px.values()
    ]
    darkest, lightest = np.quantile(np.concatenate(near), [0.005, 0.99])
    return float(darkest - 0.1 * (lightest - darkest)), float(lightest)


def void_outlines(void: Shape) -> list[np.ndarray]:
    """The outlines of a void's projection, each (n, 2) in mm from its ball's centre."""
    if not isinstance(void, FreeForm):
        axes_mm = void.equivalent().axes_mm[:2]
        return [CIRCLE @ np.linalg.cholesky(axes_mm @ axes_mm.T).T + void.center_mm[:2]]
    from skimage.measure import find_contours

    return [line * void.step_mm[:2] + void.corner_mm[:2] for line in find_contours(void.fill.max(axis=2), 0.5)]
