"""The `fem-joint crack` command."""

import sys
from argparse import ArgumentParser
from pathlib import Path

from ...analysis.crack.one_joint import check_cracked_fraction, solve_crack
from ...report.result_files import CRACK, REPORT, SUMMARY
from ...report.store import store_results
from ...report.text import crack_words
from .. import flags
from ..solving import check_folder, solving
from ..terminal import Failure, say
from .check import read_part


def add_flags(parser: ArgumentParser) -> None:
    flags.add_case(parser)
    flags.add_json(parser)
    flags.add_threads_and_cache(parser)
    parser.add_argument("--ball", required=True, help="such as A1")
    parser.add_argument(
        "--cracked-fraction",
        metavar="X",
        type=float,
        help="the cracked share of its solder that was found, such as 0.3",
    )
    parser.add_argument("--out", metavar="DIR", type=Path, help="the folder for results (default: CASE-crack-BALL)")


def crack(
    path: Path,
    ball: str,
    cracked_fraction: float | None,
    out: Path | None,
    as_json: bool,
    threads: int | None,
    cache: bool,
) -> None:
    """Grow the crack through one ball, write its results and report, and print a summary."""
    try:
        check_cracked_fraction(cracked_fraction)
    except ValueError as error:
        raise Failure(f"--cracked-fraction {error}") from None
    part = read_part(path, threads)
    try:
        site = part.assembly.layout.find(ball)
    except ValueError as error:
        raise Failure(f"--ball: {error}") from None
    out = check_folder(out or path.with_name(f"{path.stem}-crack-{site.name}"))
    if (out / SUMMARY).exists():
        raise Failure(f"--out {out} holds the results of `run`, whose report would be replaced; choose another folder")
    with solving(path, threads, cache) as context:
        result = solve_crack(part, site, cracked_fraction, context)
        picture_failure = store_results(result, out, {}, context)
    if picture_failure:
        say(f"The report lacks its 3-D picture: {picture_failure}.", sys.stderr)
    if as_json:
        print((out / CRACK).read_text(encoding="utf-8"), end="")
        return
    say(result.name)
    for sentence in (crack_words.growth(result), *crack_words.findings(result)):
        say(f"  {sentence}")
    for warning in result.warnings:
        say(f"  Warning: {warning}")
    say(f"Report: {out / REPORT}")
