"""The public functions that solve many parts."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

from ..boards.conditions import Conditions
from ..boards.planning import BoardPlan
from ..boards.records import BoardResult
from ..boards.running import solve_board
from ..errors import CaseError
from ..runtime.context import running
from ..sweeps.running import Dispatch, PreparedStudy, solve_study
from ..sweeps.study import Study

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    retry_failed: bool = False,
    progress: Callable[[int, int], None] | None = None,
    cancel: Event | None = None,
) -> "pd.DataFrame":
    """Solve a study, or a study file, and return a table with a row for each point.

    With a folder ``out``, results.csv grows there as points finish, the report follows, and a second call does only
    what is left. A finished study's files stay until the next one finishes. If another version of the code wrote that
    folder, its points are solved again, its table is kept under another name, and a warning says so.

    ``workers`` processes of ``threads`` each run on this machine, unless ``scheduler`` is the address of a Dask
    cluster. ``progress(points_done, points)`` is called at the start and after each point. Set ``cancel`` to stop; the
    finished points are kept. Raises CaseError for a bad study, SolveError if the cluster fails, and Cancelled.

    Examples
    --------
    >>> import fem_joint
    >>> case = fem_joint.example_case()
    >>> case.voids, case.analysis.local = [], "none"  # only the global model, to be quick
    >>> table = fem_joint.sweep(fem_joint.Study(case=case, factors={"cycle.dwell_min": [5, 30]}))
    >>> table.sort_values("mean_cycles")["cycle.dwell_min"].tolist()
    [30, 5]
    """
    with running(cache=False, cancel=cancel):
        return solve_and_report(
            PreparedStudy.of(study),
            out,
            workers=workers,
            threads=threads,
            scheduler=scheduler,
            cache=cache,
            retry_failed=retry_failed,
            progress=progress,
            notify=warnings.warn,
        )


def solve_and_report(prepared: PreparedStudy, out: str | os.PathLike[str] | None, **options: Any) -> "pd.DataFrame":
    """Call `solve_study` with these options, and with the study's HTML page as its report."""
    # Matplotlib is slow to load, and a dry run needs none of it.
    from ..report.pages.study_page import study_page

    return solve_study(
        prepared, out, report=lambda table: study_page(prepared.study, prepared.points, table), **options
    )


def analyze_board(
    board: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    cycle: str | os.PathLike[str] | dict[str, Any] | None = None,
    mission: str | os.PathLike[str] | dict[str, Any] | None = None,
    xrays: str | os.PathLike[str] | None = None,
    cases: str | os.PathLike[str] | None = None,
    alloy: str | None = None,
    mesh: str | None = None,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    retry_failed: bool = False,
    timeout_min: float = 120,
    progress: Callable[[int, int], None] | None = None,
    cancel: Event | None = None,
) -> BoardResult:
    """Draft and solve every ball array on a KiCad or IPC-2581 board, and give their lives and the board's.

    ``cycle`` is a standard's name, the keys of ``[cycle]``, or a file that has them. ``mission`` is a TOML file or a
    dict with the sections that all parts share, such as ``mission``, ``cycle`` and ``life``. ``xrays`` and ``cases``
    are folders of X-rays and of corrected cases, named by reference. ``alloy`` is the solder of the drafted parts, and
    ``mesh`` is ``analysis.mesh`` for all.

    With a folder ``out``, the drafts, board.json, results.csv and report.html are written there, and a second call
    solves only what has changed. The other arguments are those of `sweep`, with ``timeout_min`` for each part. A part
    that fails is listed under ``skipped``. Raises CaseError for a bad board or argument, and SolveError if the cluster
    fails.

    Examples
    --------
    >>> import fem_joint
    >>> path = "cases/boards/example.kicad_pcb"  # in the repository
    >>> board = fem_joint.analyze_board(path, "my-board", mesh="coarse")
    >>> board.life.mean_cycles <= board.parts[0].mean_cycles
    True
    """
    from ..report.pages.board_page import board_page

    if not 0 < timeout_min < 1e6:
        raise CaseError(f"timeout_min must be above 0 and under a million, but is {timeout_min:g}")
    dispatch = Dispatch(workers, threads, scheduler, cache, retry_failed, timeout_min)
    with running(cache=False, cancel=cancel):
        plan = BoardPlan.of(Path(board), Conditions.of(cycle, mission, alloy, mesh), xrays, cases)
        return solve_board(plan, out, dispatch, progress, board_page, warnings.warn)
