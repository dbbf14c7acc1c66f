"""A reader of life-test data, in the table layouts that people and statistics programs use."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..schema import suggest
from ..tables import Column, NoHeader, Table, column_named, key_of, read_table
from ..wording import first_few

# Column titles are listed as `key_of` normalizes them, in order of preference. These hold the life.
_LIFE = (
    "cycles cycle cyclestofailure failurecycle life hours time failurecycles lifetime lives nf ctf ttf timetofailure "
    "failuretime stateendtime timefailed timetofors zyklen lebensdauer kilocycles duration days t"
)
# Titles of a status column in which 1 marks a failure.
_FAILED = "failed fail failure status state event statefors conditionfors fs fors observed ausgefallen"
# Titles of a status column in which 1 marks a survivor.
_CENSORED = "censored suspended suspension rightcensored survived runout zensiert"
# JMP marks a censored unit with 1, and Minitab by default with 0.
_CENSORED_EITHER_WAY = "censor cens censoring censorcode censoringindicator"
_STATUS = f"{_FAILED} {_CENSORED} {_CENSORED_EITHER_WAY} result outcome"
# Titles of a column that counts failures or lists their lives.
_FAILURES = "failures failed numberfailed nfailed nofailed numberoffailures failuretimes fail"
# The same for survivors.
_SURVIVORS = "suspensions survivors suspended censored rightcensored numbercensored ncensored numbersuspended removed"
# Titles of the number of units in a row.
_COUNT = (
    "count quantity qty counts freq frequency frequencies numberinstate numberingroup numberofunits noofunits nunits "
    "numunits unitcount numberofsamples numberofparts multiplicity weight weights anzahl häufigkeit"
)
# Titles that may mean either a number of units or a serial number.
_COUNT_OR_SERIAL = "n number num no units samples parts devices pcs"
# Titles of the last inspection that a unit passed.
_LAST_GOOD = "lastgood lastgoodcycles lastgoodcycle lastok lastpassed lastinspection lastinspected"
# Titles of the start and the end of a censoring interval.
_STARTS, _ENDS = (
    " ".join(
        f"{word} {word}time {word}cycles {word}cycle {word}bound interval{word} time{word}" for word in words.split()
    )
    for words in ("start lower left from", "end upper right to")
)
# Titles that suggest several test groups in one table.
_GROUP_WORDS = re.compile(r"group|leg$|subset|alloy|solder|package|condition|profile|lot$|batch|mode$|temp|stress")

_YES, _NO = "1 true yes y x wahr ja vrai oui", "0 false no n falsch nein faux non"
_FAILED_WORDS = "failed fail fails failure open exact dead broken cracked ausfall ausgefallen defekt"
_WORKING_WORDS = (
    "s c censored suspended survived working ok pass passed p suspension suspend susp survivor right rightcensored "
    "running runout intact alive good nofailure nofail notfailed dnf removed zensiert intakt"
)
_LEFT_CENSORED = ("left", "leftcensored")
_INTERVAL_CENSORED = ("interval", "intervalcensored")
# As in ">3000" or "3000+".
_SURVIVOR_MARK = re.compile(r"^[>≥]=? *|(?<! ) *+\+$")
# Cells that leave an interval open-ended, which marks a survivor.
_NO_END = ("", "*", "-", "inf", "infinity", "∞", "na", "n/a", "nan")
_MAX_UNITS = 1_000_000


class TestedLives(NamedTuple):
    """The lives in a test, as (units,) arrays for `fit_lives`, and what was assumed in reading them."""

    cycles: np.ndarray
    failed: np.ndarray
    last_good: np.ndarray
    warnings: list[str]


class LifeColumns(NamedTuple):
    """The titles that the user gave for the columns, and the status that marks a failure."""

    life_column: str | None = None
    status_column: str | None = None
    count_column: str | None = None
    failed_if: str | None = None


def read_lives(path: Path, sheet: str | None, decimal: str | None, given: LifeColumns | None = None) -> TestedLives:
    """Read a table of life-test data.

    It has a row for each unit or group, or counts at each inspection, or one column of failures and one of survivors.
    """
    given = given or LifeColumns()
    table = _read(path, sheet, decimal, given)
    if not table.rows:
        raise ValueError("it has no rows under its header")
    warnings = [f"Taken as totals, not as units: rows {first_few(table.summary_lines)}."] if table.summary_lines else []
    life = _life_column(table.columns, given)
    failures, survivors = (column_named(table.columns, keys) for keys in (_FAILURES, _SURVIVORS))
    if life is None:
        assert failures
        lists = [_lives(table, column, blanks=True) if column else np.empty(0) for column in (failures, survivors)]
        cycles, failed = np.concatenate(lists), np.repeat([True, False], list(map(len, lists)))
        last_good, counts = np.full(len(cycles), np.nan), ~np.isnan(cycles)
        warnings += _unused_columns(table, [failures, survivors], has_counts=False)
    elif failures and not given.status_column and _holds_counts(table, failures, survivors):
        counted = [_counts(table, column, blanks=True) for column in filter(None, (failures, survivors))]
        cycles, last_good = (np.tile(values, len(counted)) for values in _inspections(table, life)[:2])
        failed, counts = np.arange(len(cycles)) < len(table.rows), np.concatenate(counted)
        warnings.append(
            f"{failures.title!r} is taken as the number of new failures in each row, not as a running total."
            + ("" if survivors else " No survivors are listed; if there were any, count them under 'suspended'.")
        )
    else:
        cycles, last_good, is_open_ended = _inspections(table, life)
        status = _status_column(table, life, given, has_marks=bool(is_open_ended.any()))
        failed = _failed(table, status, given.failed_if, last_good) if status else ~is_open_ended
        table.refuse(life, failed & is_open_ended, "marks a survivor, but its status is a failure")
        table.refuse(life, failed & (cycles == 0), "must be above 0; leave out a unit that never worked")
        count = _count_column(table, life, given)
        counts = _counts(table, count) if count else np.ones(len(cycles))
        if not status and not is_open_ended.any():
            warnings.append(
                "The table has no status, so every unit is taken to have failed. If some survived the test, add "
                "them with failed = 0: without them the life comes out too short."
            )
        used = [life, status, count, _last_good_column(table.columns)]
        warnings += _unused_columns(table, used, has_counts=count is not None)
    cycles, failed, last_good = (np.repeat(values, counts.astype(int)) for values in (cycles, failed, last_good))
    return TestedLives(cycles, failed, last_good, warnings)


def _read(path: Path, sheet: str | None, decimal: str | None, given: LifeColumns) -> Table:
    """Read the table, trying the strictest test for its header first, since a caption may mention cycles too."""

    def has_status(columns: list[Column]) -> bool:
        return bool(column_named(columns, f"{_STATUS} {_FAILURES}"))

    def count_of_titles(columns: list[Column]) -> int:
        """The number of titles, or 0 for a setting such as "Cycles: 1000" or a row read with the wrong separator."""
        titles = [column.title for column in columns if column.title]
        is_setting = any(re.match(r"[-+.]?\d|.*:$", title) for title in titles)
        return 0 if is_setting or (len(titles) == 1 and re.search("[,;|]", titles[0])) else len(titles)

    def has_known_life(columns: list[Column]) -> bool:
        return bool(_titled(columns, given.life_column) if given.life_column else column_named(columns, _LIFE))

    def has_any_life(columns: list[Column]) -> bool:
        has_two_lists = column_named(columns, _FAILURES) and column_named(columns, _SURVIVORS)
        return count_of_titles(columns) > 1 and bool(
            _life_column(columns, given) or (has_two_lists and not given.life_column)
        )

    headers: list[Callable[[list[Column]], bool]] = [
        lambda columns: has_known_life(columns) and has_status(columns),
        lambda columns: has_any_life(columns) and has_status(columns),
        lambda columns: count_of_titles(columns) > 1 and has_known_life(columns),
        has_any_life,
        lambda columns: count_of_titles(columns) == 1 and has_known_life(columns),
    ]
    wanted = given.life_column or "cycles, and failed (1 or 0) if some survived; --life-column names another"
    for is_header in headers[:-1]:
        with suppress(NoHeader):
            return read_table(path, is_header, wanted, sheet, decimal)
    return read_table(path, headers[-1], wanted, sheet, decimal)


def _titled(columns: list[Column], title: str) -> Column | None:
    return next((column for column in columns if key_of(title) in (key_of(column.title), column.key)), None)


def _given_column(table: Table, title: str) -> Column:
    if column := _titled(table.columns, title):
        return column
    raise ValueError(f"there is no column {title!r}. {suggest(title, [column.title for column in table.columns])}")


def _life_column(columns: list[Column], given: LifeColumns) -> Column | None:
    if given.life_column:
        return _titled(columns, given.life_column)
    end = column_named(columns, _ENDS) if column_named(columns, _STARTS) else None
    counting = [
        column for column in columns if re.search("cycles|zyklen|fail.*cycle|cycle.*fail", key_of(column.title))
    ]
    counting = [column for column in counting if column.key not in _LAST_GOOD.split()]
    known = column_named(columns, _LIFE)
    # Next to a column such as "Thermal cycles", a duration or a T describes the reading and is not the life.
    if len(counting) == 1 and (known is None or known.key in ("t", "duration", "days")):
        return end or counting[0]
    return known or end


def _last_good_column(columns: list[Column]) -> Column | None:
    is_interval = column_named(columns, _ENDS) and not column_named(columns, _LIFE)
    return column_named(columns, f"{_LAST_GOOD} {_STARTS}" if is_interval else _LAST_GOOD)


def _inspections(table: Table, life: Column) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's cycles, its last good cycles (or NaN), and whether its life is marked as right-censored."""
    start, cells = _last_good_column(table.columns), table.texts(life)
    has_no_end = np.array([start is not None and cell.lower() in _NO_END for cell in cells])
    is_marked = np.array([bool(_SURVIVOR_MARK.search(cell)) for cell in cells])
    rows = [list(row) for row in table.rows]
    for row in np.flatnonzero(has_no_end | is_marked):
        rows[row][life.index] = (
            rows[row][start.index] if start and has_no_end[row] else _SURVIVOR_MARK.sub("", cells[row])
        )
    for texts in rows if start else ():
        assert start
        texts[start.index] = "0" if texts[start.index] == "*" else texts[start.index]
    table = replace(table, rows=rows)
    cycles, last_good = _lives(table, life), np.full(len(rows), np.nan)
    if start:
        last_good = _lives(table, start, blanks=True)
        table.refuse(start, last_good > cycles, f"must be from 0 to the row's {life.title!r}")
        if start.key not in _LAST_GOOD.split():
            # An interval with no start is a failure before the first inspection.
            last_good = np.nan_to_num(last_good)
    return cycles, last_good, has_no_end | is_marked


