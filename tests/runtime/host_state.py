"""A user's script, which prints what each call of the library changed in its process."""

import json
import logging
import os
import signal
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy  # noqa: F401 - their threads and filters are part of the script's own state
import scipy.linalg  # noqa: F401


def state():
    names = set(os.environ)
    from threadpoolctl import threadpool_info

    # threadpoolctl sets a variable of its own as it is imported.
    for name in os.environ.keys() - names:
        del os.environ[name]
    # Python knows nothing of a handler that a library in C has set, but the kernel does.
    status = Path("/proc/self/status").read_text().splitlines() if sys.platform == "linux" else []
    return {
        "signals": {number: signal.getsignal(number) for number in signal.valid_signals()},
        # The C library keeps the two signals after the standard ones for its threads.
        "signals in the kernel": [
            int(line.split()[1], 16) % 2**31 for line in status if line[:6] in ("SigIgn", "SigCgt")
        ],
        "thread limits": {pool["num_threads"] for pool in threadpool_info()},
        "environment": dict(os.environ),
        "working folder": Path.cwd(),
        "warnings are ignored": ("ignore", None, Warning, None, 0) in warnings.filters,
        "root logger": (logging.root.level, list(logging.root.handlers)),
        "gmsh": "gmsh" in sys.modules,
    }


if hasattr(signal, "SIGHUP"):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
signal.signal(signal.SIGTERM, lambda number, frame: None)
found, changed = state(), {}
# So that the library's own import of it counts too.
del sys.modules["threadpoolctl"]

import fem_joint  # noqa: E402

case = fem_joint.load_case(sys.argv[1])


def analyze(threads):
    return fem_joint.analyze(case, threads=threads, cache=False)


def from_two_other_threads():
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(analyze, (1, 2)))


CALLS = {
    "main thread": lambda: fem_joint.write_results(analyze(2), "results"),
    "other threads": from_two_other_threads,
    "sweep": lambda: fem_joint.sweep(fem_joint.Study(case=case, factors={"analysis.local": ["none"]}), "study"),
}
for name in sys.argv[2:]:
    CALLS[name]()
    changed[name] = {key: str(value) for key, value in state().items() if value != found[key]}
print(json.dumps(changed))
