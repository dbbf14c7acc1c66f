"""The files of `fem-joint inspect`: the picture, each ball's verdict, and the voids as a table to correct."""

import csv
import io
import math
import tempfile
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from ..analysis.results.inspection import ball_findings
from ..geometry import Ellipsoid, FreeForm
from ..runtime.parallel import abandoned_if_cancelled
from ..runtime.staging import write_files
from ..xray import InspectedPart
from ..xray.findings import RefusedPicture
from .charts.overlay import overlay, refusal_overlay

PICTURE, BALLS = "inspection.png", "balls.csv"
_BALL_COLUMNS = [
    *("ball", "void_count", "void_area_percent", "largest_void_percent", "ipc_verdict", "acoustic_events"),
    *("flags", "uncertainty_percent", "half_depth_percent"),
]
_VOID_COLUMNS = (
    *("ball", "x_mm", "y_mm", "z_mm", "diameter_mm"),
    *(f"semi_axis_{axis}_mm" for axis in "xyz"),
    *(f"rotation_{axis}_deg" for axis in "xyz"),
    *("stl_mm", "ball_diameter_mm"),
    *("area_percent", "uncertainty_percent", "half_depth_percent", "status", "flags"),
)


def write_inspection(part: InspectedPart, folder: Path, other_files: Mapping[str, bytes] | None = None) -> Path | None:
    """Write the inspection's files, and any others with them. Returns the table of voids, if the case has an X-ray.

    The user may have corrected an earlier table. So one that differs is left alone, and the new one takes a number.
    """
    files = {**(other_files or {}), PICTURE: abandoned_if_cancelled(lambda: overlay(part))}
    # A report by ball reads back as an X-ray table, so it too may have been corrected and be in use.
    if not (part.case.xray and part.case.xray.table == (folder / BALLS).resolve()):
        files[BALLS] = _ball_table(part)
    table_stem = None
    for number in count(1) if part.findings else ():
        table_stem = "voids" if number == 1 else f"voids-{number}"
        void_files = _void_files(part, table_stem)
        if not any(_differs(folder / name, data) for name, data in void_files.items()):
            files |= void_files
            break
    write_files(folder, files)
    return folder / f"{table_stem}.csv" if table_stem else None


def write_refusal(refusal: RefusedPicture, folder: Path) -> None:
    """Write the picture of a radiograph that was refused."""
    write_files(folder, {PICTURE: refusal_overlay(refusal)})


def _differs(path: Path, data: bytes) -> bool:
    return path.exists() and path.read_bytes() != data


def _ball_table(part: InspectedPart) -> bytes:
    """The contents of balls.csv: a row for each ball that was inspected, is flagged or has acoustic events."""
    rows = []
    for ball in part.assembly.layout.sites:
        joint, verdict = part.assembly.joint(ball), part.verdict(ball)
        row: dict[str, Any] = {"ball": ball.name, "ipc_verdict": verdict, "flags": " ".join(part.flags(ball))}
        row["acoustic_events"] = part.emission.events.get(ball.name, 0) if part.emission else 0
        if joint.voids or (part.findings and ball.name in part.findings.inspected):
            largest = max((void.projected_area_mm2 for void in joint.voids), default=0) / (
                math.pi * joint.image_radius_mm**2
            )
            row["void_count"] = len(joint.voids)
            row["void_area_percent"] = round(100.0 * joint.void_area_fraction, 2)
            row["largest_void_percent"] = round(100.0 * min(largest, joint.void_area_fraction), 2)
        if part.findings and ball.name in part.findings.uncertainties:
            row["uncertainty_percent"] = round(100 * part.findings.uncertainties[ball.name], 2)
            row["half_depth_percent"] = round(100 * vars(ball_findings(part, ball))["half_depth_area_fraction"], 2)
        if verdict != "not inspected" or row["acoustic_events"] or row["flags"]:
            rows.append(row)
    return _as_csv(rows, _BALL_COLUMNS)


def _void_files(part: InspectedPart, table_stem: str) -> dict[str, bytes]:
    """The table of the X-ray's voids, after an STL file for each free-form one, by file name.

    Voids that the case itself lists are left out, since reading the table back would add them twice. A ball with
    no row would read back as a pass, so each that is flagged or was not inspected has a row that says so.
    """
    assert part.findings
    files, rows, from_xray = {}, [], set(map(id, part.findings.specs))
    for name, joint in part.assembly.voided_joints.items():
        for number, (spec, void) in enumerate(zip(part.assembly.void_specs[name], joint.voids, strict=True), 1):
            if id(spec) not in from_xray:
                continue
            row: dict[str, Any] = {"ball": name}
            if isinstance(void, FreeForm):
                row["stl_mm"] = f"{table_stem}-shapes/{name}-{number}.stl"
                files[row["stl_mm"]] = _as_stl(void)
            else:
                row |= _ellipsoid_cells(void.equivalent(), spec.seen_from_above)
            needs_ball_diameter = joint.seen_radius_mm or spec.in_ball_radii or spec.area_fraction
            if needs_ball_diameter:
                row["ball_diameter_mm"] = 2 * joint.image_radius_mm
            if area := part.findings.void_areas.get(spec.label):
                percent = 100 * void.projected_area_mm2 / (math.pi * joint.image_radius_mm**2)
                row["area_percent"] = round(percent, 2)
                row["uncertainty_percent"] = round(percent * area.uncertainty, 2)
                row["half_depth_percent"] = round(percent * area.half_depth, 2)
            rows.append(row)
    inspected = set(part.findings.inspected)
    for ball in part.assembly.layout.sites:
        if flags := part.flags(ball):
            rows.append({"ball": ball.name, "flags": " ".join(flags)})
        elif ball.name not in inspected:
            rows.append({"ball": ball.name, "status": "not inspected"})
    used = {"ball", "x_mm", "y_mm", "diameter_mm"}.union(*rows)
    return files | {f"{table_stem}.csv": _as_csv(rows, [key for key in _VOID_COLUMNS if key in used])}


def _ellipsoid_cells(void: Ellipsoid, seen_from_above: bool) -> dict[str, float]:
    """An ellipsoid's cells in the table of voids. One seen from above has no z, and only a diameter."""
    cells = dict(zip(_VOID_COLUMNS[1:4], void.center_mm[: 2 if seen_from_above else 3], strict=False))
    if seen_from_above or void.is_sphere:
        return cells | {"diameter_mm": 2 * math.sqrt(void.projected_area_mm2 / math.pi)}
    return cells | dict(zip(_VOID_COLUMNS[5:11], (*void.semi_axes_mm, *void.rotation_deg), strict=True))


def _as_csv(rows: list[dict[str, Any]], columns: list[str]) -> bytes:
    """The rows as CSV. They hold only numbers, ball names and fixed words, so that no cell can be a formula."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns)
    writer.writeheader()
    for row in rows:
        writer.writerow({key: _number(value) if isinstance(value, float) else value for key, value in row.items()})
    return text.getvalue().encode()


def _number(value: float) -> str:
    return np.format_float_positional(round(value, 6) + 0.0, trim="-")


def _as_stl(void: FreeForm) -> bytes:
    vertices, triangles = void.surface
    with tempfile.TemporaryDirectory() as scratch:
        meshio.stl.write(path := Path(scratch) / "void.stl", meshio.Mesh(vertices, [("triangle", triangles)]), True)
        return path.read_bytes()
