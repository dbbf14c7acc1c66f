"""Runs gmsh in a child process, since on awkward geometry it can hang or crash, and it ignores Ctrl-C."""

from collections.abc import Callable
from typing import TypeVar

from ..child_process import MESHER_MODULES, ChildDied, ChildTimeout, call_in_fresh_process

T = TypeVar("T")


def isolated(job: Callable[[], T], limit_s: int) -> T:
    """Call a job with a fresh gmsh, and return or raise what it does.

    Raises ChildProcessError if its process dies or runs past the limit.
    """
    try:
        return call_in_fresh_process(job, limit_s, MESHER_MODULES)
    except ChildTimeout:
        raise ChildProcessError(f"gmsh did not finish in {limit_s} s") from None
    except ChildDied as death:
        raise ChildProcessError(f"gmsh stopped with code {death.code}") from None
