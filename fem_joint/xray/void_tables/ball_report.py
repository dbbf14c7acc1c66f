"""Reports that give each ball's void percentage, but neither place nor depth."""

import numpy as np

from ...case.sections.values import Depth
from ...geometry import Ellipsoid, VoidSpec
from ...tables import unit_named
from .ball_sizes import seen_radii_mm
from .quantities import Quantities

_MAX_VOIDS_PER_BALL = 12
# The allowance for rounding, since a report rounds each figure separately.
_ROUNDING = 0.001


def read_report(table: Quantities, balls: list[str], depth: Depth, ball_radius_mm: float) -> list[VoidSpec]:
    """Turn each ball's total void area, largest void and count into spheres about its axis."""
    totals, counts = _shares(table, "area", ball_radius_mm), table.bare("count")[:, 0]
    largest = _shares(table, "largest", ball_radius_mm) if table.has("largest") else np.full(len(totals), np.nan)
    first_rows: dict[str, int] = {}
    repeated = np.array([first_rows.setdefault(ball, row) != row for row, ball in enumerate(balls)], dtype=bool)
    table.refuse("ball" if table.has("ball") else "area", repeated, "repeats a ball; give one part, one row per ball")
    table.refuse("area", np.isnan(totals), "is no number; write 0 for a ball without voids, or remove its row")
    table.refuse("largest", largest > totals + _ROUNDING, "is more than the ball's total")
    table.refuse("count", (counts < 0) | (counts % 1 > 0), "is no count")
    return [
        VoidSpec(f"row {line}", ball, shape, depth, seen_from_above=True, in_ball_radii=True)
        for line, ball, *figures in zip(table.table.lines, balls, totals, largest, counts, strict=True)
        for shape in _side_by_side(np.sqrt(_split(*figures)))
    ]


def _shares(table: Quantities, role: str, ball_radius_mm: float) -> np.ndarray:
    """Return a column of void areas as shares of their balls, whether it is in %, mm² or pixels."""
    column = table.columns[role]
    # A largest void in µm or pixels may be a diameter.
    is_area = role == "area" or "area" in column.key or getattr(unit_named(column.unit), "power", None) == 2
    if table.is_share(role) or not is_area:
        return table.shares(role)
    radii_mm = np.nan_to_num(seen_radii_mm(table, ball_radius_mm), nan=ball_radius_mm)
    shares = table.sizes_mm(role, 2) / (np.pi * radii_mm**2)
    table.refuse(role, shares >= 1, "is more than the area of its ball")
    return shares


def _split(total: float, largest: float, count: float) -> np.ndarray:
    """Split a ball's void area into the largest void and equal parts that are no larger."""
    if total == 0:
        return np.empty(0)
    count = 1 if np.isnan(count) else max(count, 1)
    largest = largest if largest > 0 else total / count
    if total - largest <= _ROUNDING:
        return np.array([total])
    others = int(min(max(count - 1, np.ceil((total - largest - _ROUNDING) / largest)), _MAX_VOIDS_PER_BALL - 1))
    return np.array([largest] + [(total - largest) / others] * others)


def _side_by_side(radii: np.ndarray) -> list[Ellipsoid]:
    """Pack spheres about the ball's axis without overlap, or merge them if they do not fit. In ball radii."""
    turns = np.arange(1500)
    spots, places = 1.5 * np.sqrt(turns / len(turns)) * np.exp(2.39996j * turns), np.empty(0, dtype=complex)
    for radius in radii:
        free = spots[(abs(spots[:, None] - places) >= radii[: len(places)] + radius + 0.03).all(axis=1)]
        places = np.append(places, free[0] if len(free) else np.inf)
    if len(places) > 1:
        reaches = (abs(spots[:, None] - places) + radii).max(axis=1)
        if reaches.min() > 0.95:
            return _side_by_side(np.array([np.linalg.norm(radii)]))
        places -= spots[reaches.argmin()]
    return [Ellipsoid.sphere((at.real, at.imag, 0), radius) for at, radius in zip(places, radii, strict=True)]
