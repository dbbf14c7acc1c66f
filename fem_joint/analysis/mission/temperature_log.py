"""The reader of a temperature logger's file, or of a table of times and temperatures."""

import re
from collections.abc import Callable
from functools import partial
from itertools import compress, pairwise
from pathlib import Path

import numpy as np

from ...case.mission import Phase
from ...tables import Column, Table
from ...tables.logs import read_log_table
from ...tables.numbers import parse
from ...tables.times import elapsed_s
from ...tables.units import temperature_unit_named
from ...wording import counted, first_few
from .log_columns import column_given, names_time_and_temperature, temperature_column, temperature_units, time_columns
from .spikes import spikes

# A reading below this cannot be a part's temperature.
_COLDEST_C = -200
# A reading above this cannot be a part's temperature.
_HOTTEST_C = 300
# Words in the title of a column that names each row's sensor.
_SENSOR_WORDS = re.compile(
    r"sensor|channel|^ch$|kanal|device|probe|logger|node|station|location|serial|entity|^id$|name"
)
# Cells that mean a missing reading, and are skipped without a warning.
_NO_READING = ("", "-", "–", "n/a", "na", "nan")
_STARTS_AS_NUMBER = re.compile(r"'?[-+−–]? ?[.,]?\d")

Warn = Callable[[str], object]


def read_history(path: Path, phase: Phase, warn: Warn = lambda text: None) -> tuple[np.ndarray, np.ndarray]:
    """Return rising times in s, and temperatures in °C. Rows with no reading, such as events, are skipped.

    ``warn`` is told what was assumed or left out, as a phrase to append to the file's name.
    """
    table = read_log_table(path, partial(names_time_and_temperature, phase=phase), phase.sheet, phase.decimal)
    table = _selected_rows(table, phase)
    if len(table.rows) < 3:
        raise ValueError(f"it has {counted(len(table.rows), 'reading')}, and a cycle takes three at least")
    times = time_columns(table, phase)
    column = temperature_column(table, times, phase, warn)
    if len(times) > 1:
        _fill_dates_down(table, times[0])
    table, t_c = _temperatures_c(_readings(table, column, times[0], warn), column, phase, warn)
    _refuse_several_sensors(table, column, t_c)
    if phase.drop_spikes and len(t_c) >= 3:
        is_kept = _left_out(table, spikes(t_c), "spike", warn)
        table, t_c = table.only(is_kept), t_c[is_kept]
    if len(t_c) < 3:
        raise ValueError(f"it has {counted(len(t_c), 'reading')}, and a cycle takes three at least")
    seconds = elapsed_s(table, times, phase.dates, warn)
    if not seconds[-1]:
        raise ValueError("all its readings have the same time")
    if seconds[-1] < 0:
        seconds, t_c = seconds[::-1] - seconds[-1], t_c[::-1]
    return (_spread_within_minutes(seconds) if phase.log else seconds), t_c


def _selected_rows(table: Table, phase: Phase) -> Table:
    for name, value in (phase.where or {}).items():
        cells = table.texts(column := column_given(table, name))
        is_kept = np.array([cell.casefold() == str(value).strip().casefold() for cell in cells])
        if not is_kept.any():
            raise ValueError(
                f"where: no row has {value!r} under {column.title!r}, only {first_few(sorted(set(cells)))}"
            )
        table = table.only(is_kept)
    return table


def _fill_dates_down(table: Table, column: Column) -> None:
    """Give each row a date, where a log writes it only when it changes."""
    date = ""
    for row in table.rows:
        cell = row[column.index] = row[column.index] or date
        date = cell if re.search(r"\d", cell) else date


