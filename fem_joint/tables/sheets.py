"""A file as grids of text: one for each sheet of a workbook, or for each separator that a text file may have."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .text import HALF_WIDTH, decode
from .workbook import Merge, sheets_of


@dataclass(frozen=True)
class Grid:
    """The cells of one sheet, or of a text file split by one separator.

    ``rows`` are (number in the file, cells), read as they are asked for. A text file's ``sheet`` is None.
    ``merges`` gives the merged ranges that cover the row which was read last.
    """

    rows: Iterator[tuple[int, list[str]]]
    sheet: str | None = None
    separator: str | None = None
    ends_mid_line: bool = False
    merges: Callable[[], list[Merge]] = list


def grids_of(raw: bytes) -> list[Grid]:
    """Return the grids that a file may hold, judged by its content, since exporters call tab-separated text ".xls"."""
    if raw.startswith(b"PK\x03\x04"):
        return [Grid(sheet.rows(), sheet.title, merges=sheet.merges) for sheet in sheets_of(raw)]
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old or encrypted Excel file; save it as .xlsx or .csv, with no password")
    text = decode(raw).rstrip("\0")
    if "\0" in text:
        raise ValueError("this is not a table; give a CSV, TSV or xlsx file")
    declared = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    # Titles contain spaces, so a space is tried as the separator only if no other appears.
    has_separator = re.search(r"[\t;|]|,\D|\D,", text.rstrip().rpartition("\n")[2])
    separators = declared[1] if declared else "\t;,|" if has_separator else "\t;,| "
    return [Grid(_split(text, separator), None, separator, not text.endswith("\n")) for separator in separators]


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    # A comment may hold a lone quote, which would swallow the rows after it.
    text = re.sub(r"(?m)^(#|//).*", lambda found: found[0] if found[0].count('"') % 2 == 0 else "", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line, swallowed_row = 1, re.compile(rf"\n(?=.*\d)(.*?{re.escape(separator)}){{2}}")
    try:
        for cells in reader:
            if separator != " " and any(swallowed_row.search(cell) for cell in cells if "\n" in cell):
                raise ValueError(f"row {line} has a quote that is not closed, and so swallows the rows after it")
            yield line, [cell.translate(HALF_WIDTH).strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"row {line} cannot be split into cells ({error}); look for an unclosed quote") from None
