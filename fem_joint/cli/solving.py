"""What the commands that solve have in common."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from ..errors import CaseError, SolveError
from ..runtime.context import OnEvent, ProgressEvent, RunContext, running
from ..runtime.staging import check_writable
from ..sweeps.journal import NEW_RESULTS, RESULTS
from .terminal import FAILED, Failure, say


def check_folder(out: Path) -> Path:
    """Check before a solve that its results can be written in this folder, and return the folder."""
    try:
        check_writable(out)
        return out
    except OSError as error:
        raise Failure(f"--out {out}: results cannot be written there ({error.strerror}); choose a folder") from None


def check_table_is_new(out: Path) -> None:
    """End a sweep or a board with a failure if results.csv could not be replaced, since a script would read it."""
    if (out / NEW_RESULTS).exists() and (out / NEW_RESULTS).stat().st_mtime >= (out / RESULTS).stat().st_mtime:
        raise Failure(f"{out / RESULTS} could not be replaced; the new table is {out / NEW_RESULTS}", FAILED)


@contextmanager
def solving(path: Path, threads: int | None = None, cache: bool = True) -> Iterator[RunContext]:
    """Yield a run's context with progress shown, and end the command with one message if the solve fails."""
    try:
        with progress_bars() as show, running(on_event=show, threads=threads, cache=cache) as run:
            yield run
    except CaseError as error:
        raise Failure(f"{path}: {error}") from None
    except SolveError as error:
        raise Failure(f"{path}: {error}. No life is given.", FAILED) from None


@contextmanager
def progress_bars(is_logged: bool = True) -> Iterator[OnEvent]:
    """Yield a callback that shows bars on a terminal. Elsewhere, if ``is_logged``, it prints a line for each task."""
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    tasks: dict[str, TaskID] = {}
    with Progress(*columns, console=console, disable=not console.is_terminal, redirect_stdout=False) as bars:

        def show(event: ProgressEvent) -> None:
            if event.task not in tasks:
                tasks[event.task] = bars.add_task(event.task, total=1.0)
            bars.update(tasks[event.task], completed=event.share_done)

        logged: set[str] = set()

        def log(event: ProgressEvent) -> None:
            # An X-ray is logged once it has been read, so that a bad file ends in its one message.
            if is_logged and event.task not in logged and (event.stage != "inspection" or event.share_done == 1):
                logged.add(event.task)
                say(f"{event.task} ...", sys.stderr)

        yield show if console.is_terminal else log
