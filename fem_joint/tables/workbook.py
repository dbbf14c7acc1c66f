"""The sheets of an xlsx workbook as cells of text, as a spreadsheet shows them."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from functools import lru_cache
from itertools import compress, count
from typing import Any, NamedTuple
from xml.etree.ElementTree import iterparse

from ..runtime.host import warnings_ignored
from ..runtime.parallel import until_cancelled
from .numbers import SpreadsheetDuration, SpreadsheetNumber, UncalculatedFormula
from .text import HALF_WIDTH
from .workbook_parts import CheckedArchive, PastLimit

MAX_COLUMNS = 1000
# No reader looks further down for a header.
HEAD_ROWS = 1000
_MAX_UNPACKED_MB = 500
# The text of one sheet's cells: four times what the largest CSV file holds.
_MAX_CHARACTERS = 200_000_000
# The cells that the first rows of all sheets may hold, beyond one for each byte of the file.
_SPARE_HEAD_CELLS = 1_000_000
# The cells that merges may cover for each value in their rows.
_MERGED_PER_VALUE = 200
# The cells that the merges of one sheet may cover beyond that.
_SPARE_MERGED_CELLS = 5_000_000
# The time to read a row, or one row of a merged range, in units of the time for one cell.
_ROW_COST = 10


class Merge(NamedTuple):
    """A range of merged cells, with the text that it shows. Rows count from 1, and columns from 0."""

    top: int
    bottom: int
    columns: range
    text: str = ""


class _Book:
    """What the sheets of a workbook share."""

    def __init__(self, archive: CheckedArchive, asks_to_calculate: bool, size_bytes: int) -> None:
        self.archive, self.asks_to_calculate = archive, asks_to_calculate
        self._head_cells_left = _SPARE_HEAD_CELLS + size_bytes

    def count_head(self, cells: list[str]) -> None:
        """Charge a row to the budget of the header search. Its empty cells count too, up to the last filled one."""
        self._head_cells_left -= _ROW_COST + max(compress(count(), cells))
        if self._head_cells_left < 0:
            raise PastLimit("takes the cells to search for titles past the limit for a file of its size")


class Sheet:
    """One sheet of a workbook."""

    def __init__(self, worksheet: Any, book: _Book) -> None:
        self.title: str = worksheet.title
        self._merges: list[Merge] = []
        self._worksheet, self._book = worksheet, book

    def merges(self) -> list[Merge]:
        """The merged ranges that cover the row which was read last, unless that was empty."""
        return self._merges

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's number and cells. The text of merged cells stands in their first column, in every row."""
        merged_left, characters = _SPARE_MERGED_CELLS, 0
        try:
            merges, formulas = self._merges_and_formulas()
            for line, cells in enumerate(self._stored_rows(), start=1):
                for index, name in formulas.get(line, {}).items():
                    _put(cells, index, UncalculatedFormula(name))
                if line not in merges and not any(cells):
                    yield line, []
                    continue
                self._merges = [merge for merge in self._merges if merge.bottom >= line]
                if covering := self._merges + merges.get(line, []):
                    merged_left += _MERGED_PER_VALUE * (len(cells) - cells.count(""))
                    merged_left -= sum(_ROW_COST + len(merge.columns) for merge in covering)
                    if merged_left < 0:
                        raise PastLimit(f"has merged cells past the limit for the values that it holds, by row {line}")
                for merge in covering:
                    # LibreOffice keeps the values that a merge hides.
                    for index in merge.columns[merge.top == line : max(len(cells) - merge.columns.start, 0)]:
                        cells[index] = ""
                # A row that lies wholly within merges is the lower part of the row above.
                for merge in self._merges if any(cells) else ():
                    _put(cells, merge.columns.start, merge.text)
                for merge in merges.get(line, []):
                    self._merges.append(merge._replace(text=next(iter(cells[merge.columns.start :]), "")))
                # A text is stored once, however many cells show it.
                if (characters := characters + len("".join(cells))) > _MAX_CHARACTERS:
                    raise PastLimit(f"has text past the limit of {_MAX_CHARACTERS:,} characters")
                if line <= HEAD_ROWS and any(cells):
                    self._book.count_head(cells)
                yield line, cells
        except PastLimit as error:
            raise ValueError(f"the sheet {self.title!r} {error}") from None
        except Exception as error:
            raise ValueError(f"the sheet {self.title!r} is damaged ({error}); save the workbook again") from None

    def _stored_rows(self) -> Iterator[list[str]]:
        """Yield the cells of each row from the first. openpyxl's ``iter_rows`` would build every cell up to XFD."""
        from openpyxl.cell.read_only import ReadOnlyCell
        from openpyxl.worksheet._reader import WorkSheetParser

        sheet, book, line = self._worksheet, self._worksheet.parent, 0
        # The search for merges has checked this part already.
        with zipfile.ZipFile.open(self._book.archive, sheet._worksheet_path) as source:
            formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
            parser = WorkSheetParser(source, sheet._shared_strings, data_only=True, epoch=book.epoch, **formats)
            for number, stored in until_cancelled(parser.parse()):
                if number <= line:
                    continue
                yield from ([] for _ in range(line + 1, number))
                line, cells = number, [""] * min(stored[-1]["column"] if stored else 0, MAX_COLUMNS)
                for cell in stored:
                    if cell["value"] is not None and cell["column"] <= len(cells):
                        cells[cell["column"] - 1] = _text(ReadOnlyCell(sheet, **cell))
                yield cells

    def _merges_and_formulas(self) -> tuple[dict[int, list[Merge]], dict[int, dict[int, str]]]:
        """Find the merged ranges by top row, and the names of cells with a formula but no value by row and column.

        openpyxl tells neither unless it holds the entire workbook in memory.
        """
        from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter, range_boundaries

        merges: dict[int, list[Merge]] = {}
        results: dict[tuple[int, int], str | None] = {}
        line, column = 1, 0
        with self._book.archive.open(self._worksheet._worksheet_path) as source:
            for event, element in iterparse(source, ("start", "end")):
                tag = element.tag.rpartition("}")[2]
                if event == "start":
                    line, column = (int(element.get("r", line)), 0) if tag == "row" else (line, column)
                elif tag == "c":
                    column = coordinate_to_tuple(name)[1] if (name := element.get("r")) else column + 1
                    children = {child.tag.rpartition("}")[2]: child.text for child in element}
                    if "f" in children and "is" not in children and column <= MAX_COLUMNS:
                        is_text = element.get("t") == "str" and "v" in children
                        results[line, column] = children.get("v") or ("" if is_text else None)
                elif tag == "row":
                    line += 1
                    element.clear()
                elif tag == "mergeCell":
                    left, top, right, bottom = range_boundaries(element.get("ref"))
                    if left <= MAX_COLUMNS:
                        columns = range(left - 1, min(right, MAX_COLUMNS))
                        merges.setdefault(top, []).append(Merge(top, bottom, columns))
        # XlsxWriter stores 0 for every formula, and asks the spreadsheet to calculate them on opening.
        are_placeholders = self._book.asks_to_calculate and set(results.values()) <= {"0", None}
        formulas: dict[int, dict[int, str]] = {}
        for (line, column), result in results.items():
            if result is None or are_placeholders:
                formulas.setdefault(line, {})[column - 1] = f"{get_column_letter(column)}{line}"
        return merges, formulas


