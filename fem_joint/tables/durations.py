"""Elapsed times that are written like a clock, such as 36:00:00."""

import re

import numpy as np

from .header import Column
from .numbers import SpreadsheetDuration

_DURATION = re.compile(r"'?(-?)(?:(\d+)(?: ?d(?:ays?)?,? |[ .]))?(\d+):([0-5]?\d)(?::([0-5]?\d))?([.,]\d+)?")


def durations_s(column: Column, cells: list[str]) -> np.ndarray | None:
    """Return elapsed times in seconds, with NaN for other cells. None if the column may hold times of day instead."""
    found = [_DURATION.fullmatch(cell) for cell in cells]
    if not (clocks := [clock for clock in found if clock]):
        return None
    title = re.sub(r"[\[\]]", "", column.title.lower())
    in_hours = bool(re.search(r"h:m", title)) or column.unit.lower() in ("h", "hr", "hrs", "hours")
    in_minutes = not in_hours and (bool(re.search(r"m(in)?:s", title)) or column.unit.lower() in ("min", "minutes"))
    if not (
        in_minutes
        or re.search("elapsed|duration|dauer|durée", title)
        or any(isinstance(cell, SpreadsheetDuration) for cell in cells)
        or any(clock[2] or int(clock[3]) >= 24 for clock in clocks)
        or not re.search("[1-9]", clocks[0][0])
    ):
        return None
    # Two fields are mm:ss if other cells have three, as in 59:30 before 1:00:00, or if they have decimals.
    in_minutes = in_minutes or (not in_hours and any(clock[5] or clock[6] for clock in clocks))
    if not (in_hours or in_minutes or any(clock[2] for clock in clocks)):
        raise ValueError(
            f"column {column.title!r}: {clocks[-1][0]!r:.40} could be hours and minutes, or minutes and seconds; "
            'write "(h:mm)" or "(mm:ss)" in its header'
        )
    return np.array([_seconds(clock, in_minutes) if clock else np.nan for clock in found])


def _seconds(clock: re.Match[str], in_minutes: bool) -> float:
    sign, days, first, second, third, decimals = clock.groups(default="")
    last = float((third or second) + decimals.replace(",", "."))
    if third:
        seconds = 3600 * float(first) + 60 * float(second) + last
    else:
        seconds = (60 * float(first) + last) * (1 if in_minutes else 60)
    return (86_400 * float(days or 0) + seconds) * (-1 if sign else 1)
