"""Time and peak memory of whole `fem-joint run` processes, against the limits that the project promises.

Run it alone on the machine: python benchmarks/run.py [NAME ...]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Case, seconds allowed, GB allowed.
BENCHMARKS = {
    "init": (ROOT / "fem_joint/cli/case.toml", 120, 2),
    "676-ball": (ROOT / "cases/pbga676.toml", 600, 8),
}


def first_run(case: Path) -> tuple[float, float]:
    """Seconds and peak GB with no compiled kernels cached."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "fem_joint", "run", str(case), "--out", f"{scratch}/results"]
        environment = {**os.environ, "NUMBA_CACHE_DIR": f"{scratch}/numba", "MPLCONFIGDIR": f"{scratch}/matplotlib"}
        start, peak_bytes = time.perf_counter(), 0
        with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak_bytes = max(
                    peak_bytes, resident_bytes(process.pid, "VmRSS"), resident_bytes(process.pid, "VmHWM", 0)
                )
                time.sleep(0.1)
        if process.returncode:
            sys.exit(f"{case} failed")
        return time.perf_counter() - start, peak_bytes / 1e9


def resident_bytes(pid: int, key: str, depth: int = 1) -> int:
    """Of a Linux process, plus its children, since the renderer is one."""
    try:
        status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split() if depth else []
        return 1024 * int(status[key].split()[0]) + sum(resident_bytes(int(child), key, 0) for child in children)
    except (OSError, KeyError):
        return 0


def main() -> int:
    missed = 0
    for name in sys.argv[1:] or BENCHMARKS:
        case, allowed_s, allowed_gb = BENCHMARKS[name]
        seconds, gb = first_run(case)
        missed += seconds > allowed_s or gb > allowed_gb
        print(f"{name}: {seconds:.0f} s (limit {allowed_s}), {gb:.2f} GB (limit {allowed_gb})", flush=True)
    return missed


if __name__ == "__main__":
    sys.exit(main())
