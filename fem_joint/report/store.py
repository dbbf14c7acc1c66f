"""Writes a result's folder so that an interruption cannot leave it half old and half new."""

import csv
import json
import os
import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import meshio

from ..analysis import Result
from ..analysis.crack.fields import crack_meshes
from ..analysis.crack.result import CrackResult
from ..analysis.crack.void_effect import VoidEffect
from ..analysis.models.fields import field_meshes
from ..analysis.results.records import CrackLife
from ..geometry.blocks import REGION_NAMES
from ..runtime.children import RENDERER
from ..runtime.parallel import beside, threads
from ..runtime.staging import staging
from .pages.crack_page import CrackPage
from .pages.run_page import Page, pictured_cracks
from .scenes.pictures import render

SUMMARY, CRACK, JOINTS, REPORT = "summary.json", "crack.json", "joints.csv", "report.html"
# A ball may have any name, such as A1 or 1, but no name may lead out of the folder.
_FIELD_FILE = re.compile(r"fields/(global|(joint|crack|fracture)-[^/\\]+)\.vtu")


def write_results(result: Result | CrackResult, folder: str | os.PathLike[str]) -> str | None:
    """Write summary.json, joints.csv, report.html and fields/*.vtu. A crack has crack.json in place of the first two.

    They replace an earlier run's together, and other files in the folder are left alone. If the 3-D pictures fail, the
    report is otherwise complete, and the reason is returned.
    """
    return store_results(result, Path(folder), {})


def store_results(result: Result | CrackResult, folder: Path, other_files: Mapping[str, bytes]) -> str | None:
    """Do as `write_results` does, and replace these other files together with the results."""
    RENDERER.start_ahead()
    if isinstance(result, CrackResult):
        summary_name, tables = CRACK, []
        meshes, pictured = _crack_fields(result, result._effect), list[CrackLife]([result])
    else:
        summary_name, tables = SUMMARY, [JOINTS]
        meshes, pictured = _run_fields(result), pictured_cracks(result)
    with staging(folder) as stage:
        (stage.path / "fields").mkdir()
        fields = []
        for name, mesh in meshes:
            fields.append(f"fields/{name}.vtu")
            mesh.write(stage.path / fields[-1])
        summary = {**result.summary, "fields": fields, **({"regions": REGION_NAMES} if tables else {})}
        stage.write(summary_name, json.dumps(summary, indent=1, allow_nan=False).encode() + b"\n")
        if tables:
            _write_table(stage.path / JOINTS, summary["joints"])
        rendered: list[tuple[dict[str, bytes], str | None]] = []
        # The second thread only waits for the renderer's process.
        with threads(2):
            page = beside(partial(_page, result), lambda: rendered.append(render(stage.path, pictured, bool(tables))))
        ((pictures, picture_failure),) = rendered
        for name, data in {**other_files, REPORT: page.html(pictures, picture_failure).encode()}.items():
            stage.write(name, data)
        outdated = set(_listed_fields(folder / summary_name)) - set(fields)
        stage.put_in_place([*other_files, *fields, *tables, REPORT, summary_name], outdated)
    return picture_failure


def _page(result: Result | CrackResult) -> Page | CrackPage:
    return CrackPage(result) if isinstance(result, CrackResult) else Page(result)


def _run_fields(result: Result) -> Iterator[tuple[str, meshio.Mesh]]:
    joints = result._solution.joints
    yield from field_meshes(joints)
    for life in result.cracks:
        yield from _crack_fields(life, joints.void_effects[joints.assembly.layout.by_name[life.ball]])


def _crack_fields(life: CrackLife, effect: VoidEffect) -> Iterator[tuple[str, meshio.Mesh]]:
    yield from ((f"{part}-{life.ball}", mesh) for part, mesh in crack_meshes(effect.crack, life).items())


def _write_table(path: Path, rows: list[dict[str, Any]]) -> None:
    """Write joints.csv. It holds only numbers and fixed words, so that no cell can be a formula."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, [key for key in rows[0] if key != "voids"], extrasaction="ignore")
        writer.writeheader()
        writer.writerows(row | {"flags": " ".join(row["flags"])} for row in rows)


def _listed_fields(summary: Path) -> list[str]:
    """The field files that an earlier run's summary lists. Only these may be removed as stale."""
    try:
        listed = json.loads(summary.read_text(encoding="utf-8"))["fields"]
        return [name for name in listed if _FIELD_FILE.fullmatch(name)]
    except (OSError, ValueError, KeyError, TypeError):
        return []
