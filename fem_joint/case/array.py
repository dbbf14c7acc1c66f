"""Where the balls are, and what they are called."""

from dataclasses import dataclass
from functools import cached_property

from .errors import CaseError
from .sections import Balls

MAX_BALLS = 2704
_JEDEC_LETTERS = "ABCDEFGHJKLMNPRTUVWY"


def row_name(row: int) -> str:
    """JEDEC letters of the row that is this many below the top one."""
    block, letter = divmod(row, len(_JEDEC_LETTERS))
    return (_JEDEC_LETTERS[block - 1] if block else "") + _JEDEC_LETTERS[letter]


@dataclass(frozen=True)
class Ball:
    name: str
    row: int
    column: int
    x_mm: float
    y_mm: float


class BallArray:
    """The balls that are present, row by row from A1. Rows and columns count from 0."""

    def __init__(self, spec: Balls) -> None:
        self.rows, self.columns, self.pitch_mm = spec.rows, spec.columns, spec.pitch_mm
        sites = [self._site(row, column) for row in range(spec.rows) for column in range(spec.columns)]
        self._check_names(spec, {site.name for site in sites})
        self.balls = [site for site in sites if _is_present(spec, site)]
        if len(self.balls) < 2:
            raise CaseError(f"balls: {len(self.balls)} left in the array, and two at least are needed")
        if len(self.balls) > MAX_BALLS:
            raise CaseError(f"balls: rows and columns give {len(self.balls)} balls, past the limit of {MAX_BALLS}")

    @cached_property
    def by_name(self) -> dict[str, Ball]:
        return {ball.name: ball for ball in self.balls}

    def find(self, name: str) -> Ball:
        if name not in self.by_name:
            raise ValueError(f"the array has no ball {name!r}; {self._extent()}, less those left out")
        return self.by_name[name]

    def mirror_image(self, ball: Ball, axis: int) -> Ball | None:
        """The ball across the plane x = 0 (axis 0) or y = 0 (axis 1), if there is one."""
        row = self.rows - 1 - ball.row if axis == 1 else ball.row
        column = self.columns - 1 - ball.column if axis == 0 else ball.column
        return self.by_name.get(self._site(row, column).name)

    def _site(self, row: int, column: int) -> Ball:
        x_mm = round((column - (self.columns - 1) / 2) * self.pitch_mm[0], 12)
        y_mm = round(((self.rows - 1) / 2 - row) * self.pitch_mm[1], 12)
        return Ball(f"{row_name(row)}{column + 1}", row, column, x_mm, y_mm)

    def _extent(self) -> str:
        return f"it runs from A1 to {row_name(self.rows - 1)}{self.columns} (no rows I, O, Q, S, X or Z)"

    def _check_names(self, spec: Balls, names: set[str]) -> None:
        for key, known in (
            ("missing_rows", {row_name(row) for row in range(spec.rows)}),
            ("missing_columns", range(1, spec.columns + 1)),
            ("missing", names),
        ):
            for entry in getattr(spec, key):
                if entry not in known:
                    raise CaseError(f"balls.{key}: {entry!r} is not in the array; {self._extent()}")
        if spec.center_block is not None:
            if spec.perimeter_rows is None:
                raise CaseError("balls.center_block: this fills the middle of a perimeter array; give perimeter_rows")
            for block, lines in zip(spec.center_block, (spec.columns, spec.rows), strict=True):
                if block > lines or (lines - block) % 2:
                    raise CaseError(f"balls.center_block: {block} lines cannot be centred in an array of {lines}")


def _is_present(spec: Balls, site: Ball) -> bool:
    if row_name(site.row) in spec.missing_rows or site.column + 1 in spec.missing_columns or site.name in spec.missing:
        return False
    from_side = min(site.column, spec.columns - 1 - site.column)
    from_end = min(site.row, spec.rows - 1 - site.row)
    if spec.perimeter_rows is None or min(from_side, from_end) < spec.perimeter_rows:
        return True
    if spec.center_block is None:
        return False
    return 2 * from_side >= spec.columns - spec.center_block[0] and 2 * from_end >= spec.rows - spec.center_block[1]
