"""Where the balls are, and what they are called."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..case.errors import errors_in_file, errors_under_key
from ..case.sections.balls import Balls
from ..errors import CaseError
from ..layouts.ball_table import read_ball_table
from ..layouts.kicad import read_footprint
from ..layouts.pads import LayoutPad
from .grid import Grid, Site

MAX_BALLS = 2704
_JEDEC_LETTERS = "ABCDEFGHJKLMNPRTUVWY"
# A pad within this share of the pitch of a grid line is snapped to it, so that the array is periodic and symmetric.
_OFF_GRID_SHARE = 0.03
# The least tolerance for that snap.
_MIN_OFF_GRID_MM = 0.006
# Lines this many ball widths apart have room for a ball at every crossing.
_ROOMY_PITCH = 1.2
# Balls further apart than this many of their widths have coordinates in another unit.
_WIDEST_PITCH = 20


@dataclass(frozen=True)
class Layout:
    """The sites that have a ball, from the top left, and the even ``grid`` that they lie on, if there is one.

    ``pitch_mm`` is the grid's, along x and y. Without a grid, as in a staggered array, both are the distance between
    the two nearest balls. ``naming`` describes the range of ball names, for messages. ``footprint_pad_mm``
    is the pad diameter of the footprint, if any. ``redundant`` names the balls whose failure does not count.
    """

    sites: list[Site]
    pitch_mm: tuple[float, float]
    grid: Grid | None = None
    naming: str = ""
    footprint_pad_mm: float | None = None
    redundant: tuple[str, ...] = ()

    @classmethod
    def of(cls, keys: Balls) -> "Layout":
        """The layout that a case's [balls] section gives. Raises CaseError if it names balls that do not exist."""
        lines: Grid | None
        if keys.rows and keys.columns and keys.pitch_mm:
            lines = Grid(keys.rows, keys.columns, keys.pitch_mm)
            crossings = np.ndindex(lines.rows, lines.columns)
            sites = [lines.site(f"{row_name(row)}{column + 1}", row, column) for row, column in crossings]
            full_array, hint = cls(sites, lines.pitch_mm, lines), " (no rows I, O, Q, S, X or Z)"
        else:
            (full_array, lines), hint = cls._of_file(keys), ""
        naming = f"it runs from {full_array.sites[0].name} to {full_array.sites[-1].name}{hint}"
        _check_depopulation(keys, lines, full_array.sites, naming)
        sites = [site for site in full_array.sites if _has_ball(keys, lines, site)]
        if len(sites) < 2:
            raise CaseError(f"balls: {len(sites)} left in the array, and two at least are needed")
        if len(sites) > MAX_BALLS:
            raise CaseError(f"balls: rows and columns give {len(sites)} balls, past the limit of {MAX_BALLS}")
        layout = replace(full_array, sites=sites, naming=naming)
        with errors_under_key("balls.redundant"):
            redundant = tuple(dict.fromkeys(layout.find(name).name for name in keys.redundant))
            if len(redundant) == len(sites):
                raise ValueError("it names every ball, so that nothing could end the package's life")
        return replace(layout, redundant=redundant)

    @classmethod
    def _of_file(cls, keys: Balls) -> "tuple[Layout, Grid | None]":
        """All balls of the footprint or the table, and the grid that they lie on, however sparsely filled."""
        path = keys.footprint or keys.table
        assert path
        with errors_in_file("balls.footprint" if keys.footprint else "balls.table", path):
            pads = read_footprint(path) if keys.footprint else read_ball_table(path, keys.sheet, keys.decimal)
            if len(pads) < 2:
                raise ValueError(f"it has {len(pads)} balls, and two at least are needed")
            width_mm = max(keys.diameter_mm, keys.board_pad.diameter_mm, keys.package_pad.diameter_mm)
            pad_mm = _common_diameter_mm(pads)
            sites, lines = _centered_sites(pads, _checked_spacing_mm(pads, pad_mm, width_mm))
        spacing_mm = round(_nearest_pair([(site.x_mm, site.y_mm) for site in sites])[0], 6)
        if lines and min(lines.pitch_mm) >= min(0.99 * spacing_mm, _ROOMY_PITCH * width_mm):
            return cls(sites, lines.pitch_mm, lines, footprint_pad_mm=pad_mm), lines
        return cls(sites, (spacing_mm, spacing_mm), footprint_pad_mm=pad_mm), lines

    def require_grid(self) -> Grid:
        """The grid, for work that needs rows and columns. Raises CaseError if the balls lie on none."""
        if self.grid is None:
            raise CaseError(
                "balls: this needs balls that lie on an even grid of rows and columns, and these are staggered or "
                "have several pitches"
            )
        return self.grid

    @cached_property
    def by_name(self) -> dict[str, Site]:
        """The sites by their names, in order."""
        return {site.name: site for site in self.sites}

    @cached_property
    def centers_mm(self) -> np.ndarray:
        """(sites, 2): x and y."""
        return np.array([(site.x_mm, site.y_mm) for site in self.sites])

    @cached_property
    def half_span_mm(self) -> np.ndarray:
        """(2,): the x and y of the grid's outermost lines, or of the outermost balls if there is no grid."""
        if self.grid is None:
            return abs(self.centers_mm).max(axis=0)
        return (np.array([self.grid.columns, self.grid.rows]) - 1) / 2 * self.pitch_mm

    @cached_property
    def is_counted(self) -> np.ndarray:
        """(sites,), true for each ball whose failure ends the package's life."""
        return ~np.isin(list(self.by_name), self.redundant)

    def find(self, name: str) -> Site:
        """The site of this name. Inspection machines also write A1 as A01 or A-1."""
        for spelling in (name, re.sub(r"^([A-Z]*)[ _-]?0*(?=\d)", r"\1", name.strip().upper())):
            if spelling in self.by_name:
                return self.by_name[spelling]
        raise ValueError(f"the array has no ball {name!r:.40}; {self.naming}, less those left out")

    def mirror_image(self, site: Site, axis: int) -> Site | None:
        """The site across the plane x = 0 (axis 0) or y = 0 (axis 1), if there is one."""
        return self._by_position.get((site.x_mm, -site.y_mm) if axis else (-site.x_mm, site.y_mm))

    def line_labels(self, axis: int) -> dict[float, str]:
        """The label of each column by its x (axis 0), or of each row by its y: the part that its balls' names share."""
        lines: dict[float, list[tuple[str, str]]] = {}
        for site in self.sites:
            lines.setdefault((site.x_mm, site.y_mm)[axis], []).append(_letters_and_digits(site.name))
        for part in (1 - axis, axis):
            labels = {at: names[0][part] for at, names in sorted(lines.items(), reverse=bool(axis))}
            are_distinct = len(set(labels.values())) == len(labels)
            if are_distinct and all(name[part] == labels[at] for at, names in lines.items() for name in names):
                return labels
        return {}

    @cached_property
    def _by_position(self) -> Mapping[tuple[float, float], Site]:
        return {(site.x_mm, site.y_mm): site for site in self.sites}


