"""The outline of a joint: a circular arc between two rims, revolved about the z axis."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(48)


def natural_standoff_mm(volume_mm3: float, a_mm: float, b_mm: float) -> float:
    """The height h of a sphere's segment of volume V between pads of radii a and b: V = πh(3a² + 3b² + h²)/6."""
    # Cardano's root of h³ + 3ph = 2q, in a form that avoids cancellation when the pads are wide.
    p, q = a_mm**2 + b_mm**2, 3 * volume_mm3 / math.pi
    return 2 * math.sqrt(p) * math.sinh(math.asinh(q / p**1.5) / 3)


@dataclass(frozen=True)
class Outline:
    """The side of a joint: a circular arc from a bottom rim to a top rim, each given as (radius, z) in mm.

    The arc leaves each rim at ``bulge`` radians to the chord: positive for a barrel, negative for an hourglass. Beyond
    a rim the outline continues as a cylinder, which is the neck through a mask.
    """

    bottom: tuple[float, float]
    top: tuple[float, float]
    bulge: float

    @classmethod
    def enclosing(cls, volume_mm3: float, bottom: tuple[float, float], top: tuple[float, float]) -> "Outline":
        """The outline that encloses this volume between two rims. Raises ValueError if no arc can."""
        # Past this angle the arc would curl back beyond the plane of a rim.
        limit = math.pi / 2 - abs(math.atan2(top[0] - bottom[0], top[1] - bottom[1])) - 0.02

        def excess(bulge: float) -> float:
            return cls(bottom, top, bulge).volume_mm3(bottom[1], top[1]) - volume_mm3

        if excess(limit) < 0:
            raise ValueError("the joint is too low for its volume, and would spill past its pads or onto their mask")
        if excess(-limit) > 0:
            raise ValueError("the joint is too tall for its volume, and would part at the waist")
        return cls(bottom, top, brentq(excess, -limit, limit, xtol=1e-12))

    def narrowed(self, area_share: float) -> "Outline":
        """The outline whose sections have about this share of the area."""
        (r0, z0), (r1, z1), factor = self.bottom, self.top, math.sqrt(area_share)
        return self.enclosing(area_share * self.volume_mm3(z0, z1), (factor * r0, z0), (factor * r1, z1))

    def radius_mm(self, z_mm: ArrayLike) -> np.ndarray:
        """The radius at each of these heights."""
        (r0, z0), (r1, z1) = self.bottom, self.top
        start = math.atan2(r1 - r0, z1 - z0) + self.bulge
        curvature = 2 * math.sin(self.bulge) / math.hypot(r1 - r0, z1 - z0)
        rise = np.clip(z_mm, z0, z1) - z0
        sine = math.sin(start) - curvature * rise
        # Written without dividing by the curvature, which is zero for a straight side.
        return r0 + rise * (math.sin(start) + sine) / (math.cos(start) + np.sqrt(1 - sine**2))

    def volume_mm3(self, from_z_mm: float, to_z_mm: float) -> float:
        """The volume π ∫ r² dz between two heights, by Gauss quadrature along the arc."""
        (r0, z0), (r1, z1) = self.bottom, self.top
        necks = r0**2 * max(min(to_z_mm, z0) - from_z_mm, 0) + r1**2 * max(to_z_mm - max(from_z_mm, z1), 0)
        half = max(min(to_z_mm, z1) - max(from_z_mm, z0), 0) / 2
        radius = self.radius_mm(max(from_z_mm, z0) + half * (1 + _GAUSS_POINTS))
        return float(math.pi * (necks + half * _GAUSS_WEIGHTS @ np.maximum(radius, 0) ** 2))

    def length_inside_mm(self, radius_mm: np.ndarray, low_mm: np.ndarray, high_mm: np.ndarray) -> np.ndarray:
        """The length of each vertical segment that lies inside the outline.

        A segment runs from ``low_mm`` to ``high_mm`` at ``radius_mm`` from the axis. All arrays are (segments,).
        """
        # A barrel exceeds a given radius over one range of heights; an hourglass falls short of it over one.
        sign = 1 if self.bulge >= 0 else -1
        radii = sign * self.radii_mm()
        heights, peak = np.linspace(self.bottom[1], self.top[1], len(radii)), int(radii.argmax())
        start = np.interp(sign * radius_mm, radii[: peak + 1], heights[: peak + 1], left=-np.inf)
        end = np.interp(sign * radius_mm, radii[peak:][::-1], heights[peak:][::-1], left=np.inf)
        within = np.maximum(np.minimum(high_mm, end) - np.maximum(low_mm, start), 0)
        return within if sign > 0 else high_mm - low_mm - within

    def radii_mm(self) -> np.ndarray:
        """The radii at 401 evenly spaced heights from rim to rim."""
        return self.radius_mm(np.linspace(self.bottom[1], self.top[1], 401))
