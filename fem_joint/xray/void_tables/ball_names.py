"""Which ball each row of a table means: by its name, its number, or its row and column."""

import re

import numpy as np

from ...case.xray import Numbering, TableKeys, Xray
from ...geometry import Layout
from ..frame import as_given
from .quantities import Quantities

_NUMBER = re.compile(r"(?:ball|joint|pin|bump|pad|row|col(?:umn)?|no\.?|#)?[ _#-]*(\d{1,6})(?:[.,]0+)?", re.IGNORECASE)
_SAY_NUMBERING = (
    'If the balls are numbered, say how: numbering = "rows" counts along the rows from 1 at the top left, and '
    '"columns" down the columns'
)
_GIVE_NAMES = "The table may instead give the balls' names, or x and y with references"
# The largest sideways scatter of the balls in one row or column, as a share of the nearest balls' distance.
_MAX_OFF_LINE = 0.2


def ball_names(table: Quantities, layout: Layout, keys: TableKeys) -> tuple[list[str], list[str]]:
    """Return each row's ball, or an empty name where it gives none, and warnings."""
    texts = table.texts("ball")
    warnings: list[str] = []
    only = layout.find(keys.ball).name if isinstance(keys, Xray) and keys.ball else ""
    are_numbers = any(texts) and all(_NUMBER.fullmatch(text) and not _is_ball(text, layout) for text in texts if text)
    has_places = bool(keys.references) and table.has("x", "y")
    if table.has("row") and (are_numbers or not any(texts)) and (table.has("column") or _has_letters(table, "row")):
        if table.has("column") and not (_has_letters(table, "row") or _has_letters(table, "column")):
            texts, warnings = ([""] * len(texts), []) if has_places else _by_line_numbers(table, layout, keys)
        else:
            across = "column" if table.has("column") else "ball"
            texts = [_joined(*parts) for parts in zip(table.texts("row"), table.texts(across), strict=True)]
    elif keys.numbering:
        texts = _by_number(table, layout, keys)
    elif are_numbers and (has_places or (only and len(set(texts)) == 1)):
        texts = [""] * len(texts)
    names = []
    for line, text in zip(table.table.lines, texts, strict=True):
        try:
            names.append(layout.find(text).name if text else only)
        except ValueError as error:
            raise ValueError(
                f"row {line}: {error}" + (f". {_SAY_NUMBERING}" if _NUMBER.fullmatch(text) else "")
            ) from None
        if only and names[-1] != only:
            raise ValueError(f"row {line} is of {names[-1]}, but xray.ball says that the table shows {only} alone")
    return names, warnings


def _is_ball(text: str, layout: Layout) -> bool:
    try:
        return bool(layout.find(text))
    except ValueError:
        return False


def _has_letters(table: Quantities, role: str) -> bool:
    return any(re.fullmatch("[A-Za-z]{1,2}", text) for text in table.texts(role))


def _joined(row: str, column: str) -> str:
    """A ball's name from its letters and its number, whichever of the two the table calls the row."""
    letters, digits = (column, row) if column.isalpha() else (row, column)
    return letters + (number[1] if (number := _NUMBER.fullmatch(digits)) else digits)


def _numbers(table: Quantities, role: str) -> np.ndarray:
    """A column of counting numbers, with -1 for an empty cell."""
    found = [_NUMBER.fullmatch(text) for text in table.texts(role)]
    is_filled = np.array([bool(text) for text in table.texts(role)], dtype=bool)
    table.refuse(role, is_filled & np.array([not number for number in found], dtype=bool), "is no number of a ball")
    return np.array([int(number[1]) if number else -1 for number in found], dtype=int)


def _seen_names(layout: Layout, keys: TableKeys, along: str = "rows") -> np.ndarray:
    """The names (rows, columns) of the array as the machine saw it, from its starting corner, with "" at gaps.

    Without a grid, only the lines that run ``along`` mean anything, and each ball has its own place along them.
    """
    turn = (as_given(keys.turn_deg, keys.mirror) if isinstance(keys, Xray) else as_given()).turn[:2, :2]
    # The machine's right and up, in the array's axes.
    right, up = turn.T
    if layout.grid:
        places = np.array([layout.grid.row_and_column(site) for site in layout.sites])
        names = np.full((layout.grid.rows, layout.grid.columns), "", dtype=object)
    else:
        places = _places_in_lines(layout, int((along == "rows") == bool(right[1])))
        names = np.full(places.max(axis=0) + 1, "", dtype=object)
    names[*places.T] = list(layout.by_name)
    names = names.T[:: int(-up[0]), :: int(-right[1])] if right[1] else names[:: int(up[1]), :: int(right[0])]
    corner = (keys.numbering or Numbering()).corner
    return names[:: -1 if "bottom" in corner else 1, :: -1 if "right" in corner else 1]


