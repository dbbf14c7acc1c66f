"""How soon a cancelled run stops."""

import threading
import time

import numpy as np
import psutil
from processes import ROOT, row, table

from fem_joint import Cancelled, analyze, load_case, write_results

MOMENTS = 10


def run(case, folder, cancel):
    write_results(analyze(case, cache=False, cancel=cancel), folder / "cancelled", cancel=cancel)


def seconds_to_stop(case, folder, after_s):
    """Return how long a run went on after a cancel at this time, or None if it had finished."""
    timer = threading.Timer(after_s, (cancel := threading.Event()).set)
    start = time.perf_counter()
    timer.start()
    try:
        run(case, folder, cancel)
    except Cancelled:
        return time.perf_counter() - start - after_s
    timer.cancel()
    return None


def cancelling(folder, options):
    """Each case, with its report, is cancelled at moments that are spread evenly over its run."""
    table("Case", "Cancels", "Longest time to stop", "Children left")
    for name, path in (
        ("The `init` case", ROOT / "fem_joint/cli/part/case.toml"),
        ("`cases/power-cycle.toml`", ROOT / "cases/power-cycle.toml"),
        ("The radiograph", options.radiograph),
    ):
        case, start, stops_s, left = load_case(path), time.perf_counter(), [], 0
        run(case, folder, None)
        for after_s in np.linspace(0.03, 0.95, MOMENTS) * (time.perf_counter() - start):
            if (seconds := seconds_to_stop(case, folder, after_s)) is not None:
                stops_s.append(seconds)
                left += len(psutil.Process().children(recursive=True))
        row(name, len(stops_s), f"{max(stops_s):.1f} s", left)
        yield max(stops_s) <= 2 and not left
