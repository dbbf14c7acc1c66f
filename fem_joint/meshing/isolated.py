"""Runs gmsh in a child process. It resets the signals of its process, and on awkward geometry it can hang or crash."""

from collections.abc import Callable
from typing import TypeVar

from ..runtime.children import MESHER, ChildDied, ChildTimeout
from .mesh import Unmeshable

T = TypeVar("T")


def isolated(job: Callable[[], T], limit_s: int) -> T:
    """Call a job in the mesher's process, and return or raise what it does.

    Raises Unmeshable if that process keeps dying, or runs past the limit.
    """
    try:
        return MESHER.call(job, limit_s)
    except ChildTimeout:
        raise Unmeshable(f"gmsh did not finish in {limit_s} s") from None
    except ChildDied as death:
        raise Unmeshable(f"gmsh stopped with code {death.code}") from None
