"""Child Python processes that can be killed, for work that may hang, crash or ignore Ctrl-C.

- `run_python` runs a program once, to its end.
- `call_in_fresh_process` calls a function in a process that has done no other work.
- `JobProcess` keeps one child for many jobs, which the child answers with `serve_jobs`.

Each raises `ChildTimeout` or `ChildDied` if the child gives no answer. This module imports only the standard library,
so that a child starts quickly.
"""

import atexit
import gc
import os
import pickle
import queue
import select
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
# A child runs in this folder, so that it imports the same copy of the package as its parent.
PACKAGE_PARENT = Path(__file__).parents[1]
# What the mesher's and the renderer's processes import, which costs them as much as a job does.
MESHER_MODULES = (f"{__package__}.meshing", "pygmsh")
RENDERER_MODULES = (f"{__package__}.report.scenes", "pyvista.plotting")
_FORKS = sys.platform == "linux"
_FORK_SERVER_IDLE_S = 60
# Keyed by our process id too, since a user's own fork must not talk to its parent's servers.
_idle_fork_servers: dict[tuple[int, tuple[str, ...]], list[subprocess.Popen[bytes]]] = {}


class ChildTimeout(ChildProcessError):
    """The child ran past its time limit, and was killed."""


class ChildDied(ChildProcessError):
    """The child ended without an answer. A negative ``code`` is the signal that killed it."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


def child_environment() -> dict[str, str]:
    """Return this process's environment with absolute folders for the caches, since a child runs in another folder."""
    folders = {name: os.environ.get(name) for name in ("FEM_JOINT_CACHE", "NUMBA_CACHE_DIR", "MPLCONFIGDIR")}
    return os.environ | {name: str(Path(folder).expanduser().absolute()) for name, folder in folders.items() if folder}


