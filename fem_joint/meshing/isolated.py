"""Running gmsh in a child process, since on awkward geometry it can hang or crash, and it ignores Ctrl-C.

Starting Python costs as much as a joint's mesh. So on Linux the child stays for a while, and forks for each job, which
still gives every mesh a gmsh that has done nothing before.
"""

import atexit
import os
import pickle
import select
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
_FORKS = sys.platform == "linux"
_IDLE_S = 60
# By process, since a user's own fork must not talk to its parent's children.
_idle: dict[int, list[subprocess.Popen[bytes]]] = {}
# The child runs beside this package, so that it imports the same one.
_BESIDE = Path(__file__).parents[2]


def isolated(job: Callable[[], T], limit_s: int) -> T:
    """Return or raise what the job does. Raises ChildProcessError if it dies or overruns."""
    with tempfile.TemporaryDirectory(prefix="fem-joint-") as scratch:
        exchange = Path(scratch).absolute() / "job"
        exchange.write_bytes(pickle.dumps(job))
        code = (_in_a_fork if _FORKS else _in_a_new_process)(exchange, limit_s)
        if code is None:
            raise ChildProcessError(f"gmsh did not finish in {limit_s} s")
        if code:
            raise ChildProcessError(f"gmsh stopped with code {code}")
        outcome = pickle.loads(exchange.read_bytes())
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _in_a_new_process(exchange: Path, limit_s: int) -> int | None:
    """The exit code, or None if it overran."""
    command = [sys.executable, "-c", f"from {__name__} import _do; _do({str(exchange)!r}, {limit_s + 5})"]
    with suppress(subprocess.TimeoutExpired):
        return subprocess.run(command, cwd=_BESIDE, capture_output=True, timeout=limit_s, check=False).returncode
    return None


def _in_a_fork(exchange: Path, limit_s: int) -> int | None:
    idle = _idle.setdefault(os.getpid(), [])
    try:
        child, is_new = idle.pop(), False
    except IndexError:
        command = [sys.executable, "-c", f"from {__name__} import _serve; _serve()"]
        pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
        child = subprocess.Popen(command, 0, stdin=pipe, stdout=pipe, stderr=nowhere, cwd=_BESIDE, process_group=0)
        is_new = True
    assert child.stdin and child.stdout
    answer = b""
    try:
        with suppress(BrokenPipeError):
            child.stdin.write(b"%d %b\n" % (limit_s, os.fsencode(exchange).hex().encode()))
            answer = child.stdout.readline()
    finally:
        if not answer:
            _end(child)
    if not answer:
        # One that stood idle may have left.
        return (child.returncode or 1) if is_new else _in_a_fork(exchange, limit_s)
    idle.append(child)
    return None if int(answer) == -signal.SIGALRM else int(answer)


def _end(child: subprocess.Popen[bytes]) -> None:
    with child, suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGKILL)


@atexit.register
def _end_idle() -> None:
    for child in _idle.pop(os.getpid(), ()):
        _end(child)


def _serve() -> None:
    answers = os.dup(1)
    os.dup2(2, 1)
    # If a system library is missing, the job meets that again and says which.
    with suppress(OSError):
        import pygmsh  # noqa: F401
    while select.select([sys.stdin], [], [], _IDLE_S)[0] and (line := sys.stdin.readline()):
        limit_s, exchange = line.split()
        if not (pid := os.fork()):
            try:
                _do(os.fsdecode(bytes.fromhex(exchange)), int(limit_s))
                os._exit(0)
            finally:
                os._exit(1)
        os.write(answers, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


def _do(exchange: str, limit_s: int) -> None:
    if hasattr(signal, "alarm"):
        # Ends this process even if its parent was killed.
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(limit_s)
    try:
        outcome = pickle.loads(Path(exchange).read_bytes())()
    except Exception as error:
        outcome = error
    Path(exchange).write_bytes(pickle.dumps(outcome))
