"""Voids as ellipsoids, and the volume and X-ray area of several together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

_COLUMNS_A_SIDE = 400


@dataclass(frozen=True)
class Ellipsoid:
    """Axes along x, y and z; the centre counts from the middle of the board pad's face."""

    center_mm: tuple[float, float, float]
    semi_axes_mm: tuple[float, float, float]

    def volume_mm3(self, from_z_mm: float, to_z_mm: float) -> float:
        """The part between two heights."""
        a, b, c = self.semi_axes_mm
        low, high = (min(1, max(-1, (z - self.center_mm[2]) / c)) for z in (from_z_mm, to_z_mm))
        return math.pi * a * b * c * (high - low - (high**3 - low**3) / 3)

    @property
    def shadow_mm2(self) -> float:
        return math.pi * self.semi_axes_mm[0] * self.semi_axes_mm[1]

    def surface_mm(self) -> np.ndarray:
        """(n, 3) points spread over the surface."""
        polar, around = np.meshgrid(np.linspace(0, math.pi, 91), np.linspace(0, 2 * math.pi, 120, endpoint=False))
        unit = np.stack([np.sin(polar) * np.cos(around), np.sin(polar) * np.sin(around), np.cos(polar)], axis=-1)
        return unit.reshape(-1, 3) * self.semi_axes_mm + self.center_mm


def union_volume_mm3(voids: Sequence[Ellipsoid], from_z_mm: float, to_z_mm: float) -> float:
    """The volume between two heights that lies in any void, counting overlaps once."""
    total = 0.0
    for group in _groups(voids, axes=3):
        if len(group) == 1:
            total += group[0].volume_mm3(from_z_mm, to_z_mm)
            continue
        lows, highs, area_mm2 = _columns(group)
        lows, highs = (np.sort(np.clip(ends, from_z_mm, to_z_mm), axis=0) for ends in (lows, highs))
        # Sorting both ends apart leaves the union of the intervals as it is.
        lows[1:] = np.maximum(lows[1:], highs[:-1])
        total += area_mm2 * float((highs - lows).sum())
    return total


def union_shadow_mm2(voids: Sequence[Ellipsoid]) -> float:
    """The area that the voids cover, seen from above."""
    total = 0.0
    for group in _groups(voids, axes=2):
        if len(group) == 1:
            total += group[0].shadow_mm2
        else:
            lows, highs, area_mm2 = _columns(group)
            total += area_mm2 * int((highs > lows).any(axis=0).sum())
    return total


def _groups(voids: Sequence[Ellipsoid], axes: int) -> list[list[Ellipsoid]]:
    """Voids whose bounding boxes meet along the first so many axes."""
    if len(voids) < 2:
        return [[void] for void in voids]
    centers = np.array([void.center_mm[:axes] for void in voids])
    reach = np.array([void.semi_axes_mm[:axes] for void in voids])
    count, labels = connected_components((abs(centers[:, None] - centers) < reach[:, None] + reach).all(axis=2))
    return [[voids[i] for i in np.flatnonzero(labels == label).tolist()] for label in range(count)]


def _columns(voids: Sequence[Ellipsoid]) -> tuple[np.ndarray, np.ndarray, float]:
    """Where each of a grid of vertical lines enters and leaves each void, (voids, lines), and the area of one."""
    centers = np.array([void.center_mm for void in voids])
    reach = np.array([void.semi_axes_mm for void in voids])
    corner = (centers - reach).min(axis=0)
    step = ((centers + reach).max(axis=0) - corner) / _COLUMNS_A_SIDE
    x, y = (
        ((corner[i] + step[i] * (np.arange(_COLUMNS_A_SIDE) + 0.5) - centers[:, [i]]) / reach[:, [i]]) ** 2
        for i in range(2)
    )
    half = reach[:, [2]] * np.sqrt(np.maximum(1 - x[:, :, None] - y[:, None, :], 0)).reshape(len(voids), -1)
    return centers[:, [2]] - half, centers[:, [2]] + half, float(step[0] * step[1])
