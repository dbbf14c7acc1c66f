"""The task that runs on a Dask worker. It imports little, and hands each solve to a child process."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ..runtime.children import ChildDied, Children, ChildTimeout, call_by_name
from ..version import source_version

# The separator of several warnings in one table cell.
BETWEEN_WARNINGS = " | "
_SOLVING = f"{__package__}.solving"


@dataclass(frozen=True)
class Job:
    """One solve: a point, or with ``is_design`` the void-free part that several points share.

    ``keys`` and ``contents`` are a packed case and its files. ``shared`` holds the pickled solutions of its design, and
    ``version`` is the digest of the code that the worker must have. ``with_curves`` asks for the survival curves too.
    """

    keys: dict[str, Any]
    contents: dict[str, bytes]
    is_design: bool
    threads: int
    cache: bool
    timeout_s: float
    version: str
    shared: bytes = b""
    with_curves: bool = False


@dataclass(frozen=True)
class Outcome:
    """A job's result: a point's ``figures``, a design's ``shared`` solutions, or the ``reason`` why it failed."""

    figures: dict[str, Any] = field(default_factory=dict)
    reason: str = ""
    shared: bytes = field(default=b"", repr=False)

    def __sizeof__(self) -> int:
        """The size in bytes, which Dask uses to choose between moving a task and moving its data."""
        return 1000 + len(self.shared)


def attempt(job: Job, design: Outcome | None = None) -> Outcome:
    """Solve a job, given the outcome of the design that it shares, if it shares one.

    A job whose process dies gets a second try, since another process may have used up the memory.
    """
    if job.version != source_version():
        raise RuntimeError("it has another version of fem_joint, or of a package that adds to it")
    if design is not None:
        if design.reason:
            return Outcome(reason=design.reason)
        job = replace(job, shared=design.shared)
    # Dask's malloc setting returns freed memory at once, which would cause page faults for every new array.
    variables = (("MALLOC_TRIM_THRESHOLD_", None), ("OMP_NUM_THREADS", str(job.threads)))
    solvers = Children((_SOLVING,), forks=False, tries=2, variables=variables)
    try:
        return solvers.call(partial(call_by_name, _SOLVING, "outcome_of", job), job.timeout_s)
    except ChildTimeout:
        return Outcome(reason=f"it did not finish within the timeout_min of {job.timeout_s / 60:g}")
    except ChildDied as death:
        hint = ", perhaps for want of memory" if death.code == -9 else ""
        return Outcome(reason=f"its process died with code {death.code}{hint}")
