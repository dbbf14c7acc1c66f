"""Writes a result's folder so that an interruption cannot leave it half old and half new."""

import csv
import json
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import meshio

from .. import __version__
from ..analysis import Result
from ..analysis.crack.fields import crack_meshes
from ..analysis.crack.result import CrackResult
from ..analysis.crack.void_effect import VoidEffect
from ..analysis.fields import field_meshes
from ..analysis.records import CrackLife
from ..geometry.blocks import REGION_NAMES
from .crack_page import CrackPage
from .page import Page, pictured_cracks
from .pictures import prepare_renderer, rendering

SUMMARY, CRACK, JOINTS, REPORT = "summary.json", "crack.json", "joints.csv", "report.html"
# A ball may have any name, such as A1 or 1, but no name may lead out of the folder.
_FIELD_FILE = re.compile(r"fields/(global|(joint|crack|fracture)-[^/\\]+)\.vtu")


def write_results(result: Result | CrackResult, folder: str | os.PathLike[str]) -> str | None:
    """Write summary.json, joints.csv, report.html and fields/*.vtu. A crack has crack.json in place of the first two.

    They replace an earlier run's together, and other files in the folder are left alone. The 3-D pictures come last:
    if they fail, the report is otherwise complete, and the reason is returned.
    """
    folder = Path(folder)
    prepare_renderer()
    if isinstance(result, CrackResult):
        summary_name, tables = CRACK, []
        meshes, pictured = _crack_fields(result, result._effect), list[CrackLife]([result])
    else:
        summary_name, tables = SUMMARY, [JOINTS]
        meshes, pictured = _run_fields(result), pictured_cracks(result)
    with staging(folder) as stage:
        (stage / "fields").mkdir()
        fields = []
        for name, mesh in meshes:
            fields.append(f"fields/{name}.vtu")
            mesh.write(stage / fields[-1])
        regions = {"regions": REGION_NAMES} if tables else {}
        summary = {**result.summary, "fields": fields, **regions, "fem_joint_version": __version__}
        (stage / summary_name).write_text(json.dumps(summary, indent=1, allow_nan=False) + "\n", encoding="utf-8")
        if tables:
            _write_table(stage / JOINTS, summary["joints"])
        # The renderer reads files of its own, so that it can work while these are moved.
        scene = shutil.copytree(stage, stage / "scene", ignore=shutil.ignore_patterns("scene"), copy_function=_link)
        with rendering(scene, pictured, bool(tables)) as rendered:
            page = CrackPage(result) if isinstance(result, CrackResult) else Page(result)
            (stage / REPORT).write_text(page.html({}, "the run was stopped first"), encoding="utf-8")
            outdated = set(_listed_fields(folder / summary_name)) - set(fields)
            _put_in_place(stage, folder, [*fields, *tables, REPORT, summary_name], outdated)
            pictures, picture_failure = rendered()
        (stage / REPORT).write_text(page.html(pictures, picture_failure), encoding="utf-8")
        _flush(stage / REPORT)
        (stage / REPORT).replace(folder / REPORT)
    return picture_failure


def _link(source: str, target: str) -> None:
    """Give a file a second name, or copy it where the file system has no such links."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)


def _run_fields(result: Result) -> Iterator[tuple[str, meshio.Mesh]]:
    joints = result._solution.joints
    yield from field_meshes(joints)
    for life in result.cracks:
        yield from _crack_fields(life, joints.void_effects[joints.assembly.layout.by_name[life.ball]])


def _crack_fields(life: CrackLife, effect: VoidEffect) -> Iterator[tuple[str, meshio.Mesh]]:
    yield from ((f"{part}-{life.ball}", mesh) for part, mesh in crack_meshes(effect.crack, life).items())


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder inside this one. Raises OSError if results could not be written here."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder) as stage:
        yield Path(stage)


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


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _put_in_place(stage: Path, folder: Path, names: list[str], outdated: set[str]) -> None:
    """Rename files into the folder: all of them, or none if one cannot be replaced."""
    (folder / "fields").mkdir(exist_ok=True)
    for name in names:
        if (folder / name).is_dir():
            raise IsADirectoryError(f"{folder / name} is a folder")
        _flush(stage / name)
    earlier = stage / "earlier"
    (earlier / "fields").mkdir(parents=True)
    moved: list[tuple[Path, Path]] = []
    # The summary leaves first and arrives last, so it never stands beside another run's files.
    moves = [(folder / name, earlier / name) for name in (*names[::-1], *outdated) if (folder / name).exists()]
    moves += [(stage / name, folder / name) for name in names]
    with _uninterrupted():
        try:
            for source, target in moves:
                source.replace(target)
                moved.append((source, target))
        except OSError:
            for source, target in moved[::-1]:
                target.replace(source)
            raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Defer Ctrl-C and SIGTERM until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    deferred: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, frame: deferred.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        for caught in deferred:
            signal.raise_signal(caught)
