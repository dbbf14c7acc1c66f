"""Arcs as points, and a board's outline from the loose strokes that draw it."""

import math

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from .board import NO_OUTLINE, PlacedPart, checked_mm

MAX_STROKES = 200_000
# The pairs of segments that may cross, without sharing an end. A real outline has next to none.
_MAX_CROSSINGS = 100_000
_ARC_STEP_RAD = math.radians(3)
# Ends of strokes this near each other were meant to meet.
_GAP_MM = 0.03
_MARGIN_MM = 1.0


def arc_about(center: complex, start: complex, sweep_rad: float) -> np.ndarray:
    """(n, 2): points along an arc, anticlockwise for a positive sweep. Points are given as x + iy."""
    sweep_rad = max(-math.tau, min(sweep_rad, math.tau))
    angles = np.linspace(0, sweep_rad, 2 + int(abs(sweep_rad) / _ARC_STEP_RAD))
    points = center + (start - center) * np.exp(1j * angles)
    return np.column_stack([points.real, points.imag])


def arc_between(center: complex, start: complex, end: complex, is_clockwise: bool) -> np.ndarray:
    """As `arc_about`, up to this end. An arc that ends where it starts is a circle."""
    sweep_rad = float(np.angle((end - center) * (start - center).conjugate()))
    sweep_rad = (-sweep_rad if is_clockwise else sweep_rad) % math.tau if abs(end - start) > 1e-9 else math.tau
    return arc_about(center, start, -sweep_rad if is_clockwise else sweep_rad)


def arc_through(start: complex, middle: complex, end: complex) -> np.ndarray:
    """As `arc_about`, through three points."""
    first, second = middle - start, end - start
    if abs(second) < 1e-9:
        return arc_about((start + middle) / 2, start, math.tau)
    if abs(cross := (first.conjugate() * second).imag) < 1e-9:
        return np.array([[start.real, start.imag], [end.real, end.imag]])
    center = start + (abs(first) ** 2 * second - abs(second) ** 2 * first) / (2j * cross)
    return arc_between(center, start, end, cross < 0)


def enclosed_mm2(ring: np.ndarray) -> float:
    """The area inside a ring of points (n, 2), by the shoelace formula."""
    x, y = (ring - ring[:1]).T
    return abs(float(x[:-1] @ y[1:] - y[:-1] @ x[1:])) / 2


def outline_of(strokes: list[np.ndarray], parts: list[PlacedPart]) -> tuple[BaseGeometry, list[str]]:
    """The area that strokes (n, 2) enclose, less its cut-outs, and a warning if it had to be estimated."""
    if len(strokes) > MAX_STROKES:
        raise ValueError(f"its outline is past the limit of {MAX_STROKES:,} strokes")
    strokes = [checked_mm(stroke) for stroke in strokes if len(stroke) > 1]
    if strokes:
        lines = shapely.MultiLineString(_with_ends_joined(strokes))
        _check_crossings(lines)
        area, hull = shapely.build_area(shapely.node(lines)), lines.convex_hull
        # If the outer edge has a gap, only the cut-outs close.
        if area.convex_hull.area > 0.5 * hull.area > 0:
            return area, []
        if hull.area:
            return hull, ["The board's outline does not close, so the convex hull of its strokes stands for it."]
    points = [part.on_board(np.array([(0, 0), *(land[1:3] for land in part.lands)])) for part in parts]
    corners = np.vstack(points or [np.zeros((1, 2))])
    box = shapely.box(*corners.min(axis=0) - _MARGIN_MM, *corners.max(axis=0) + _MARGIN_MM)
    return box, [NO_OUTLINE]


def _check_crossings(lines: BaseGeometry) -> None:
    """Refuse strokes that cross too often, since the intersections grow with the square of their number."""
    points, stroke_of = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    segments = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[np.diff(stroke_of) == 0])
    tree, crossings = shapely.STRtree(segments), 0
    # A few at a time, so that the pairs never fill the memory.
    for some in np.array_split(segments, len(segments) // 20 + 1):
        if (crossings := crossings + tree.query(some, "crosses").shape[1]) > 2 * _MAX_CROSSINGS:
            raise ValueError(
                f"the strokes of its outline cross past the limit of {_MAX_CROSSINGS:,} times; move drawings and "
                "hatching to another layer"
            )


def _with_ends_joined(strokes: list[np.ndarray]) -> list[np.ndarray]:
    """The strokes with each loose end moved onto the nearest other one, if that is near."""
    ends = np.array([stroke[[0, -1]] for stroke in strokes]).reshape(-1, 2).round(5)
    _, inverse, counts = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
    loose = np.flatnonzero(counts[inverse.ravel()] == 1)
    if len(loose) > 1:
        gaps_mm, nearest = KDTree(ends[loose]).query(ends[loose], [2, 3])
        # Do not join a tiny stroke to its own other end.
        choice = np.arange(len(loose)), ((loose[nearest[:, 0]] == loose ^ 1) & (len(loose) > 2)).astype(int)
        is_moved = (gaps_mm[choice] < _GAP_MM) & (nearest[choice] < np.arange(len(loose)))
        ends[loose[is_moved]] = ends[loose[nearest[choice][is_moved]]]
    return [np.vstack([ends[2 * at], stroke[1:-1], ends[2 * at + 1]]) for at, stroke in enumerate(strokes)]
