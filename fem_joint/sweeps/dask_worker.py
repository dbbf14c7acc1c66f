"""Dask's command for workers, with a clock that also runs under Wine. Each worker imports this module as it starts."""

import sys
import time
from typing import Any

from distributed import metrics


def _resync(clock: Any) -> None:
    clock.delta = clock.base_timer() - time.perf_counter()


# Before Python 3.13, Dask on Windows waits for five equal readings of the time. Wine's clock is too fine to give them.
if sys.platform == "win32" and len({time.time() for _ in range(100)}) > 10:
    metrics._WindowsTime.resync = _resync

if __name__ == "__main__":
    from distributed.cli.dask_worker import main

    main()
