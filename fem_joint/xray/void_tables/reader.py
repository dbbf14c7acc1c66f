"""A table of voids, from a CT program, an inspection machine or our own inspection view."""

from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ...case.paths import existing_path, paths_relative_to
from ...case.sections.values import DEPTHS
from ...case.xray import Xray
from ...geometry import Assembly, Ellipsoid, VoidSpec
from ...runtime.context import TaskProgress
from ...tables import Column, NoHeader, read_table, unit_named
from ...wording import counted, first_few
from ..findings import Findings
from ..frame import Frame, by_references, reference_points
from ..locating import frame_of, locate
from .ball_map import read_ball_map
from .ball_names import ball_names
from .ball_report import read_report
from .ball_sizes import check_sizes, is_summed, seen_radii_mm, without_ball_sizes
from .ball_status import read_statuses
from .exporters import (
    AXES,
    SEMI_AXES,
    SIZES,
    VOID_ROLES,
    Exporter,
    candidates,
    check_map,
    exporter_of,
    one_column_per_role,
)
from .quantities import Quantities
from .table_shapes import sized_voids

_WANTED = (
    "a size (volume, diameter, area or total void %) and a place (x and y, a ball, or its row and column). "
    'Name others by columns = { x = "...", y = "...", volume = "..." }'
)


def open_void_table(path: Path, xray: Xray) -> tuple[Exporter, Quantities]:
    """Find the table's header, the program that wrote it, and the role of each column."""
    mapping = xray.columns or {}
    check_map(mapping, VOID_ROLES)

    def is_header(columns: list[Column]) -> bool:
        found = candidates(columns, exporter_of(columns).spellings, mapping)
        has_size = bool(found.keys() & {*SIZES, "stl", "voxels"}) or found.keys() >= set(SEMI_AXES)
        has_ball = "ball" in found or found.keys() >= {"row", "column"} or (bool(xray.ball) and len(columns) > 1)
        has_place = has_ball or found.keys() >= {"x", "y"} or bool(xray.numbering and _counter(columns))
        return has_size and has_place and all(found.values())

    wanted = f"{', '.join(map(repr, mapping.values()))}, with a size and a place" if mapping else _WANTED
    try:
        table = read_table(path, is_header, wanted, xray.sheet, xray.decimal)
    except NoHeader as error:
        try:
            table, mapping = read_ball_map(path, xray), {}
        except NoHeader:
            raise error from None
    exporter = exporter_of(table.columns)
    found = candidates(table.columns, exporter.spellings, mapping)
    # A report may have a result for each of its checks.
    columns = one_column_per_role(found | ({"status": found["status"][:1]} if "status" in found else {}))
    if xray.numbering and "ball" not in columns and (counter := _counter(table.columns)):
        columns["ball"] = counter
    if exporter.voxel_places:
        columns |= {axis: replace(columns[axis], unit="voxel") for axis in AXES if axis in columns}
        if "volume" not in columns and "voxels" in columns:
            columns["volume"] = replace(columns["voxels"], unit="voxel")
    for column in table.columns:
        if "at" not in columns and table.rows and all(row[column.index].lower() in DEPTHS for row in table.rows):
            columns["at"] = column
    columns = without_ball_sizes(columns, table.columns, set(mapping))
    _check_places(columns, table.columns)
    voxel_mm = None if xray.voxel_um is None else np.array(xray.voxel_um) / 1000
    return exporter, Quantities(table, columns, xray.unit, voxel_mm)


def _counter(columns: list[Column]) -> Column | None:
    """The column that counts the rows, which with xray.numbering counts the balls."""
    keys = ("id", "no", "nr", "number", "index")
    return next((column for column in columns if column.key in keys or column.title == "#"), None)


