"""Finding the header in a file, and the rows under it."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import compress, count, islice
from pathlib import Path

from ..runtime.parallel import until_cancelled
from .header import Column, key_of
from .numbers import UncalculatedFormula
from .sheets import Grid, grids_of
from .table import Table
from .text import read_bytes
from .units import unit_named
from .workbook import MAX_COLUMNS

MAX_FILE_MB = 50
MAX_ROWS = 200_000
# Rows times columns. A text file within the size limit exceeds this only if its rows are far shorter than its header.
MAX_CELLS = 50_000_000
_MAX_TITLE_ROWS = 200
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "median", "sd", "min", "max", "minimum", "maximum"}


class NoHeader(ValueError):
    """A file that can be read, but has no row that names the columns which are wanted."""


def read_table(
    path: Path,
    is_header: Callable[[list[Column]], bool],
    wanted: str,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Table:
    """Read a CSV, TSV or xlsx file from its first row that ``is_header``. ``wanted`` describes that row to the user."""
    found: list[tuple[Grid, list[Column]]] = []
    likeliest: list[str] = []
    is_empty = True
    for grid in grids_in(path, sheet):
        for _, cells in islice(grid.rows, _MAX_TITLE_ROWS):
            if not any(cells):
                continue
            is_empty, cells_in_reach = False, cells[:MAX_COLUMNS]
            if is_header(_columns(cells_in_reach[: width_in_use(cells_in_reach)])):
                if formula := next((cell for cell in cells if isinstance(cell, UncalculatedFormula)), None):
                    raise formula.refusal()
                found.append((grid, _columns(cells_in_reach)))
                break
            titles = [cell for cell in filter(None, cells) if re.match(r"[^\W\d]", cell)]
            if len(titles) > len(likeliest) and (grid.separator != " " or not likeliest):
                likeliest = titles
        if found and grid.sheet is None:
            break
    if not found:
        if likeliest:
            seen = f"The likeliest header has {', '.join(map(repr, likeliest)):.400}"
        else:
            seen = "The file is empty" if is_empty else "The file has no header; add a first row that names them"
        raise NoHeader(f"no row names the columns that are needed: {wanted}. {seen}")
    refuse_several_sheets([grid for grid, _ in found])
    return table_under(*found[0], decimal)


def _columns(titles: list[str]) -> list[Column]:
    return [Column.titled(*title) for title in enumerate(titles)]


def width_in_use(cells: list[str]) -> int:
    """A row's length with at most one empty cell at its end. A formatted empty cell may lie far to the right."""
    return min(max(compress(count(), cells), default=-1) + 2, len(cells))


def grids_in(path: Path, sheet: str | None) -> list[Grid]:
    """Return the grids that a file may hold, or only that of the named sheet."""
    grids = grids_of(read_bytes(path, MAX_FILE_MB))
    if sheet is not None:
        names = ", ".join(repr(grid.sheet) for grid in grids if grid.sheet)
        if not (grids := [grid for grid in grids if grid.sheet and key_of(grid.sheet) == key_of(sheet)]):
            raise ValueError(f"there is no sheet {sheet!r}; the file has {names or 'no sheets'}")
    return grids


def refuse_several_sheets(fitting: list[Grid]) -> None:
    if len(fitting) > 1:
        raise ValueError(f"the sheets {', '.join(repr(grid.sheet) for grid in fitting)} all fit; name one as sheet")


def table_under(grid: Grid, columns: list[Column], decimal: str | None, max_rows: int | None = None) -> Table:
    """Collect the rows under the header, leaving out comments, repeated headers and rows of totals."""
    titles, max_rows = _trimmed([column.title for column in columns]), max_rows or MAX_ROWS
    columns = list(columns)
    rows: list[list[str]] = []
    lines, summary_lines, short_lines = [], [], []
    header_merges = set(grid.merges())
    width = width_in_use([column.title or column.unit for column in columns])
    for line, cells in until_cancelled(grid.rows):
        if not any(cells):
            continue
        for merge in grid.merges():
            cells += [""] * (len(columns) - len(cells))
            # A title merged downward is not a value. A value merged across applies to each titled column.
            if merge in header_merges:
                cells[merge.columns.start : merge.columns.start + 1] = [""]
            elif cells.count("") < len(cells) - 1:
                for column in columns[merge.columns.start : merge.columns.stop]:
                    cells[column.index] = merge.text if column.title else cells[column.index]
        if (
            not any(cell.strip("-=`") for cell in cells)
            or _is_comment(cells)
            or (" ".join(cells[0].split()) == columns[0].title and _trimmed(cells) == titles)
        ):
            continue
        if any(cells[len(columns) :]):
            hint = "; if its commas are decimal, save it with semicolons or tabs" if grid.separator == "," else ""
            raise ValueError(f"row {line} has more cells than the {len(columns)} of the header{hint}")
        if len(cells) < len(columns):
            short_lines.append(line)
        if width < len(columns) and any(cells[width - 1 :]):
            width = min(width_in_use([*cells, ""]), len(columns))
        cells = (cells[:width] + [""] * width)[:width]
        if not rows and _is_row_of_units(cells):
            for at in compress(count(), cells):
                columns[at] = replace(columns[at], unit=columns[at].unit or cells[at].strip("()[] "))
        elif any(key_of(cell) in _SUMMARIES for cell in cells[:2]):
            summary_lines.append(line)
        else:
            rows.append(cells)
            lines.append(line)
        if len(rows) > max_rows:
            raise ValueError(f"the table is past the limit of {max_rows:,} rows")
        if len(rows) * width > MAX_CELLS:
            raise ValueError(
                f"the table is past the limit of {MAX_CELLS:,} cells; remove the columns that are not used"
            )
    for row in rows:
        row += [""] * (width - len(row))
    if grid.ends_mid_line and lines and short_lines == lines[-1:]:
        raise ValueError(f"row {lines[-1]} lacks cells and a line end, so the file seems to be cut short")
    # Locales that separate by semicolons use the point for thousands. A quoted "1,234" can be read either way.
    has_commas = any("," in cell and cell[-1].isdigit() for row in rows for cell in filter(None, row))
    usual_decimal = None if grid.separator == ";" or has_commas else "."
    return Table(columns[:width], rows, lines, decimal, usual_decimal, summary_lines)


def _trimmed(cells: list[str]) -> list[str]:
    """Return a row with single spaces, and without the empty cells at its end."""
    cells = [" ".join(cell.split()) for cell in cells[: width_in_use(cells)]]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_comment(cells: list[str]) -> bool:
    """Tell a comment from a numbered row such as "#12,0.1", or a spreadsheet's error such as "#N/A"."""
    return bool(re.match(r"//|#(?! ?\d|N/A|[A-Z/0]+[!?])", cells[0]))


def _is_row_of_units(cells: list[str]) -> bool:
    has_numbers = any(re.match(r"[-+.,]?\d", cell) for cell in filter(None, cells))
    return not has_numbers and any(unit_named(cell.strip("()[] ")) for cell in filter(None, cells))
