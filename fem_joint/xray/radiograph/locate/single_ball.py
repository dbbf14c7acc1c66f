"""The ball in a radiograph of one joint.

With no array to confirm it, the largest disc may be a patch of background, or the void of a ball that the frame cuts.
So circles of every size are tried about that disc. No void is paler than the background, so the ball's rim is among the
strongest round edges, and is the outermost of them.
"""

import numpy as np
from scipy import ndimage
from skimage.transform import resize

# The search window is resampled to this size.
_SIDE_PX = 96
# The window's half-width, in radii of the first disc.
_REACH_RADII = 8
# The points sampled round each trial circle.
_DIRECTIONS = 48
# The radius of the smallest trial circle.
_MIN_RADIUS_PX = 4
# A ball's rim has at least this share of the strongest circle's contrast.
_MIN_RIM_CONTRAST = 0.6
# At least this share of the rim must lie within the frame.
_MIN_IN_FRAME = 0.12


def ball_about(image: np.ndarray, disc_px: np.ndarray) -> tuple[bool, np.ndarray]:
    """Whether the ball that lies over this disc's centre is bright, and its column, row and radius."""
    corner = np.maximum(disc_px[:2] - _REACH_RADII * disc_px[2], 0).astype(int)
    end = (disc_px[:2] + _REACH_RADII * disc_px[2]).astype(int) + 1
    window = image[corner[1] : end[1], corner[0] : end[0]]
    zoom = _SIDE_PX / max(window.shape)
    smooth = ndimage.gaussian_filter(resize(window, np.maximum(np.round(zoom * np.array(window.shape)), 1)), 1)
    middle = ((disc_px[:2] - corner + 0.5) * zoom - 0.5) @ [1, 1j]
    radii = np.geomspace(_MIN_RADIUS_PX, 0.72 * _SIDE_PX, 50)
    # Both have the shape (radii, 2), for dark and bright circles.
    contrasts, centers = map(np.array, zip(*(_best_circles(smooth, middle, radius) for radius in radii), strict=True))
    is_peak = contrasts == ndimage.maximum_filter1d(contrasts, 7, axis=0)
    size, is_bright = np.argwhere(is_peak & (contrasts >= _MIN_RIM_CONTRAST * contrasts.max()))[-1]
    center = (centers[size, is_bright] + 0.5 + 0.5j) / zoom - 0.5 - 0.5j + corner @ [1, 1j]
    return bool(is_bright), np.array([center.real, center.imag, radii[size] / zoom])


def _best_circles(smooth: np.ndarray, middle: complex, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """The contrast and the centre of the best dark and the best bright circle of this radius that hold ``middle``.

    A circle's contrast is the step in grey across its rim that two thirds of the rim reach.
    """
    steps = np.linspace(-0.9, 0.9, 25)
    shifts = (steps + 1j * steps[:, None]).ravel()
    centers, far = middle + radius * shifts[abs(shifts) <= 0.9], np.array(smooth.shape) - 1
    rays = radius * np.exp(2j * np.pi * (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS)

    def is_inside(at: np.ndarray) -> np.ndarray:
        return (at.real >= 0) & (at.real <= far[1]) & (at.imag >= 0) & (at.imag <= far[0])

    def greys(at: np.ndarray) -> np.ndarray:
        return smooth[np.clip(at.imag + 0.5, 0, far[0]).astype(int), np.clip(at.real + 0.5, 0, far[1]).astype(int)]

    # Accept a heavily cropped circle only in the middle of the picture. A short arc at one side could be any edge.
    shown = is_inside(centers[:, None] + rays).mean(axis=1)
    is_central = abs(centers - far @ [0.5j, 0.5]) < 0.3 * radius
    if not len(centers := centers[(shown > 0.75) | (is_central & (shown > _MIN_IN_FRAME))]):
        return np.zeros(2), np.full(2, middle)
    rims = centers[:, None] + rays
    in_frame = is_inside(rims)
    outer, inner = (np.array([values, -values]) for values in (greys(rims + 0.12 * rays), greys(rims - 0.12 * rays)))

    def ranked(values: np.ndarray, share: float) -> np.ndarray:
        ranks = (share * in_frame.sum(axis=1)).astype(int)
        return np.sort(np.where(in_frame, values, np.inf), axis=2)[:, np.arange(len(centers)), ranks]

    # Where the rim is outside the frame, the frame's edge must show solder. This rejects the gaps between balls.
    along_frame = ranked(outer, 0.5) - np.quantile(np.where(in_frame, -1, inner), 0.85, axis=2)
    contrasts = np.maximum(np.minimum(ranked(outer - inner, 1 / 3), along_frame), 0)
    return contrasts.max(axis=1), centers[contrasts.argmax(axis=1)]
