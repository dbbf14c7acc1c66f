"""Parses the command line, runs the command, and turns its failures into exit codes.

The command NAME is the function NAME in the module NAME. Only that module is imported, so that light commands start at
once.
"""

import argparse
import atexit
import gc
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import __version__
from ..runtime.children import MESHER, RENDERER
from .statistics_arguments import add_statistics, add_table_options
from .stopping import Stopped, signals_reported
from .streams import forgiving_streams
from .terminal import BAD_INPUT, FAILED, Failure, say


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that these arguments name, and return its exit code."""
    try:
        with forgiving_streams(), signals_reported(), warnings.catch_warnings():
            # A warning is for the user, who has no use for its place in the source.
            warnings.showwarning = lambda message, *_: say(f"Warning: {message}", sys.stderr)
            options = vars(_parser().parse_args(_with_pitches_joined(sys.argv[1:] if arguments is None else arguments)))
            command = options.pop("command").replace("-", "_")
            _start_children(command, options)
            _function_of(command)(**options)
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


def _with_pitches_joined(arguments: Sequence[str]) -> list[str]:
    """Make one argument of "--pitch-mm 0.8 0.65". A flag of several values would take a file that follows it too."""
    joined: list[str] = []
    for argument in arguments:
        if joined[-2:-1] == ["--pitch-mm"] and re.fullmatch(r"[\d.,]*\d(mm)?|[x×]|mm", argument):
            joined[-1] += f" {argument}"
        else:
            joined.append(argument)
    return joined


def _start_children(command: str, options: dict[str, Any]) -> None:
    """Start the processes that this command will need, so that they load their libraries while it loads its own."""
    meshes = command in ("run", "crack", "accuracy", "sensitivity", "export")
    if meshes and options["threads"] != 1 and options["path"].is_file():
        MESHER.start_ahead()
        if command in ("run", "crack"):
            RENDERER.start_ahead()


def _function_of(command: str) -> Callable[..., None]:
    """Import a command. Its libraries leave next to no garbage, and looking for some takes a fifth of their time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return getattr(import_module(f".{command}", __package__), command)
    finally:
        if was_collecting:
            gc.enable()
        # Nor need Python look through them on its way out.
        atexit.register(gc.freeze)