def read_void_table(path: Path, xray: Xray, assembly: Assembly, progress: TaskProgress) -> Findings:
    """Read a table with a row for each void, or for each ball, and place its voids in the joints."""
    exporter, table = open_void_table(path, xray)
    named, warnings = ball_names(table, assembly.layout, xray)
    every_ball = [assembly.layout.find(xray.ball).name] if xray.ball else list(assembly.layout.by_name)
    if lines := table.table.summary_lines:
        warnings.append(
            f"Taken as totals of the table, not as voids: {'rows' if len(lines) > 1 else 'row'} {first_few(lines)}."
        )
    if not table.table.rows and _may_be_by_ball(table):
        return Findings("A report with no rows", [], [], ["The X-ray report has no rows, so no ball is inspected."])
    if not table.table.rows:
        return Findings("A table with no rows", [], every_ball, ["The X-ray table has no rows, and so no voids."])
    table = _scaled_by_references(table, xray, assembly)
    if table.has("x") and not all(named) and _may_be_by_ball(table):
        named = _balls_at_places(table, exporter, xray, assembly) or named
    is_by_ball = table.has("area") and all(named) and (is_summed(table.columns) or _has_shares(table))
    statuses = read_statuses(table, named, _has_size(table))
    covered = dict.fromkeys(named if is_by_ball else every_ball)
    table, named = table.only(statuses.gives_voids), list(compress(named, statuses.gives_voids))
    found = Findings("A table with no voids", [], [])
    if named:
        table = check_sizes(table, assembly.void_free_joint.widest_radius_mm, set(xray.columns or {}))
        if _is_report(table, named, assembly):
            found = _report(table, named, xray, assembly)
        else:
            found = _voids(table, named, exporter, path, xray, assembly)
    return replace(
        found,
        inspected=[ball for ball in covered if ball not in statuses.not_inspected],
        warnings=warnings + statuses.warnings + found.warnings,
        flags=statuses.flags,
    )


def _has_shares(table: Quantities) -> bool:
    """Whether the table gives void areas as shares of their balls. An area that is not used may lack a unit."""
    column = table.columns.get("area")
    is_used = not table.columns.keys() & {"volume", "diameter", "radius"}
    return column is not None and bool(is_used or column.unit) and table.is_share("area")


def _has_size(table: Quantities) -> np.ndarray:
    """Which rows give a size other than 0, in whatever unit."""
    cells = zip(*(table.texts(role) for role in (*SIZES, *SEMI_AXES, "stl")), strict=True)
    return np.array(
        [any(cell.lower().strip("0.,%-– ") not in ("", "n/a", "na", "nan") for cell in row) for row in cells]
    )


def _may_be_by_ball(table: Quantities) -> bool:
    """Whether the table has only the columns of a report by ball, besides any x and y."""
    has_void_columns = table.columns.keys() & {"at", "diameter", "radius", "volume"} or table.has("x", "z")
    return table.has("area") and not has_void_columns and (is_summed(table.columns) or _has_shares(table))


def _balls_at_places(table: Quantities, exporter: Exporter, xray: Xray, assembly: Assembly) -> list[str] | None:
    """Name each row's ball if the rows' x and y are the centres of different balls, and else return None."""
    places_mm = _places(table, exporter, xray, assembly)[1][:, :2]
    if xray.ball or np.isnan(places_mm).any():
        return None
    apart_mm, nearest = KDTree(assembly.layout.centers_mm).query(places_mm)
    reach = 0.5 if is_summed(table.columns) else 0.15
    if len(set(nearest)) < len(nearest) or np.median(apart_mm) > reach * assembly.void_free_joint.widest_radius_mm:
        return None
    is_stray = apart_mm > assembly.void_free_joint.widest_radius_mm
    table.refuse("x", is_stray, "is at no ball of the array, unlike the other rows")
    return [assembly.layout.sites[index].name for index in nearest]


def _is_report(table: Quantities, named: list[str], assembly: Assembly) -> bool:
    """Whether each row gives all the voids of a ball, and no place within it."""
    if not _may_be_by_ball(table):
        return False
    # A total cannot be a single void's size, so this is a report, and `read_report` refuses any repeated ball.
    if not table.has("x") or (all(named) and "total" in table.columns["area"].key):
        return True
    if not all(named) or len(set(named)) < len(named):
        return False
    return is_summed(table.columns) or _are_ball_places(table, named, assembly)


def _are_ball_places(table: Quantities, named: list[str], assembly: Assembly) -> bool:
    """Whether x and y are the centres of the named balls, in any frame, and not the places of their voids."""
    seen = table.bare("x", "y")
    centers = np.array([(site.x_mm, site.y_mm, 1) for site in map(assembly.layout.by_name.__getitem__, named)])
    # An affine transform fits any three points, so four are needed.
    if len(named) < 4 or np.isnan(seen).any():
        return False
    frame = np.linalg.lstsq(centers, seen)[0]
    pitch = np.linalg.norm(frame[:2], 2) * min(assembly.layout.pitch_mm)
    return bool(np.linalg.norm(centers @ frame - seen, axis=1).max() <= 0.04 * pitch) and pitch > 0


