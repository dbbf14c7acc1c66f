"""How a solve is run: its progress, its cancelling, its cores and its cache. None of them changes a result."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

from ..errors import Cancelled, SolveError
from . import parallel
from .cache import CacheScope, DiskCache
from .children import close_idle_children
from .memory import TooLarge

Stage = Literal["inspection", "global model", "local model", "crack", "report"]
Progress = Callable[[str, float], None]
"""Called with an event's ``task`` and ``share_done``."""
TaskProgress = Callable[[float], None]
"""Called with the share of one task that is done."""


@dataclass(frozen=True)
class ProgressEvent:
    """How far one task of a run has come. Several tasks may be under way at once.

    Examples
    --------
    >>> import fem_joint
    >>> events = []
    >>> result = fem_joint.analyze(fem_joint.example_case(), on_event=events.append)
    >>> events[0]
    ProgressEvent(stage='global model', task='global model', share_done=0.0, ball=None)
    """

    stage: Stage
    """The kind of work: "inspection", "global model", "local model", "crack" or "report"."""
    task: str
    """The task in words, such as "local model of A1 with voids"."""
    share_done: float
    """The share of the task that is done, from 0 to 1."""
    ball: str | None = None
    """The ball that the task is about. None if it is about several."""


OnEvent = Callable[[ProgressEvent], None]


@dataclass(frozen=True)
class RunContext:
    """Where a run reports its progress, and holds what it has computed. `running` makes one."""

    on_event: OnEvent = lambda event: None
    solutions: CacheScope = field(default_factory=CacheScope)
    """Holds meshes and solutions."""
    factors: CacheScope = field(default_factory=CacheScope)
    """Holds factorised stiffnesses, which are far larger, and so are freed sooner."""

    def task(self, stage: Stage, name: str, ball: str | None = None) -> TaskProgress:
        """Return the function through which a task reports its progress."""
        return lambda share_done: self.on_event(ProgressEvent(stage, name, share_done, ball))

    def named(self, name: str) -> "RunContext":
        """Return a copy whose tasks start with ``name``, to tell one of several solves."""
        return replace(self, on_event=lambda event: self.on_event(replace(event, task=f"{name}: {event.task}")))

    @contextmanager
    def solving(self) -> Iterator["RunContext"]:
        """Yield a context that frees its factors when the block ends. A lack of memory becomes a SolveError."""
        try:
            with self.factors.nested() as factors:
                yield replace(self, factors=factors)
        except MemoryError as error:
            sizes = f": {error}" if isinstance(error, TooLarge) else ""
            raise SolveError(
                f'the model does not fit in memory{sizes}. Try analysis.mesh = "coarse", analysis.solver = "fast", '
                "or a symmetric array, of which only a quarter is solved"
            ) from None

    @contextmanager
    def variant(self, name: str) -> Iterator["RunContext"]:
        """Yield a `named` context for a changed case, which frees all that it computes when the block ends."""
        with self.named(name).solving() as run, self.solutions.nested() as solutions:
            yield replace(run, solutions=solutions)


@contextmanager
def running(
    progress: Progress | None = None,
    on_event: OnEvent | None = None,
    threads: int | None = None,
    cache: bool = True,
    cancel: threading.Event | None = None,
) -> Iterator[RunContext]:
    """Yield the context of one run, from the arguments of `analyze`.

    The run stops when ``cancel`` is set or a callback raises. It then ends its child processes, and raises `Cancelled`
    or the callback's exception.
    """
    if threads is not None and (not isinstance(threads, int) or threads < 1):
        raise ValueError(f"threads must be a whole number from 1 up, not {threads!r}")
    if cancel is not None and not hasattr(cancel, "is_set"):
        raise TypeError(f"cancel must be a threading.Event, not {type(cancel).__name__}")
    lock, has_failed, callback_errors = threading.Lock(), threading.Event(), list[Exception]()

    def one_at_a_time(event: ProgressEvent) -> None:
        with lock:
            parallel.raise_if_cancelled()
            try:
                if progress is not None:
                    progress(event.task, event.share_done)
                if on_event is not None:
                    on_event(event)
            except Exception as error:
                # As `Cancelled`, it cannot be mistaken on its way out for a failed mesh or a bad file.
                callback_errors.append(error)
                has_failed.set()
        parallel.raise_if_cancelled()

    disk = DiskCache.of_user() if cache else None
    try:
        with parallel.threads(threads or parallel.cores(), has_failed, cancel or has_failed):
            parallel.raise_if_cancelled()
            with CacheScope(disk) as solutions, CacheScope(disk) as factors:
                yield RunContext(one_at_a_time, solutions, factors)
    except (Cancelled, KeyboardInterrupt):
        close_idle_children()
        if not callback_errors:
            raise
    if callback_errors:
        raise callback_errors[0]
