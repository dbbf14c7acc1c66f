"""The `fem-joint run` command."""

import sys
from pathlib import Path

from ..analysis import Result, solve
from ..report import long_life, mission_words, words
from ..report.store import REPORT, SUMMARY, write_results
from ..wording import rounded
from .check import read_part
from .solving import check_folder, solving
from .terminal import say


def run(path: Path, out: Path | None, as_json: bool, threads: int | None, cache: bool) -> None:
    """Solve a case, write its results and report, and print a summary."""
    part = read_part(path)
    out = check_folder(out or path.with_name(f"{path.stem}-results"))
    with solving(path, threads, cache) as context:
        result = solve(part, context)
        context.progress("results and report", 0.0)
        picture_failure = write_results(result, out)
        context.progress("results and report", 1.0)
    if picture_failure:
        say(f"The report lacks its 3-D pictures: {picture_failure}.", sys.stderr)
    if as_json:
        print((out / SUMMARY).read_text(encoding="utf-8"), end="")
    else:
        _print_summary(result, out)


def _print_summary(result: Result, out: Path) -> None:
    say(f"{result.name}")
    for sentence in (
        *words.failed_joints(result.inspection),
        f"First to fail: {result.critical_ball}, {words.critical_place(result)}.",
        *([long_life.sentence("in this cycle")] if long_life.in_cycle(result) else _life_in_cycles(result)),
        *mission_words.heating(result),
        *mission_words.findings(result),
        *words.findings(result.inspection),
        words.life_constants_source(result),
    ):
        say(f"  {sentence}")
    for warning in result.warnings:
        say(f"  Warning: {warning}")
    say(f"Report: {out / REPORT}")


def _life_in_cycles(result: Result) -> list[str]:
    package = result.package
    life = (
        f"Package life: {rounded(package.mean_cycles)} cycles on average; 1% fail by "
        f"{rounded(package.b1_cycles)} and 63.2% by {rounded(package.eta_cycles)} (scatter {package.cv:.2f})."
    )
    return [life, words.error_band(result), words.void_cost(result), words.life_left(result)]
