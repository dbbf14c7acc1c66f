"""The `fem-joint sweep` command."""

import json
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...api.studies import solve_and_report
from ...errors import CaseError, SolveError
from ...sweeps.journal import REPORT, RESULTS
from ...sweeps.running import PreparedStudy
from ...sweeps.study import load_study
from ...wording import counted, rounded
from .. import flags
from ..solving import check_table_is_new
from ..terminal import FAILED, Failure, say
from .pace import Pace

if TYPE_CHECKING:
    import pandas as pd

_MAX_REASONS_SHOWN = 5


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="STUDY", type=Path, help="the study file")
    parser.add_argument("--out", metavar="DIR", type=Path, help="the folder for results (default: STUDY-results)")
    parser.add_argument("--dry-run", action="store_true", help="check the study and count its points, without solving")
    flags.add_workers(parser, "points")


def sweep(path: Path, out: Path | None, dry_run: bool, as_json: bool, **options: Any) -> None:
    """Solve the points of a study and write its table and report, or only count them."""
    out = out or path.with_name(f"{path.stem}-results")
    try:
        study = load_study(path)
    except CaseError as error:
        raise Failure(error) from None
    try:
        prepared = PreparedStudy.of(study)
        invalid = [(point, case) for point, case in enumerate(prepared.cases, start=1) if isinstance(case, str)]
        of_which = f", of which {len(invalid):,} invalid" if invalid else ""
        size = f"{study.name}: {counted(len(prepared.points), 'point')}{of_which}."
        say(size, sys.stdout if dry_run and not as_json else sys.stderr)
        if dry_run:
            for point, reason in invalid[:_MAX_REASONS_SHOWN]:
                say(f"Point {point} is invalid: {reason}", sys.stderr)
            if as_json:
                print(json.dumps(prepared.points, indent=1))
            return
        table = solve_and_report(
            prepared, out, progress=Pace(), notify=lambda message: say(message, sys.stderr), **options
        )
    except CaseError as error:
        raise Failure(f"{path}: {error}") from None
    except SolveError as error:
        raise Failure(f"{path}: {error}", FAILED) from None
    lives, failed = table["mean_cycles"].dropna(), table[table["status"] != "ok"]
    for point, reason in list(zip(failed["point"], failed["reason"], strict=True))[:_MAX_REASONS_SHOWN]:
        say(f"Point {point} failed: {reason}", sys.stderr)
    if lives.empty:
        raise Failure(f"{path}: every point failed; {out / RESULTS} has the reasons", FAILED)
    if as_json:
        print(table.to_json(orient="records", indent=1, double_precision=15))
    else:
        _print_summary(table, out)
    check_table_is_new(out)


def _print_summary(table: "pd.DataFrame", out: Path) -> None:
    lives = table["mean_cycles"].dropna()
    span = f"{rounded(lives.min())} to {rounded(lives.max())}"
    say(f"{len(lives):,} solved and {len(table) - len(lives):,} failed. Mean life: {span} cycles.")
    if warned := int((table["warnings"].fillna("") != "").sum()):
        say(f"The report has warnings about {counted(warned, 'point')}. Read them before you use the numbers.")
    say(f"Results: {out / RESULTS}")
    say(f"Report: {out / REPORT}")