def row_name(row: int) -> str:
    """The JEDEC letters of the row that is this many below the top one."""
    block, letter = divmod(row, len(_JEDEC_LETTERS))
    return (_JEDEC_LETTERS[block - 1] if block else "") + _JEDEC_LETTERS[letter]


def _letters_and_digits(name: str) -> tuple[str, str]:
    letters = name.rstrip("0123456789")
    return letters, name[len(letters) :]


def _check_depopulation(keys: Balls, grid: Grid | None, full_array: list[Site], naming: str) -> None:
    """Refuse keys that leave out balls which the array does not have."""
    rows, columns = zip(*(_letters_and_digits(site.name) for site in full_array), strict=True)
    for key, known in (
        ("missing_rows", set(rows)),
        ("missing_columns", set(map(int, columns))),
        ("missing", {site.name for site in full_array}),
    ):
        for entry in getattr(keys, key):
            if entry not in known:
                raise CaseError(f"balls.{key}: {entry!r} is not in the array; {naming}")
    if grid is None and keys.perimeter_rows is not None:
        raise CaseError("balls.perimeter_rows: these balls lie on no even rows and columns; list them under missing")
    if keys.center_block is not None:
        if grid is None or keys.perimeter_rows is None:
            raise CaseError("balls.center_block: this fills the middle of a perimeter array; give perimeter_rows")
        for block, lines in zip(keys.center_block, (grid.columns, grid.rows), strict=True):
            if block > lines or (lines - block) % 2:
                raise CaseError(f"balls.center_block: {block} lines cannot be centred in an array of {lines}")


