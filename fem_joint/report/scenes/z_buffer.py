"""A z-buffer in NumPy, which finds the nearest triangle at each sample of each pixel.

Each row of pixels is crossed by `SAMPLES` scanlines, which sample a pixel once each and at a different x. So a
vertical edge is antialiased as finely as a horizontal one.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

# Samples in each pixel.
SAMPLES = 5
# The x of each scanline's sample within its pixel. The samples of all pixels form a tilted square lattice.
SAMPLE_X_PX = (2 * np.arange(SAMPLES) + 3) % SAMPLES / SAMPLES + 0.5 / SAMPLES
# The y of each scanline within its pixel.
SAMPLE_Y_PX = (np.arange(SAMPLES) + 0.5) / SAMPLES
# The triangle number of a sample that no triangle covers.
BACKGROUND = -1
# The most triangles, spans or fragments that are handled at once. It bounds the memory, and keeps arrays in the cache.
_BATCH = 2**15
# A sample's key holds its triangle's number in this many low bits, and its depth above them.
_NUMBER_BITS = 32
# The steps between the least and the greatest depth. The key has room for more, so rounding cannot overflow it.
_DEPTH_STEPS = 2**30


def nearest_triangles(points_px: np.ndarray, triangles: np.ndarray, width_px: int, height_px: int) -> np.ndarray:
    """(height, SAMPLES, width) the number of the nearest triangle at each sample, or `BACKGROUND`.

    ``points_px`` (points, 3) are x, y and depth, and ``triangles`` (triangles, 3) index them.
    """
    # The least key is that of the nearest triangle. The greatest possible one has BACKGROUND in its low bits.
    keys = np.full(height_px * SAMPLES * width_px, np.iinfo(np.int64).max)
    if len(triangles):
        x_px, y_px, depth = points_px.T
        # Scanline n lies at y = n.
        points = np.array([x_px, y_px * SAMPLES - 0.5, (depth - depth.min()) * (_DEPTH_STEPS / (np.ptp(depth) or 1))])
        for first in range(0, len(triangles), _BATCH):
            for spans in _spans(points, triangles[first : first + _BATCH], first, width_px, height_px):
                _keep_nearest(keys, *spans)
    return keys.astype(np.int32).reshape(height_px, SAMPLES, width_px)


def _spans(
    points: np.ndarray, triangles: np.ndarray, first_number: int, width_px: int, height_px: int
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]]:
    """Yield the runs of samples that triangles cover on scanlines: first sample, count, first key and key's step.

    A sample on an edge belongs to the triangle to its right or below it. Two triangles compute the edge that they share
    from the same end, so no sample falls between them.
    """
    from_top = np.take_along_axis(triangles, points[1][triangles].argsort(axis=1), axis=1)
    (x0, x1, x2), (y0, y1, y2), (z0, z1, z2) = points.take(from_top.T, axis=1)
    top, middle, bottom = np.ceil([y0, y1, y2]).clip(0, height_px * SAMPLES).astype(np.int64)
    with np.errstate(divide="ignore", invalid="ignore"):
        long_slope, depth_slope = (x2 - x0) / (y2 - y0), (z2 - z0) / (y2 - y0)
        depth_per_px = (z1 - z0 - depth_slope * (y1 - y0)) / (x1 - x0 - long_slope * (y1 - y0))
        # Above and below its middle corner, a triangle lies between its long edge and one short one.
        halves = (top, middle, x0, y0, (x1 - x0) / (y1 - y0)), (middle, bottom, x1, y1, (x2 - x1) / (y2 - y1))
    # Only a triangle that is seen edge on, and is less than a pixel wide, is steeper.
    depth_per_px = np.nan_to_num(depth_per_px).clip(-_DEPTH_STEPS, _DEPTH_STEPS)
    key_step = np.rint(depth_per_px).astype(np.int64) << _NUMBER_BITS
    for start, stop, short_x, short_y, short_slope in halves:
        for batch, counts, places in _batches(stop - start):
            triangle = np.arange(batch.start, batch.stop).repeat(counts)
            line = start[triangle] + places
            below_top, shift_px = line - y0[triangle], SAMPLE_X_PX[line % SAMPLES]
            on_long = x0[triangle] + long_slope[triangle] * below_top - shift_px
            on_short = short_x[triangle] + short_slope[triangle] * (line - short_y[triangle]) - shift_px
            left = np.ceil(np.minimum(on_long, on_short)).clip(0, width_px)
            right = np.ceil(np.maximum(on_long, on_short)).clip(0, width_px)
            depth = z0[triangle] + depth_slope[triangle] * below_top + depth_per_px[triangle] * (left - on_long)
            key = (depth.clip(0, _DEPTH_STEPS).astype(np.int64) << _NUMBER_BITS) + (triangle + first_number)
            yield line * width_px + left.astype(np.int64), (right - left).astype(np.int64), key, key_step[triangle]


def _keep_nearest(
    keys: np.ndarray, first_sample: np.ndarray, samples: np.ndarray, first_key: np.ndarray, key_step: np.ndarray
) -> None:
    """Break spans into fragments, one for each sample, and keep each sample's least key."""
    for batch, counts, places in _batches(samples):
        fragment_keys = first_key[batch].repeat(counts) + key_step[batch].repeat(counts) * places
        np.minimum.at(keys, first_sample[batch].repeat(counts) + places, fragment_keys)


def _batches(counts: np.ndarray) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """Split runs of these lengths into batches. Yields the runs' slice, their lengths, and 0, 1, 2… along each run."""
    starts = counts.cumsum() - counts
    cuts = np.unique(starts // _BATCH, return_index=True)[1]
    for first, last in pairwise([*cuts, len(counts)]):
        batch = slice(first, last)
        start_of_run = starts[batch].repeat(counts[batch])
        yield batch, counts[batch], np.arange(starts[first], starts[first] + len(start_of_run)) - start_of_run
