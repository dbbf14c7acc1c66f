"""The `fem-joint export` command."""

import sys
from argparse import ArgumentParser
from pathlib import Path

from ...decks.exporting import REFERENCE_RESULTS, DeckRequest
from ...decks.materials import Dialect
from .. import flags
from ..answering import about
from ..solving import check_folder, solving
from ..terminal import say
from .check import read_part


def add_flags(parser: ArgumentParser) -> None:
    flags.add_case(parser)
    flags.add_threads_and_cache(parser)
    parser.add_argument("--model", default="global", help="global (the default), or a ball such as A1")
    parser.add_argument("--out", metavar="DIR", type=Path, help="the folder for model.inp (default: CASE-MODEL)")
    parser.add_argument("--dialect", type=str.lower, choices=("calculix", "abaqus"), default="calculix")
    parser.add_argument("--norton", action="store_true", help="put a fitted Norton law in place of the solder's own")
    parser.add_argument("--increments", metavar="N", type=int, default=3, help="for each of our steps (default: 3)")


def export(
    path: Path,
    model: str,
    out: Path | None,
    dialect: Dialect,
    norton: bool,
    increments: int,
    threads: int | None,
    cache: bool,
) -> None:
    """Solve the global model or a ball's local model, and write it as a deck with our results beside it."""
    part = read_part(path, threads)
    with about(path):
        request = DeckRequest.of(part, model, dialect, norton, increments)
    out = check_folder(out or path.with_name(f"{path.stem}-{request.ball.name if request.ball else 'global'}"))
    for warning in request.warnings:
        say(f"Warning: {warning}", sys.stderr)
    with solving(path, threads, cache) as run:
        exported = request.write(out, run)
    command = "ccx model" if dialect == "calculix" else "abaqus job=model"
    say(f"Wrote {exported.deck}: the {exported.model}, {exported.nodes:,} nodes and {exported.steps} steps.")
    say(f"Run it there with `{command}`. {REFERENCE_RESULTS} holds our own reactions and creep strains, to compare.")