def _report(table: Quantities, named: list[str], xray: Xray, assembly: Assembly) -> Findings:
    """The voids of a report by ball."""
    if not all(named):
        raise ValueError(f"row {table.table.lines[named.index('')]} names no ball")
    specs = read_report(table, named, xray.depth or "package", assembly.void_free_joint.widest_radius_mm)
    rows = counted(len(named), "row")
    account = f"A report of void area by ball, with {rows}. Each ball's voids are put side by side about its axis"
    warnings = _column_warnings(table)
    if table.has("x") and not xray.references and not _are_ball_places(table, named, assembly):
        warnings.append("The report's x and y are not used, since each of its rows stands for all the voids of a ball.")
    return Findings(account, specs, [], warnings)


def _voids(
    table: Quantities, named: list[str], exporter: Exporter, path: Path, xray: Xray, assembly: Assembly
) -> Findings:
    """The voids of a table with a row for each."""
    warnings, rows = _column_warnings(table), counted(len(named), "row")
    if _may_be_by_ball(table) and "total" in table.columns["area"].key:
        raise ValueError(
            f"column {table.columns['area'].title!r} is a total by ball, but the rows' x and y are not the centres of "
            "different balls; give references, or a column that names the balls"
        )
    frame, places_mm = _places(table, exporter, xray, assembly)
    specs = list(sized_voids(table, path.parent))
    labels = [f"row {line}" for line in table.table.lines]
    kept = [row for row, spec in enumerate(specs) if spec is not None]
    if len(kept) < len(specs):
        warnings.append(
            f"Of size 0, and so no voids: {first_few([labels[row] for row, s in enumerate(specs) if not s])}."
        )
    _check_rows(table, places_mm, named, kept)
    found = locate(places_mm[kept], [named[row] for row in kept], [labels[row] for row in kept], xray, assembly)
    depths = [text.lower() for text in table.texts("at")]
    table.refuse("at", np.array([at not in ("", *DEPTHS) for at in depths]), f"is none of {', '.join(DEPTHS)}")
    placed = [
        _placed(spec, ball, place_mm, depths[row], frame, xray)
        for row, ball, place_mm in zip(kept, found.balls, found.places_mm, strict=True)
        if ball and (spec := specs[row])
    ]
    _check_apart(placed)
    radii_mm = seen_radii_mm(table, assembly.void_free_joint.widest_radius_mm)
    seen_mm = {ball: float(r) for ball, r in zip(found.balls, radii_mm[kept], strict=True) if ball and r > 0}
    units = dict.fromkeys(table.unit_of(role).name for role in ("x", *SIZES[:1]) if table.has(role))
    account = f"A table with {rows}" + (f" from {exporter.name}" if exporter.name != "plain" else "")
    if units:
        account += f", in {' and '.join(units)}"
    if table.has("x"):
        account += f". {found.account}"
    return Findings(account, placed, [], warnings + found.warnings, seen_mm)


def files_named_in(path: Path, xray: Xray) -> list[Path]:
    """The surfaces that a table of voids refers to."""
    with paths_relative_to(path.parent):
        return (
            [] if xray.reader else [existing_path(name) for name in open_void_table(path, xray)[1].texts("stl") if name]
        )


def _column_warnings(table: Quantities) -> list[str]:
    """Warn of percentages that may be fractions, and of unused columns that may be places."""
    warnings = []
    if _has_shares(table) and table.unit_of("area").name == "%" and 0 < np.nanmax(table.bare("area"), initial=0) < 1:
        title = table.columns["area"].title
        warnings.append(f"Every value of {title!r} is under 1%. If they are fractions, write (fraction) for the %.")
    unused = [column for column in table.table.columns if column not in table.columns.values()]
    lengths = [
        repr(c.title) for c in unused if (unit := unit_named(c.unit)) and unit.kind == "length" and not unit.power
    ]
    if lengths and not (table.has("x") and (table.has("z") or table.has("at"))):
        warnings.append(
            f"Not used: {first_few(lengths)}. If a column gives a void's place, name it under xray.columns."
        )
    return warnings


