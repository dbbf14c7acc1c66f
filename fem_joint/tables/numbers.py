"""Numbers with a decimal point or comma, grouped thousands, and a unit after them."""

import math
import re
from collections.abc import Iterable
from datetime import timedelta
from typing import Self

_NUMBER = re.compile(r"([+-]?) ?([\d.,](?:[\d.,]|[ '’](?=\d{3}))*)([eE][+-]?\d+)? *(\D.*)?")


class SpreadsheetNumber(str):
    """A number from a spreadsheet's cell, whose decimal mark is a point whatever the text cells use."""


class SpreadsheetDuration(str):
    """A spreadsheet's elapsed time, as hours, minutes and seconds whatever its format shows."""

    def __new__(cls, elapsed: timedelta) -> Self:
        minutes, seconds = divmod(abs(round(elapsed.total_seconds(), 3)), 60)
        sign = "-" if elapsed.days < 0 else ""
        clock = f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        return super().__new__(cls, clock.removesuffix(".000"))


class UncalculatedFormula(str):
    """Stands for a formula whose value the workbook does not hold. Such a cell is not empty, and must not be read."""

    cell: str

    def __new__(cls, cell: str) -> Self:
        formula = super().__new__(cls, f"=(the formula in {cell})")
        formula.cell = cell
        return formula

    def refusal(self) -> ValueError:
        return ValueError(
            f"cell {self.cell} holds a formula with no stored value; open the workbook in a spreadsheet, let it "
            "calculate, and save it"
        )


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks that these cells prove to be decimal. "1,234" proves nothing, and "0,234" a comma."""
    marks: set[str] = set()
    for cell in cells:
        if not isinstance(cell, SpreadsheetNumber) and (found := _NUMBER.fullmatch(_tidy(cell))):
            readings = _readings(found[2], bool(found[3]))
            if len(readings) == 1:
                marks |= readings.keys()
    return marks


def parse(cell: str, mark: str | None) -> tuple[float, str]:
    """Return a cell's value and the text after it. ``mark`` settles a cell that could be read two ways."""
    found = _NUMBER.fullmatch(_tidy(cell))
    readings = _readings(found[2], bool(found[3])) if found else {}
    if not found or not readings:
        raise ValueError(f"{cell!r:.40} is not a number" if cell else "the cell is empty")
    if len(set(readings.values())) > 1:
        mark = "." if isinstance(cell, SpreadsheetNumber) else mark
        if mark is None:
            raise ValueError(
                f'{cell!r} could be a decimal or thousands, and no other cell tells which; give decimal = "," or "."'
            )
        readings = {mark: readings[mark]}
    value = float(found[1] + next(iter(readings.values())) + (found[3] or ""))
    if not math.isfinite(value):
        raise ValueError(f"{cell!r:.40} is too large a number")
    return value, found[4] or ""


def _tidy(cell: str) -> str:
    return " ".join(cell.replace("\u2212", "-").replace("\u2013", "-").lstrip("'").split())


def _readings(digits: str, has_exponent: bool) -> dict[str, str]:
    """Return the number in Python's spelling, for each decimal mark with which it is well formed."""
    readings = {}
    for mark, other in (".,", ",."):
        integer, _, decimals = digits.partition(mark)
        grouped = not has_exponent and re.fullmatch(rf"[1-9]\d{{0,2}}([{other} '’]\d{{3}})+", integer)
        if (grouped or re.fullmatch(r"\d*", integer)) and re.fullmatch(r"\d*", decimals) and integer + decimals:
            readings[mark] = re.sub(r"\D", "", integer) + "." + decimals
    return readings
