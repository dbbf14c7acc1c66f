"""The flags that several commands share."""

import argparse
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

_REQUIRED: Any = object()


def add_case(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="CASE", type=Path, help="the case file")


def add_case_or_picture(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="CASE", type=Path, help="the case file, or a radiograph to draft it from")
    parser.add_argument("--pitch-mm", metavar="P", help="of the balls in a radiograph: one, or along x and y")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", dest="as_json", action="store_true", help="print JSON and nothing else")


def add_json_and_plot(parser: ArgumentParser) -> None:
    add_json(parser)
    parser.add_argument("--plot", metavar="PNG", type=_png_path, help="draw it in this file")


def add_threads(parser: ArgumentParser, purpose: str = "the cores to use (default: all)") -> None:
    parser.add_argument("--threads", metavar="N", type=_positive_integer, help=purpose)


def add_threads_and_cache(parser: ArgumentParser, purpose: str = "the cores to use (default: all)") -> None:
    add_threads(parser, purpose)
    parser.add_argument("--no-cache", dest="cache", action="store_false", help="neither read nor fill the cache")


def add_workers(parser: ArgumentParser, jobs: str) -> None:
    """Add the flags of a command that hands its ``jobs``, such as "points", to Dask's workers."""
    parser.add_argument(
        "--workers", metavar="N", type=_positive_integer, help="processes on this machine (default: one a core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of your own Dask cluster, in place of those")
    parser.add_argument("--retry-failed", action="store_true", help=f"solve again the {jobs} that failed before")
    add_json(parser)
    add_threads_and_cache(parser, "the cores for each worker (default: 1, or the cores left over)")


def add_table(parser: ArgumentParser, nargs: str | None = None) -> None:
    parser.add_argument("path", metavar="FILE", type=Path, nargs=nargs, help="a CSV, TSV or xlsx table")
    add_table_options(parser)


def add_table_options(parser: ArgumentParser) -> None:
    parser.add_argument("--sheet", help="of a workbook in which several fit")
    parser.add_argument("--decimal", choices=(".", ","), help="the table's decimal mark, if it cannot be told")


def add_number(
    parser: ArgumentParser, flag: str, symbol: str, purpose: str, default: Any = _REQUIRED, kind: type = float
) -> None:
    """Add a flag that takes one number. It is required unless it has a default, which may be None."""
    is_required = default is _REQUIRED
    if not is_required and default is not None:
        purpose += f" (default: {default:g})"
    parser.add_argument(flag, metavar=symbol, type=kind, help=purpose, required=is_required, default=default)


def _positive_integer(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 up, not {text!r}")
    return int(text)


def _png_path(text: str) -> Path:
    if not text.lower().endswith(".png"):
        raise argparse.ArgumentTypeError(f"must end in .png, but is {text!r}")
    return Path(text)