def _check_places(found: dict[str, Column], columns: list[Column]) -> None:
    """Refuse a table with a column that may be an unrecognised coordinate, since its voids would be misplaced."""
    given = [axis for axis in AXES if axis in found]
    if given not in ([], ["x", "y"], ["x", "y", "z"], ["z"]):
        raise ValueError(f"it gives {' and '.join(given)}, but not both x and y; name the other under columns")
    for column in columns:
        words = column.title.lower().replace("_", " ").replace(".", " ").split()
        for axis in set(AXES) - set(given) if column not in found.values() else ():
            if axis in words or (axis == "z" and column.key in ("depth", "height") and column.unit):
                raise ValueError(
                    f'column {column.title!r} may be a place. Name it by columns = {{ {axis} = "{column.title}" }}, '
                    "or remove it"
                )


def _scaled_by_references(table: Quantities, xray: Xray, assembly: Assembly) -> Quantities:
    """Give a picture's table its pixel size from the references, if the case states none."""
    if not xray.references or xray.voxel_um or not table.has("x") or table.has("z"):
        return table
    if table.unit_of("x").kind != "pixel":
        return table
    seen = reference_points(xray.references, 2)
    pixel_mm = by_references(list(xray.references), seen, assembly, None, any_handedness=True, any_scale=True).scale
    return replace(table, voxel_mm=np.full(3, pixel_mm))


def _places(table: Quantities, exporter: Exporter, xray: Xray, assembly: Assembly) -> tuple[Frame, np.ndarray]:
    """Return the frame, and each row's position (rows, 3) in the array's coordinates, in mm."""
    axes, raw = 2 + table.has("z"), table.bare(*AXES)
    scales_mm = np.array([table.scale_mm(axis) if table.has(axis) else 0 for axis in AXES])
    frame = frame_of(xray, assembly, scales_mm, axes, exporter.image_axes)
    if xray.references:
        if not table.has("x") or table.has("stl"):
            raise ValueError("references carry the columns x and y to the array; they do not apply to this table")
        for axis in AXES[:axes]:
            table.refuse(axis, np.isnan(raw[:, AXES.index(axis)]), "is no number")
    return frame, np.where(np.isnan(raw), np.nan, frame.apply(np.nan_to_num(raw) * scales_mm))


def _check_rows(table: Quantities, places_mm: np.ndarray, named: list[str], kept: list[int]) -> None:
    for row in kept:
        line, (no_x, no_y, no_z) = table.table.lines[row], np.isnan(places_mm[row])
        if no_x != no_y or (no_x and not named[row]):
            raise ValueError(f"row {line} gives no whole place for its void: it needs x and y, or a ball")
        if not no_z and table.texts("at")[row]:
            raise ValueError(f"row {line} gives both z and at; leave one of them empty")


def _placed(spec: VoidSpec, ball: str, place_mm: np.ndarray, at: str, frame: Frame, xray: Xray) -> VoidSpec:
    """Put a sized void at its place in its ball, turned with the frame."""
    shape, has_depth = spec.shape, not np.isnan(place_mm[2])
    if isinstance(shape, Ellipsoid):
        turn = frame.turn / np.linalg.norm(frame.turn, axis=1, keepdims=True)
        shape = Ellipsoid.spanned_by(np.nan_to_num(place_mm), turn @ shape.axes_mm)
    elif xray.turn_deg or xray.mirror:
        raise ValueError(f"{spec.label}: turn_deg and mirror do not apply to STL surfaces in a table")
    else:
        shape, has_depth = shape.moved(np.nan_to_num(place_mm - shape.center_mm)), not at
    depth = None if has_depth else next((known for known in DEPTHS if known == at), xray.depth or "package")
    return replace(spec, ball=ball, shape=shape, at=depth, seen_from_above=not has_depth and not at, measured=True)


def _check_apart(specs: list[VoidSpec]) -> None:
    first: dict[tuple, str] = {}
    for spec in specs:
        if (other := first.setdefault((spec.ball, spec.at, spec.shape.center_mm), spec.label)) != spec.label:
            raise ValueError(
                f"{other} and {spec.label} put two voids in one place in {spec.ball}, where one would hide the "
                "other; give each its own x and y"
            )
