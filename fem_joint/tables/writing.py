"""Rows as a CSV file that a spreadsheet opens safely."""

import csv
import io
import json
from collections.abc import Sequence
from typing import Any


def as_csv(rows: Sequence[dict[str, Any]], columns: Sequence[str] | None = None) -> bytes:
    """Text that a spreadsheet would take for a formula gets a quote in front."""
    columns, text = columns or list(rows[0]), io.StringIO()
    csv.writer(text).writerows([map(_cell, columns), *([_cell(row.get(key)) for key in columns] for row in rows)])
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + value
    if isinstance(value, list | dict):
        return json.dumps(value)
    return (
        int(value)
        if isinstance(value, bool) or (isinstance(value, float) and value.is_integer() and abs(value) < 1e15)
        else value
    )