def sheets_of(raw: bytes) -> list[Sheet]:
    """Open a workbook, and refuse one that is damaged or unpacks to too much."""
    from openpyxl.reader.excel import ExcelReader

    try:
        archive = CheckedArchive(raw)
        unpacked = sum(entry.file_size for entry in archive.infolist())
        if unpacked <= _MAX_UNPACKED_MB * 10**6:
            with warnings_ignored():
                reader = ExcelReader(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
                reader.archive = archive
                reader.read()
            # openpyxl's own reading of this attribute defaults to true.
            indexes = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
            asks_to_calculate = any(re.search(rb"""fullCalcOnLoad=["'](1|true)""", index) for index in indexes)
    except PastLimit as error:
        raise ValueError(f"the workbook {error}") from None
    except Exception as error:
        # A damaged workbook raises whatever its zip or XML parser does.
        raise ValueError(f"this is no readable .xlsx workbook ({error}); save it again as .xlsx or .csv") from None
    if unpacked > _MAX_UNPACKED_MB * 10**6:
        raise ValueError(f"the workbook unpacks to more than the limit of {_MAX_UNPACKED_MB} MB")
    book = _Book(archive, asks_to_calculate, len(raw))
    return [Sheet(worksheet, book) for worksheet in reader.wb.worksheets]


def _put(cells: list[str], index: int, text: str) -> None:
    cells += [""] * (index + 1 - len(cells))
    cells[index] = text


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, timedelta):
        return SpreadsheetDuration(value)
    # In a format that shows no date, such as h:mm, a day and a half comes as noon on a date in January 1900.
    if isinstance(value, datetime) and value.year < 1905 and not re.search("[dy]", _codes(cell)):
        from openpyxl.utils.datetime import to_excel

        return SpreadsheetDuration(timedelta(days=to_excel(value, cell.parent.parent.epoch)))
    if isinstance(value, time) and "h" not in _codes(cell) and "s" in _codes(cell):
        return SpreadsheetDuration(datetime.combine(datetime.min, value) - datetime.min)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).translate(HALF_WIDTH).strip()
    # A cell that shows 25% holds 0.25.
    return SpreadsheetNumber(f"{100 * value:.15g}%" if "%" in _codes(cell) else repr(value))


def _codes(cell: Any) -> str:
    """A cell's number format, less its quoted text, colour and locale."""
    return _codes_in(cell.number_format or "")


@lru_cache(maxsize=1024)
def _codes_in(number_format: str) -> str:
    return re.sub(r'"[^"]*"|\\.|\[[^\]]{3,}\]', "", number_format).lower()
