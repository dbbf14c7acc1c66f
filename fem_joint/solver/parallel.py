"""A thread pool for independent jobs. The division of work, and so every result, is the same on any number of cores."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from threadpoolctl import threadpool_limits

T = TypeVar("T")
R = TypeVar("R")
_thread_state = threading.local()


class Cancelled(BaseException):
    """Raised inside a job to end it, after another job has failed or after Ctrl-C."""


def machine_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cores() -> int:
    """Return the number of cores to use. OMP_NUM_THREADS can lower it, as batch systems expect."""
    count = machine_cores()
    requested = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(count, int(requested)) if requested.isdecimal() and int(requested) else count


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Let `parallel_map` use this many threads within the block.

    BLAS is limited to one thread, since its threading would change the last digits of results.
    """
    outer_pool = getattr(_thread_state, "pool", None)
    with threadpool_limits(1), ThreadPoolExecutor(count, "fem-joint") as pool:
        _thread_state.pool, _thread_state.count = pool if count > 1 else None, count
        try:
            yield
        finally:
            _thread_state.pool = outer_pool


def thread_count() -> int:
    """Return the number of threads that `parallel_map` would use here."""
    return _thread_state.count if getattr(_thread_state, "pool", None) else 1


def parallel_map(job: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Run the job on each item, and return the results in order. Inside another parallel job it runs serially."""
    items, pool = list(items), getattr(_thread_state, "pool", None)
    if pool is None or len(items) < 2:
        return [job(item) for item in items]
    stop = threading.Event()

    def run(item: T) -> R:
        _thread_state.stop = stop
        raise_if_cancelled()
        return job(item)

    futures = []
    try:
        futures += [pool.submit(run, item) for item in items]
        done = wait(futures, return_when=FIRST_EXCEPTION).done
        return [future.result() for future in futures if future in done]
    finally:
        stop.set()
        wait(futures)


def raise_if_cancelled() -> None:
    """Raise `Cancelled` if this thread's job should stop. Long jobs call this regularly."""
    if (stop := getattr(_thread_state, "stop", None)) is not None and stop.is_set():
        raise Cancelled
