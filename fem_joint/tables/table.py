"""Rows under a header, and their columns as text or as numbers with a unit."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ..runtime.parallel import until_cancelled
from .durations import durations_s
from .header import Column
from .numbers import UncalculatedFormula, decimal_marks, parse
from .units import Unit, unit_named


@dataclass(frozen=True)
class Table:
    """The rows of a table as text, under their columns.

    ``lines`` has each row's number in the file, as an editor or a spreadsheet counts it.

    ``decimal`` is the decimal mark if the user gave it, and ``usual_decimal`` the one to take where no cell shows
    it.
    """

    columns: list[Column]
    rows: list[list[str]]
    lines: list[int]
    decimal: str | None
    usual_decimal: str | None
    summary_lines: list[int]

    def texts(self, column: Column) -> list[str]:
        cells = [row[column.index] for row in self.rows]
        if formula := next((cell for cell in cells if isinstance(cell, UncalculatedFormula)), None):
            raise formula.refusal()
        return cells

    def numbers(self, column: Column, blanks: bool = False) -> tuple[np.ndarray, Unit | None]:
        """The values, and the unit in the header or after each of them. With ``blanks``, an empty cell is NaN."""
        values, units = np.full(len(self.rows), np.nan), {self._unit(column.unit, column)} - {None}
        bare_line = None
        for index, (line, cell) in enumerate(zip(self.lines, self.texts(column), strict=True)):
            if blanks and cell.lower() in ("", "-", "–", "n/a", "na", "nan"):
                continue
            try:
                values[index], suffix = parse(cell, self._mark)
                if suffix and not unit_named(suffix):
                    raise ValueError(f"{cell!r:.40} is not a number")
            except ValueError as error:
                raise ValueError(f"row {line}, column {column.title!r}: {error}") from None
            units |= {unit_named(suffix)} if suffix else set()
            bare_line = bare_line or (None if suffix or values[index] == 0 else line)
        if len(units) > 1 or (units and bare_line and not column.unit):
            where = f", and none in row {bare_line}" if len(units) == 1 else ""
            names = " and ".join(sorted(unit.name for unit in units if unit))
            raise ValueError(f"column {column.title!r} has values in {names}{where}; give them all one unit")
        return values, next(iter(units), None)

    def in_units(self, column: Column, kind: str, example: str, blanks: bool = False) -> np.ndarray:
        """Return a column in the base units of ``Unit``. It must state a unit of this kind."""
        if kind == "time" and (seconds := durations_s(column, self.texts(column))) is not None:
            is_filled = np.array([bool(cell) or not blanks for cell in self.texts(column)])
            self.refuse(column, np.isnan(seconds) & is_filled, "is no elapsed time such as 36:00:00")
            return seconds
        values, unit = self.numbers(column, blanks)
        if unit is None or unit.kind != kind:
            also = ' or "(fraction)"' if kind == "share" else ""
            raise ValueError(
                f'column {column.title!r} needs the unit of a {kind} in its header, such as "({example})"{also}'
            )
        return values * unit.scale + unit.offset

    def plain(self, column: Column, blanks: bool = False) -> np.ndarray:
        """Return a column of numbers that have no unit, whatever stands in brackets in its header."""
        return self.numbers(replace(column, unit=""), blanks)[0]

    def only(self, kept: np.ndarray) -> "Table":
        """Return the table with only the rows where ``kept`` is true."""
        return replace(
            self, rows=list(compress(self.rows, kept)), lines=list(compress(self.lines, kept)), decimal=self._mark
        )

    def refuse(self, column: Column, wrong: np.ndarray, reason: str) -> None:
        """Raise the `fault` of the first ``wrong`` row, if there is one."""
        if wrong.any():
            raise self.fault(column, wrong, reason)

    def fault(self, column: Column, wrong: np.ndarray, reason: str) -> ValueError:
        """Return an error that names the first of the ``wrong`` rows, and quotes its cell."""
        row = int(wrong.argmax())
        return ValueError(f"row {self.lines[row]}, column {column.title!r}: {self.texts(column)[row]!r:.40} {reason}")

    @cached_property
    def _mark(self) -> str | None:
        if self.decimal:
            return self.decimal
        marks = decimal_marks(cell for row in until_cancelled(self.rows) for cell in filter(None, row))
        return None if len(marks) > 1 else next(iter(marks), self.usual_decimal)

    @staticmethod
    def _unit(text: str, column: Column) -> Unit | None:
        if text.lower() in ("", "-", "na", "n/a", "none", "count"):
            return None
        if unit := unit_named(text):
            return unit
        raise ValueError(
            f"column {column.title!r}: the unit {text!r} is not known. Write it like mm, um^3, %, MPa, degC or 1/s, "
            "and save the file as UTF-8"
        )