def _has_ball(keys: Balls, grid: Grid | None, site: Site) -> bool:
    """Whether a site of the full array keeps its ball after depopulation."""
    letters, digits = _letters_and_digits(site.name)
    if letters in keys.missing_rows or int(digits) in keys.missing_columns or site.name in keys.missing:
        return False
    if grid is None or keys.perimeter_rows is None:
        return True
    row, column = grid.row_and_column(site)
    from_side, from_end = min(column, grid.columns - 1 - column), min(row, grid.rows - 1 - row)
    if min(from_side, from_end) < keys.perimeter_rows:
        return True
    if keys.center_block is None:
        return False
    return 2 * from_side >= grid.columns - keys.center_block[0] and 2 * from_end >= grid.rows - keys.center_block[1]


def _nearest_pair(centers_mm: list[tuple[float, float]]) -> tuple[float, int, int]:
    """The distance between the two nearest of these points, and their indices in order."""
    distances_mm, neighbours = KDTree(centers_mm).query(centers_mm, 2)
    nearest = distances_mm[:, 1].argmin()
    return float(distances_mm[nearest, 1]), int(neighbours[nearest].min()), int(neighbours[nearest].max())


def _checked_spacing_mm(pads: list[LayoutPad], pad_mm: float | None, width_mm: float) -> float:
    """The distance between the nearest two pads. Raises ValueError if balls of this width cannot lie like that."""
    spacing_mm, first, second = _nearest_pair([(pad.x_mm, pad.y_mm) for pad in pads])
    names = f"{pads[first].name} and {pads[second].name}"
    if spacing_mm < _MIN_OFF_GRID_MM:
        raise ValueError(f"{names} lie in one place")
    if spacing_mm <= (pad_mm or width_mm):
        raise ValueError(f"{names} are {spacing_mm:.4g} mm apart, and overlap; check their places and their unit")
    if pad_mm is None and spacing_mm > _WIDEST_PITCH * width_mm:
        raise ValueError(f'the nearest balls are {spacing_mm:.4g} mm apart; state the unit in the header, as "x (um)"')
    return spacing_mm


def _centered_sites(pads: list[LayoutPad], spacing_mm: float) -> tuple[list[Site], Grid | None]:
    """The pads' sites from the top left, and the even lines that they were moved onto, if they lie near any."""
    centers_mm = np.array([(pad.x_mm, pad.y_mm) for pad in pads])
    # Rounded, so that mirror images are exact.
    centers_mm = np.round(centers_mm - (centers_mm.min(axis=0) + centers_mm.max(axis=0)) / 2, 7) + 0.0
    sites = [Site(pad.name, *center) for pad, center in zip(pads, centers_mm.tolist(), strict=True)]
    if lines := Grid.through(centers_mm, max(_OFF_GRID_SHARE * spacing_mm, _MIN_OFF_GRID_MM)):
        sites = [lines.site(site.name, *lines.row_and_column(site)) for site in sites]
    return sorted(sites, key=lambda site: (-site.y_mm, site.x_mm)), lines


def _common_diameter_mm(pads: list[LayoutPad]) -> float | None:
    """The median diameter of a footprint's pads, or None for a table's. Raises ValueError if they differ widely."""
    diameters_mm = {pad.name: pad.diameter_mm for pad in pads if pad.diameter_mm}
    median_mm = float(np.median(list(diameters_mm.values()))) if diameters_mm else None
    for name, diameter_mm in diameters_mm.items():
        if median_mm and abs(diameter_mm / median_mm - 1) > 0.5:
            raise ValueError(f"pad {name} is far from the others' size, and all balls must be alike")
    return median_mm