def _readings(table: Table, column: Column, time: Column, warn: Warn) -> Table:
    """Return the rows that hold a reading. Warns of text, such as "OPEN", in place of a reading or its time."""
    cells, times = table.texts(column), table.texts(time)
    has_number = np.array([bool(_STARTS_AS_NUMBER.match(cell)) for cell in cells])
    has_time = np.array([bool(re.search(r"\d", cell)) for cell in times])
    is_word = has_time & ~has_number & np.array([cell.lower() not in _NO_READING for cell in cells])
    is_note = has_number & ~has_time & np.array(list(map(bool, times)))
    if is_word.sum() > has_number.sum():
        table.refuse(column, is_word, "is not a number")
    if 2 * is_note.sum() > has_number.sum():
        table.refuse(time, is_note, "is no time")
    _left_out(table, is_word, "reading", warn, f" with no number, such as {cells[is_word.argmax()]!r:.40},")
    return table.only(has_number & _left_out(table, is_note, "note", warn, f" such as {times[is_note.argmax()]!r:.40}"))


def _temperatures_c(table: Table, column: Column, phase: Phase, warn: Warn) -> tuple[Table, np.ndarray]:
    """Return the rows that hold a temperature, and each in °C."""
    cells, units = table.texts(column), temperature_units(table, column, phase)
    # No temperature runs to thousands, so a comma in one is a decimal mark.
    mark = phase.decimal or ("," if any("," in cell for cell in cells) else ".")
    values, t_c = np.full((2, len(cells)), np.nan)
    for row, (cell, unit) in enumerate(zip(cells, units, strict=True)):
        try:
            values[row], suffix = parse(cell, mark)
            if suffix and not temperature_unit_named(suffix):
                raise ValueError(f"{cell!r:.40} is no temperature")
        except ValueError as error:
            raise ValueError(f"row {table.lines[row]}, column {column.title!r}: {error}") from None
        if unit:
            t_c[row] = values[row] * unit.scale + unit.offset
    is_kept = ~np.isnan(t_c) & _left_out(table, np.isin(values, phase.drop_values), "fault code", warn)
    is_impossible = is_kept & ((t_c < _COLDEST_C) | (t_c > _HOTTEST_C))
    if 2 * is_impossible.sum() > is_kept.sum():
        table.refuse(
            column, is_impossible, "is no temperature of a part, nor are most others; check the column and unit"
        )
    if not phase.drop_spikes:
        table.refuse(column, is_impossible, "is no temperature of a part; drop_spikes = true drops a faulty reading")
    is_kept &= _left_out(table, is_impossible, "impossible reading", warn)
    return table.only(is_kept), t_c[is_kept]


def _left_out(table: Table, is_faulty: np.ndarray, noun: str, warn: Warn, detail: str = "") -> np.ndarray:
    """Warn of the faulty rows, and return a mask of the others."""
    if lines := list(compress(table.lines, is_faulty)):
        warn(
            f"has {counted(len(lines), noun)}{detail} left out, in {'rows' if lines[1:] else 'row'} {first_few(lines)}."
        )
    return ~is_faulty


def _refuse_several_sensors(table: Table, temperature: Column, t_c: np.ndarray) -> None:
    """Refuse a log that interleaves several sensors, since their differences would count as cycles."""
    for column in table.columns:
        if column.index != temperature.index and _SENSOR_WORDS.search(column.key):
            cells = [row[column.index] for row in table.rows]
            names, turns = sorted(set(cells)), sum(above != cell for above, cell in pairwise(cells))
            is_label = all(name.isdecimal() or re.search(r"[^\d.,+-]", name) for name in names)
            is_measured = column.unit or "temp" in column.key
            if is_label and not is_measured and 1 < len(names) <= min(len(t_c) / 3, 64) and turns > len(t_c) / 2:
                raise ValueError(
                    f"its rows take turns between {first_few(names):.200} under {column.title!r}; choose one, as in "
                    f'where = {{ "{column.title}" = "{names[0]}" }}'
                )


def _spread_within_minutes(seconds: np.ndarray) -> np.ndarray:
    """Spread out readings that share a time, where a spreadsheet has dropped the seconds or their decimals."""
    distinct, first = np.unique(seconds, return_index=True)
    if len(distinct) > 0.75 * len(seconds) or (step_s := np.median(np.diff(distinct))) > 60:
        return seconds
    counts = np.diff(first, append=len(seconds))
    room_s = np.minimum(np.diff(distinct, append=np.inf), step_s)
    return seconds + (np.arange(len(seconds)) - np.repeat(first, counts)) * np.repeat(room_s / counts, counts)
