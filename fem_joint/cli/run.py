"""fem-joint run"""

import sys
from pathlib import Path

from ..analysis import Result, solve
from ..report import mission_words, words
from ..report.store import REPORT, SUMMARY, write_results
from ..wording import rounded
from .check import read_part
from .solving import check_folder, solving
from .terminal import say


def run(path: Path, out: Path | None, as_json: bool, threads: int | None, cache: bool) -> None:
    part = read_part(path)
    out = check_folder(out or path.with_name(f"{path.stem}-results"))
    with solving(path, threads, cache) as own:
        result = solve(part, own)
        own.progress("results and report", 0.0)
        trouble = write_results(result, out)
        own.progress("results and report", 1.0)
    if trouble:
        say(f"The report lacks its 3-D pictures: {trouble}.", sys.stderr)
    if as_json:
        print((out / SUMMARY).read_text(encoding="utf-8"), end="")
    else:
        _print_summary(result, out)


def _print_summary(result: Result, out: Path) -> None:
    package, critical = result.package, result.joint(result.critical_ball)
    say(f"{result.name}")
    say(f"  First to fail: {critical.ball}, on its {critical.side} side.")
    say(
        f"  Package life: {rounded(package.mean_cycles)} cycles on average; 1% fail by "
        f"{rounded(package.b1_cycles)} and 63.2% by {rounded(package.eta_cycles)} (scatter {package.cv:.2f})."
    )
    for sentence in (
        words.error_band(result),
        words.void_cost(result),
        *mission_words.heating(result),
        words.life_left(result),
        *mission_words.findings(result),
        *words.findings(result.inspection),
        words.trust(result),
    ):
        say(f"  {sentence}")
    for warning in result.warnings:
        say(f"  Warning: {warning}")
    say(f"Report: {out / REPORT}")