def _lives(table: Table, column: Column, blanks: bool = False) -> np.ndarray:
    """Read a column of lives. Cycles all written like "1.234" are refused, since the point may mark thousands."""
    values = table.plain(column, blanks)
    with_point = {cell for cell in table.texts(column) if "." in cell and type(cell) is str}
    is_counted = re.search("(?<!kilo)cycle|zyklen|^nf$|^ctf$", key_of(column.title))
    if is_counted and not table.decimal and with_point and all(cell[-4:-3] == "." for cell in with_point):
        wrong = np.array([cell in with_point for cell in table.texts(column)]) & (values < 1000) & (values % 1 != 0)
        table.refuse(column, wrong, 'could be a decimal or thousands; give decimal = "," or "."')
    table.refuse(column, values < 0, "must be above 0; leave out a unit that never worked")
    return values


def _words(table: Table, column: Column) -> list[str]:
    """A column's cells, normalized for comparison. A minus sign is kept, so that -1 differs from 1."""
    cells = (re.sub(r"(?<=\d)[.,]0+$", "", cell) for cell in table.texts(column))
    return [cell if re.match(r"-|\d*[.,]\d", cell) else key_of(cell) for cell in cells]


def _status_column(table: Table, life: Column, given: LifeColumns, has_marks: bool) -> Column | None:
    """Find the status column by its title or its cells. Raises ValueError if a column only might be the status."""
    if given.status_column:
        return _given_column(table, given.status_column)
    if column := column_named(table.columns, _STATUS):
        return column
    plain_words = {*_FAILED_WORDS.split(), *_WORKING_WORDS.split(), *_LEFT_CENSORED, *_INTERVAL_CENSORED, "f"}
    codes = {*_YES.split(), *_NO.split(), "t", "", *plain_words}
    for column in table.columns:
        if column in (life, _last_good_column(table.columns)) or column.key in _COUNT.split():
            continue
        words = set(_words(table, column))
        if words <= plain_words and words & {*_FAILED_WORDS.split(), "f"}:
            return column
        is_flag = (words <= codes and words - {"", "1"}) or (words & plain_words and len(words) <= len(table.rows) / 2)
        is_titled = re.search("fail|cens|stat|susp|surviv", column.key)
        if (is_flag or is_titled or words == {"", "1"}) and not has_marks:
            raise ValueError(
                f"column {column.title!r} may tell which units failed. If so, give --status-column and --failed-if; "
                "if all failed, add a column 'failed' of ones"
            )
    return None


