"""What runs on a Dask worker. It stays light, and leaves the solve to a process of its own."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..version import source_version

BETWEEN_WARNINGS = " | "
_own = threading.local()


@dataclass(frozen=True)
class Job:
    """A point, or with ``is_design`` the void-free part whose solutions several points will be given as ``shared``."""

    keys: dict[str, Any]
    contents: dict[str, bytes]
    is_design: bool
    threads: int
    cache: bool
    timeout_s: float
    version: str
    shared: bytes = b""


@dataclass(frozen=True)
class Outcome:
    """``reason`` tells why it failed, if it did."""

    figures: dict[str, Any] = field(default_factory=dict)
    reason: str = ""
    shared: bytes = field(default=b"", repr=False)
    has_died: bool = False

    def __sizeof__(self) -> int:
        """By this Dask weighs moving a task against moving its data."""
        return 1000 + len(self.shared)


def _run(job: Job, design: Outcome | None = None) -> Outcome:
    if job.version != source_version():
        raise RuntimeError("it has another version of fem_joint, or of a package that adds to it")
    if design is not None:
        if design.reason:
            return Outcome(reason=design.reason)
        job = replace(job, shared=design.shared)
    if getattr(_own, "child", None) is None or _own.child.poll() is not None:
        # Dask has its workers hand back memory at once, which would have a solve fault in every array anew.
        environment = {key: own for key, own in os.environ.items() if key != "MALLOC_TRIM_THRESHOLD_"}
        # Run beside this package, so that the child imports the same one. Ctrl-C is for the sweep alone to act on.
        _own.child = subprocess.Popen(
            [sys.executable, "-m", "fem_joint.sweeps.solving"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=Path(__file__).parents[2],
            env=environment | {"OMP_NUM_THREADS": str(job.threads)},
            start_new_session=True,
        )
    child, is_late = _own.child, threading.Event()
    assert child.stdin and child.stdout

    def give_up() -> None:
        is_late.set()
        child.kill()

    timer = threading.Timer(job.timeout_s, give_up)
    timer.daemon = True
    timer.start()
    try:
        pickle.dump(job, child.stdin)
        child.stdin.flush()
        return pickle.load(child.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        child.kill()
        with suppress(OSError):
            child.stdin.close()
        code = child.wait()
        if is_late.is_set():
            return Outcome(reason=f"it did not finish within the study's timeout_min of {job.timeout_s / 60:g}")
        return Outcome(
            reason=f"its process died with code {code}{', perhaps for want of memory' * (code == -9)}", has_died=True
        )
    finally:
        timer.cancel()
        if is_late.is_set():
            child.wait()


def attempt(job: Job, design: Outcome | None = None) -> Outcome:
    """A process that dies may have been killed for another's fault, so its job gets a second try."""
    outcome = _run(job, design)
    return _run(job, design) if outcome.has_died else outcome
