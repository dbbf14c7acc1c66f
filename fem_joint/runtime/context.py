"""How a solve is run: its progress, its cores and its cache. None of them changes a result."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from ..errors import SolveError
from .cache import Cache
from .memory import TooLarge
from .parallel import cores, threads

Progress = Callable[[str, float], None]
"""Called with what is being worked on, and the share of it that is done."""


@dataclass(frozen=True)
class RunContext:
    """The progress callback, the number of threads and the cache of one run."""

    progress: Progress = lambda what, share_done: None
    threads: int = field(default_factory=cores)
    cache: Cache = field(default_factory=Cache)
    progress_errors: list[Exception] = field(default_factory=list)
    """What the user's callback has raised. That is how a program stops a run, so it is never passed over."""

    @classmethod
    def of(cls, progress: Progress | None, threads: int | None, cache: bool) -> "RunContext":
        """Build it from the arguments of `analyze`. Calls to ``progress`` are made one at a time."""
        if threads is not None and (not isinstance(threads, int) or threads < 1):
            raise ValueError(f"threads must be a whole number from 1 up, not {threads!r}")
        lock, errors = threading.Lock(), list[Exception]()

        def one_at_a_time(what: str, share_done: float) -> None:
            if progress is not None:
                with lock:
                    try:
                        progress(what, share_done)
                    except Exception as error:
                        errors.append(error)
                        raise

        return cls(one_at_a_time, threads or cores(), Cache.of_user() if cache else Cache(), errors)

    def named(self, name: str) -> "RunContext":
        """Return a copy whose progress messages start with ``name``, to tell one of several solves."""
        return replace(self, progress=lambda what, share_done: self.progress(f"{name}: {what}", share_done))

    @contextmanager
    def working(self) -> Iterator[None]:
        """Provide the threads, and turn a lack of memory into a SolveError."""
        try:
            with threads(self.threads):
                yield
        except MemoryError as error:
            sizes = f": {error}" if isinstance(error, TooLarge) else ""
            raise SolveError(
                f'the model does not fit in memory{sizes}. Try analysis.mesh = "coarse", analysis.solver = "fast", '
                "or a symmetric array, of which only a quarter is solved"
            ) from None
