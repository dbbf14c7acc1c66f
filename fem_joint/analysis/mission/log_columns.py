"""Which columns of a log hold the time and the temperature, and in which units."""

import re
from collections.abc import Callable
from dataclasses import replace

from ...case.mission import Phase
from ...schema import suggest
from ...tables import Column, Table, Unit, key_of, unit_named
from ...tables.logs import has_header, is_number
from ...tables.stamps import clock_s, is_clock, is_date, stamp_of
from ...tables.units import temperature_unit_named

# Words in the title of a column of times.
_TIME_WORDS = re.compile(
    r"time|date|stamp|elapsed|duration|epoch|zeit|datum|dauer|heure|fecha|hora|^tempo$|时间|時間|日時"
)
# Words in the title of a column of temperatures.
_TEMPERATURE_WORDS = re.compile(r"(?<!at)temp(?!o$|s$)|^t\d*$|celsius|fahrenheit|温度|溫度|온도|температура|teplota")
# Temperatures that are not measured on the part or in the air round it.
_NOT_MEASURED = re.compile(
    r"set ?(point|val|temp)|soll|target|consigne|nominal|limit|alarm|dew|taupunkt|wet ?bulb|heat ?index|humidex|设定"
    r"|(?<![a-z])(sp|sv|set|cjc?)(?![a-z])|cold ?junction|deviation|offset"
)
# The titles of a date that is split over several columns, from the year to the second.
_CALENDAR = ("year yyyy jahr", "month mo monat", "day dy tag", "hour hr hh stunde time", "minute min", "second sec")
# A column is judged by this many of its first cells, and about as many from the rest.
_SAMPLE_ROWS = 30


def names_time_and_temperature(columns: list[Column], phase: Phase) -> bool:
    """Whether these titles are a log's header."""
    times = [column for column in columns if _is_titled_as_time(column)]
    times += [column for name in phase.time_column or () if isinstance(name, str) for column in _titled(columns, name)]
    timed = {column.index for column in times}
    others = [column for column in columns if column.index not in timed]
    if isinstance(phase.column, str):
        return bool(times and _titled(columns, phase.column))
    if {"unit", "value"} <= {column.key for column in others}:
        return bool(times)
    return bool(times and any(_stated_unit(column) or _TEMPERATURE_WORDS.search(column.key) for column in others))


def column_given(table: Table, name: str | int) -> Column:
    """Return the column with this header or this number."""
    columns = table.columns
    found = _titled(columns, name) if isinstance(name, str) else []
    if not found and str(name).isdecimal():
        found = _titled(columns, str(name)) if int(name) > len(columns) else columns[int(name) - 1 : int(name)]
    if len(found) > 1:
        raise ValueError(f"{_listed(found)} are each called {name!r}; give the number of one")
    if not found:
        raise ValueError(f"there is no column {name!r}. {suggest(str(name), [column.title for column in columns])}")
    return found[0]


def time_columns(table: Table, phase: Phase) -> list[Column]:
    """Return the column of date and time, or its parts in order, or else the column of elapsed time."""
    if phase.time_column:
        found = [column_given(table, name) for name in phase.time_column]
    elif not (found := _detected_time_columns(table)):
        if has_header(table):
            raise ValueError(f"none of {_listed(table.columns):.400} is known as a time; name one as time_column")
        raise ValueError(
            'the file has no header. Add one, such as "time (min),temperature (°C)", or give the columns\' numbers '
            'and units: time_column = 1, time_unit = "min", column = 2, unit = "C"'
        )
    if len(found) > 1:
        return found
    stated, given = _time_unit(found[0]), unit_named(phase.time_unit or "")
    if stated and given and stated != given:
        raise ValueError(f"column {found[0].title!r} is in {stated.name}, but time_unit is {phase.time_unit!r}")
    return [replace(found[0], unit=unit.name)] if (unit := stated or given) else found


