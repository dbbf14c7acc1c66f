"""A column of dates and times, or of elapsed time, as seconds from its first row."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from ..runtime.parallel import until_cancelled
from .durations import durations_s
from .header import Column
from .stamps import clock_s, day_number, is_date, stamp_of
from .table import Table
from .zones import UNIVERSAL, clocks_change, offsets_s

DateOrder = Literal["dmy", "mdy", "ymd"]
_HOUR_S, _DAY_S = 3600, 86_400
# A count of seconds since 1904 or 1970 lies between these, for any logger's date.
_EPOCH_S = (6e8, 5e9)
# A spreadsheet's count of days, from 1990 to 2060.
_SERIAL_DAYS = (32_874, 58_440)


def elapsed_s(
    table: Table, columns: list[Column], order: DateOrder | None, warn: Callable[[str], object] = lambda text: None
) -> np.ndarray:
    """Return each row's time in seconds from the first row.

    ``columns`` are one timestamp column, or its parts in order. The times may rise or fall, but must be monotonic.
    """
    stamps = list(map(stamp_of, until_cancelled(_joined(table, columns))))
    if not any(map(is_date, stamps)):
        seconds = _undated_s(table, columns, warn)
        return _in_order(table, columns[0], np.diff(seconds, prepend=seconds[:1]))
    table.refuse(columns[0], np.array([not stamp for stamp in stamps]), "is no date and time such as 2024-03-25 14:30")
    found = [stamp for stamp in stamps if stamp]
    clocks_s = np.array([clock_s(stamp) for stamp in until_cancelled(found)])
    table.refuse(columns[-1], np.isnan(clocks_s), "is no time of day")
    orders = [order] if order else ["ymd"] if re.fullmatch(r"\d{4}", found[0][1]) else ["mdy", "dmy", "ymd"]
    local_s = {
        name: _DAY_S * np.array([day_number(stamp, name) for stamp in until_cancelled(found)]) + clocks_s
        for name in orders
    }
    readings, faults = {}, []
    for name in [name for name in orders if _runs_through_midnight(local_s[name])] or orders:
        try:
            table.refuse(columns[0], np.isnan(local_s[name]), f"is no date{f' in the order {name}' if order else ''}")
            readings[name] = _in_order(table, columns[0], _corrected_steps_s(table, columns[-1], found, local_s[name]))
        except ValueError as error:
            faults.append((np.isnan(local_s[name]).sum(), str(error)))
    if not readings:
        raise ValueError(min(faults)[1])
    first, *others = readings.values()
    if all(np.array_equal(first, other) for other in others):
        return first
    if "dmy" in readings and (found[0][2] == "." or not found[0][3].isdigit()):
        # Such dates are day first by custom, but some loggers write 24.03.14 for 14 March.
        is_shortest = abs(readings["dmy"][-1]) <= min(abs(seconds[-1]) for seconds in readings.values())
        if is_shortest or len(found[0][4]) == 4:
            return readings["dmy"]
    choices = " or ".join(f'"{name}"' for name in readings)
    raise table.fault(
        columns[0],
        np.ones(len(found), dtype=bool),
        f"is ambiguous: no row tells the day from the month or the year. Give dates = {choices}",
    )


def _joined(table: Table, columns: list[Column]) -> list[str]:
    """Return each row's date and time as one text."""
    rows = zip(*map(table.texts, columns), strict=True)
    if len(columns) > 3:
        return [
            "{}-{}-{} {}".format(*row[:3], row[3] if ":" in row[3] else ":".join([*row[3:], "0"][:3])) for row in rows
        ]
    return [" ".join(row) for row in rows]


