"""The `fem-joint sensitivity` command."""

import re
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path

from ...analysis.checks.sensitivity import Sensitivity, sensitivity_of
from ...errors import CaseError
from ...report.sensitivity_files import TORNADO, write_sensitivity
from ...wording import rounded
from .. import flags
from ..answering import aligned, answer
from ..solving import check_folder, solving
from ..terminal import Failure
from .check import read_part


def add_flags(parser: ArgumentParser) -> None:
    flags.add_case(parser)
    flags.add_json(parser)
    flags.add_threads_and_cache(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help="the folder to write (default: CASE-sensitivity)")
    parser.add_argument(
        "--range", dest="ranges", metavar="KEY=LOW:HIGH", action="append", default=[], help="your own for this input"
    )


def sensitivity(
    path: Path, ranges: list[str], out: Path | None, as_json: bool, threads: int | None, cache: bool
) -> None:
    """Vary each assumed input of a case, print how far its life moves, and write the figures and a tornado chart."""
    ends_by_key = dict(map(_parsed_range, ranges))
    part = read_part(path, threads)
    out = check_folder(out or path.with_name(f"{path.stem}-sensitivity"))
    with solving(path, threads, cache) as run:
        try:
            found = sensitivity_of(part, ends_by_key, run)
        except CaseError as error:
            raise CaseError(re.sub("^ranges:", "--range", str(error))) from None
    write_sensitivity(found, out)
    answer(as_json, found.summary, [*_lines(found), f"Chart: {out / TORNADO}"])


def _parsed_range(text: str) -> tuple[str, tuple[float, float]]:
    key, _, ends = text.rpartition("=")
    try:
        low, high = map(float, ends.split(":"))
    except ValueError:
        raise Failure(f"--range {text}: write KEY=LOW:HIGH, as in materials.mold.cte_ppm=8:12") from None
    return key.strip(), (low, high)


def _lines(found: Sensitivity) -> Iterator[str]:
    def life(cycles: float) -> str:
        return f"{rounded(cycles)} ({cycles / found.mean_cycles - 1:+.0%})"

    yield f"{found.name}: a mean life of {rounded(found.mean_cycles)} cycles, with one input changed at a time"
    rows = [
        (
            f"{each.key} (guess)" if each.is_guess else each.key,
            *(f"{each.low:g}", f"{each.high:g}", life(each.low_mean_cycles), life(each.high_mean_cycles)),
        )
        for each in found.inputs
    ]
    yield from aligned([("", "low", "high", "life at low", "life at high"), *rows])
    subject = "Of the guesses, the life" if found.inputs[0].is_guess else "The life"
    yield f"  {subject} hangs most on {found.inputs[0].key}, so that is the first to measure."