def _start(arguments: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    options.setdefault("env", child_environment())
    return subprocess.Popen([sys.executable, *arguments], cwd=PACKAGE_PARENT, **options)


def run_python(arguments: Sequence[str], limit_s: float) -> None:
    """Run Python with these arguments, discarding what it prints. Ctrl-C kills the child too."""
    with _start(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        try:
            child.wait(limit_s)
        except subprocess.TimeoutExpired:
            raise ChildTimeout from None
        finally:
            child.kill()
    if child.returncode:
        raise ChildDied(child.returncode)


def call_in_fresh_process(job: Callable[[], T], limit_s: int, preload: tuple[str, ...] = ()) -> T:
    """Call a picklable function in a new process, and return or raise what it does.

    Starting Python can cost as much as the job. So on Linux a server imports the ``preload`` modules once, forks for
    each job, and exits after an idle minute.
    """
    with started_in_fresh_process(job, limit_s, preload) as outcome:
        return outcome()


@contextmanager
def started_in_fresh_process(
    job: Callable[[], T], limit_s: int, preload: tuple[str, ...] = ()
) -> Iterator[Callable[[], T]]:
    """Start `call_in_fresh_process`, and yield the function that waits for it. Leaving sooner kills the child."""
    with tempfile.TemporaryDirectory(prefix="fem-joint-") as scratch, ExitStack() as stack:
        job_file = Path(scratch).absolute() / "job"
        job_file.write_bytes(pickle.dumps(job))
        program = f"from {__name__} import _run_job_file; _run_job_file({str(job_file)!r}, {limit_s + 5})"
        wait = partial(run_python, ["-c", program], limit_s)

        def outcome() -> T:
            finish()
            if isinstance(found := pickle.loads(job_file.read_bytes()), Exception):
                raise found
            return found

        finish = stack.enter_context(_running_in_fork(job_file, limit_s, preload)) if _FORKS else wait
        yield outcome


def call_by_name(*calls: tuple[Any, ...]) -> None:
    """A job of calls (module, function, arguments…) into modules that the parent should not import.

    If one raises, the child dies with code 1.
    """
    try:
        for module, function, *arguments in calls:
            getattr(import_module(module), function)(*arguments)
    except Exception:
        traceback.print_exc()
        os._exit(1)


def preload_ahead(preload: tuple[str, ...]) -> None:
    """Start a fork server unless one is idle, so that its imports are done by the time that a job needs them."""
    if _FORKS and not any(server.poll() is None for server in _idle_servers(preload)):
        # If it cannot start, the job meets that again.
        with suppress(OSError):
            _idle_servers(preload).append(_new_fork_server(preload))


def _idle_servers(preload: tuple[str, ...]) -> list[subprocess.Popen[bytes]]:
    return _idle_fork_servers.setdefault((os.getpid(), preload), [])


def _new_fork_server(preload: tuple[str, ...]) -> subprocess.Popen[bytes]:
    program = f"from {__name__} import _serve_forks; _serve_forks({preload!r})"
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return _start(["-c", program], bufsize=0, process_group=0, **streams)


@contextmanager
def _running_in_fork(job_file: Path, limit_s: int, preload: tuple[str, ...]) -> Iterator[Callable[[], None]]:
    """Give the job to an idle fork server, or to a new one if none is idle. Yields the function that waits for it."""
    idle, answer = _idle_servers(preload), b""
    try:
        server, is_new = idle.pop(), False
    except IndexError:
        server, is_new = _new_fork_server(preload), True

    def wait() -> None:
        nonlocal answer
        assert server.stdout
        if not (answer := server.stdout.readline()):
            _kill_with_forks(server)
            if is_new:
                raise ChildDied(server.returncode or 1)
            # An idle server may have exited since its last job.
            with _running_in_fork(job_file, limit_s, preload) as wait_for_another:
                wait_for_another()
            return
        if (code := int(answer)) == -signal.SIGALRM:
            raise ChildTimeout
        if code:
            raise ChildDied(code)

    try:
        assert server.stdin
        with suppress(BrokenPipeError):
            server.stdin.write(b"%d %b\n" % (limit_s, os.fsencode(job_file).hex().encode()))
        yield wait
    finally:
        if answer:
            idle.append(server)
        elif server.returncode is None:
            _kill_with_forks(server)


def _kill_with_forks(server: subprocess.Popen[bytes]) -> None:
    with server, suppress(ProcessLookupError):
        os.killpg(server.pid, signal.SIGKILL)


@atexit.register
def _kill_idle_fork_servers() -> None:
    for key in [key for key in _idle_fork_servers if key[0] == os.getpid()]:
        for server in _idle_fork_servers.pop(key):
            _kill_with_forks(server)


def _take_stdout() -> int:
    """Reserve standard output for answers, and return its descriptor. Whatever is printed goes to standard error."""
    answers = os.dup(1)
    os.dup2(2, 1)
    return answers


def _serve_forks(preload: tuple[str, ...]) -> None:
    """Be the fork server: read lines of a time limit and a job file, and answer each with its fork's exit code."""
    answers = _take_stdout()
    # Imports leave next to no garbage, and a fork that looked for some would copy every page.
    gc.disable()
    for module in preload:
        # If a system library is missing, the job meets that again and says which.
        with suppress(OSError):
            import_module(module)
    gc.freeze()
    gc.enable()
    while select.select([sys.stdin], [], [], _FORK_SERVER_IDLE_S)[0] and (line := sys.stdin.readline()):
        limit_s, job_file = line.split()
        if not (pid := os.fork()):
            try:
                _run_job_file(os.fsdecode(bytes.fromhex(job_file)), int(limit_s))
                os._exit(0)
            finally:
                os._exit(1)
        os.write(answers, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


def _run_job_file(job_file: str, limit_s: int) -> None:
    """Call the function pickled in this file, and replace it with its result or its exception."""
    if hasattr(signal, "alarm"):
        # Ends this process even if its parent was killed.
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(limit_s)
    try:
        outcome = pickle.loads(Path(job_file).read_bytes())()
    except Exception as error:
        outcome = error
    Path(job_file).write_bytes(pickle.dumps(outcome))


class JobProcess:
    """A child that answers pickled jobs one at a time. Run as a program, its ``module`` must call `serve_jobs`.

    It has a session of its own, so that Ctrl-C reaches only the parent. It exits when its parent does.
    """

    def __init__(self, module: str, environment: Mapping[str, str]) -> None:
        pipe = subprocess.PIPE
        self._child = _start(["-m", module], stdin=pipe, stdout=pipe, env=environment, start_new_session=True)

    @property
    def is_alive(self) -> bool:
        return self._child.poll() is None

    def ask(self, job: object, limit_s: float) -> Any:
        """Send a job and return its answer. After `ChildTimeout` or `ChildDied` the child is gone."""
        child, timed_out = self._child, threading.Event()
        assert child.stdin and child.stdout

        def kill_for_timeout() -> None:
            timed_out.set()
            child.kill()

        timer = threading.Timer(limit_s, kill_for_timeout)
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
            if timed_out.is_set():
                raise ChildTimeout from None
            raise ChildDied(code) from None
        finally:
            timer.cancel()
            if timed_out.is_set():
                child.wait()


def serve_jobs(answer: Callable[[Any], object]) -> None:
    """Be the child of a `JobProcess`: answer its jobs on the main thread until the parent has gone."""
    answers = os.fdopen(_take_stdout(), "wb")
    jobs: queue.Queue[object] = queue.Queue()
    # This process's children must not inherit the pipe.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def listen() -> None:
        # The pipe closes when the parent dies, which ends this process even in the middle of a job.
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickle.dump(answer(jobs.get()), answers)
        answers.flush()
