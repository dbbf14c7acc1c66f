"""The `fem-joint daisy-chain` command."""

from argparse import ArgumentParser
from dataclasses import asdict
from itertools import groupby
from pathlib import Path

from ...geometry import Layout, load_case
from ...reliability import array_chains, leaded_chain
from ...tables.writing import as_csv
from ...wording import first_few
from .. import flags
from ..answering import about, answer, charts, save
from ..terminal import Failure

_MAX_LEADS = 200


def add_flags(parser: ArgumentParser) -> None:
    flags.add_json_and_plot(parser)
    part = parser.add_mutually_exclusive_group(required=True)
    part.add_argument("path", metavar="CASE", type=Path, nargs="?", help="a case, for its array of balls")
    part.add_argument("--leads", metavar="N", type=int, nargs="+", help="the number of leads on each side of a part")
    parser.add_argument("--out", metavar="CSV", type=Path, help="write the links")


def daisy_chain(path: Path | None, leads: list[int] | None, out: Path | None, as_json: bool, plot: Path | None) -> None:
    """Print the wiring that puts the joints of a case's array, or of a leaded part, in series."""
    with about():
        if path is not None:
            layout = Layout.of(load_case(path).balls)
            rows_and_columns = {site.name: layout.require_grid().row_and_column(site) for site in layout.sites}
            links = array_chains(rows_and_columns)
            positions = {name: (float(column), -float(row)) for name, (row, column) in rows_and_columns.items()}
        elif leads and max(leads) <= _MAX_LEADS:
            links, positions = leaded_chain(leads), _lead_positions(leads)
        else:
            raise ValueError(f"leads must be at most {_MAX_LEADS} on a side")
    if not links:
        raise Failure(f"{path}: no ring of this array has two balls to pair")
    wired = {name for link in links for name in (link.start, link.end)}
    left_out = [name for name in positions if name not in wired]
    if out:
        save(out, as_csv([asdict(link) for link in links]), path)
    if plot:
        save(plot, charts().wiring(positions, links), path)
    lines = ["= is a link in the package, and - a track on the board. The monitor connects to each net's two ends."]
    for net, group in groupby(links, lambda link: link.net):
        chain = list(group)
        hops = "".join(f" {'=' if link.on == 'package' else '-'} {link.end}" for link in chain)
        lines.append(f"  {net}: {chain[0].start}{hops}")
    if left_out:
        lines.append(f"Left out: {first_few(left_out)}.")
    answer(as_json, {"links": [asdict(link) for link in links], "left_out": left_out}, lines)


def _lead_positions(leads: list[int]) -> dict[str, tuple[float, float]]:
    """Each lead's (x, y) in pitches, numbered anticlockwise from the top of the left side.

    ``leads`` has the count on each side. If there are two sides, they face each other.
    """
    quarter_turns = (0, 2) if len(leads) == 2 else range(len(leads))
    across = [
        max((count for count, turn in zip(leads, quarter_turns, strict=True) if turn % 2 == odd), default=2)
        for odd in (1, 0)
    ]
    points = [
        complex(-across[turn % 2] / 2 - 0.5, (count - 1) / 2 - index) * 1j**turn
        for count, turn in zip(leads, quarter_turns, strict=True)
        for index in range(count)
    ]
    return {str(number): (point.real, point.imag) for number, point in enumerate(points, start=1)}