def _places_in_lines(layout: Layout, axis: int) -> np.ndarray:
    """Return (balls, 2): ranks from the top and from the left. The balls of a row (axis 0) or column share theirs."""
    steps = layout.centers_mm[:, ::-1] * [-1, 1] / layout.pitch_mm
    places, across = steps.argsort(axis=0).argsort(axis=0), np.sort(steps[:, axis])
    starts = np.flatnonzero(np.diff(across) > _MAX_OFF_LINE) + 1
    lines = np.split(across, starts)
    if max(map(np.ptp, lines)) > _MAX_OFF_LINE or np.diff(across)[starts - 1].min(initial=1) < 1.6 * _MAX_OFF_LINE:
        raise ValueError(f"the balls lie in no clear lines, so the order of their numbers is not known. {_GIVE_NAMES}")
    places[:, axis] = np.searchsorted(starts, places[:, axis], side="right")
    return places


def _by_line_numbers(table: Quantities, layout: Layout, keys: TableKeys) -> tuple[list[str], list[str]]:
    """Name the balls of a table whose rows and columns are both numbered."""
    if layout.grid is None:
        raise ValueError(
            "the balls lie on no even grid, so the numbers of rows and columns do not identify them: machines count "
            f"such lines in different ways. {_GIVE_NAMES}"
        )
    names, warnings = _seen_names(layout, keys), []
    lines = {role: _numbers(table, role) for role in ("row", "column")}
    first = keys.numbering.first if keys.numbering else None
    if first is None:
        first = 0 if any((numbers == 0).any() for numbers in lines.values()) else 1
        if first and (np.max(list(lines.values()), axis=1, initial=0) < names.shape).all():
            warnings.append("Rows and columns are taken to count from 1. If from 0, give numbering = { first = 0 }.")
    for (role, numbers), count in zip(lines.items(), names.shape, strict=True):
        reason = f"is no {role} of the array, which has {count}, counted from {first}"
        table.refuse(role, (numbers < first) | (numbers >= first + count), reason)
    found = names[lines["row"] - first, lines["column"] - first]
    table.refuse("column", found == "", "is a place at which this row of the array has no ball")
    return list(found), warnings


def _by_number(table: Quantities, layout: Layout, keys: TableKeys) -> list[str]:
    """Name the balls of a table that counts them in the order of ``keys.numbering``."""
    assert keys.numbering
    if not table.has("ball"):
        raise ValueError('numbering needs the column that numbers the balls; name it by columns = { ball = "..." }')
    numbering, numbers = keys.numbering, _numbers(table, "ball")
    first = 1 if numbering.first is None else numbering.first
    if layout.grid is None and numbering.count_gaps is not False and {*numbers - first} != {*range(len(layout.sites))}:
        raise ValueError(
            "the balls lie on no even grid, so gaps between them cannot be counted. If the numbers count only balls, "
            f'give numbering = {{ along = "{numbering.along}", count_gaps = false }}. {_GIVE_NAMES}'
        )
    lines = _seen_names(layout, keys, numbering.along)
    lines = lines if numbering.along == "rows" else lines.T
    given, count_gaps = set(numbers[numbers >= 0] - first), numbering.count_gaps if layout.grid else False
    orders = {gaps: _in_order(lines, numbering.snake, gaps) for gaps in (False, True)}
    table.refuse("ball", (numbers >= 0) & (numbers < first), f"is before the first ball; see numbering.first = {first}")
    if count_gaps is None:
        count = len(layout.sites)
        agree = all(at < count and orders[False][at] == orders[True][at] for at in given)
        if not (agree or max(given) >= count or len(given) == count):
            raise ValueError(
                "the array has gaps, and the numbers do not show whether those are counted; give "
                f'numbering = {{ along = "{numbering.along}", count_gaps = true }}, or false'
            )
        count_gaps = max(given, default=0) >= count
    order = orders[count_gaps]
    table.refuse("ball", numbers - first >= len(order), f"is past the last ball, number {len(order) - 1 + first}")
    names = [order[number - first] if number >= 0 else "" for number in numbers]
    is_gap = np.array([not name for name in names], dtype=bool) & (numbers >= 0)
    table.refuse("ball", is_gap, "is the number of a gap in the array; check numbering")
    return names


def _in_order(lines: np.ndarray, snake: bool, count_gaps: bool) -> list[str]:
    """The names in the order of counting. A snake turns back at the end of each line that is counted."""
    counted = [line for line in lines if count_gaps or any(line)]
    turned = (line[::-1] if snake and index % 2 else line for index, line in enumerate(counted))
    return [name for line in turned for name in line if name or count_gaps]
