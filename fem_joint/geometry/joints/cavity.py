"""The union of the voids in one joint."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .outline import Outline
from .shapes import FreeForm, Shape

_LINES_PER_VOID = 100
_MAX_LINES = 400


class _SampledChords(NamedTuple):
    """The chords that the voids cut from a grid of vertical lines. Each array is (chords,).

    ``line`` numbers a chord's line, and ``radius_mm`` is that line's distance from the joint's axis. A chord runs from
    ``low_mm`` to ``high_mm``; below ``unshared_low_mm`` it overlaps an earlier chord of its line. ``area_mm2`` is the
    area that one line stands for. ``hit_count`` is the sum over the voids of the lines that each one meets.
    """

    line: np.ndarray
    radius_mm: np.ndarray
    low_mm: np.ndarray
    unshared_low_mm: np.ndarray
    high_mm: np.ndarray
    area_mm2: float
    hit_count: int


@dataclass(frozen=True)
class Cavity:
    """The union of a joint's voids, with its volume and its projected area.

    The sizes of the single voids are added up. Their overlaps, and their parts outside the joint, are measured along a
    grid of vertical lines and subtracted. If the voids are ``confined_to`` an outline, what lies outside it is solder,
    but still counts in the projected area.
    """

    voids: tuple[Shape, ...] = ()
    confined_to: Outline | None = None

    @property
    def is_centred(self) -> bool:
        """Whether it is its own mirror image about x = 0 and about y = 0."""
        upright = (void.equivalent() for void in self.voids if not isinstance(void, FreeForm))
        return sum(not any((*void.center_mm[:2], *void.rotation_deg)) for void in upright) == len(self.voids)

    def contains(self, points_mm: np.ndarray) -> np.ndarray:
        """Whether each of the points (points, 3) lies in a void."""
        is_inside = np.any([void.contains(points_mm) for void in self.voids], axis=0)
        return is_inside & self.allows(np.hypot(*points_mm[:, :2].T), points_mm[:, 2])

    def allows(self, radius_mm: np.ndarray, z_mm: np.ndarray) -> np.ndarray:
        """Whether a void may reach these distances from the joint's axis at these heights."""
        return radius_mm < (self.confined_to.radius_mm(z_mm) if self.confined_to else np.inf)

    def volume_mm3(self, outline: Outline, from_z_mm: float, to_z_mm: float) -> float:
        """The volume of the voids inside the outline and between two heights."""
        total, outline = sum(void.volume_mm3(from_z_mm, to_z_mm) for void in self.voids), self.confined_to or outline
        if not total or not len(clipped := self._clipped_chords(outline)):
            return total
        chords = self._chords
        low, unshared_low, high = (
            np.clip(z[clipped], from_z_mm, to_z_mm) for z in (chords.low_mm, chords.unshared_low_mm, chords.high_mm)
        )
        lost_mm = (high - low).sum() - outline.length_inside_mm(chords.radius_mm[clipped], unshared_low, high).sum()
        return max(total - chords.area_mm2 * float(lost_mm), 0.0)

    def projected_area_mm2(self, radius_mm: float) -> float:
        """The voids' projected area seen from above, within this radius of the joint's axis."""
        total = sum(void.projected_area_mm2 for void in self.voids)
        if not total or not (self._may_overlap or self._outer_radii_mm.max() > radius_mm):
            return total
        chords = self._chords
        return total - chords.area_mm2 * (chords.hit_count - len(np.unique(chords.line[chords.radius_mm <= radius_mm])))

    def _clipped_chords(self, outline: Outline) -> np.ndarray:
        """The indices of the chords that overlap another, or leave this outline."""
        if outline not in self._clipped_by_outline:
            clipped = np.empty(0, dtype=int)
            if self._may_overlap or self._may_cross_outline(outline):
                chords = self._chords
                inside_mm = outline.length_inside_mm(chords.radius_mm, chords.unshared_low_mm, chords.high_mm)
                clipped = np.flatnonzero(inside_mm < chords.high_mm - chords.low_mm)
            self._clipped_by_outline[outline] = clipped
        return self._clipped_by_outline[outline]

    @cached_property
    def _clipped_by_outline(self) -> dict[Outline, np.ndarray]:
        return {}

    def _may_cross_outline(self, outline: Outline) -> bool:
        heights = np.linspace(self._boxes[:, 0, 2], self._boxes[:, 1, 2], 5)
        return bool((self._outer_radii_mm > outline.radius_mm(heights).min(axis=0)).any())

    @cached_property
    def _boxes(self) -> np.ndarray:
        """(voids, 2, 3): the low and the high corner of each void's bounding box, in mm."""
        return np.array([void.box_mm for void in self.voids])

    @cached_property
    def _outer_radii_mm(self) -> np.ndarray:
        """(voids,): the greatest distance of each bounding box from the joint's axis."""
        return np.hypot(*abs(self._boxes[:, :, :2]).max(axis=1).T)

    @cached_property
    def _may_overlap(self) -> bool:
        """Whether any two bounding boxes overlap, seen from above."""
        low, high = self._boxes[:, 0, :2], self._boxes[:, 1, :2]
        return bool(((low[:, None] < high) & (low < high[:, None])).all(axis=2).sum() > len(self.voids))

    @cached_property
    def _chords(self) -> _SampledChords:
        """The chords of all voids on one common grid of lines, sorted by line and then by height."""
        low_corner, high_corner = self._boxes[:, 0].min(axis=0), self._boxes[:, 1].max(axis=0)
        widest_mm = np.diff(self._boxes[:, :, :2], axis=1).max()
        lines = _MAX_LINES if self.confined_to else _LINES_PER_VOID
        step = max(widest_mm / lines, (high_corner - low_corner)[:2].max() / _MAX_LINES)
        parts, hit_count = [], 0
        for void, box in zip(self.voids, self._boxes, strict=True):
            i, j = (np.arange(*((box[:, axis] - low_corner[axis]) // step + [0, 1]), dtype=int) for axis in range(2))
            x_mm, y_mm = low_corner[0] + step * (i + 0.5), low_corner[1] + step * (j + 0.5)
            chords = void.vertical_chords(x_mm, y_mm)
            line = i[chords.i] * 2 * _MAX_LINES + j[chords.j]
            hit_count += int(np.count_nonzero(np.diff(line, prepend=-1)))
            parts.append((line, np.hypot(x_mm[chords.i], y_mm[chords.j]), chords.low_mm, chords.high_mm))
        line, radius, low, high = (np.concatenate(part) for part in zip(*parts, strict=True))
        # Shifting each line above the one before lets a single running maximum find the overlaps on all of them.
        shift = 2 * (high_corner[2] - low_corner[2]) * line
        order = np.argsort(low + shift)
        line, radius, low, high, shift = (values[order] for values in (line, radius, low, high, shift))
        covered = np.concatenate([[-np.inf], np.maximum.accumulate(high + shift)])[:-1] - shift
        return _SampledChords(line, radius, low, np.clip(covered, low, high), high, float(step**2), hit_count)
