"""Solves a study: builds each point's case, hands the unsolved ones to Dask, and tabulates the results."""

import os
import secrets
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..case.paths import paths_relative_to
from ..errors import CaseError, SolveError
from ..runtime.fingerprint import code_version, fingerprint
from ..runtime.host import warnings_ignored
from ..runtime.parallel import cores, machine_cores, raise_if_cancelled, until_cancelled
from ..runtime.scratch import temporary_folder
from ..tables.writing import as_csv
from ..version import STAMP_KEYS, Stamp, source_version
from .designs import XRAY, Point, points_of
from .journal import REPORT, Journal, opened
from .packed_case import PackedCase
from .study import Study, load_study
from .variants import BadFactor, case_at
from .worker import Job, Outcome, attempt

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

FIGURES = (
    *("status", "mean_cycles", "b1_cycles", "void_free_mean_cycles", "life_ratio", "residual_mean_cycles"),
    *("critical_ball", "strain_range", "largest_void_area_fraction", "ipc_defects"),
)
# A design's shared solve includes the void-free local models of its points' voided balls, up to this many.
_MAX_SHARED_BALLS = 8
# The interval between checks for a finished point.
_POLL_S = 0.03


@dataclass(frozen=True)
class PreparedStudy:
    """A study with its points. ``cases`` has each point's packed case, or the reason why it is invalid."""

    study: Study
    points: list[Point]
    cases: list[PackedCase | str]

    @classmethod
    def of(cls, study: Study | str | os.PathLike[str]) -> "PreparedStudy":
        """Build and check the case of every point. Raises CaseError for a bad study, or if no point is valid."""
        if isinstance(study, Study):
            # It may have been changed since it was built.
            with paths_relative_to(study._folder):
                study = Study(**study.model_dump(warnings=False))
        else:
            study = load_study(study)
        points, cases = points_of(study), list[PackedCase | str]()
        if taken := points[0].keys() & {"point", "rank", "reason", "warnings", *FIGURES}:
            raise CaseError(f"table: the column {taken.pop()!r} is one that the results have; rename or remove it")
        for point in until_cancelled(points):
            try:
                cases.append(PackedCase.of(case_at(study, point)))
            except BadFactor:
                raise
            except CaseError as error:
                cases.append(str(error))
        if all(isinstance(case, str) for case in cases):
            raise CaseError(f"no point of the study is valid. At the first, {cases[0]}")
        return cls(study, points, cases)


def solve_study(
    prepared: PreparedStudy,
    out: str | os.PathLike[str] | None,
    *,
    workers: int | None,
    threads: int | None,
    scheduler: str | None,
    cache: bool,
    retry_failed: bool,
    progress: Callable[[int, int], None] | None,
    notify: Callable[[str], None],
    report: Callable[["pd.DataFrame"], str],
) -> "pd.DataFrame":
    """Solve the points that the folder's journal lacks, and return a row for each point.

    ``notify`` is given any message for the user. ``report`` turns the finished table into HTML, which is written while
    the folder is still locked. The other arguments are those of `fem_joint.sweep`.
    """
    import pandas as pd

    dispatch = Dispatch(workers, threads, scheduler, cache, retry_failed, prepared.study.timeout_min)
    keys = [fingerprint(case.digest) if isinstance(case, PackedCase) else "" for case in prepared.cases]
    with ExitStack() as stack:
        journal = stack.enter_context(opened(Path(out or stack.enter_context(temporary_folder()))))
        if old_table := journal.keep_table_of_other_version(code_version().hex()):
            notify(
                f"{journal.folder} was written by another version of fem_joint, or of a package that it uses. That "
                f"version's points are solved again, since lives may have been corrected. Its table is kept as "
                f"{old_table}."
            )
        dispatch.forget_failures(journal)

        def table_so_far() -> tuple[list[str], list[dict[str, Any]]]:
            return _table(prepared, [journal.done.get(key) for key in keys])

        def show_progress() -> None:
            columns, rows = table_so_far()
            journal.show_so_far(as_csv(rows, columns))
            if progress:
                progress(len(rows), len(keys))

        show_progress()
        cases = {key: case for key, case in zip(keys, prepared.cases, strict=True) if isinstance(case, PackedCase)}
        dispatch.solve(cases, journal, show_progress)
        columns, rows = table_so_far()
        table = pd.DataFrame(rows, columns=columns).astype({"mean_cycles": float})
        if out and (message := journal.finish(as_csv(rows, columns), {REPORT: report(table).encode()})):
            notify(message)
    return table


