"""fem-joint sweep"""

import json
import sys
import time
from pathlib import Path
from typing import Any

from ..case import CaseError
from ..solver import SolveError
from ..sweeps.journal import REPORT, RESULTS
from ..sweeps.running import Plan, run_plan
from ..sweeps.study import load_study
from ..wording import counted, rounded
from .terminal import FAILED, Failure, say

_MOST_TOLD = 5


def sweep(path: Path, out: Path | None, dry_run: bool, as_json: bool, **running: Any) -> None:
    out = out or path.with_name(f"{path.stem}-results")
    try:
        study = load_study(path)
    except CaseError as error:
        raise Failure(error) from None
    try:
        plan = Plan.of(study)
        invalid = sum(isinstance(case, str) for case in plan.cases)
        size = f"{study.name}: {counted(len(plan.points), 'point')}{f', of which {invalid:,} invalid' * bool(invalid)}."
        say(size, sys.stdout if dry_run and not as_json else sys.stderr)
        if dry_run:
            print(json.dumps(plan.points, indent=1) if as_json else "", end="\n" * as_json)
            return
        table = run_plan(plan, out, progress=_Progress(), **running)
    except CaseError as error:
        raise Failure(f"{path}: {error}") from None
    except SolveError as error:
        raise Failure(f"{path}: {error}", FAILED) from None
    lives, failed = table["mean_cycles"].dropna(), table[table["status"] != "ok"]
    for point, reason in list(zip(failed["point"], failed["reason"], strict=True))[:_MOST_TOLD]:
        say(f"Point {point} failed: {reason}", sys.stderr)
    if lives.empty:
        raise Failure(f"{path}: every point failed; {out / RESULTS} has the reasons", FAILED)
    if as_json:
        print(table.to_json(orient="records", indent=1, double_precision=15))
        return
    span = f"{rounded(lives.min())} to {rounded(lives.max())}"
    say(f"{len(lives):,} solved and {len(failed):,} failed. Mean life: {span} cycles.")
    say(f"Results: {out / RESULTS}")
    say(f"Report: {out / REPORT}")


class _Progress:
    """A line for each point, with the time left at the pace so far."""

    def __init__(self) -> None:
        self._start_s, self._done_before = time.monotonic(), -1

    def __call__(self, done: int, points: int) -> None:
        if self._done_before < 0:
            self._done_before = done
            if done:
                say(f"{done:,} of {points:,} need no solve, or were done before.", sys.stderr)
            return
        left_s = (time.monotonic() - self._start_s) / max(done - self._done_before, 1) * (points - done)
        left = (
            f"{left_s / 3600:.1f} h"
            if left_s > 5400
            else f"{left_s / 60:.0f} min"
            if left_s > 90
            else f"{left_s:.0f} s"
        )
        say(f"{done:,} of {points:,} done{f', about {left} left' * (done < points)}", sys.stderr)
