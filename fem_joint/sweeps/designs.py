"""Lists a study's points, each as the values of its factors by path."""

import math
import re
from collections.abc import Iterator
from itertools import product
from numbers import Real
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import numpy as np
from scipy.stats import qmc

from ..case.errors import errors_in_file, errors_under_key
from ..geometry import Case
from ..runtime.host import warnings_ignored
from ..tables import Column, Table, key_of, read_table
from ..xray.ct.slices import PICTURE_SUFFIXES
from ..xray.void_tables.notes import without_notes
from .study import SAMPLED, Range, Study

Point = dict[str, Any]
XRAY, SAMPLE = "xray_file", "sample"
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
_IMAGE_SUFFIXES = (*PICTURE_SUFFIXES, ".dcm")
_DEFAULT_RESOLUTION = 4


def points_of(study: Study) -> list[Point]:
    """The design's points, each crossed with every row of the table, every X-ray file and every random sample."""
    others = [_table_rows(study)] if study.table else []
    others += [[{XRAY: path.name} for path in _xray_files(study)]] if study.xrays else []
    points_per_row = math.prod(map(len, others)) * (study.population.samples if study.population else 1)
    with errors_under_key("factors"):
        if repeated := others and study.factors.keys() & others[0][0].keys():
            raise ValueError(f"{repeated.pop()} is a column of the table too")
        if study.design in ("factorial", "table"):
            _check_count(study, points_per_row * math.prod(_level_count(factor) for factor in study.factors.values()))
            rows = list(product(*map(_levels, study.factors.values())))
        else:
            _check_count(study, points_per_row * (study.points or 1))
            fractions = _unit_design(study)
            _check_count(study, points_per_row * len(fractions))
            rows = [tuple(map(_value_at, study.factors.values(), point)) for point in fractions.tolist()]
    others += [[{SAMPLE: number} for number in range(1, study.population.samples + 1)]] if study.population else []
    designed = [dict(zip(study.factors, row, strict=True)) for row in rows]
    return [{key: value for part in parts for key, value in part.items()} for parts in product(designed, *others)]


def _check_count(study: Study, count: int) -> None:
    if count > study.max_points:
        raise ValueError(
            f"the study has {count:,} points, past the limit of {study.max_points:,}. Choose a sparser design, or "
            "raise max_points"
        )


def _level_count(factor: list[Any] | Range) -> int:
    return factor.levels if isinstance(factor, Range) else len(factor)


def _levels(factor: list[Any] | Range) -> list[Any]:
    """A factor's distinct levels in a factorial design."""
    if isinstance(factor, list):
        return factor
    return list(dict.fromkeys(_value_at(factor, fraction) for fraction in np.linspace(0, 1, factor.levels).tolist()))


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _value_at(factor: list[Any] | Range, fraction: float) -> Any:
    """A factor's value at a fraction, from 0 to 1, of its range or its levels. A list of two numbers is a range."""
    if isinstance(factor, list):
        if len(factor) != 2 or not all(map(is_number, factor)) or fraction in (0, 1):
            return factor[min(int(fraction * len(factor)), len(factor) - 1)]
        return float(f"{factor[0] + fraction * (factor[1] - factor[0]):.6g}")
    # Each integer gets the same width of the range.
    low, high = factor.low, factor.high
    if factor.whole and not factor.log:
        low, high = low - 0.499, high + 0.499
    value = low * (high / low) ** fraction if factor.log else low + fraction * (high - low)
    return round(value) if factor.whole else float(f"{value:.6g}")


def _unit_design(study: Study) -> np.ndarray:
    """The points of a sampled, fractional or Box-Behnken design, as (points, factors) in the unit cube."""
    from pyDOE3 import bbdesign, fracfact

    count = len(study.factors)
    if study.design in SAMPLED:
        sampler = qmc.Sobol if study.design == "sobol" else qmc.LatinHypercube
        # Sobol's points are best balanced at a power of two, but any number is a fair sample.
        with warnings_ignored():
            return sampler(count, rng=study.seed).random(study.points)
    for path, factor in study.factors.items():
        if isinstance(factor, list) and study.design == "fractional" and len(factor) != 2:
            raise ValueError(f"a fractional design takes two levels of each, but {path} has {len(factor)}")
        is_range = isinstance(factor, Range) or (len(factor) == 2 and all(map(is_number, factor)))
        if study.design == "box-behnken" and not is_range and _level_count(factor) != 3:
            raise ValueError(
                f"Box-Behnken takes three levels of each, or a range, but {path} has {_level_count(factor)}"
            )
    if not 3 <= count <= 20:
        raise ValueError(f"the design {study.design} takes 3 to 20 of them, not {count}")
    if study.design == "box-behnken":
        # The solve is deterministic, so one centre point is enough.
        return (bbdesign(count, center=1) + 1) / 2
    return (fracfact(_generators(count, study.resolution or _DEFAULT_RESOLUTION)) + 1) / 2


