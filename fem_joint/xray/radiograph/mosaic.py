"""The picture behind the overlay: one radiograph as it is, or its tiles joined."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...geometry import Layout
from ..findings import Backdrop
from .picture_reading import PictureReading

_LONGEST_SIDE_PX = 1800


def backdrop_of(readings: list[PictureReading], best: dict[str, PictureReading], layout: Layout) -> Backdrop:
    """Build the backdrop. ``best`` has the reading used for each ball, whose tile is shown around that ball."""
    if len(readings) == 1:
        (reading,) = readings
        usual = dict(zip(reading.match.names, reading.match.discs_px, strict=True))
        # A ball that is absent or unread is marked where it should be.
        discs_px = {name: usual[name] if name in reading.flags else reading.balls[name].disc_px for name in best}
        return Backdrop(reading.image, discs_px, reading.match.upright * np.median(reading.match.scales))
    centers_mm = np.array([(site.x_mm, -site.y_mm) for site in map(layout.find, best)])
    corner_mm, span_mm = (
        centers_mm.min(axis=0) - layout.pitch_mm,
        np.ptp(centers_mm, axis=0) + 2 * np.array(layout.pitch_mm),
    )
    scale = min(float(np.median(readings[0].match.scales)), _LONGEST_SIDE_PX / span_mm.max())
    pixels = np.indices((scale * span_mm).astype(int)).T
    centers_px = scale * (centers_mm - corner_mm)
    nearest = KDTree(centers_px).query(pixels)[1]
    image, discs_px = np.ones(nearest.shape, dtype=np.float32), {}
    for index, ((name, reading), box) in enumerate(zip(best.items(), ndimage.find_objects(nearest + 1), strict=True)):
        at, is_near = reading.match.names.index(name), nearest[box] == index
        disc = reading.match.discs_px[at] if name in reading.flags else reading.balls[name].disc_px
        zoom = reading.match.scales[at] / scale
        source = disc[:2] + zoom * ((pixels[box][is_near] - centers_px[index]) * [1, -1]) @ reading.match.upright.T
        image[box][is_near] = ndimage.map_coordinates(reading.image, source.T[::-1], order=1, cval=1)
        discs_px[name] = np.append(centers_px[index], disc[2] / zoom)
    return Backdrop(image, discs_px, np.diag([scale, -scale]))