def _runs_through_midnight(local_s: np.ndarray) -> bool:
    """Whether the sampling interval holds across midnight. In a wrong date order, each day would skip a month."""
    local_s = local_s[~np.isnan(local_s)]
    steps_s, is_new_day = abs(np.diff(local_s)), np.diff(local_s // _DAY_S) != 0
    within_days_s = steps_s[~is_new_day & (steps_s > 0)]
    if not is_new_day.any() or not len(within_days_s):
        return False
    return bool(np.quantile(steps_s[is_new_day], 0.5, method="lower") <= min(3 * np.median(within_days_s), _DAY_S))


def _undated_s(table: Table, columns: list[Column], warn: Callable[[str], object]) -> np.ndarray:
    """Return seconds from elapsed times, from Unix time or serial dates, or from times of day."""
    column, cells = columns[0], table.texts(columns[0])
    is_clock = np.array([":" in cell for cell in cells])
    if not is_clock.any():
        return _counted_s(table, column)
    stamps = [
        stamp_of(f"2000-01-01 00:00:00 {cell}") or stamp_of(f"2000-01-01 {cell}") for cell in _joined(table, columns)
    ]
    # Only seconds have decimals, so 05:10.5 is no time of day.
    clocks_s = np.array([clock_s(stamp) if stamp and stamp[5] else np.nan for stamp in stamps])
    steps_s = (np.diff(clocks_s, prepend=clocks_s[0]) + _DAY_S / 2) % _DAY_S - _DAY_S / 2
    is_time_of_day = not np.isnan(clocks_s).any() and (steps_s >= 0).all() and np.median(steps_s) <= _HOUR_S
    passes_midnight = (np.diff(clocks_s) < 0).any()
    if not (is_time_of_day and passes_midnight) and durations_s(column, cells) is not None:
        return table.in_units(column, "time", "h")
    if not is_time_of_day:
        raise table.fault(column, is_clock, "lacks a date that can be read, such as 2024-03-25")
    warn("has times of day with no dates. They are taken to follow each other, with no day missing.")
    return np.cumsum(steps_s)


def _counted_s(table: Table, column: Column) -> np.ndarray:
    """Return seconds from a column of numbers. With no unit, their size may show Unix time or a spreadsheet's days."""
    if column.unit.lower() in ("", "ts", "utc", "unix", "epoch"):
        values, unit = table.numbers(replace(column, unit=""))
        if unit is None:
            for per_s in (1, 1e3, 1e6, 1e9):
                # Unlike Unix time, a timer that started near zero spans more than a factor of two.
                if _EPOCH_S[0] < values.min() / per_s and values.max() < min(_EPOCH_S[1] * per_s, 2 * values.min()):
                    return (values - values[0]) / per_s
            # Elapsed seconds have round steps, whereas fractions of a day seldom do.
            step = np.median(abs(np.diff(values)))
            is_dated = step < 1 and (re.search("dat|stamp", column.key) or abs(step - round(step, 3)) > 1e-6)
            if is_dated and _SERIAL_DAYS[0] < values.min() and values.max() < _SERIAL_DAYS[1]:
                return np.round(_DAY_S * (values - values[0]), 3)
            raise ValueError(
                f'column {column.title!r} needs the unit of a time in its header, such as "(h)"; or give time_unit'
            )
    return table.in_units(column, "time", "h")


def _corrected_steps_s(table: Table, column: Column, stamps: list[re.Match[str]], local_s: np.ndarray) -> np.ndarray:
    """Return each row's seconds since the previous row, corrected for time zones and summer time."""
    offsets = offsets_s(stamps, local_s)
    table.refuse(column, np.isnan(offsets), "is in a time zone that is not known; write its offset, as in +01:00")
    steps = np.diff(local_s - offsets, prepend=(local_s - offsets)[:1])
    if len(steps) <= 2 or np.ptp(offsets) or not steps.any():
        return steps
    sign = _direction(steps)
    forward = sign * steps
    usual = np.quantile(forward[forward > 0], 0.5, method="lower")
    # A timestamp with an explicit offset or zone is unambiguous, so a gap between such readings is real.
    is_local = not any(stamp["sign"] or stamp["zone"] in UNIVERSAL or "/" in (stamp["zone"] or "") for stamp in stamps)
    for shift_s in (_HOUR_S, -_HOUR_S):
        is_regular = abs(forward - shift_s - usual) <= min(0.1 * usual, 600)
        is_repeat = (forward < 0) & (forward >= shift_s)
        for row in np.flatnonzero((is_regular | is_repeat)[1:]) + 1:
            earlier_s, later_s = local_s[[row - 1, row][::sign]]
            if (is_regular[row] and is_repeat[row]) or (is_local and clocks_change(earlier_s, later_s, shift_s)):
                steps[row] -= sign * shift_s
    return steps


def _direction(steps_s: np.ndarray) -> int:
    """1 if the rows run from the oldest to the newest, else -1."""
    return 1 if (steps_s > 0).sum() >= (steps_s < 0).sum() else -1


def _in_order(table: Table, column: Column, steps_s: np.ndarray) -> np.ndarray:
    """Return the seconds from the first row, refusing rows that are out of order."""
    table.refuse(column, _direction(steps_s) * steps_s < 0, "is out of order; sort the rows by time")
    return np.cumsum(steps_s)
