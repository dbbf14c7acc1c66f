"""Which of a table's sizes are the voids', and which are the ball's own."""

import math
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...tables import Column, unit_named
from .exporters import SIZES, VOID_SHARES, candidates
from .quantities import Quantities

# A void of this share of its ball's width covers half of it, which a part's typical void never does.
_BALL_LIKE = 0.7
# For each size of a sphere: its power of the radius, and its value at a radius of 1.
_SPHERE = {"volume": (3, 4 / 3 * math.pi), "area": (2, math.pi), "diameter": (1, 2), "radius": (1, 1)}


def without_ball_sizes(columns: dict[str, Column], every: list[Column], named: set[str]) -> dict[str, Column]:
    """Drop the sizes whose titles show them to be the ball's. ``named`` are the roles that the user mapped."""
    columns, area = dict(columns), columns.get("area")
    if named & set(SIZES):
        return columns
    # Beside a ball diameter, a plain diameter is the void's. The area in our own voids.csv is only for information.
    if columns.keys() >= {"ball_diameter", "diameter"} and not is_summed(columns):
        return {role: column for role, column in columns.items() if role != "area" or _is_of_voids(column)}
    in_shares = [column for column in every if _is_share(column) and column not in columns.values()]
    shares = candidates(in_shares, {"area": VOID_SHARES}, {}).get("area")
    # Prefer a machine's percentage to an area in pixels or mm², since it refers to the ball as measured.
    if shares and area and not _is_share(area) and (not _is_of_voids(area) or is_summed(columns)):
        area = columns["area"] = shares[0]
    if area and (_is_share(area) or is_summed(columns)):
        for role in ("diameter", "radius"):
            if role in columns and "void" not in columns[role].key:
                del columns[role]
    return columns


def is_summed(columns: dict[str, Column]) -> bool:
    """Whether the area is that of all the voids of a ball."""
    has_count = "count" in columns and "void" in columns["count"].key
    return "area" in columns and (has_count or "largest" in columns or "total" in columns["area"].key)


def check_sizes(table: Quantities, ball_radius_mm: float, named: set[str]) -> Quantities:
    """Drop a size that is as large as the ball in most rows, and refuse the table if it has no other."""
    for role in SIZES:
        if not table.has(role) or role in named or _is_of_voids(table.columns[role]) or table.is_share(role):
            continue
        others = [other for other in SIZES if other != role and table.has(other)]
        # Only the first size counts, and it is the voids' if the table gives the ball's width beside it.
        if table.has("ball_diameter") or not ((radii_mm := _radii_mm(table, role)) > 0).any():
            break
        widths = radii_mm[radii_mm > 0] / ball_radius_mm
        # Larger ones are in a wrong unit, and are refused as too large.
        if not (_BALL_LIKE if len(widths) > 2 or others else 0.9) < np.median(widths) < 1.5:
            break
        if not others:
            raise ValueError(
                f"column {table.columns[role].title!r} is about the size of the balls themselves. Name the voids' "
                f'size, as in columns = {{ area = "Void %" }}, or this column as the {role} if it is the voids\''
            )
        table = replace(table, columns={key: column for key, column in table.columns.items() if key != role})
    return table


def seen_radii_mm(table: Quantities, ball_radius_mm: float) -> np.ndarray:
    """Return the radius of each row's ball in the X-ray, or NaN where the table does not give it.

    A size that is not used for the voids, and is about that of the case's balls, is taken to be the ball's.
    """
    if table.has("ball_diameter"):
        radii_mm = table.sizes_mm("ball_diameter") / 2
        is_far = abs(np.log(radii_mm / ball_radius_mm + 1e-9)) > 0.7
        table.refuse("ball_diameter", is_far, "is far from the width of the case's balls")
        return radii_mm
    for column in table.table.columns:
        role = re.sub("^(ball|joint|solder)", "", column.key)
        if role in ("diameter", "radius", "area") and column not in table.columns.values():
            # Such a column was not asked for, so one with no unit or no scale is passed over.
            with suppress(ValueError):
                radii_mm = _radii_mm(replace(table, columns={role: column}), role)
                if (abs(np.log(radii_mm / ball_radius_mm + 1e-9)) < -math.log(_BALL_LIKE)).mean() > 0.5:
                    return np.where(radii_mm > 0, radii_mm, np.nan)
    return np.full(len(table.table.rows), np.nan)


def _radii_mm(table: Quantities, role: str) -> np.ndarray:
    """The radii of the spheres that have a column's sizes."""
    power, size_at_radius_1 = _SPHERE[role]
    return (table.sizes_mm(role, power) / size_at_radius_1) ** (1 / power)


def _is_of_voids(column: Column) -> bool:
    return "void" in column.key or "total" in column.key


def _is_share(column: Column) -> bool:
    return (unit := unit_named(column.unit)) is not None and unit.kind == "share"