def _parser() -> argparse.ArgumentParser:
    """The parser of all commands. Each option's name is an argument of its command's function."""
    parser = argparse.ArgumentParser(
        prog="fem-joint", description="Thermal-cycling life of BGA solder joints with voids.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"fem-joint {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    _add_init(command("init", "write a case.toml: an example, or a draft from a package's name, a board or an X-ray"))
    check = command("check", "validate a case and show its geometry, without solving")
    inspect = command("inspect", "draw the voids in a radiograph or a case's X-ray, and write them as a table")
    run = command("run", "solve a case, or one drafted from a radiograph, and write its results and report")
    accuracy = command(
        "accuracy", "refine a case's mesh, time steps and cycle count in turn, and give the change in life"
    )
    sensitivity = command("sensitivity", "vary each assumed input of a case, and chart how far its life moves")
    crack = command(
        "crack", "grow the fatigue crack through one ball, and give the life left after a crack that was found"
    )
    export = command("export", "write a model as an input deck for CalculiX or Abaqus")
    for reader in (check, inspect, run, accuracy, sensitivity, crack, export):
        or_picture = ", or a radiograph to draft it from" if reader in (inspect, run) else ""
        reader.add_argument("path", metavar="CASE", type=Path, help=f"the case file{or_picture}")
    for reader in (inspect, run):
        reader.add_argument("--pitch-mm", metavar="P", help="of the balls in a radiograph: one, or along x and y")
    for reader in (check, inspect, run, accuracy, sensitivity, crack):
        reader.add_argument("--json", dest="as_json", action="store_true", help="print JSON and nothing else")
    sweep = _add_sweep(command("sweep", "solve the points of a study, and write a table and a report"))
    board = _add_board(command("board", "draft and solve every ball array on a board, and write one report"))
    for solver in (run, accuracy, sensitivity, crack, export, sweep, board):
        has_workers = solver in (sweep, board)
        cores = "for each worker (default: 1, or the cores left over)" if has_workers else "to use (default: all)"
        solver.add_argument("--threads", metavar="N", type=_positive_integer, help=f"the cores {cores}")
        solver.add_argument("--no-cache", dest="cache", action="store_false", help="neither read nor fill the cache")
    inspect.add_argument("--out", metavar="DIR", type=Path, help="the folder to write (default: CASE-inspection)")
    run.add_argument("--out", metavar="DIR", type=Path, help="the folder for results (default: CASE-results)")
    sensitivity.add_argument("--out", metavar="DIR", type=Path, help="the folder to write (default: CASE-sensitivity)")
    sensitivity.add_argument(
        "--range", dest="ranges", metavar="KEY=LOW:HIGH", action="append", default=[], help="your own for this input"
    )
    crack.add_argument("--ball", required=True, help="such as A1")
    crack.add_argument(
        "--cracked-fraction",
        metavar="X",
        type=float,
        help="the cracked share of its solder that was found, such as 0.3",
    )
    crack.add_argument("--out", metavar="DIR", type=Path, help="the folder for results (default: CASE-crack-BALL)")
    export.add_argument("--model", default="global", help="global (the default), or a ball such as A1")
    export.add_argument("--out", metavar="DIR", type=Path, help="the folder for model.inp (default: CASE-MODEL)")
    export.add_argument("--dialect", type=str.lower, choices=("calculix", "abaqus"), default="calculix")
    export.add_argument("--norton", action="store_true", help="put a fitted Norton law in place of the solder's own")
    export.add_argument("--increments", metavar="N", type=int, default=3, help="for each of our steps (default: 3)")
    _add_material(command("material", "simulate a uniaxial test of a solder, and plot it"))
    _add_fit(command("fit", "fit a solder's constants to your own tests, and write them as a material"))
    add_statistics(command)
    cache = command("cache", "tell where meshes and solutions are kept for reuse, and how much room they take")
    cache.add_argument("--clear", action="store_true", help="remove them")
    view = command("view", "show a folder of results in a window")
    view.add_argument("folder", metavar="DIR", type=Path)
    view.add_argument("--ball", help="the joint to show (default: the weakest with a local model)")
    view.add_argument("--crack", action="store_true", help="show a crack that a run has grown, in place of the package")
    view.add_argument("--screenshot", metavar="PNG", type=Path, help="save a picture in place of opening a window")
    return parser


def _positive_integer(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number from 1 up, not {text!r}")
    return int(text)


def _add_sweep(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument("path", metavar="STUDY", type=Path, help="the study file")
    parser.add_argument("--out", metavar="DIR", type=Path, help="the folder for results (default: STUDY-results)")
    parser.add_argument("--dry-run", action="store_true", help="check the study and count its points, without solving")
    return _add_cluster(parser, "points")


def _add_cluster(parser: argparse.ArgumentParser, jobs: str) -> argparse.ArgumentParser:
    parser.add_argument(
        "--workers", metavar="N", type=_positive_integer, help="processes on this machine (default: one a core)"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of your own Dask cluster, in place of those")
    parser.add_argument("--retry-failed", action="store_true", help=f"solve again the {jobs} that failed before")
    parser.add_argument("--json", dest="as_json", action="store_true", help="print JSON and nothing else")
    return parser


def _add_init(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, nargs="?")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--package", metavar="NAME", help="a package's usual name, such as CABGA-256")
    source.add_argument("--board", metavar="FILE", type=Path, help="a KiCad or IPC-2581 board")
    parser.add_argument("--part", metavar="REF", help="such as U3, if the board has several ball arrays")
    parser.add_argument("--xray", metavar="FILE", type=Path, help="a radiograph, or a named part's table of voids")
    parser.add_argument(
        "--pitch-mm", metavar="P", nargs="+", default=[], help="in a radiograph alone: one, or along x and y"
    )
    parser.add_argument("--list-packages", action="store_true", help="list the names that --package knows")


def _add_board(parser: argparse.ArgumentParser) -> argparse.ArgumentParser:
    parser.add_argument("path", metavar="FILE", type=Path, help="a KiCad or IPC-2581 board")
    parser.add_argument("--out", metavar="DIR", type=Path, help="the folder for results (default: FILE-results)")
    parser.add_argument("--cycle", metavar="NAME", help="a standard cycle such as TC1, or a TOML file (default: TC3)")
    parser.add_argument("--mission", metavar="TOML", type=Path, help="a [mission], [cycle] and so on, for all parts")
    parser.add_argument("--xrays", metavar="DIR", type=Path, help="radiographs or tables of voids, named as in U3.png")
    parser.add_argument("--cases", metavar="DIR", type=Path, help="your corrected cases, as U3.toml or U3/case.toml")
    parser.add_argument("--alloy", metavar="SOLDER", help="of the drafted parts, such as snpb (default: sac)")
    parser.add_argument("--mesh", type=str.lower, choices=("coarse", "standard", "fine"), help="for all parts")
    parser.add_argument(
        "--timeout-min", metavar="N", type=float, default=120.0, help="allowed for one part (default: 120)"
    )
    parser.add_argument("--dry-run", action="store_true", help="write the drafts and list them, without solving")
    return _add_cluster(parser, "parts")


def _add_material(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="SOLDER", help="such as sac, snpb or sac305-anand")
    parser.add_argument("test", choices=("tension", "creep", "relaxation", "cycling"))
    parser.add_argument("--temperature-c", dest="t_c", metavar="T", type=float, default=25.0, help="default: 25")
    for flag, kind, purpose in (
        ("--strain", float, "as a fraction, for tension (default: 0.02) and relaxation (0.005)"),
        ("--strain-range", float, "as a fraction, for cycling (default: 0.01)"),
        ("--rate-per-s", float, "of strain, for all but creep (default: 0.001)"),
        ("--stress-mpa", float, "for creep (default: 10)"),
        ("--seconds", float, "for creep and relaxation (default: 3600)"),
        ("--cycles", int, "for cycling (default: 3)"),
    ):
        parser.add_argument(flag, metavar="X", type=kind, help=purpose)
    parser.add_argument("--materials", metavar="TOML", type=Path, help="a case or a fit's file that defines the solder")
    parser.add_argument("--out", metavar="DIR", type=Path, default=Path("material-test"), help="default: material-test")


def _add_fit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=("creep", "creep-curve", "fatigue", "legs"))
    parser.add_argument("path", metavar="TABLE", type=Path, help="the tests' results")
    parser.add_argument("--base", metavar="SOLDER", help="which gives all that is not fitted; not for legs")
    parser.add_argument("--name", default="my-solder", help="of the new material (default: my-solder)")
    parser.add_argument("--materials", metavar="TOML", type=Path, help="a case or a fit's file that defines the base")
    parser.add_argument("--out", metavar="TOML", type=Path, help="the file to write (default: TABLE-fit.toml)")
    add_table_options(parser)
