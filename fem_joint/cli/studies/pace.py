"""Progress lines for a batch of solves, with an estimate of the time left."""

import sys
import time

from ...runtime.parallel import machine_cores
from ..terminal import say


class Pace:
    """Prints a line as each solve finishes, with the time left at the average rate so far."""

    def __init__(self) -> None:
        self._times_s: list[float] = []

    def __call__(self, done: int, points: int) -> None:
        self._times_s.append(time.monotonic())
        if not (solved := len(self._times_s) - 1):
            if done:
                say(f"{done:,} of {points:,} need no solve, or were done before.", sys.stderr)
            return
        # The first solve on each core includes start-up and shared solutions, so later estimates leave it out.
        first = machine_cores() if solved >= 2 * machine_cores() else 0
        left_s = (self._times_s[-1] - self._times_s[first]) / (solved - first) * (points - done)
        time_left = f", about {_duration(left_s)} left" if done < points else ""
        say(f"{done:,} of {points:,} done{time_left}", sys.stderr)


def _duration(seconds: float) -> str:
    if seconds > 5400:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.0f} min" if seconds > 90 else f"{seconds:.0f} s"