def _failed(table: Table, column: Column, failed_if: str | None, last_good: np.ndarray) -> np.ndarray:
    """Read whether each unit failed, and put 0 in ``last_good`` for one that had failed by the first inspection.

    F means "failed" among F and S, but "false" among T and F.
    """
    words = _words(table, column)
    if failed_if is not None:
        if not (failed := _is_among(words, (failed_if, key_of(failed_if)))).any():
            raise ValueError(f"no row has {failed_if!r} under {column.title!r}, only {first_few(sorted(set(words)))}")
        return failed
    meanings = dict.fromkeys([*_FAILED_WORDS.split(), *_LEFT_CENSORED, *_INTERVAL_CENSORED, "f"], True)
    meanings |= dict.fromkeys(_WORKING_WORDS.split(), False)
    is_flipped = column.key in _CENSORED.split()
    if is_flipped or column.key in _FAILED.split():
        meanings |= dict.fromkeys(_YES.split(), not is_flipped) | dict.fromkeys(_NO.split(), is_flipped)
        meanings |= {"t": not is_flipped, "f": is_flipped} if "t" in words else {}
        reason = "must be 1 if the unit failed, and 0 if not; or give the status of a failure as --failed-if"
    else:
        reason = "could mark a failure or a survivor; give the status of a failure, as in --failed-if 0"
    table.refuse(column, np.array([word not in meanings for word in words]), reason)
    table.refuse(
        column, _is_among(words, _INTERVAL_CENSORED) & np.isnan(last_good), "needs its start, under 'last_good'"
    )
    last_good[_is_among(words, _LEFT_CENSORED)] = 0
    return np.array([meanings[word] for word in words], dtype=bool)


