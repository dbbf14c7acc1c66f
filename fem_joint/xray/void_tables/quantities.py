"""A table's columns by role, converted to mm. A unit that is not stated is never guessed."""

from dataclasses import dataclass, replace

import numpy as np

from ...tables import Column, Table, Unit, unit_named
from .exporters import AXES

_NAMES = {1: "a length", 2: "an area", 3: "a volume"}


@dataclass(frozen=True)
class Quantities:
    """A table whose columns are looked up by role, such as "x" or "volume".

    ``unit`` stands in where a header has none. ``voxel_mm`` (3,) sizes whatever is in pixels or voxels.
    """

    table: Table
    columns: dict[str, Column]
    unit: str | None
    voxel_mm: np.ndarray | None = None

    def has(self, *roles: str) -> bool:
        return all(role in self.columns for role in roles)

    def only(self, kept: np.ndarray) -> "Quantities":
        """Return the table with only the rows where ``kept`` is true."""
        return replace(self, table=self.table.only(kept))

    def texts(self, role: str) -> list[str]:
        return self.table.texts(self.columns[role]) if self.has(role) else [""] * len(self.table.rows)

    def bare(self, *roles: str) -> np.ndarray:
        """Return (rows, roles) of numbers with no unit applied, and NaN for a blank cell or a missing column."""
        blank = np.full(len(self.table.rows), np.nan)
        return np.transpose([self.table.numbers(self.columns[r], True)[0] if self.has(r) else blank for r in roles])

    def unit_of(self, role: str) -> Unit:
        column = self.columns[role]
        stated = unit_named(column.unit) if role == "stl" else self.table.numbers(column, blanks=True)[1]
        if not (unit := stated or unit_named(self.unit or "")):
            raise ValueError(
                f'column {column.title!r} states no unit. Put it in the header, as in "x (mm)" or "void (%)", or '
                'give unit = "mm", "um", "px" or "%" beside the table\'s name in the case'
            )
        return unit if stated else unit._replace(power=None)

    def is_share(self, role: str) -> bool:
        return self.has(role) and self.unit_of(role).kind == "share"

    def shares(self, role: str) -> np.ndarray:
        """Return a column of percentages or fractions as values from 0 to 1."""
        if not self.is_share(role):
            raise ValueError(f"column {self.columns[role].title!r} must be in % or a fraction, like the total")
        shares = self.bare(role)[:, 0] * self.unit_of(role).scale
        self.refuse(role, (shares < 0) | (shares >= 1), "is no share of a ball")
        return shares

    def scale_mm(self, role: str, power: int = 1) -> float:
        """Return the size of this column's unit in mm, mm² or mm³."""
        unit, title = self.unit_of(role), self.columns[role].title
        if unit.kind not in ("length", "pixel") or unit.power not in (None, power):
            raise ValueError(f"column {title!r} must be {_NAMES[power]}, which its unit is not")
        if unit.kind == "length":
            return unit.scale**power
        if self.voxel_mm is None:
            raise ValueError(f"column {title!r} is in pixels or voxels; give their size as voxel_um")
        if power == 1 and role not in AXES and np.ptp(self.voxel_mm[: 2 + self.has("z")]) > 0:
            raise ValueError(f"column {title!r} is a length in voxels, whose sides differ; export it in µm")
        return float(self.voxel_mm[AXES.index(role)] if role in AXES else self.voxel_mm[:power].prod())

    def sizes_mm(self, role: str, power: int = 1) -> np.ndarray:
        sizes = self.bare(role)[:, 0]
        self.refuse(role, sizes < 0, "is negative")
        return sizes * self.scale_mm(role, power) if self.has(role) else sizes

    def refuse(self, role: str, wrong: np.ndarray, reason: str) -> None:
        if wrong.any():
            raise self.table.fault(self.columns[role], wrong, reason)
