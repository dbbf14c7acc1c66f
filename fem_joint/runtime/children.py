"""Child processes, for work that may hang, crash, ignore Ctrl-C or change the process that it runs in.

Starting Python can cost as much as a job. So a child is kept for further jobs, and replaced when it has died or idled
out. `serving.py` is its program.
"""

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from .parallel import TICK_S, raise_if_cancelled
from .scratch import Scratch

T = TypeVar("T")
# A child runs in this folder, so that it imports the same copy of the package as its parent.
PACKAGE_PARENT = Path(__file__).parents[2]
# Windows has no fork, and on macOS the system's libraries do not survive one.
_CAN_FORK = sys.platform == "linux"
# A child gives its memory back after this long without a job.
_IDLE_S = 60.0
# The time that a child may take to load its libraries, which is no part of its first job's limit.
_START_LIMIT_S = 600
# Keyed by our process id too, since a user's own fork must not talk to its parent's children.
_idle: dict[tuple[int, "Children"], list["_Child"]] = {}


class ChildTimeout(ChildProcessError):
    """The child ran past its time limit, and was killed."""


class ChildDied(ChildProcessError):
    """The child ended without an answer. A negative ``code`` is the signal that killed it."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


@dataclass(frozen=True)
class Children:
    """The child processes of one kind. There are as many as have been needed at once.

    ``preload`` names the modules that each imports as it starts. With ``forks``, and where the system allows, each job
    gets a fork of the child. A job whose process dies is given ``tries`` in all, since the cause may lie outside it.
    ``variables`` are set in the child's environment, or with None taken out.
    """

    preload: tuple[str, ...]
    forks: bool = True
    tries: int = 3
    variables: tuple[tuple[str, str | None], ...] = ()

    def start_ahead(self) -> None:
        """Start a child unless one is idle, so that its imports are done by the time that a job needs them."""
        if not any(child.is_alive for child in list(self._idle)):
            # If it cannot start, the job meets that again.
            with suppress(OSError):
                self._idle.append(_Child(self))

    def call(self, job: Callable[[], T], limit_s: float) -> T:
        """Call a picklable function in a child, and return or raise what it does.

        Raises ChildTimeout or ChildDied if there is no answer. Time in which this process is paused, or the machine is
        asleep, does not count towards the limit.
        """
        pickled, deaths = pickle.dumps(job), 0
        while True:
            try:
                child, is_new = self._idle.pop(), False
            except IndexError:
                child, is_new = _Child(self), True
            is_taken = is_reusable = False
            try:
                child.hand_over(pickled)
                is_taken = True
                outcome = child.outcome(limit_s)
                # A job that failed may have left a library in disorder.
                is_reusable = child.forks or not isinstance(outcome, Exception)
            except ChildDied:
                # A kept child that had gone before the job came is no fault of the job's.
                deaths += is_new or is_taken
                if deaths < self.tries:
                    continue
                raise
            finally:
                if is_reusable:
                    self._idle.append(child)
                else:
                    child.close()
            if isinstance(outcome, Exception):
                raise outcome
            return outcome

    @property
    def _idle(self) -> list["_Child"]:
        return _idle.setdefault((os.getpid(), self), [])


MESHER = Children(("fem_joint.meshing", "pygmsh"))
RENDERER = Children(
    ("fem_joint.report.scenes.crack_scenes", "vtkmodules.vtkIOXML", "vtkmodules.vtkFiltersGeneral"), tries=2
)


def call_by_name(module: str, function: str, *arguments: object) -> Any:
    """A job that calls into a module which the parent should not import."""
    return getattr(import_module(module), function)(*arguments)


def start_python(
    arguments: list[str], variables: Mapping[str, str | None], **streams: Any
) -> "subprocess.Popen[bytes]":
    """Start Python apart from the terminal, so that Ctrl-C and a logout reach only this process."""
    # The child runs in another folder, so these paths are made absolute.
    folders = {name: os.environ.get(name) for name in ("FEM_JOINT_CACHE", "NUMBA_CACHE_DIR", "MPLCONFIGDIR")}
    absolute = {name: str(Path(folder).expanduser().absolute()) for name, folder in folders.items() if folder}
    environment = {name: value for name, value in {**os.environ, **absolute, **variables}.items() if value is not None}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    else:
        apart = dict[str, Any](start_new_session=True)
    return subprocess.Popen([sys.executable, *arguments], cwd=PACKAGE_PARENT, env=environment, **apart, **streams)


class _Child:
    """One child process, with its pipes and the file through which its jobs and their outcomes pass."""

    def __init__(self, kind: Children) -> None:
        self.forks = kind.forks and _CAN_FORK
        with ExitStack() as stack:
            scratch = Scratch.temporary()
            stack.callback(scratch.remove)
            self._job_file = scratch.path / "job"
            # The reading end stays open here too. So a write to a child that has gone cannot raise SIGPIPE, which
            # would end any program that has that signal at its default.
            reading_end, self._requests = os.pipe()
            for end in (reading_end, self._requests):
                stack.callback(os.close, end)
            arguments = [str(self._job_file), "fork" if self.forks else "keep", str(_IDLE_S), *kind.preload]
            streams = {"stdin": reading_end, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
            self._process = stack.enter_context(
                start_python(["-m", f"{__package__}.serving", *arguments], dict(kind.variables), bufsize=0, **streams)
            )
            self._resources = stack.pop_all()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def hand_over(self, job: bytes) -> None:
        """Give the child a job, and wait until it has taken it."""
        try:
            self._job_file.write_bytes(job)
        except FileNotFoundError:
            # The system has cleared its temporary files since the last job.
            raise ChildDied(1) from None
        os.write(self._requests, b"!")
        self._read_line(_START_LIMIT_S)

    def outcome(self, limit_s: float) -> Any:
        """Wait for the job's result or exception."""
        if code := int(self._read_line(limit_s)):
            raise ChildDied(code)
        return pickle.loads(self._job_file.read_bytes())

    def close(self) -> None:
        with self._resources:
            self._kill()

    def _kill(self) -> None:
        """Kill the child, and its fork if it has one."""
        if self._process.returncode is None:
            with suppress(OSError):
                if sys.platform == "win32":
                    self._process.kill()
                else:
                    os.killpg(self._process.pid, signal.SIGKILL)

    def _read_line(self, limit_s: float) -> bytes:
        lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

        def read() -> None:
            assert self._process.stdout
            with suppress(OSError, ValueError):
                lines.put(self._process.stdout.readline())
            lines.put(b"")

        # Only a thread can wait for a pipe on Windows, and leave this one free for Ctrl-C.
        threading.Thread(target=read, daemon=True).start()
        # Ticks are counted in place of the clock, so that a pause of any length counts as one.
        while limit_s > 0:
            raise_if_cancelled()
            try:
                line = lines.get(timeout=min(TICK_S, limit_s))
            except queue.Empty:
                limit_s -= TICK_S
                continue
            if not line:
                self._kill()
                raise ChildDied(self._process.wait() or 1)
            return line
        raise ChildTimeout


@atexit.register
def close_idle_children() -> None:
    """End the children that are waiting for a job. The next job starts another."""
    for (parent, _), children in list(_idle.items()):
        # Another thread may take the last one meanwhile.
        with suppress(IndexError):
            while parent == os.getpid():
                children.pop().close()
