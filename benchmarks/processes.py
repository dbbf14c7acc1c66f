"""Time and peak memory of a whole process with its children, on Linux."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

THREADS = 2


class Cost(NamedTuple):
    """``stopped`` names the cap that ended the process, if one did."""

    seconds: float
    gb: float
    stopped: str | None = None


def measure(command, folder, cap_s=float("inf"), cap_gb=float("inf"), threads=THREADS):
    """Its output goes to log.txt in the folder. The cache is off."""
    environment = os.environ | {"OMP_NUM_THREADS": str(threads), "FEM_JOINT_CACHE_GB": "0"}
    start, peak_gb, stopped = time.perf_counter(), 0.0, None
    with (
        (folder / "log.txt").open("w") as log,
        subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log) as process,
    ):
        while process.poll() is None:
            peak_gb = max(peak_gb, _gb(process.pid, "VmHWM"), sum(_gb(pid, "VmRSS") for pid in _family(process.pid)))
            if time.perf_counter() - start > cap_s or peak_gb > cap_gb:
                stopped = f"{cap_gb:.0f} GB" if peak_gb > cap_gb else f"{cap_s:.0f} s"
                process.send_signal(signal.SIGKILL)
                break
            # Looking takes time from what is measured, so it is done less often in a long run.
            time.sleep(min(0.05 + (time.perf_counter() - start) / 400, 0.25))
        seconds = time.perf_counter() - start
    if process.returncode and not stopped:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{(folder / 'log.txt').read_text()[-2000:]}")
    return Cost(seconds, peak_gb, stopped)


def fem_joint(folder, *arguments, threads=THREADS):
    return measure([sys.executable, "-m", "fem_joint", *map(str, arguments)], folder, threads=threads)


def _family(pid):
    try:
        children = [
            int(child) for own in Path(f"/proc/{pid}/task").glob("*/children") for child in own.read_text().split()
        ]
    except OSError:
        children = []
    return [pid, *(member for child in children for member in _family(child))]


def _gb(pid, key):
    try:
        status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
        return 1024 * int(status[key].split()[0]) / 1e9
    except (OSError, KeyError):
        return 0.0
