"""The `fem-joint failure-rate` command."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

import numpy as np

from ...reliability import failure_rate_fit
from ...reliability.accelerated import HOURS_PER_FIT
from ...wording import counted, rounded
from .. import flags
from ..answering import about, answer, charts, percent, save


def add_flags(parser: ArgumentParser) -> None:
    flags.add_json_and_plot(parser)
    flags.add_number(parser, "--units", "N", "joints or parts in the test", kind=int)
    flags.add_number(parser, "--hours", "H", "the test time of each unit")
    flags.add_number(parser, "--failures", "R", "in the test", kind=int)
    flags.add_number(parser, "--acceleration", "A", "the test's acceleration factor", 1.0)
    flags.add_number(parser, "--confidence", "C", "as a fraction")


def failure_rate(as_json: bool, plot: Path | None, **test: Any) -> None:
    """Print the upper bound of a constant failure rate, in FIT, from a test."""
    with about():
        fit = failure_rate_fit(**test)
    use_hours = test["units"] * test["hours"] * test["acceleration"]
    if plot:
        hours = np.geomspace(test["hours"] / 10, 10 * test["hours"], 20)
        fits = [failure_rate_fit(**test | {"hours": duration}) for duration in hours]
        rates = {counted(test["failures"], "failure"): fits}
        save(plot, charts().curves(hours, rates, ("Hours of test", "Failure rate, FIT"), (test["hours"], fit)))
    answer(
        as_json,
        {"fit": fit, "mttf_hours": HOURS_PER_FIT / fit, "unit_hours_in_use": use_hours},
        [
            f"{counted(test['failures'], 'failure')} in what amounts to {rounded(use_hours)} unit-hours of use.",
            f"With {percent(test['confidence'])} confidence, the rate is at most {fit:,.5g} FIT (per 10⁹ hours).",
            "That takes the rate as constant, so it says nothing of wear-out.",
        ],
    )
