"""The `fem-joint export` command."""

import json
import sys
from argparse import ArgumentParser
from dataclasses import asdict, replace
from pathlib import Path

from ...decks.deck import deck
from ...decks.materials import Dialect, fit_norton, has_law
from ...decks.model import own_results, solved_model
from ...runtime.staging import staging
from ...version import Stamp
from .. import flags
from ..solving import check_folder, solving
from ..terminal import Failure, say
from .check import read_part

DECK, REFERENCE_RESULTS = "model.inp", "fem-joint.json"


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
    part = read_part(path)
    case, assembly = part.case, part.assembly
    try:
        ball = None if model.strip().lower() == "global" else assembly.layout.find(model)
    except ValueError as error:
        raise Failure(f"--model must be global or a ball, but {error}") from None
    if case.cycle.power:
        raise Failure(
            f"{path}: cycle.power: a deck holds one temperature at a time; export the cycle without its power"
        )
    if not 1 <= increments <= 100:
        raise Failure("--increments must be from 1 to 100")
    solder, profile = assembly.materials[assembly.alloy], case.cycle.profile()
    assert solder.creep is not None
    if solder.creep.law != "norton" and (norton or not has_law(dialect, solder.creep)):
        law, misfit = fit_norton(solder.creep, *profile.extremes_c)
        fitted = (
            f'creep = {{ law = "norton", a = {law.a}, n = {law.n}, c4 = {law.c4} }}, whose steady stresses are within '
            f"{misfit:.0%} of the {solder.creep.law.title()} law's from {profile.low_c:g} to {profile.high_c:g} °C"
        )
        if not norton:
            limitation = (
                "CalculiX has only Norton creep" if dialect == "calculix" else "Abaqus has no such form of that law"
            )
            raise Failure(
                f"{path}: {assembly.alloy} creeps by the {solder.creep.law.title()} law, and {limitation}. "
                f"Add --norton to export it with a fitted Norton law: {fitted}"
            )
        say(f"The deck and {REFERENCE_RESULTS} use a fitted Norton law, not the case's own: {fitted}.", sys.stderr)
        materials = assembly.materials | {assembly.alloy: solder.model_copy(update={"creep": law})}
        assembly = replace(assembly, materials=materials)
    out = check_folder(out or path.with_name(f"{path.stem}-{ball.name if ball else 'global'}"))
    with solving(path, threads, cache) as run:
        solved = solved_model(case, assembly, ball, run)
    with staging(out) as stage:
        with (stage.path / DECK).open("w", encoding="ascii", newline="\n") as file:
            file.writelines(f"{line}\n" for line in deck(solved, case, assembly, dialect, increments))
        stage.write(REFERENCE_RESULTS, json.dumps(own_results(solved) | asdict(Stamp()), indent=1).encode() + b"\n")
        stage.put_in_place([DECK, REFERENCE_RESULTS])
    for warning in part.warnings:
        say(f"Warning: {warning}", sys.stderr)
    command = "ccx model" if dialect == "calculix" else "abaqus job=model"
    name, nodes = solved.problem.name, len(solved.problem.mesh.points)
    say(f"Wrote {out / DECK}: the {name}, {nodes:,} nodes and {len(solved.steps)} steps.")
    say(f"Run it there with `{command}`. {REFERENCE_RESULTS} holds our own reactions and creep strains, to compare.")
