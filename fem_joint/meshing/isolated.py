"""Running gmsh in a child process, since on awkward geometry it can hang or crash, and it ignores Ctrl-C."""

import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def isolated(job: Callable[[], T], limit_s: int) -> T:
    """Return or raise what the job does. Raises ChildProcessError if it dies or overruns."""
    with tempfile.TemporaryDirectory(prefix="fem-joint-") as scratch:
        exchange = Path(scratch) / "job"
        exchange.write_bytes(pickle.dumps(job))
        command = [sys.executable, "-c", f"from {__name__} import _serve; _serve()", str(exchange), str(limit_s)]
        try:
            # Run beside this package, so that the child imports the same one.
            subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, timeout=limit_s, check=True)
        except subprocess.TimeoutExpired:
            raise ChildProcessError(f"gmsh did not finish in {limit_s} s") from None
        except subprocess.CalledProcessError as error:
            raise ChildProcessError(f"gmsh stopped with code {error.returncode}") from None
        outcome = pickle.loads(exchange.read_bytes())
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _serve() -> None:
    exchange = Path(sys.argv[1])
    if hasattr(signal, "alarm"):
        # Ends this process even if its parent was killed.
        signal.alarm(int(sys.argv[2]) + 5)
    try:
        outcome = pickle.loads(exchange.read_bytes())()
    except Exception as error:
        outcome = error
    exchange.write_bytes(pickle.dumps(outcome))