def _detected_time_columns(table: Table) -> list[Column]:
    """Detect the time columns from their cells. Titles break ties, and tell elapsed time from other numbers."""
    columns = sorted(table.columns, key=lambda column: not _is_titled_as_time(column))
    samples = {column: _sample(table, column) for column in columns}
    dates = [column for column in columns if _mostly(lambda cell: is_date(stamp_of(cell)), samples[column])]
    # Bare digits are a date only under a time's title, and a date that never changes may be the calibration's.
    dates = [column for column in dates if _is_titled_as_time(column) or not samples[column][0].isdecimal()]
    clocks = [column for column in columns if _mostly(is_clock, samples[column]) and len(set(samples[column])) > 1]
    clocks.sort(key=lambda column: bool(re.search("elapsed|duration|dauer|run|remain|step|segment", column.key)))
    am_pm = [column for column in columns if samples[column] and set(map(key_of, samples[column])) <= {"am", "pm"}]
    stamped = [
        column
        for column in dates
        if column not in clocks and len({clock_s(stamp) for stamp in map(stamp_of, samples[column]) if stamp}) > 1
    ]
    days = [column for column in dates if column not in clocks]
    calendar = [next((column for column in columns if column.key in keys.split()), None) for keys in _CALENDAR]
    titled = [column for column in columns if _is_titled_as_time(column) and column not in dates and samples[column]]
    titled.sort(key=lambda column: not re.search("^(time|t|zeit)$|elapsed|stamp|total", column.key))
    elapsed = [column for column in titled if _time_unit(column) and len(set(samples[column])) > 1]
    if stamped and (_is_titled_as_time(stamped[0]) or not elapsed):
        return stamped[:1]
    if days and clocks:
        return [days[0], clocks[0], *am_pm[:1]]
    if all(calendar[:4]):
        return list(filter(None, calendar))
    if elapsed or clocks:
        return elapsed[:1] or [clocks[0], *am_pm[:1]]
    # Keep an unreadable time column, so that its bad row is reported and the date is never used alone.
    beside = [column for column in titled if column.key in ("time", "zeit", "uhrzeit", "heure")]
    return [days[0], *beside[:1]] if days else titled[:1]


def temperature_column(table: Table, times: list[Column], phase: Phase, warn: Callable[[str], object]) -> Column:
    """Return the column that the phase names, or else the only one that holds a measured temperature."""
    if phase.column is not None:
        return column_given(table, phase.column)
    others = [column for column in table.columns if all(column.index != time.index for time in times)]
    numeric = [column for column in others if any(map(is_number, _sample(table, column)))]
    with_unit = [column for column in numeric if _stated_unit(column) or _unit_in_cells(table, column)]
    named = [column for column in numeric if _TEMPERATURE_WORDS.search(column.key)]
    named = [column for column in named if column in with_unit or not unit_named(column.unit)]
    values = [column for column in numeric if re.search(r"value|wert|reading|^(pv|actual|ist)\d*$", column.key)]
    measured = [column for column in numeric if not _is_not_measured(column)]
    for found in ([column for column in with_unit if column in named], with_unit, named, values):
        if found := [column for column in found if column in measured]:
            break
    else:
        found = with_unit or named or [column for column in measured if len(others) == 1]
    # One reading may be given in both °C and °F.
    if len(found) == 2 and found[0].key == found[1].key and len(set(filter(None, map(_stated_unit, found)))) == 2:
        found, measured = found[:1], [column for column in measured if column != found[1]]
    if len(found) > 1:
        raise ValueError(f"{_listed(found):.400} could each be the temperature; name one as column")
    if not found:
        if not has_header(table):
            first = ", ".join(f"{table.rows[0][column.index]:.20} ({column.index + 1})" for column in numeric)
            raise ValueError(
                f"the file has no header, and starts with the numbers {first:.400}; give the temperature's place as "
                'column, and unit = "C", "F" or "K"'
            )
        if titled := [column for column in others if _stated_unit(column) or _TEMPERATURE_WORDS.search(column.key)]:
            return titled[0]
        raise ValueError(f"none of {_listed(table.columns):.400} is known as a temperature; name one as column")
    if _is_not_measured(found[0]):
        warn(f"is read from {found[0].title!r}, which seems not to be a measured temperature. Name one as column.")
    elif rivals := [column for column in measured if column != found[0] and column in with_unit + named]:
        warn(f"is read from {found[0].title!r}, but also has {_listed(rivals):.200}. Name the part's as column.")
    return found[0]


