"""The `fem-joint plan` command."""

import math
from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ...reliability import checks, unit_hours_needed, zero_failure_cycles, zero_failure_units
from ...wording import counted
from .. import flags
from ..answering import about, answer, charts, percent, save
from ..terminal import Failure


def add_flags(parser: ArgumentParser) -> None:
    flags.add_json_and_plot(parser)
    flags.add_number(
        parser, "--fit", "FIT", "the constant failure rate to demonstrate; or give --life and --reliability", None
    )
    flags.add_number(parser, "--life", "L", "the cycles in use at which the reliability is to hold", None)
    flags.add_number(parser, "--reliability", "R", "to demonstrate at that life, with no failure in the test", None)
    flags.add_number(parser, "--cv", "V", "the scatter ν of lives, for --life", 0.12)
    flags.add_number(parser, "--units", "N", "the sample size, to find the test's duration", None, int)
    flags.add_number(parser, "--hours", "H", "the test's duration, to find the sample size for --fit", None)
    flags.add_number(parser, "--cycles", "C", "the test's duration, to find the sample size for --life", None)
    flags.add_number(parser, "--failures", "R", "allowed in the test, for --fit", 0, int)
    flags.add_number(parser, "--acceleration", "A", "the test's acceleration factor", 1.0)
    flags.add_number(parser, "--confidence", "C", "as a fraction")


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
    """Print the sample size or the duration of a test that would demonstrate a failure rate or a life."""
    if (fit is None) == (life is None) or (life is None) != (reliability is None):
        raise Failure("give what the test is to show: --fit, or --life with --reliability")
    duration_unit, duration, other_duration = ("cycles", cycles, hours) if fit is None else ("hours", hours, cycles)
    if other_duration is not None or (units is None) == (duration is None):
        raise Failure(f"give either --units or --{duration_unit}, and the other is found")
    duration_for: Callable[[int], float]
    with about():
        if fit is None:
            if failures:
                raise Failure(
                    "a test of --life allows no --failures; fit its lives with `fem-joint dn fit` if it has any"
                )
            test |= {"life": life, "reliability": reliability, "cv": cv}
            aim = f"a reliability of {percent(test['reliability'])} at {life:,.10g} cycles in use, if ν = {cv:g}"
            units = units if duration is None else zero_failure_units(cycles=duration, **test)
            duration_for = lambda count: zero_failure_cycles(units=count, **test)  # noqa: E731
        else:
            unit_hours = unit_hours_needed(fit=fit, failures=failures, **test)
            aim = f"a constant rate of at most {fit:,.10g} FIT"
            if duration is not None:
                checks.positive(hours=duration)
                units = max(math.ceil(unit_hours / duration - 1e-9), failures + 1)
            duration_for = lambda count: unit_hours / count  # noqa: E731
        assert units is not None
        checks.whole_number(failures + 1, units=units)
        duration = duration or duration_for(units)
    if plot:
        counts = np.unique(np.geomspace(max(units / 20, failures + 1), 20 * units, 40).astype(int))
        line = {f"enough for {percent(test['confidence'])} confidence": [duration_for(count) for count in counts]}
        save(plot, charts().curves(counts, line, ("Units", f"Length of the test, {duration_unit}"), (units, duration)))
    allowed = f"at most {counted(failures, 'failure')}" if failures else "no failure"
    answer(
        as_json,
        {"units": units, duration_unit: duration, "failures": failures} | ({"cv": cv} if fit is None else {}),
        [
            f"Test {counted(units, 'unit')} for {math.ceil(duration):,} {duration_unit}, with {allowed}.",
            f"With {percent(test['confidence'])} confidence, that shows {aim}.",
        ],
    )