@dataclass(frozen=True)
class Dispatch:
    """How cases are handed to Dask's workers, by the arguments of `fem_joint.sweep`. Raises CaseError for bad ones."""

    workers: int | None
    threads: int | None
    scheduler: str | None
    cache: bool
    retry_failed: bool
    timeout_min: float

    def __post_init__(self) -> None:
        if any(count is not None and count < 1 for count in (self.workers, self.threads)):
            raise CaseError("workers and threads must be 1 or more")
        if self.scheduler and self.workers:
            raise CaseError("workers: a scheduler has its own; leave this out")

    def forget_failures(self, journal: Journal) -> None:
        """Drop the failed rows that are to be tried again."""
        for key, row in list(journal.done.items()):
            # A point that overran one timeout may finish within another.
            if row["status"] == "failed" and (self.retry_failed or row.get("timeout_min") != self.timeout_min):
                del journal.done[key]

    def solve(
        self, cases: dict[str, PackedCase], journal: Journal, on_each: Callable[[], None], with_curves: bool = False
    ) -> None:
        """Solve the cases whose keys the journal lacks. Each is added to it as it ends, and ``on_each`` is called."""
        from .cluster import connected

        if not (unsolved := {key: case for key, case in cases.items() if key not in journal.done}):
            return
        workers, threads = 0, self.threads or 1
        if not self.scheduler:
            workers, threads = shared_cores(self.workers, self.threads, len(unsolved))
        timeout_s = 60 * self.timeout_min
        template = Job({}, {}, False, threads, self.cache, timeout_s, source_version(), with_curves=with_curves)
        with connected(self.scheduler, workers) as (client, keep_workers):
            for key, outcome in _outcomes(client, unsolved, template, workers * threads, keep_workers):
                row = {"status": "failed", "timeout_min": self.timeout_min} if outcome.reason else {"status": "ok"}
                journal.add(key, row | {"reason": outcome.reason} | outcome.figures | asdict(Stamp()))
                on_each()


def shared_cores(workers: int | None, threads: int | None, points: int) -> tuple[int, int]:
    """The numbers of workers and of threads for each: those asked for, reduced to fit the machine's cores."""
    total = machine_cores()
    workers = min(workers or max(total // (threads or 1), 1), total, points)
    return workers, min(threads or cores(), total // workers)


def _table(prepared: PreparedStudy, finished: list[dict[str, Any] | None]) -> tuple[list[str], list[dict[str, Any]]]:
    """The columns and rows of the finished and invalid points. X-ray files are ranked, the shortest life first."""
    rows = []
    for number, (point, case, row) in enumerate(zip(prepared.points, prepared.cases, finished, strict=True), start=1):
        if isinstance(case, str):
            row = {"status": "failed", "reason": case}
        if row:
            rows.append({"point": number, **row, **point})
    is_ranked = XRAY in prepared.points[0]
    if is_ranked:
        rows.sort(key=lambda row: row.get("mean_cycles", float("inf")))
        rows = [row | {"rank": rank if row["status"] == "ok" else None} for rank, row in enumerate(rows, start=1)]
    rank_column = ["rank"] if is_ranked else []
    years_column = ["residual_mean_years"] if any("residual_mean_years" in row for row in rows) else []
    columns = ["point", *rank_column, *prepared.points[0], *FIGURES, *years_column, "reason", "warnings"]
    # A column of the user's own design table keeps its name and its values.
    return [*columns, *(key for key in STAMP_KEYS if key not in columns)], rows


def _outcomes(
    client: "Client", unsolved: dict[str, PackedCase], template: Job, local_cores: int, keep_workers: Callable[[], None]
) -> Iterator[tuple[str, Outcome]]:
    """Yield each point's key and outcome as it finishes.

    Only a few are submitted at a time, so that their files and shared solutions need little memory.
    """
    from distributed import KilledWorker, as_completed

    waiting, in_flight = _submissions(client, unsolved, template, local_cores), as_completed(loop=client.loop)
    key_of: dict[str, str] = {}
    while True:
        free_slots = 2 * max(sum(client.nthreads().values()), 1) - len(key_of)
        for _, (key, future) in zip(range(free_slots), waiting, strict=False):
            key_of[future.key] = key
            in_flight.add(future)
        if not key_of:
            return
        while not in_flight.has_ready():
            raise_if_cancelled()
            keep_workers()
            time.sleep(_POLL_S)
        future = next(in_flight)
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = Outcome(reason="it killed each worker that tried it")
        except Exception as error:
            raise SolveError(
                f"a worker could not run a point: {error or repr(error)}. What has finished is kept"
            ) from error
        yield key_of.pop(future.key), outcome


def _submissions(
    client: "Client", unsolved: dict[str, PackedCase], template: Job, local_cores: int
) -> Iterator[tuple[str, Any]]:
    """Submit the points design by design, and yield each one's key and future.

    A part design that several points share is solved first, and they reuse its solutions. If it is the only design,
    all workers wait for it, so it gets all the ``local_cores`` (0 on the user's cluster). ``template`` has the settings
    that all jobs share.
    """
    designs: dict[str, dict[str, PackedCase]] = defaultdict(dict)
    for key, case in unsolved.items():
        designs[case.design_digest][key] = case

    def submit(case: PackedCase, is_design: bool, *design: Any) -> Any:
        threads = local_cores if local_cores and is_design and len(designs) == 1 else template.threads
        job = replace(template, keys=case.keys, contents=case.contents(), is_design=is_design, threads=threads)
        name = f"fem-joint-{'design' if is_design else 'point'}-{secrets.token_hex(16)}"
        # Dask warns of large data in a task, but the files have no other way to reach a worker.
        with warnings_ignored():
            return client.submit(partial(attempt, job), *design, key=name, priority=int(is_design))

    for cases in designs.values():
        shared = []
        if len(cases) > 1:
            design = next(iter(cases.values())).design()
            balls = sorted({void["ball"] for case in cases.values() for void in case.keys["voids"]})
            if design.keys["analysis"]["local"] == "auto" and len(balls) <= _MAX_SHARED_BALLS:
                design.keys["analysis"]["local"] = balls
            shared = [submit(design, True)]
        for key, case in cases.items():
            yield key, submit(case, False, *shared)
