"""Detects dark discs of any size in a picture, even under uneven illumination."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree
from skimage.filters import gaussian
from skimage.measure import label

from ...runtime.parallel import until_cancelled
from .reading import binned

SMALLEST_DISC_PX = 7
# The number of thresholds tried in each range of greys.
_LEVELS = 16


def find_balls(image: np.ndarray, longest_side_px: int) -> np.ndarray:
    """As `find_discs`, but also the discs that are oval, touch the frame, or are crossed by wires and tracks.

    Fine lines break a ball's outline, but fade at a lower resolution. So the search runs at three resolutions.
    """
    discs, side_px = np.zeros((0, 3)), min(longest_side_px, max(image.shape))
    for _ in range(3):
        found = find_discs(image, side_px, is_lenient=True)
        found = found[_darkness(image, found) > 0]
        if len(discs) and len(found):
            apart = KDTree(discs[:, :2]).query(found[:, :2], [1, 2, 3])
            radii = np.append(discs[:, 2], 0)[apart[1]]
            found = found[~((apart[0] < 0.5 * found[:, 2:]) & (radii > 0.7 * found[:, 2:])).any(axis=1)]
        discs, side_px = np.vstack([discs, found]), -(-side_px // 2)
    return discs


def find_discs(image: np.ndarray, longest_side_px: int, is_lenient: bool = False) -> np.ndarray:
    """Return the dark discs (n, 3) as column, row and radius. The search runs on a copy binned to about this size.

    No single threshold suits uneven illumination, so a disc is a round region that persists over several thresholds.
    """
    factor = max(1, min(-(-max(image.shape) // longest_side_px), min(image.shape) // 40))
    smooth = gaussian(binned(image, factor, factor), 1.0, preserve_range=True)
    # Borders and labels take the extremes, far from the greys of the part.
    greys = image[:: factor * 2, :: factor * 2]
    inner = greys[(greys > greys.min()) & (greys < greys.max())]
    ranges = [np.quantile(values, [0.001, 0.999]) for values in (greys, inner) if values.size]
    if len(ranges) > 1 and np.ptp(ranges[1]) > 0.7 * np.ptp(ranges[0]):
        del ranges[0]
    levels = np.concatenate([np.linspace(low, high, _LEVELS + 2)[1:-1] for low, high in ranges])
    seen = np.vstack([_round_regions(smooth < level, is_lenient) for level in until_cancelled(np.unique(levels))])
    tree, taken, discs = KDTree(seen[:, :2]), np.zeros(len(seen), dtype=bool), []
    for index in np.argsort(-seen[:, 2], kind="stable").tolist():
        if taken[index]:
            continue
        same = np.array(tree.query_ball_point(seen[index, :2], 0.3 * seen[index, 2]))
        same = same[~taken[same] & (seen[same, 2] > 0.55 * seen[index, 2])]
        if len(same) > 1:
            taken[same] = True
            discs.append(np.median(seen[same], axis=0))
    return np.reshape(discs, (-1, 3)) * factor + np.array([1, 1, 0]) * (factor - 1) / 2


def _darkness(image: np.ndarray, discs: np.ndarray) -> np.ndarray:
    """How much darker each disc is than its background. This rejects the halo round a sharpened bright ball."""
    rings = np.array([0.25, 0.45, 0.6, 0.7, 1.2, 1.35])[:, None] * np.exp(2j * np.pi * np.arange(16) / 16)
    points = (discs[:, :2] @ [1, 1j])[:, None, None] + discs[:, 2, None, None] * rings
    greys = ndimage.map_coordinates(image, [points.imag, points.real], order=0, mode="nearest")
    return greys[:, 4:].mean(axis=(1, 2)) - greys[:, :4].mean(axis=(1, 2))


def _round_regions(mask: np.ndarray, is_lenient: bool) -> np.ndarray:
    """The connected regions of a mask that are round, as discs (n, 3)."""
    labels = label(mask, connectivity=1)
    areas = np.bincount(labels.ravel())
    large = areas >= 0.5 * SMALLEST_DISC_PX**2
    large[0] = False
    labels, found = (np.cumsum(large) * large)[labels], []
    for number, (rows, columns) in enumerate(ndimage.find_objects(labels), start=1):
        height, width = rows.stop - rows.start, columns.stop - columns.start
        at_edge = min(rows.start, columns.start, mask.shape[0] - rows.stop, mask.shape[1] - columns.stop) == 0
        least_aspect = 0.85 if at_edge else 0.65 if is_lenient else 0.75
        if (at_edge and not is_lenient) or min(height, width) < max(
            SMALLEST_DISC_PX, least_aspect * max(height, width)
        ):
            continue
        # Judged by its outer edge alone, since a voided ball is a ring or a crescent.
        region = labels[rows, columns] == number
        y, x = np.nonzero(region)
        reach = np.hypot((2 * x + 1) / width - 1, (2 * y + 1) / height - 1)
        if np.mean(reach > 1.1) < (0.05 if at_edge else 0.03) and len(reach) > 0.3 * height * width:
            found.append((columns.start + (width - 1) / 2, rows.start + (height - 1) / 2, (height + width) / 4))
    return np.reshape(found, (-1, 3))
