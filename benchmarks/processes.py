"""Time and peak memory of a whole process with its children, on Linux, and the tables that show them."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

THREADS = 2
ROOT = Path(__file__).resolve().parents[1]


class Cost(NamedTuple):
    """``stopped`` names the cap that ended the process, if one did."""

    seconds: float
    gb: float
    stopped: str | None = None

    def __str__(self):
        return f"{self.seconds:,.{1 if self.seconds < 10 else 0}f} s, {self.gb:.1f} GB"


def table(*names):
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def measure(command, folder, cap_s=float("inf"), cap_gb=float("inf")):
    """Its output goes to log.txt in the folder. The cache is off."""
    start, peak_gb, stopped = time.perf_counter(), 0.0, None
    with (
        (folder / "log.txt").open("w") as log,
        subprocess.Popen(command, cwd=folder, env=_environment(), stdout=log, stderr=log) as process,
    ):
        while process.poll() is None:
            peak_gb = max(peak_gb, _memory_gb(process.pid))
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


def in_turns(commands, folder, turns_s):
    """Each command's `Cost`, when one runs while the others are stopped. So all see the same shared machine, whose
    speed drifts from minute to minute.
    """
    running, seconds, peaks_gb = {}, [0.0] * len(commands), [0.0] * len(commands)
    with (folder / "log.txt").open("w") as log:
        while len(running) < len(commands) or any(process.poll() is None for process in running.values()):
            for index, command in enumerate(commands):
                start = time.perf_counter()
                if index not in running:
                    running[index] = subprocess.Popen(command, cwd=folder, env=_environment(), stdout=log, stderr=log)
                elif running[index].poll() is not None:
                    continue
                _signal_all(running[index].pid, signal.SIGCONT)
                with suppress(subprocess.TimeoutExpired):
                    running[index].wait(turns_s[index])
                _signal_all(running[index].pid, signal.SIGSTOP)
                seconds[index] += time.perf_counter() - start
                peaks_gb[index] = max(peaks_gb[index], _memory_gb(running[index].pid))
    if any(codes := [process.returncode for process in running.values()]):
        sys.exit(f"the commands ended with {codes}:\n{(folder / 'log.txt').read_text()[-2000:]}")
    return list(map(Cost, seconds, peaks_gb))


def _memory_gb(pid):
    return max(_gb(pid, "VmHWM"), sum(_gb(member, "VmRSS") for member in _family(pid)))


def _signal_all(pid, sent):
    # Twice, for a child that was born meanwhile.
    for _ in range(2):
        for member in _family(pid):
            with suppress(ProcessLookupError):
                os.kill(member, sent)


def _environment():
    return os.environ | {"OMP_NUM_THREADS": str(THREADS), "FEM_JOINT_CACHE_GB": "0"}


def command_of(*arguments):
    return [sys.executable, "-m", "fem_joint", *map(str, arguments)]


def fem_joint(folder, *arguments):
    return measure(command_of(*arguments), folder)


@contextmanager
def telling_stolen_time():
    """A virtual machine's host may give its cores to others, and then no time means much."""

    def ticks():
        user, nice, system, *_, stolen = map(int, Path("/proc/stat").read_text().split()[1:9])
        return user + nice + system + stolen, stolen

    before = ticks()
    yield
    wanted, stolen = (now - then for now, then in zip(ticks(), before, strict=True))
    print(f"The host withheld {stolen / max(wanted, 1):.0%} of the processor time that was asked for.", flush=True)


def _family(pid):
    try:
        children = [
            int(child)
            for listing in Path(f"/proc/{pid}/task").glob("*/children")
            for child in listing.read_text().split()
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
