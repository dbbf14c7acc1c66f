"""The image patches that the networks read: one about each ball, and one about each pair of neighbours.

Training cuts them from simulated radiographs with this same code.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ....runtime.parallel import raise_if_cancelled
from ...images.reading import binned

SIDE = 64
BALL_RADIUS = 20.0
"""The array's usual ball has this radius in a patch, in pixels."""
OFFSETS = np.arange(SIDE) - (SIDE - 1) / 2
DISTANCES = np.hypot(OFFSETS, OFFSETS[:, None]) / BALL_RADIUS
"""Each pixel's distance from the patch's centre, in ball radii."""

# The rows and columns of a pair's patch.
_PAIR_SHAPE = (24, 40)
# The distance between the two balls in a pair's patch, in pixels.
_PAIR_APART = 20
# The nearest balls that give a ball's grey levels and its median ball.
_NEIGHBOURS = 12
# With fewer neighbours, no median ball is formed.
_MIN_NEIGHBOURS = 4
# Balls up to this many pitches apart are checked for a bridge, which includes diagonal neighbours.
_DIAGONAL_PITCHES = 1.5


def cut_balls(image: np.ndarray, discs_px: np.ndarray, stretch: np.ndarray | None = None) -> np.ndarray:
    """Resample (balls, SIDE, SIDE) about discs of (column, row, radius). Pixels outside the picture are NaN.

    ``stretch`` (2, 2) turns a step in the patch into one in the picture, for balls that are not round.
    """
    steps = discs_px[:, 2, None, None] / BALL_RADIUS
    across, down = np.array([1, 1j]) @ (np.eye(2) if stretch is None else stretch)
    points = (discs_px[:, :2] @ [1, 1j])[:, None, None] + steps * (across * OFFSETS + down * OFFSETS[:, None])
    return _resampled(image, points, float(np.median(steps)))


def grey_levels(patches: np.ndarray, discs_px: np.ndarray) -> np.ndarray:
    """Return (balls, 2): the grey of solder near each ball, and its contrast with the background.

    Both are medians over the nearest balls, so that a ball which is paler or darker than they are stays so.
    """
    solder = _quantile(patches[:, DISTANCES < 0.85], 0.3)
    background = _quantile(patches[:, (DISTANCES > 1.1) & (DISTANCES < 1.6)], 0.6)
    # A crop may end at the ball's rim.
    background = np.where(np.isnan(background), _quantile(patches.reshape(len(patches), -1), 0.98), background)
    nearest = _nearest(discs_px, _NEIGHBOURS + 1)
    levels = np.column_stack([_quantile(values[nearest], 0.5) for values in (solder, background - solder)])
    return np.maximum(np.nan_to_num(levels), [-np.inf, 1e-4])


def ball_inputs(patches: np.ndarray, discs_px: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Return (balls, SIDE, SIDE, 5): the greys, their detail, the neighbours' median ball, the frame, and a closing.

    The median ball shows what the pads and the machine do to every ball. It is 0 where there are too few neighbours.
    The morphological closing removes dark lines, such as bond wires, and leaves the voids between them.
    """
    raise_if_cancelled()
    greys = scaled(patches, levels)
    middle = np.nan_to_num(_quantile(greys[:, DISTANCES < 0.85], 0.4))[:, None, None]
    is_outside = np.isnan(greys)
    detail = np.where(is_outside, 0, np.tanh(5 * (greys - middle)))
    greys = np.where(is_outside, 0.5, greys)
    usual = np.zeros_like(greys)
    if len(greys) > _MIN_NEIGHBOURS:
        for ball, others in enumerate(_nearest(discs_px, _NEIGHBOURS + 1)[:, 1:]):
            ranked = np.sort(greys[others], axis=0)
            usual[ball] = np.tanh(2.5 * (ranked[len(others) // 2] + ranked[(len(others) - 1) // 2]) / 2)
    raise_if_cancelled()
    closed = ndimage.grey_closing(greys, (1, 7, 7))
    return np.stack([2 * greys - 1, detail, usual, is_outside, 4 * closed - 2], axis=-1, dtype=np.float32)


def neighbour_pairs(centers: np.ndarray, pitch: float) -> np.ndarray:
    """Return (pairs, 2): the balls that solder could bridge, side by side or diagonally."""
    return KDTree(centers).query_pairs(_DIAGONAL_PITCHES * pitch, output_type="ndarray")


def pair_inputs(image: np.ndarray, discs_px: np.ndarray, levels: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Return (pairs, 24, 40, 1): the greys about each pair, turned and scaled to put its balls in fixed places."""
    first, second = (discs_px[pairs, :2] @ [1, 1j]).T[..., None, None]
    rows, columns = (np.arange(count) - (count - 1) / 2 for count in _PAIR_SHAPE)
    steps = (second - first) / _PAIR_APART
    greys = _resampled(image, (first + second) / 2 + steps * (columns + 1j * rows[:, None]), float(abs(steps).min()))
    return 2 * np.nan_to_num(scaled(greys, levels[pairs].mean(axis=1)), nan=1)[..., None] - 1


def scaled(patches: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The patches with solder at 0 and the background at 1."""
    return np.clip((patches - levels[:, 0, None, None]) / levels[:, 1, None, None], -1, 2).astype(np.float32)


def _resampled(image: np.ndarray, points: np.ndarray, step_px: float) -> np.ndarray:
    """Sample the picture at complex points that lie ``step_px`` apart, averaging what falls between them."""
    inside = (abs(points.real - (image.shape[1] - 1) / 2) <= image.shape[1] / 2) & (
        abs(points.imag - (image.shape[0] - 1) / 2) <= image.shape[0] / 2
    )
    factor = max(int(step_px / 1.2), 1)
    image, points = binned(image, factor, factor), (points - (factor - 1) / 2 * (1 + 1j)) / factor
    if step_px > 1.1 * factor:
        image = ndimage.gaussian_filter(image, 0.4 * np.sqrt((step_px / factor) ** 2 - 1))
    raise_if_cancelled()
    greys = ndimage.map_coordinates(image, [points.imag, points.real], order=1, mode="nearest")
    return np.where(inside, greys, np.nan)


def _nearest(discs_px: np.ndarray, count: int) -> np.ndarray:
    """Return (balls, count): each ball itself, and then its nearest neighbours."""
    centers = discs_px[:, :2]
    return KDTree(centers).query(centers, list(range(1, min(count, len(centers)) + 1)))[1]


def _quantile(values: np.ndarray, share: float) -> np.ndarray:
    """Return each row's quantile, leaving out NaN. It is much faster than numpy.nanquantile."""
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    return np.sort(values, axis=1)[np.arange(len(values)), np.round(share * np.maximum(counts - 1, 0)).astype(int)]
