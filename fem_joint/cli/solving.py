"""What the commands that solve have in common."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from ..errors import CaseError, SolveError
from ..runtime import context
from ..runtime.staging import staging
from ..sweeps.journal import NEW_RESULTS, RESULTS
from .terminal import FAILED, Failure, say


def check_folder(out: Path) -> Path:
    """Check before a solve that its results can be written in this folder, and return the folder."""
    try:
        with staging(out):
            return out
    except OSError as error:
        raise Failure(f"--out {out}: results cannot be written there ({error.strerror}); choose a folder") from None


def check_table_is_new(out: Path) -> None:
    """End a sweep or a board with a failure if results.csv could not be replaced, since a script would read it."""
    if (out / NEW_RESULTS).exists() and (out / NEW_RESULTS).stat().st_mtime >= (out / RESULTS).stat().st_mtime:
        raise Failure(f"{out / RESULTS} could not be replaced; the new table is {out / NEW_RESULTS}", FAILED)


@contextmanager
def solving(path: Path, threads: int | None = None, cache: bool = True) -> Iterator[context.RunContext]:
    """Yield a run's context with progress shown, and end the command with one message if the solve fails."""
    try:
        with _progress_bars() as progress:
            yield context.RunContext.of(progress, threads, cache)
    except CaseError as error:
        raise Failure(f"{path}: {error}") from None
    except SolveError as error:
        raise Failure(f"{path}: {error}. No life is given.", FAILED) from None


@contextmanager
def _progress_bars() -> Iterator[context.Progress]:
    """Yield a progress callback: bars on a terminal, and in a log a line as each piece of work starts."""
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    tasks: dict[str, TaskID] = {}
    with Progress(*columns, console=console, disable=not console.is_terminal, redirect_stdout=False) as bars:

        def show(what: str, share_done: float) -> None:
            if what not in tasks:
                tasks[what] = bars.add_task(what, total=1.0)
                if not console.is_terminal:
                    say(f"{what} ...", sys.stderr)
            bars.update(tasks[what], completed=share_done)

        yield show
