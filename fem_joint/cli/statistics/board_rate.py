"""The `fem-joint board-rate` command."""

from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path

from ...case.errors import errors_under_key
from ...case.toml_file import read_toml
from ...reliability import BoardDuty, board_failure_rate
from ...report.text.board_terms import board_terms
from .. import flags
from ..answering import about, aligned, answer, charts, save


def add_flags(parser: ArgumentParser) -> None:
    flags.add_json_and_plot(parser)
    parser.add_argument("path", metavar="FILE", type=Path, help="the board and its mission profile, in TOML")


def board_rate(path: Path, as_json: bool, plot: Path | None) -> None:
    """Print a board's constant failure rate by IEC TR 62380, term by term."""
    with about(path):
        keys = read_toml(path)
        with errors_under_key(""):
            board = BoardDuty(**keys)
    rate = board_failure_rate(board)
    if plot:
        rates = {"By the standard": rate.standard_fit, "With the duty factor": rate.duty_fit}
        save(plot, charts().bars(rates, "Failure rate, FIT"), path)
    rows = [[f"{symbol:7}{meaning}", value] for symbol, meaning, value in board_terms(board, rate)]
    answer(as_json, asdict(rate), [f"The board fails at {rate.fit:,.5g} FIT, by the {rate.form} form.", *aligned(rows)])
