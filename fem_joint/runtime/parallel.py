"""A thread pool for independent jobs. The division of work, and so every result, is the same on any number of cores."""

import contextvars
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, TypeVar

from ..errors import Cancelled
from .host import one_blas_thread

T = TypeVar("T")
R = TypeVar("R")
# The longest single wait. On Windows, Ctrl-C does not end one.
TICK_S = 0.2
_ABANDONED_AFTER_S = 0.8
_thread_state = threading.local()


class _Team(NamedTuple):
    """The pool that a thread may use, and whether that thread is one of the pool's."""

    pool: ThreadPoolExecutor
    size: int
    is_member: bool


def machine_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cores() -> int:
    """Return the number of cores to use. OMP_NUM_THREADS can lower it, as batch systems expect."""
    count = machine_cores()
    requested = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(count, int(requested)) if requested.isdecimal() and int(requested) else count


@contextmanager
def threads(count: int, *stops: threading.Event) -> Iterator[None]:
    """Let `parallel_map` use this many threads within the block, until one of ``stops`` is set.

    BLAS is limited to one thread, since its threading would change the last digits of results.
    """
    outer, outer_stops = getattr(_thread_state, "team", None), getattr(_thread_state, "stops", ())
    with one_blas_thread(), ThreadPoolExecutor(count, "fem-joint") as pool:
        _thread_state.team = _Team(pool, count, is_member=False) if count > 1 else None
        _thread_state.stops = (*outer_stops, *stops)
        try:
            yield
        finally:
            _thread_state.team, _thread_state.stops = outer, outer_stops


def thread_count() -> int:
    """Return the number of threads that `parallel_map` may use here."""
    team = getattr(_thread_state, "team", None)
    return team.size if team else 1


def parallel_map(job: Callable[[T], R], items: Iterable[T], progress: Callable[[float], None] | None = None) -> list[R]:
    """Run the job on each item, and return the results in order. ``progress`` is given the share that is done.

    Inside another parallel job, the calling thread works through the items, and any idle thread joins it.
    """
    items, team = list(items), getattr(_thread_state, "team", None)
    if progress:
        job = _reporting(job, progress, len(items))
    if team is None or len(items) < 2:
        return [job(item) for item in until_cancelled(items)]
    stop, waiting = threading.Event(), deque((index, partial(job, item)) for index, item in enumerate(items))
    stops = (*getattr(_thread_state, "stops", ()), stop)
    results: dict[int, R] = {}
    failures: list[BaseException] = []

    def work() -> None:
        outer_stops = getattr(_thread_state, "stops", ())
        _thread_state.team, _thread_state.stops = team._replace(is_member=True), stops
        try:
            while task := _taken_from(waiting):
                raise_if_cancelled()
                results[task[0]] = task[1]()
        except BaseException as failure:
            failures.append(failure)
            stop.set()
        finally:
            _thread_state.stops = outer_stops

    helpers = []
    try:
        helpers += [team.pool.submit(work) for _ in range(min(team.size, len(items)) - team.is_member)]
        if team.is_member:
            work()
            helpers = [helper for helper in helpers if not helper.cancel()]
        _wait_for(helpers)
        if failures:
            raise failures[0]
        return [results[index] for index in range(len(items))]
    finally:
        stop.set()
        _wait_for(helpers)
        # A cancelled helper stays in the pool's queue for a while, and must not keep large arrays alive.
        waiting.clear()
        results.clear()


def side_by_side(*jobs: Callable[[], T]) -> list[T]:
    """Call these functions in parallel, and return their results."""
    return parallel_map(lambda job: job(), jobs)


def beside(job: Callable[[], T], preparation: Callable[[], object]) -> T:
    """Return the job's result. A second thread, if there is one, meanwhile prepares for what comes after it."""
    if thread_count() == 1:
        return job()
    found: list[T] = []
    side_by_side(lambda: found.append(job()), preparation)
    return found[0]


def abandoned_if_cancelled(job: Callable[[], T]) -> T:
    """Return the result of a job that may spend seconds in a library's call, and changes nothing that lasts.

    It runs in a thread of its own. A cancelled run waits only briefly, and then leaves it to end at its next check.
    """
    outcome: Future[T] = Future()
    count, stop, stops = thread_count(), threading.Event(), getattr(_thread_state, "stops", ())

    def work() -> None:
        try:
            with threads(count, stop, *stops):
                result = job()
            outcome.set_result(result)
        except BaseException as failure:
            outcome.set_exception(failure)

    thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True)
    thread.start()
    try:
        while wait([outcome], TICK_S).not_done:
            raise_if_cancelled()
        return outcome.result()
    finally:
        stop.set()
        thread.join(_ABANDONED_AFTER_S)


def until_cancelled(items: Iterable[T]) -> Iterator[T]:
    """Yield the items of a long loop, and raise `Cancelled` before the next if the run should stop."""
    for item in items:
        raise_if_cancelled()
        yield item


def _reporting(job: Callable[[T], R], progress: Callable[[float], None], total: int) -> Callable[[T], R]:
    lock, finished = threading.Lock(), itertools.count(1)

    def reported(item: T) -> R:
        result = job(item)
        with lock:
            progress(next(finished) / total)
        return result

    return reported


def _wait_for(helpers: list[Future[None]]) -> None:
    while wait(helpers, TICK_S).not_done:
        pass


def _taken_from(waiting: deque[T]) -> T | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def raise_if_cancelled() -> None:
    """Raise `Cancelled` if this thread's job should stop. Long jobs call this regularly."""
    if any(stop.is_set() for stop in getattr(_thread_state, "stops", ())):
        raise Cancelled
