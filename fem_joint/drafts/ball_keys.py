"""The keys under [balls] for balls whose places are known."""

import numpy as np

from ..geometry.grid import Grid, Site
from ..geometry.layout import row_name
from ..layouts.pads import BALL_NAME, LayoutPad
from .draft import BALL_TABLE, Draft

# Files in inches round their coordinates by this much.
_ON_GRID_MM = 0.006


def give_grid(draft: Draft, grid: Grid, names: set[str], pitch_guess: str = "") -> None:
    """Describe the named balls of a grid by its rows and columns, less those that are missing."""
    rows, columns = [row_name(row) for row in range(grid.rows)], range(1, grid.columns + 1)
    missing_rows = [row for row in rows if not any(f"{row}{column}" in names for column in columns)]
    missing_columns = [column for column in columns if not any(f"{row}{column}" in names for row in rows)]
    kept = [
        f"{row}{column}"
        for row in rows
        if row not in missing_rows
        for column in columns
        if column not in missing_columns
    ]
    pitch_mm = [round(pitch_mm, 3) for pitch_mm in grid.pitch_mm]
    draft.give("balls.rows", grid.rows)
    draft.give("balls.columns", grid.columns)
    draft.give("balls.pitch_mm", pitch_mm[0] if pitch_mm[0] == pitch_mm[1] else pitch_mm, pitch_guess)
    missing = [name for name in kept if name not in names]
    for key, left_out in (("missing_rows", missing_rows), ("missing_columns", missing_columns), ("missing", missing)):
        if left_out:
            draft.give(f"balls.{key}", left_out)


def give_pads(draft: Draft, pads: list[LayoutPad], guess: str = "") -> None:
    """Describe centred balls by rows and columns if they form a grid with JEDEC names, or else by a table."""
    grid = Grid.through(np.array([(pad.x_mm, pad.y_mm) for pad in pads]), _ON_GRID_MM)
    if grid and _is_plain_grid(grid, pads):
        give_grid(draft, grid, {pad.name for pad in pads}, guess)
    else:
        draft.ball_table = sorted(pads, key=lambda pad: (-pad.y_mm, pad.x_mm))
        draft.give("balls.table", BALL_TABLE, guess)


def has_usable_names(pads: list[LayoutPad]) -> bool:
    return len({pad.name for pad in pads}) == len(pads) and all(BALL_NAME.fullmatch(pad.name) for pad in pads)


def named_by_place(centers_mm: np.ndarray) -> list[LayoutPad]:
    """Balls at these places (balls, 2), with rows lettered from the top and columns numbered from the left."""
    columns, rows = (np.unique(at.round(2), return_inverse=True)[1] for at in (centers_mm * (1, -1)).T)
    if rows.max() >= 400:
        return [LayoutPad(str(number), x, y) for number, (x, y) in enumerate(centers_mm.tolist(), start=1)]
    return [
        LayoutPad(f"{row_name(row)}{column + 1}", x, y)
        for row, column, (x, y) in zip(rows.tolist(), columns.tolist(), centers_mm.tolist(), strict=True)
    ]


def _is_plain_grid(grid: Grid, pads: list[LayoutPad]) -> bool:
    """Whether the balls have the grid's JEDEC names and, unlike staggered ones, neighbours along both axes."""
    cells = {grid.row_and_column(Site(*pad[:3])): pad.name for pad in pads}
    return (
        all(name == f"{row_name(row)}{column + 1}" for (row, column), name in cells.items())
        and any((row, column + 1) in cells for row, column in cells)
        and any((row + 1, column) in cells for row, column in cells)
    )
