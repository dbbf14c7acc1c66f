"""The picture on a ball's card: its piece of the X-ray, and the outlines of its voids.

It is an SVG with the ball's centre at the origin, its radius `RADIUS`, and y down. The report holds the X-ray once,
and each ball has only the transform that brings its piece into view.
"""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from ...geometry import FreeForm, Shape
from ...geometry.joints.joint import Joint
from ...xray.findings import Backdrop
from ..charts.figures import as_jpeg
from ..charts.top_view import grey_range, void_outlines

# The ball's radius in SVG units.
RADIUS = 1000
# Half of the picture's width, which is enough to show a solder bridge leaving the ball.
HALF_VIEW = 1700
# The X-ray is downsampled until its balls are no wider than this, which is as wide as the card shows them.
_WIDEST_BALL_PX = 200
# It is also downsampled to at most this many pixels.
_MOST_PIXELS = 9e6
# How far a simplified outline may lie from the void's true one.
_OUTLINE_TOLERANCE = 0.005 * RADIUS


@dataclass(frozen=True)
class XrayPicture:
    """The X-ray, cropped to the balls.

    ``transforms`` has the SVG transform of each ball that it shows. ``resolution`` is the linear scale of the
    downsampling, which is 1 at full size.
    """

    jpeg: bytes
    size_px: tuple[int, int]
    transforms: dict[str, str]
    resolution: float


def xray_picture(backdrop: Backdrop) -> XrayPicture:
    """Crop and downsample the X-ray, with the same contrast as the overlay."""
    # The backdrop counts from the first pixel's centre, and SVG from its corner.
    discs = np.array(list(backdrop.discs_px.values()), dtype=float)
    centers, radii = discs[:, :2] + 0.5, discs[:, 2]
    # The view may be rotated relative to the image, so the crop must reach its corners.
    reach = 2**0.5 * HALF_VIEW / RADIUS * radii[:, None]
    low = np.maximum((centers - reach).min(axis=0), 0).astype(int)
    high = np.minimum(np.ceil((centers + reach).max(axis=0)), backdrop.image.shape[::-1]).astype(int)
    resolution = min(1.0, _WIDEST_BALL_PX / 2 / np.median(radii), (_MOST_PIXELS / (high - low).prod()) ** 0.5)
    width, height = np.maximum(np.round(resolution * (high - low)), 1).astype(int).tolist()

    black, white = grey_range(backdrop)
    crop = Image.fromarray(backdrop.image[low[1] : high[1], low[0] : high[0]].astype(np.float32))
    greys = (np.asarray(crop.resize((width, height), Image.Resampling.LANCZOS)) - black) / (white - black)
    jpeg = as_jpeg(Image.fromarray(np.round(255 * np.clip(greys, 0, 1)).astype(np.uint8)))

    to_mm = np.linalg.inv(backdrop.px_per_mm)
    upright = np.diag([1, -1]) @ to_mm / abs(np.linalg.det(to_mm)) ** 0.5
    transforms = {}
    for name, center, radius in zip(backdrop.discs_px, centers, radii, strict=True):
        to_view = RADIUS / radius * upright
        linear, shift = to_view * (high - low) / (width, height), to_view @ (low - center)
        transforms[name] = "matrix({:.4f} {:.4f} {:.4f} {:.4f} {:.0f} {:.0f})".format(*linear.T.ravel(), *shift)
    return XrayPicture(jpeg, (width, height), transforms, float(resolution))


def void_path(joint: Joint) -> str:
    """The SVG path of the outlines of a joint's voids."""
    to_view = RADIUS / joint.image_radius_mm * np.array([1, -1])
    return "".join(_outline(void, to_view) for void in joint.voids)


def _outline(void: Shape, to_view: np.ndarray) -> str:
    if not isinstance(void, FreeForm):
        directions, (major, minor), _ = np.linalg.svd(to_view[:, None] * void.equivalent().axes_mm[:2])
        # Two arcs join the ends of the major axis. Their radii are given too small on purpose: SVG scales such radii
        # up exactly, whereas a radius that was rounded up would distort the arcs.
        half = np.round(major * directions[:, 0])
        (x, y), (dx, dy) = to_view * void.center_mm[:2] - half, 2 * half
        arc = f"a1 {minor / major:.3g} {np.degrees(np.arctan2(dy, dx)):.4g} 0 0 "
        return f"M{x:.0f} {y:.0f}{arc}{dx:.0f} {dy:.0f}{arc}{-dx:.0f} {-dy:.0f}"
    from skimage.measure import approximate_polygon

    lines = (approximate_polygon(to_view * line, _OUTLINE_TOLERANCE) for line in void_outlines(void))
    return "".join("M" + " ".join(f"{value:.0f}" for value in line.ravel()) + "z" for line in lines)