def temperature_units(table: Table, column: Column, phase: Phase) -> list[Unit | None]:
    """Return each row's unit, from the header, the cell, a unit column or the phase. None if not a temperature."""
    stated, given = _stated_unit(column), temperature_unit_named(phase.unit or "")
    # The last letter of "Probe C" or "Type K" need not be a unit.
    if given and re.search(r" [cfk]$", column.title.lower()) and not re.search("deg|°", column.title.lower()):
        stated = None
    if not stated and not given and (other := unit_named(column.unit)):
        raise ValueError(f"column {column.title!r} is in {other.name}, which is no temperature")
    beside = [other for other in table.columns if re.search("unit|einheit|scale", other.key) and _sample(table, other)]
    beside.sort(key=lambda other: (abs(other.index - column.index), -other.index))
    cells = [re.sub(r"^[-+−–\d.,' ]+([eE][-+]?\d+)?", "", cell) for cell in table.texts(column)]
    if beside and not stated and not any(cells):
        cells = table.texts(beside[0])
    known = {cell: temperature_unit_named(cell) for cell in set(cells)}
    for unit in (stated, *known.values()):
        if unit and (expected := stated or given) and (unit != expected or (given and unit != given)):
            source = f"unit is {phase.unit!r}" if given and unit != given else f"its header says {expected.name}"
            raise ValueError(f"column {column.title!r} is in {unit.name}, but {source}")
    if units := set(filter(None, known.values())):
        usual = stated or given or units.pop()
        if not (stated or given) and units and "" in known:
            raise ValueError(f"column {column.title!r} has values in several units, and some in none")
        return [known[cell] if cell else usual for cell in cells]
    if not (stated or given):
        raise ValueError(
            f'column {column.title!r} needs the unit of a temperature in its header, such as "(°C)"; or give '
            'unit = "C", "F" or "K"'
        )
    return [stated or given] * len(cells)


def _stated_unit(column: Column) -> Unit | None:
    """The unit anywhere in a title: "Temp (°C) probe 7", "#1:oC", "TempF" or "Celsius"."""
    title = column.title
    spellings = [
        column.unit,
        *re.findall(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]", title),
        *re.findall(r"(?i)(?:[°º˚*\ufffd]|(?<![a-z])deg(?:rees?)?[._]?|[:/_ ]o) ?([cfk])(?![a-z])", title),
        *re.findall(r"(?i)[℃℉]|celsius|fahrenheit|kelvin", title),
        *re.findall(r"(?i:temp(?:erature)?)(?:_?[Dd]eg)?_?([CF]|(?<=_)[cf])(?![a-z])|_([CFcf])$", title),
    ]
    return next(filter(None, (temperature_unit_named("".join(spelling)) for spelling in spellings)), None)


def _unit_in_cells(table: Table, column: Column) -> bool:
    return any(temperature_unit_named(cell.lstrip("+-0123456789., ")) for cell in _sample(table, column))


def _time_unit(column: Column) -> Unit | None:
    """The unit of an elapsed time, which may be all of its title: "Minutes"."""
    spellings = ("days" if column.unit == "d" else column.unit, column.key if len(column.key) > 3 else "")
    if re.search(r"[ _/]ms$|^millis$", column.title.lower()) and not column.unit:
        return unit_named("ms")
    return next((unit for unit in map(unit_named, spellings) if unit and unit.kind == "time"), None)


def _is_titled_as_time(column: Column) -> bool:
    return bool((_TIME_WORDS.search(column.key) or _time_unit(column)) and not _stated_unit(column))


def _is_not_measured(column: Column) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", column.title).lower()
    return bool(_NOT_MEASURED.search(words))


def _titled(columns: list[Column], name: str) -> list[Column]:
    """The columns whose title matches ``name``: in full, or else without its unit, or else as a prefix."""
    key = key_of(name)
    return (
        [column for column in columns if key_of(column.title) == key]
        or [column for column in columns if column.key == key]
        or [
            column
            for column in columns
            if re.match(rf"{re.escape(name.lower())}(?![\w])", column.title.lower()) and not name.isdecimal()
        ]
    )


def _sample(table: Table, column: Column) -> list[str]:
    """A sample of a column's non-empty cells: the first ones, and others spread evenly over the rest."""
    cells = [row[column.index] for row in table.rows if row[column.index]]
    return cells[:_SAMPLE_ROWS] + cells[_SAMPLE_ROWS :: max(len(cells) // _SAMPLE_ROWS, 1)]


def _mostly(holds: Callable[[str], bool], cells: list[str]) -> bool:
    return 2 * sum(map(holds, cells)) > len(cells)


def _listed(columns: list[Column]) -> str:
    return ", ".join(f"{column.title!r} ({column.index + 1})" for column in columns if column.title)
