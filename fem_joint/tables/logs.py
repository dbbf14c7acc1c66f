"""Finding the readings in a logger's file, whatever stands above, between and beside them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from .header import Column
from .numbers import UncalculatedFormula
from .reading import grids_in, refuse_several_sheets, table_under
from .sheets import Grid
from .stamps import is_clock, is_date, stamp_of
from .table import Table
from .units import temperature_unit_named, unit_named
from .workbook import HEAD_ROWS, MAX_COLUMNS, Merge

MAX_LOG_ROWS = 1_000_000
# The search for a known header stops after this many cells of text.
_MAX_TITLE_CELLS = 100_000
_MAX_HEADER_ROWS = 4
_NUMBER = re.compile(r"'?[-+−–]? ?[.,]?\d[\d.,]*([eE][-+]?\d+)? ?([^\d\s]{0,4}|deg ?[CF])")
_COLUMN_NUMBER = "column {}"


class _Row(NamedTuple):
    line: int
    cells: list[str]
    merges: list[Merge]


class _Start(NamedTuple):
    """Where a grid's readings start. Of several, the one with the highest ``rank`` is read."""

    rank: tuple[bool, bool, bool]
    row: int
    columns: list[Column]


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with or without a unit after it."""
    return bool(_NUMBER.fullmatch(cell))


def has_header(table: Table) -> bool:
    return not _is_numbered(table.columns)


def _is_numbered(columns: list[Column]) -> bool:
    return all(column.title == _COLUMN_NUMBER.format(column.index + 1) for column in columns)


def read_log_table(
    path: Path, is_header: Callable[[list[Column]], bool], sheet: str | None, decimal: str | None
) -> Table:
    """Read the table in a logger's file.

    A header that ``is_header`` knows is preferred. Otherwise it is the row of words above the first readings, and if
    there is none the columns are titled "column 1" and so on.
    """
    found: list[tuple[_Start, Grid, list[_Row]]] = []
    faults, is_empty = [], True
    for grid in grids_in(path, sheet):
        try:
            head = [_Row(*row, list(grid.merges())) for row in islice(grid.rows, HEAD_ROWS) if any(row[1])]
        except ValueError as error:
            # A wrong separator may fail where the right one does not.
            faults.append(error)
            continue
        is_empty = is_empty and not head
        if grid.separator == " ":
            # The comment mark in front of a header is not a column.
            head = [row._replace(cells=row.cells[1:]) if _is_commented_header(row.cells) else row for row in head]
        if start := _named_start(head, is_header):
            found.append((start, grid, head))
            if all(start.rank) and grid.sheet is None:
                break
    if faults and not any(start.rank[1] for start, _, _ in found):
        raise faults[0]
    if not found:
        raise ValueError("the file is empty" if is_empty else "it has no rows with a time and a temperature")
    best_rank = max(start.rank for start, _, _ in found)
    best = [entry for entry in found if entry[0].rank == best_rank]
    refuse_several_sheets([grid for _, grid, _ in best if grid.sheet])
    start, grid, head = best[0]
    for row in head[max(start.row - _MAX_HEADER_ROWS, 0) : start.row]:
        if formula := next((cell for cell in row.cells if isinstance(cell, UncalculatedFormula)), None):
            raise formula.refusal()
    return table_under(_resumed(grid, head, start), start.columns, decimal, MAX_LOG_ROWS)


def _is_commented_header(cells: list[str]) -> bool:
    return cells[0] in ("#", "%") and any(cells[1:]) and not any(map(is_number, cells))


def _is_dated(cells: list[str]) -> bool:
    return any(len(cell) > 5 and is_date(stamp_of(cell)) for cell in cells[:8])


def _is_reading(cells: list[str]) -> bool:
    """Whether a row has a time and a number, or two numbers. A setting such as "Interval, 60, 5" has its name first."""
    numbers = sum(map(is_number, filter(None, cells)))
    if numbers and (_is_dated(cells) or any(map(is_clock, cells[:4]))):
        return True
    return numbers > 1 and next(filter(None, cells))[0] in "0123456789+-.'"


def _named_start(head: list[_Row], is_header: Callable[[list[Column]], bool]) -> _Start | None:
    """Find the first known header with readings under it (a summary may have the same titles), or else any start."""
    starts: list[tuple[int, int, list[Column]]] = []
    searched = 0
    for index, (_, cells, _) in enumerate(head):
        if searched > _MAX_TITLE_CELLS:
            break
        filled = list(filter(None, cells))
        is_data = _is_dated(cells) or any(map(is_clock, filled)) or all(map(is_number, filled))
        if len(cells) > 1 and not is_data and not (starts and _is_units_of(starts[-1][2], cells)):
            first, columns = _header_at(head, index)
            searched += len(columns)
            if is_header(columns):
                starts.append((index, first, columns))
    ends = [*(index for index, _, _ in starts[1:]), len(head)]
    # An appended download repeats the header, perhaps after a reading or two.
    if all(columns == starts[0][2] for _, _, columns in starts):
        ends = [len(head)] * len(starts)
    is_reading = cache(lambda index: _is_reading(head[index].cells))
    for (_, first, columns), end in zip(starts, ends, strict=False):
        if sum(map(is_reading, range(first, min(end, first + 50)))) >= 3:
            return _Start((True, True, True), first, columns)
    unnamed = _unnamed_start(head)
    if starts and (unnamed is None or (_is_numbered(unnamed.columns) and starts[-1][1] <= unnamed.row)):
        return _Start((unnamed is not None, True, False), *starts[-1][1:])
    return unnamed


def _is_units_of(columns: list[Column], cells: list[str]) -> bool:
    """Whether this row gave those columns their units. It may pass for a header itself: "No., Time, degC"."""
    return any(
        cell == column.unit and temperature_unit_named(cell) for column, cell in zip(columns, cells, strict=False)
    )


def _header_at(head: list[_Row], index: int) -> tuple[int, list[Column]]:
    """Return the row after a header, and its columns. Rows of words under the titles add units or more words."""
    titles = head[index].cells[:MAX_COLUMNS]
    units, first = [""] * len(titles), index + 1
    for row in head[first : index + _MAX_HEADER_ROWS]:
        cells = row.cells[:MAX_COLUMNS]
        if row.cells == head[index].cells or any(re.match(r"[-+.,]?\d", cell) for cell in cells) or _is_dated(cells):
            break
        width = max(len(titles), len(cells))
        titles, units, cells = (texts + [""] * (width - len(texts)) for texts in (titles, units, cells))
        bare = [cell.strip("()[] ") for cell in cells]
        if any(temperature_unit_named(cell) or unit_named(cell) for cell in bare):
            units = [unit or cell for unit, cell in zip(units, bare, strict=True)]
        elif any(cells[1:]) and not any(units):
            # A title that is merged across, such as "Temperature" over "Set" and "Actual", belongs to each.
            for at in range(1, len(titles)):
                titles[at] = titles[at] or (titles[at - 1] if cells[at] and cells[at - 1] else "")
            titles = [title if cell == title else f"{title} {cell}" for title, cell in zip(titles, cells, strict=True)]
        first += 1
    columns = [Column.titled(*title) for title in enumerate(titles)]
    return first, [
        replace(column, unit=unit) if unit and not unit_named(column.unit) else column
        for column, unit in zip(columns, units, strict=True)
    ]


def _unnamed_start(head: list[_Row]) -> _Start | None:
    """Find the first three consecutive readings, dated ones if there are any, and the header above them."""
    is_reading = [_is_reading(row.cells) for row in head]
    runs = [index for index in range(len(head) - 2) if all(is_reading[index : index + 3])]
    if not runs:
        return None
    dated = next((index for index in runs if _is_dated(head[index + 2].cells)), None)
    first = runs[0] if dated is None else dated
    while dated is not None and not _is_dated(head[first].cells):
        first += 1
    # Events and notes may stand among the first readings.
    for index in reversed(range(max(first - 10, 0), first)):
        if (
            is_reading[index]
            and len(head[index].cells) >= len(head[first].cells)
            and (dated is None or _is_dated(head[index].cells))
        ):
            first = index
    width = min(
        max(at for at, cell in enumerate(row.cells) if cell) + 1
        for row in head[first : first + 9]
        if _is_reading(row.cells)
    )
    header = None
    for index in reversed(range(max(first - _MAX_HEADER_ROWS, 0), first)):
        cells = head[index].cells
        words = [cell for cell in cells if cell and not is_number(cell)]
        if not _is_dated(cells) and len(cells) >= width and len(words) >= min(2, width - 1):
            header = index
            if cells[0] and not any(temperature_unit_named(cell.strip("()[] ")) for cell in cells):
                break
    if header is not None:
        return _Start((True, False, dated is not None), *_header_at(head, header))
    count = min(max(len(row.cells) for row in head[first:]), MAX_COLUMNS)
    columns = [Column(index, _COLUMN_NUMBER.format(index + 1), f"column{index + 1}", "") for index in range(count)]
    return _Start((True, False, dated is not None), first, columns)


def _resumed(grid: Grid, head: list[_Row], start: _Start) -> Grid:
    """Return the grid from its first reading on, with its rows fitted to the header."""
    merges = head[start.row - 1].merges if start.row else []

    def rows() -> Iterator[tuple[int, list[str]]]:
        nonlocal merges
        for row in chain(head[start.row :], (_Row(*row, grid.merges()) for row in grid.rows)):
            merges = row.merges
            is_too_long = any(row.cells[len(start.columns) :])
            yield row.line, _shortened(row.cells, start.columns, grid.separator) if is_too_long else row.cells

    return replace(grid, rows=rows(), merges=lambda: merges)


def _shortened(cells: list[str], columns: list[Column], separator: str | None) -> list[str]:
    """Fit a row with more cells than titles, where that is safe. Numbers split at decimal commas must be refused."""
    width, keys = len(columns), [column.key for column in columns]
    timed = [index for index, key in enumerate(keys) if re.search("time|stamp|zeit", key)]
    if len(timed) == 1 and is_clock(cells[timed[0] + 1]) and _is_dated([cells[timed[0]]]):
        # The separator has also split the date from its time.
        cells = [*cells[: timed[0]], " ".join(cells[timed[0] : timed[0] + 2]), *cells[timed[0] + 2 :]]
    if len(cells) == width or separator == " ":
        return cells
    if keys[-2:] == ["unit", "value"] and len(cells) == width + 1 and all(map(is_number, cells[-2:])):
        # An iButton writes its decimal comma unquoted, and nothing follows the value.
        return [*cells[:-2], ".".join(cells[-2:])]
    is_note_beside = not is_number(cells[width]) and (separator != "," or not cells[width] or not cells[width - 1])
    return cells[:width] if is_note_beside else cells
