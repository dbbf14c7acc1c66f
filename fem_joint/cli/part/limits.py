"""The `fem-joint limits` command."""

from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path

from ...analysis.limits.void_limits import DEFAULT_LOSS, VoidLimits, check_loss, limits_of
from ...report.limit_files import LIMIT_MAP, LIMIT_TABLE, write_limits
from ...wording import first_few
from .. import flags
from ..answering import answer
from ..solving import check_folder, solving
from ..terminal import Failure
from .check import read_case


def add_flags(parser: ArgumentParser) -> None:
    flags.add_case(parser)
    flags.add_json(parser)
    flags.add_threads_and_cache(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help="the folder to write (default: CASE-limits)")
    parser.add_argument(
        "--loss",
        metavar="X",
        type=float,
        help=f"the share of the mean life that voids may cost (default: the case's [requirement], or {DEFAULT_LOSS:g})",
    )


def limits(path: Path, loss: float | None, out: Path | None, as_json: bool, threads: int | None, cache: bool) -> None:
    """Find the largest void that each ball can bear, print the smallest limits, and write the map and the table."""
    try:
        check_loss(loss)
    except ValueError as error:
        raise Failure(f"--loss {error}") from None
    case = read_case(path)
    out = check_folder(out or path.with_name(f"{path.stem}-limits"))
    with solving(path, threads, cache) as run:
        found = limits_of(case, loss, run)
    write_limits(found, case, out)
    answer(as_json, found.summary, [*_lines(found), f"Map: {out / LIMIT_MAP}", f"Table: {out / LIMIT_TABLE}"])


def _lines(found: VoidLimits) -> Iterator[str]:
    yield f"{found.name}: the largest voids with {found.criterion}"
    if not found.is_met_without_voids:
        return
    yield f"  Without voids the part reaches {found.without_voids}."
    for key, place in (("largest_area_fraction", "at its centre"), ("off_centre_area_fraction", "anywhere in it")):
        least, most = (extreme(getattr(ball, key) for ball in found.balls) for extreme in (min, max))
        weakest = first_few([ball.ball for ball in found.balls if getattr(ball, key) == least])
        yield f"  One ball can bear a void {place} of {100 * least:g}% ({weakest}) to {100 * most:g}% of its image."
    yield f"  All balls at once can bear {100 * found.uniform_area_fraction:g}%."
    yield "  For a machine that measures only area, load the table's column reject_above_percent."
