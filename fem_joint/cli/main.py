"""Parses the command line, runs the command, and turns its failures into exit codes.

The command NAME lives in a module NAME. Its `add_flags` declares the flags, and its function NAME takes them as
arguments. Only that module is imported, so that light commands start at once.
"""

import argparse
import atexit
import gc
import re
import sys
import warnings
from collections.abc import Collection, Sequence
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

from .. import __version__
from ..runtime.children import RENDERER
from .stopping import Stopped, signals_reported
from .streams import forgiving_streams
from .terminal import BAD_INPUT, FAILED, Failure, say


class Command(NamedTuple):
    """The package that holds a command, its line of help, and whether it ends by rendering 3-D pictures."""

    package: str
    purpose: str
    renders: bool = False


COMMANDS = {
    "init": Command("part", "write a case.toml: an example, or a draft from a package's name, a board or an X-ray"),
    "check": Command("part", "validate a case and show its geometry, without solving"),
    "inspect": Command("part", "draw the voids in a radiograph or a case's X-ray, and write them as a table"),
    "run": Command(
        "part", "solve a case, or one drafted from a radiograph, and write its results and report", renders=True
    ),
    "accuracy": Command(
        "part", "refine a case's mesh, time steps and cycle count in turn, and give the change in life"
    ),
    "sensitivity": Command("part", "vary each assumed input of a case, and chart how far its life moves"),
    "crack": Command(
        "part",
        "grow the fatigue crack through one ball, and give the life left after a crack that was found",
        renders=True,
    ),
    "limits": Command("part", "find the largest void that each ball can bear, as a map and a table"),
    "export": Command("part", "write a model as an input deck for CalculiX or Abaqus"),
    "sweep": Command("studies", "solve the points of a study, and write a table and a report"),
    "board": Command("studies", "draft and solve every ball array on a board, and write one report"),
    "material": Command("lab", "simulate a uniaxial test of a solder, and plot it"),
    "fit": Command("lab", "fit a solder's constants to your own tests, and write them as a material"),
    "dn": Command("statistics", "DN lives: residual life, fits to tests, and what service and forced tests show"),
    "failure-rate": Command("statistics", "the upper bound of a constant failure rate, in FIT, from a test"),
    "plan": Command("statistics", "the units or the duration of a test that would show a failure rate or a life"),
    "acceleration": Command("statistics", "test-to-field factors by Norris-Landzberg and by Pan"),
    "monitor": Command("statistics", "failure cycles from a monitor's log of events or resistances"),
    "daisy-chain": Command("statistics", "the wiring that puts a part's joints in series"),
    "board-rate": Command("statistics", "a board's constant failure rate by IEC TR 62380, term by term"),
    "cache": Command("part", "tell where meshes and solutions are kept for reuse, and how much room they take"),
    "view": Command("part", "show a folder of results in a window"),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that these arguments name, and return its exit code."""
    try:
        with forgiving_streams(), signals_reported(), warnings.catch_warnings():
            # A warning is for the user, who has no use for its place in the source.
            warnings.showwarning = lambda message, *_: say(f"Warning: {message}", sys.stderr)
            arguments = _with_pitches_joined(sys.argv[1:] if arguments is None else arguments)
            named = [argument for argument in arguments if argument in COMMANDS][:1]
            if named and COMMANDS[named[0]].renders and _will_use_children(arguments):
                # It loads its libraries while this process loads its own.
                RENDERER.start_ahead()
            options = vars(parser_with_flags_of(named).parse_args(arguments))
            command = options.pop("command")
            getattr(_module_of(command), command.replace("-", "_"))(**options)
        return 0
    except Failure as failure:
        message, code = str(failure), failure.code
    except OSError as error:
        message, code = f"{error.filename}: {error.strerror}" if error.filename else str(error), BAD_INPUT
    except MemoryError:
        message, code = "the machine ran out of memory", FAILED
    except Stopped as stop:
        message, code = f"stopped by {stop.signal.name}", 128 + stop.signal
    except KeyboardInterrupt:
        message, code = "interrupted", 130
    with forgiving_streams():
        say(f"fem-joint: {message}", sys.stderr)
    return code


def parser_with_flags_of(names: Collection[str]) -> argparse.ArgumentParser:
    """Return a parser that lists all commands, and has the flags of those named."""
    parser = argparse.ArgumentParser(
        prog="fem-joint", description="Thermal-cycling life of BGA solder joints with voids.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"fem-joint {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True)
    for name, command in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=command.purpose, description=command.purpose, allow_abbrev=False)
        if name in names:
            _module_of(name).add_flags(subparser)
    return parser


def _with_pitches_joined(arguments: Sequence[str]) -> list[str]:
    """Make one argument of "--pitch-mm 0.8 0.65". A flag of several values would take a file that follows it too."""
    joined: list[str] = []
    for argument in arguments:
        if joined[-2:-1] == ["--pitch-mm"] and re.fullmatch(r"[\d.,]*\d(mm)?|[x×]|mm", argument):
            joined[-1] += f" {argument}"
        else:
            joined.append(argument)
    return joined


def _will_use_children(arguments: Sequence[str]) -> bool:
    """Whether these arguments ask for more than help, and leave a second core on which a child can start."""
    return len(arguments) > 1 and not re.search(r" (-h|--help|--threads[ =]1) ", f" {' '.join(arguments)} ")


def _module_of(command: str) -> ModuleType:
    """Import a command. Its libraries leave next to no garbage, and looking for some takes a fifth of their time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return import_module(f".{COMMANDS[command].package}.{command.replace('-', '_')}", __package__)
    finally:
        if was_collecting:
            gc.enable()
        # Nor need Python look through them on its way out.
        atexit.register(gc.freeze)
