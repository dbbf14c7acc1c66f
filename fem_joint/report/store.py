"""Writes a result's folder so that an interruption cannot leave it half old and half new."""

import csv
import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from threading import Event

from ..analysis import Result
from ..analysis.results.attachments import Attachments, attachments_of
from ..analysis.results.ball_table import ball_rows
from ..analysis.results.crack_result import CrackResult
from ..geometry.blocks import REGION_NAMES
from ..runtime.children import RENDERER
from ..runtime.context import RunContext, running
from ..runtime.parallel import abandoned_if_cancelled, beside, parallel_map, threads
from ..runtime.staging import staging
from .pages.crack_page import CrackPage
from .pages.run_page import Page, pictured_cracks
from .result_files import CRACK, JOINTS, REPORT, SUMMARY, field_files
from .scenes.pictures import render


def write_results(
    result: Result | CrackResult, folder: str | os.PathLike[str], *, cancel: Event | None = None
) -> str | None:
    """Write summary.json, joints.csv, report.html and fields/*.vtu. A crack has crack.json in place of the first two.

    They replace an earlier run's together, and other files in the folder are left alone. If the 3-D pictures fail, the
    report is otherwise complete, and the reason is returned. A result from `load_result` keeps the report that it was
    stored with. ``cancel`` is as for `analyze`, and leaves the folder as it was.

    Examples
    --------
    >>> import fem_joint
    >>> result = fem_joint.analyze(fem_joint.example_case())
    >>> fem_joint.write_results(result, "results")  # then open results/report.html
    """
    with running(cache=False, cancel=cancel) as run:
        return store_results(result, Path(folder), {}, run)


def store_results(
    result: Result | CrackResult, folder: Path, other_files: Mapping[str, bytes], run: RunContext
) -> str | None:
    """Do as `write_results` does, and replace these other files together with the results."""
    progress, attachments = run.task("report", "results and report"), attachments_of(result)
    progress(0.0)
    if not attachments.is_loaded:
        RENDERER.start_ahead()
    fields = {f"fields/{stem}.vtu": mesh for stem, mesh in attachments.fields.items()}
    summary_name, summary, tables = CRACK, {**result.summary, "fields": list(fields)}, {}
    if isinstance(result, Result):
        summary_name, tables = SUMMARY, {JOINTS: _joint_table(result)}
        summary["regions"] = REGION_NAMES
    with staging(folder) as stage:
        (stage.path / "fields").mkdir()
        abandoned_if_cancelled(lambda: parallel_map(lambda name: fields[name].write(stage.path / name), fields))
        stage.write(summary_name, json.dumps(summary, indent=1, allow_nan=False).encode() + b"\n")
        progress(0.3)
        report, picture_failure = attachments.report_html, None
        if not attachments.is_loaded:
            report, picture_failure = _report(result, attachments, stage.path)
        files = {**other_files, **tables, **({} if report is None else {REPORT: report})}
        for name, data in files.items():
            stage.write(name, data)
        outdated = {*_listed_fields(folder / summary_name), REPORT} - {*fields, *files}
        # The last moment at which the run can be cancelled.
        progress(1.0)
        stage.put_in_place([*fields, *files, summary_name], outdated)
    return picture_failure


def _report(result: Result | CrackResult, attachments: Attachments, stage: Path) -> tuple[bytes, str | None]:
    """Return report.html, and why any 3-D picture is missing from it. The pictures are drawn from the staged fields."""
    details, cracks = attachments.details, attachments.void_free_cracks
    rendered: list[tuple[dict[str, bytes], str | None]] = []

    def make_page() -> Page | CrackPage:
        if isinstance(result, CrackResult):
            return CrackPage(result, cracks[result.ball])
        assert details
        return Page(result, details, cracks)

    def draw_pictures() -> None:
        if isinstance(result, CrackResult):
            rendered.append(render(stage, [result], has_package=False))
        else:
            assert details
            rendered.append(render(stage, pictured_cracks(result, details.part.assembly.layout), has_package=True))

    # The second thread only waits for the renderer's process.
    with threads(2):
        page = beside(make_page, draw_pictures)
    ((pictures, picture_failure),) = rendered
    return page.html(pictures, picture_failure).encode(), picture_failure


def _joint_table(result: Result) -> bytes:
    """Return joints.csv. It holds only numbers and fixed words, so that no cell can be a formula."""
    rows, text = ball_rows(result.joints), io.StringIO()
    writer = csv.DictWriter(text, rows[0])
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def _listed_fields(summary: Path) -> list[str]:
    """The field files that an earlier run's summary lists. Only these may be removed as stale."""
    try:
        return field_files(json.loads(summary.read_text(encoding="utf-8")))
    except (OSError, ValueError, AttributeError, TypeError):
        return []