def _generators(count: int, resolution: int) -> str:
    """The generators of the smallest two-level fractional design of this resolution, such as "a b c abc".

    No column may be the product of fewer than resolution - 1 others. pyDOE3's choice does not check that.
    """
    for base in range(2, count + 1):
        columns: list[int] = []
        # A column is a bit mask of base factors. For each mask: the fewest chosen columns whose product it is.
        fewest = np.where(np.arange(2**base) == 0, 0, resolution)
        while len(columns) < count and (open_columns := np.flatnonzero(fewest >= resolution - 1)).size:
            columns.append(1 << len(columns) if len(columns) < base else int(open_columns[0]))
            fewest = np.minimum(fewest, fewest[np.arange(2**base) ^ columns[-1]] + 1)
        if len(columns) == count:
            break
    return " ".join("".join(ascii_lowercase[bit] for bit in range(base) if column >> bit & 1) for column in columns)


def is_path(name: str) -> bool:
    """Whether a column's title is a path into the case, like "board.thickness_mm", or a label, like "Run No."."""
    return bool(re.match(r"\w+[.\[]\w", name))


def _table_rows(study: Study) -> list[Point]:
    """The points in the study's table.

    An empty cell keeps the case's value. A column that names no key is a label, which is carried along.
    """
    case_values = {path: value for path, value in _leaves(study.case.model_dump(mode="json")) if is_path(path)}
    known = {key_of(path): path for path in case_values}
    unitless = {key_of(found[1]): path for path in case_values if (found := re.fullmatch(r"(.*)_(mm|min|c)", path))}

    def path_of(column: Column) -> str:
        """The path that a column's title spells, or the title itself if it spells none."""
        if found := re.fullmatch(r"(voids|materials|population)([.\[].*?)(\w*)", column.title, re.IGNORECASE):
            return found[1].lower() + found[2] + found[3].lower()
        return known.get(key_of(column.title), column.title)

    def is_header(columns: list[Column]) -> bool:
        a_path = rf"({'|'.join(Case.model_fields)}|population)[.\[][\w.\[\]() -]+"
        return any(re.fullmatch(a_path, path_of(column)) for column in columns)

    assert study.table
    with errors_in_file("table", study.table):
        table = read_table(
            study.table, is_header, "keys of the case, such as board.thickness_mm", study.sheet, study.decimal
        )
        titled = [column for column in table.columns if column.title]
        columns = {path_of(column): column for column in titled}
        if not table.rows or len(columns) < len(titled):
            raise ValueError("it needs a row for each point, and each column once")
        for path, column in columns.items():
            if path not in case_values and (meant := unitless.get(column.key) or known.get(column.key)):
                raise ValueError(f"call the column {column.title!r} {meant}, and give it in that key's own unit")
        # A key that the case lacks may conflict with others in its section, so empty cells there are not filled in.
        open_sections = {path.rpartition(".")[0] for path in columns if case_values.get(path) is None}
        blanks = {path: value for path, value in case_values.items() if path.rpartition(".")[0] not in open_sections}
        values = [
            [blanks.get(path) if cell is None else cell for cell in _cells(table, column, not is_path(path))]
            for path, column in columns.items()
        ]
    return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]


def _leaves(keys: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value in nested keys with its dotted path."""
    if isinstance(keys, dict):
        for key, value in keys.items():
            yield from _leaves(value, f"{prefix}.{key}".lstrip("."))
    elif isinstance(keys, list) and all(isinstance(value, dict) for value in keys):
        for number, value in enumerate(keys, start=1):
            yield from _leaves(value, f"{prefix}[{number}]")
    else:
        yield prefix, keys


def _cells(table: Table, column: Column, is_label: bool) -> list[Any]:
    """A column's cells, as numbers if it holds any and else as text. An empty cell is None."""
    texts = table.texts(column)
    if is_label or not any(re.fullmatch(r"[-+−–]?[\d.,'\s]+(e[-+]?\d+)? ?%?", cell, re.IGNORECASE) for cell in texts):
        return [cell or None for cell in texts]
    values = table.plain(column, blanks=True) / np.where([cell.endswith("%") for cell in texts], 100, 1)
    table.refuse(
        column, np.array([cell[-1:].isalpha() for cell in texts]) & ~np.isnan(values), "must be in the key's own unit"
    )
    return [None if math.isnan(value) else int(value) if value % 1 == 0 else value for value in values.tolist()]


def _xray_files(study: Study) -> list[Path]:
    """The files in the study's folder of X-rays.

    With no pattern, they are those of the kind that the case's [xray] names, or else all tables and pictures.
    """
    assert study.xrays
    xray = study.case.xray
    kinds = {
        "table": TABLE_SUFFIXES,
        "radiograph": _IMAGE_SUFFIXES,
        "volume": (".tif", ".tiff", ".npy", ".raw", ".stl", ".dcm"),
    }
    suffixes = kinds[xray.source] if xray else (*TABLE_SUFFIXES, *_IMAGE_SUFFIXES)
    with errors_in_file("xrays", study.xrays):
        found = [path for path in sorted(study.xrays.iterdir()) if not path.name.startswith((".", "~$"))]
        if study.pattern:
            found = [path for path in found if path.match(study.pattern)]
        else:
            is_volume = xray is not None and xray.source == "volume"
            found = [path for path in found if (is_volume if path.is_dir() else path.suffix.lower() in suffixes)]
            found = without_notes(found, xray)
        if not found:
            raise ValueError(f"it holds no file like {study.pattern or ', '.join(suffixes)}")
    return found
