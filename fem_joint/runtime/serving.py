"""The program of a child process, which does its parent's jobs one at a time. `children.py` is the parent's side.

The parent pickles a job into a file, and sends a byte. The child answers with a line when it takes the job, and with
another when the file holds the job's outcome: 0, or the exit code of the fork that died on it. The child ends when it
has been idle for a while, and when its parent does, even in the middle of a job.
"""

import gc
import os
import pickle
import queue
import select
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path


def serve(job_file: Path, forks: bool, idle_s: float, preload: list[str]) -> None:
    """Import the ``preload`` modules, and then do jobs: each in a fork of this process, or else in this process."""
    # The pipes are kept from libraries, which print, and from this process's own children.
    requests, answers = os.dup(0), os.dup(1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # Imports leave next to no garbage, and a fork that looked for some would copy every page.
    gc.disable()
    for module in preload:
        # The job meets a missing library again, and says which.
        with suppress(OSError, ImportError):
            import_module(module)
    gc.freeze()
    gc.enable()
    if forks:
        _serve_in_forks(job_file, requests, answers, idle_s)
    else:
        _serve_in_this_process(job_file, requests, answers, idle_s)


def _serve_in_forks(job_file: Path, requests: int, answers: int, idle_s: float) -> None:
    # If the user's program ignores this signal, so does its child, which then could not wait for a fork.
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    while select.select([requests], [], [], idle_s)[0] and os.read(requests, 1):
        os.write(answers, b"taken\n")
        if not (pid := os.fork()):
            try:
                os.close(answers)
                _listen(requests, lambda: None)
                _do_job(job_file)
                os._exit(0)
            finally:
                os._exit(1)
        os.write(answers, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


def _serve_in_this_process(job_file: Path, requests: int, answers: int, idle_s: float) -> None:
    jobs: queue.SimpleQueue[Path] = queue.SimpleQueue()
    _listen(requests, lambda: jobs.put(job_file))
    with suppress(queue.Empty):
        while jobs.get(timeout=idle_s):
            os.write(answers, b"taken\n")
            _do_job(job_file)
            os.write(answers, b"0\n")


def _listen(requests: int, on_request: Callable[[], None]) -> None:
    """Start a thread that passes on the parent's requests, and ends this process when the parent has gone."""

    def listen() -> None:
        try:
            while os.read(requests, 1):
                on_request()
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()


def _do_job(job_file: Path) -> None:
    """Call the function pickled in this file, and replace it with its result or its exception."""
    try:
        outcome = pickle.loads(job_file.read_bytes())()
    except Exception as error:
        outcome = error
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:
            outcome = RuntimeError(repr(error))
    job_file.write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    serve(Path(sys.argv[1]), sys.argv[2] == "fork", float(sys.argv[3]), sys.argv[4:])
    # On Windows, an ordinary exit would wait for the thread that listens.
    os._exit(0)
