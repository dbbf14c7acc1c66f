"""The `fem-joint monitor` command."""

from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path

from ...lab.monitor_logs import read_log
from ...reliability import checks
from ...reliability.monitor import INTERRUPTION_OHM
from ...tables.writing import as_csv
from ...wording import counted, first_few
from .. import flags
from ..answering import about, aligned, answer, charts, save

_MAX_NETS = 100_000


def add_flags(parser: ArgumentParser) -> None:
    flags.add_table(parser)
    flags.add_json_and_plot(parser)
    flags.add_number(parser, "--nets", "N", "all nets in the test; needed for a log of events", None, int)
    flags.add_number(parser, "--end-cycles", "C", "at which the test ended; needed for a log of events", None)
    flags.add_number(parser, "--cycle-min", "M", "the length of a cycle, for a log that has only times", None)
    flags.add_number(
        parser, "--limit-ohm", "R", "the least resistance that counts as an interruption", INTERRUPTION_OHM
    )
    parser.add_argument("--out", metavar="CSV", type=Path, help="write the lives, ready for `dn fit`")


def monitor(
    path: Path,
    nets: int | None,
    end_cycles: float | None,
    cycle_min: float | None,
    limit_ohm: float,
    sheet: str | None,
    decimal: str | None,
    out: Path | None,
    as_json: bool,
    plot: Path | None,
) -> None:
    """Find each net's failure cycle in a monitor's log of events or resistances."""
    with about(path):
        given = {"nets": nets, "end_cycles": end_cycles, "cycle_min": cycle_min, "limit_ohm": limit_ohm}
        checks.positive(**{name: value for name, value in given.items() if value is not None})
        if (nets or 0) > _MAX_NETS:
            raise ValueError(f"nets must be at most {_MAX_NETS:,}")
        log = read_log(path, limit_ohm, cycle_min, sheet, decimal)
        found = log.nets(end_cycles, nets)
    warnings = []
    unconfirmed = [
        net.net for net in found if net.first_interruption is not None and net.first_interruption < net.cycles
    ]
    if unconfirmed:
        warnings.append(
            f"Interruptions that nine more did not confirm in time are not counted, in {first_few(unconfirmed)}. "
            "Look at them if the nets were read only now and then, or if the test ended soon after."
        )
    if out:
        save(out, as_csv([asdict(net) for net in found]), path)
    if plot:
        save(plot, charts().interruptions(log, found), path)
    rows = [
        [net.net, f"{net.cycles:,.6g}", "failed" if net.failed else "working", f"{net.interruptions:,}"]
        for net in found
    ]
    lines = [
        f"{sum(net.failed for net in found)} of {counted(len(found), 'net')} failed.",
        *aligned([["Net", "Cycles", "", "Interruptions"], *rows]),
    ]
    if out:
        lines.append(f"Wrote {out}. Fit it with: fem-joint dn fit {out}")
    answer(as_json, {"nets": [asdict(net) for net in found], "warnings": warnings}, lines)
