"""The place of a ball, and the even rows and columns that such places may lie on."""

from dataclasses import dataclass

import numpy as np

from ..case.sections.values import MAX_LINES


@dataclass(frozen=True)
class Site:
    """The place of one ball, from the centre of the array, seen from above with y up."""

    name: str
    x_mm: float
    y_mm: float


@dataclass(frozen=True)
class Grid:
    """Evenly spaced rows and columns about the origin. Both count from 0 at the top left."""

    rows: int
    columns: int
    pitch_mm: tuple[float, float]

    @classmethod
    def through(cls, centers_mm: np.ndarray, tolerance_mm: float) -> "Grid | None":
        """The grid that has a crossing within this distance of each centre (balls, 2), or None if there is none.

        The centres count from the middle of their array.
        """
        along_x, along_y = (_even_lines(at_mm, tolerance_mm) for at_mm in centers_mm.T)
        if along_x is None or along_y is None:
            return None
        (columns, pitch_x), (rows, pitch_y) = along_x, along_y
        return cls(rows, columns, (pitch_x or pitch_y, pitch_y or pitch_x))

    def site(self, name: str, row: int, column: int) -> Site:
        """The site at this crossing."""
        x_mm = round((column - (self.columns - 1) / 2) * self.pitch_mm[0], 12)
        y_mm = round(((self.rows - 1) / 2 - row) * self.pitch_mm[1], 12)
        return Site(name, x_mm, y_mm)

    def row_and_column(self, site: Site) -> tuple[int, int]:
        """The crossing that is nearest to a site."""
        row = round((self.rows - 1) / 2 - site.y_mm / self.pitch_mm[1])
        return row, round(site.x_mm / self.pitch_mm[0] + (self.columns - 1) / 2)


def _even_lines(at_mm: np.ndarray, tolerance_mm: float) -> tuple[int, float] | None:
    """The count and pitch of the even lines that these coordinates lie on, or None. A single line has a pitch of 0."""
    ordered = np.sort(at_mm)
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > tolerance_mm) + 1)
    lines_mm = np.array([np.median(group) for group in groups])
    if len(lines_mm) == 1:
        return (1, 0.0) if np.ptp(at_mm) <= 2 * tolerance_mm else None
    gaps_mm, span_mm = np.diff(lines_mm), np.ptp(lines_mm)
    steps = round(span_mm / gaps_mm[gaps_mm < 1.2 * gaps_mm.min()].mean())
    pitch_mm = round(float(span_mm / steps), 6)
    lines = (at_mm - lines_mm[0]) / pitch_mm
    is_even = steps < MAX_LINES and pitch_mm * abs(lines - lines.round()).max() <= tolerance_mm < pitch_mm / 4
    return (steps + 1, pitch_mm) if is_even else None
