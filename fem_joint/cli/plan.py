"""fem-joint plan"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..reliability import checks, unit_hours_needed, zero_failure_cycles, zero_failure_units
from ..wording import counted
from .answering import about, answer, charts, percent, save
from .terminal import Failure


def plan(
    fit: float | None,
    life: float | None,
    reliability: float | None,
    cv: float,
    failures: int,
    units: int | None,
    hours: float | None,
    cycles: float | None,
    as_json: bool,
    plot: Path | None,
    **test: Any,
) -> None:
    if (fit is None) == (life is None) or (life is None) != (reliability is None):
        raise Failure("give what the test is to show: --fit, or --life with --reliability")
    key, length, other = ("cycles", cycles, hours) if fit is None else ("hours", hours, cycles)
    if other is not None or (units is None) == (length is None):
        raise Failure(f"give either --units or --{key}, and the other is found")
    length_for: Callable[[int], float]
    with about():
        if fit is None:
            if failures:
                raise Failure(
                    "a test of --life allows no --failures; fit its lives with `fem-joint dn fit` if it has any"
                )
            test |= {"life": life, "reliability": reliability, "cv": cv}
            aim = f"a reliability of {percent(test['reliability'])} at {life:,.10g} cycles in use, if ν = {cv:g}"
            units = units if length is None else zero_failure_units(cycles=length, **test)
            length_for = lambda count: zero_failure_cycles(units=count, **test)  # noqa: E731
        else:
            needed = unit_hours_needed(fit=fit, failures=failures, **test)
            aim = f"a constant rate of at most {fit:,.10g} FIT"
            if length is not None:
                checks.positive(hours=length)
                units = max(math.ceil(needed / length - 1e-9), failures + 1)
            length_for = lambda count: needed / count  # noqa: E731
        assert units is not None
        checks.whole(failures + 1, units=units)
        length = length or length_for(units)
    if plot:
        counts = np.unique(np.geomspace(max(units / 20, failures + 1), 20 * units, 40).astype(int))
        line = {f"enough for {percent(test['confidence'])} confidence": [length_for(count) for count in counts]}
        save(plot, charts().curves(counts, line, ("Units", f"Length of the test, {key}"), (units, length)))
    allowed = f"at most {counted(failures, 'failure')}" if failures else "no failure"
    answer(
        as_json,
        {"units": units, key: length, "failures": failures} | ({"cv": cv} if fit is None else {}),
        [
            f"Test {counted(units, 'unit')} for {math.ceil(length):,} {key}, with {allowed}.",
            f"With {percent(test['confidence'])} confidence, that shows {aim}.",
        ],
    )
