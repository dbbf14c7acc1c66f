"""The `fem-joint accuracy` command."""

import json
from argparse import ArgumentParser
from pathlib import Path

from ...analysis.checks.accuracy import accuracy_of
from .. import flags
from ..solving import solving
from ..terminal import say
from .check import read_part


def add_flags(parser: ArgumentParser) -> None:
    flags.add_case(parser)
    flags.add_json(parser)
    flags.add_threads_and_cache(parser)


def accuracy(path: Path, as_json: bool, threads: int | None, cache: bool) -> None:
    """Solve a case with each setting refined in turn, and print the change in its mean life."""
    part = read_part(path, threads)
    with solving(path, threads, cache) as run:
        found = accuracy_of(part, run)
    if as_json:
        print(json.dumps(found.summary, indent=1))
        return
    rows = found.refinements
    say(f"{part.case.name}: the package's mean life, with one thing changed at a time")
    say(f"  {'':28}{'nodes':>8}{'steps':>7}{'cycles':>8}{'ball':>6}{'as built':>20}{'without voids':>20}")
    for row in rows:
        lives = []
        for mean, change in ((row.mean_cycles, row.change), (row.void_free_mean_cycles, row.void_free_change)):
            change_text = "" if row is rows[0] else f" ({change:+.1%})"
            lives.append(f"{mean:,.0f}{change_text:>10}")
        counts = f"{row.nodes:>8,}{row.steps_per_cycle:>7}{row.cycles:>8}{row.critical_ball:>6}"
        say(f"  {row.setting:28}{counts}{''.join(f'{life:>20}' for life in lives)}")
    say("  This is the error of the solution alone. That of the life model, which `run` gives, is far larger.")
