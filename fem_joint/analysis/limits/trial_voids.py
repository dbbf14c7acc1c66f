"""The single bubbles that are tried in a ball, each built once for all balls."""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ...case.sections.values import DEPTHS, Depth
from ...geometry import Assembly, Ellipsoid, Joint, VoidSpec

# Limits are whole multiples of this area fraction.
RESOLUTION = 0.005
# The step between the area fractions at which a ball is first tried.
_SCAN_STEP = 0.05
# No limit is larger than this area fraction.
_LARGEST = 0.75
# A bubble off the centre has gone this share of the way to where it would break through the joint's side.
_SHARE_OF_ROOM = 0.9


class Spot(NamedTuple):
    """Where a bubble lies: at a depth, and on the joint's axis or toward its side along a unit vector (x, y)."""

    depth: Depth
    toward: tuple[float, float] = (0.0, 0.0)


class TrialVoids:
    """The joints of a part with one bubble each."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self.joint = cache(self._joint)

    @cached_property
    def areas(self) -> list[float]:
        """The area fractions to scan, from 0 to the largest that leaves a joint at every depth."""
        low, high = 0, round(_LARGEST / RESOLUTION) + 1
        while high - low > 1:
            middle = (low + high) // 2
            is_near_open = any(self.joint(middle * RESOLUTION, Spot(depth)).is_near_open for depth in DEPTHS)
            low, high = (low, middle) if is_near_open else (middle, high)
        largest = round(low * RESOLUTION, 3)
        halves = np.arange(0, largest - 0.01, _SCAN_STEP / 2).round(3).tolist()
        # Life falls ever faster toward the largest, so the last two steps are halved.
        return [
            *(area for index, area in enumerate(halves) if index % 2 == 0 or area > largest - 2 * _SCAN_STEP),
            largest,
        ]

    def _joint(self, area_fraction: float, spot: Spot) -> Joint:
        offset_mm = np.zeros(2)
        if any(spot.toward):
            offset_mm = _SHARE_OF_ROOM * _room_mm(self.joint(area_fraction, Spot(spot.depth))) * np.array(spot.toward)
        sphere = Ellipsoid.sphere([*offset_mm, 0], 0.01)
        return self._assembly.joint_with(
            [VoidSpec("a trial void", "", sphere, spot.depth, area_fraction=area_fraction)]
        )


def rounded_down(area_fraction: float) -> float:
    """The area fraction, cut to a multiple of `RESOLUTION` that is not negative."""
    return round(max(math.floor(area_fraction / RESOLUTION + 1e-6), 0) * RESOLUTION, 3)


def _room_mm(joint: Joint) -> float:
    """The least radial distance from the wall of a joint's one void to its side."""
    wall_mm = joint.voids[0].wall_mm()
    x_mm, y_mm, z_mm = wall_mm[(wall_mm[:, 2] >= 0) & (wall_mm[:, 2] <= joint.standoff_mm)].T
    return max(float((joint.outline.radius_mm(z_mm) - np.hypot(x_mm, y_mm)).min()), 0.0)
