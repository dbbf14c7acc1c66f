"""A report that is laid out like the array, with each ball's void area in its own cell."""

import re
from pathlib import Path

from ...case.xray import Xray
from ...tables import Column, Table, read_table, unit_named


def read_ball_map(path: Path, xray: Xray) -> Table:
    """Read a map of the array as a table of row, column and void area. An empty cell gives no row.

    Raises NoHeader if the file holds no such map.
    """
    table = read_table(path, _is_header, "", xray.sheet, xray.decimal)
    corner, *lines = _titled(table.columns)
    cells = [
        (line, [label, column.title, cell])
        for column in lines
        for line, label, cell in zip(table.lines, table.texts(corner), table.texts(column), strict=True)
        if cell.lower() not in ("", "-", "–", "n/a", "na", "nan", "x")
    ]
    cells.sort(key=lambda cell: cell[0])
    unit = corner.unit or (corner.title if unit_named(corner.title) else "")
    columns = [Column.titled(0, "row"), Column.titled(1, "column"), Column(2, "void area", "totalvoid", unit)]
    rows, numbers = [row for _, row in cells], [line for line, _ in cells]
    return Table(columns, rows, numbers, table.decimal, table.usual_decimal, table.summary_lines)


def _titled(columns: list[Column]) -> list[Column]:
    """The column of row labels, which may have no title, and the columns of values after it."""
    labelled = [column for column in columns if re.fullmatch(r"\d{1,3}(\.0)?|[A-Z]{1,2}", column.title)]
    return [columns[labelled[0].index - 1], *labelled] if labelled and labelled[0].index else []


def _is_header(columns: list[Column]) -> bool:
    """Whether a row holds a corner cell, and then the numbers or the letters of the array's lines in order."""
    if len(titled := _titled(columns)) < 3 or titled[0].title[:1].isdigit():
        return False
    titles = [column.title.removesuffix(".0") for column in titled[1:]]
    in_order = sorted(set(titles), key=lambda title: (len(title), title))
    is_one_kind = len({title.isdigit() for title in titles}) == 1
    return is_one_kind and in_order[0] in ("0", "1", "01", "A") and titles in (in_order, in_order[::-1])