def _is_among(words: list[str], choices: tuple[str, ...]) -> np.ndarray:
    """Like ``np.isin``, but without padding every word in memory to the length of the longest."""
    return np.array([word in choices for word in words], dtype=bool)


def _holds_counts(table: Table, failures: Column, survivors: Column | None) -> bool:
    """Whether the column of failures holds counts. With no column of survivors, "failed" is read as a status."""
    words = [word for column in filter(None, (failures, survivors)) for word in _words(table, column) if word]
    if not all(word.isdecimal() for word in words):
        return False
    if failures.key in _FAILED.split():
        return survivors is not None and not column_named(table.columns, _COUNT) and max(map(int, words), default=0) > 1
    return not column_named(table.columns, _FAILED)


def _count_column(table: Table, life: Column, given: LifeColumns) -> Column | None:
    if given.count_column:
        return _given_column(table, given.count_column)
    # A frequency in hertz or a weight in grams is not a count.
    unitless = [column for column in table.columns if column.unit.lower() in ("", "-", "n", "pcs", "units", "count")]
    unitless = [column for column in unitless if column != life]
    if column := column_named(table.columns, "count quantity qty") or column_named(unitless, _COUNT):
        return column
    titled = (column for column in unitless if column.key in _COUNT_OR_SERIAL.split())
    return next((column for column in titled if _looks_like_counts(_words(table, column))), None)


def _looks_like_counts(words: list[str]) -> bool:
    """Whether these are whole numbers and mostly 1, which tells counts from serial numbers."""
    return all(word.isdecimal() for word in words) and words.count("1") >= max(2, len(words) / 2)


def _counts(table: Table, column: Column, blanks: bool = False) -> np.ndarray:
    counts = np.nan_to_num(table.plain(column, blanks))
    table.refuse(column, (counts < 0) | (counts % 1 != 0), "is no whole number of units")
    table.refuse(column, np.cumsum(counts) > _MAX_UNITS, f"takes the test past {_MAX_UNITS:,} units")
    return counts


def _unused_columns(table: Table, used: list[Column | None], has_counts: bool) -> Iterator[str]:
    """Warn of unused columns that may count the units, or split them into groups with different lives."""
    for column in table.columns:
        if column in used:
            continue
        cells = [row[column.index] for row in table.rows]
        words, names = [cell.removesuffix(".0") for cell in cells], sorted(set(filter(None, cells)))
        are_whole = all(word.isdecimal() for word in words)
        numbers_rows = are_whole and len(names) == len(words) == max(map(int, words)) - min(map(int, words)) + 1
        is_titled = column.key in _COUNT_OR_SERIAL.split() or re.search("count|number|qty|^n?o?of|units", column.key)
        if _GROUP_WORDS.search(column.key) and 1 < len(names) <= len(cells) / 2:
            yield f"The groups {first_few(names):.200} under {column.title!r} are fitted as one."
        elif (
            not has_counts
            and are_whole
            and names != ["1"]
            and not numbers_rows
            and (is_titled or _looks_like_counts(words))
        ):
            yield f"Each row is taken as one unit. If {column.title!r} counts the units, give it as --count-column."
