"""The `fem-joint material` command."""

import math
from argparse import ArgumentParser
from pathlib import Path

import numpy as np

from ...errors import SolveError
from ...lab import specimen
from ...report.charts.lab_charts import curve_picture
from ...runtime.staging import staging
from ..solving import check_folder
from ..terminal import FAILED, Failure, say
from .solders import solder_named

# The settings of each test, in the order of its arguments, with their defaults.
_TESTS: dict[str, dict[str, float]] = {
    "tension": {"strain": 0.02, "rate_per_s": 1e-3},
    "creep": {"stress_mpa": 10, "seconds": 3600},
    "relaxation": {"strain": 0.005, "rate_per_s": 1e-3, "seconds": 3600},
    "cycling": {"strain_range": 0.01, "rate_per_s": 1e-3, "cycles": 3},
}
_LIMITS = {
    "strain": (1e-7, 0.5),
    "strain_range": (1e-7, 0.5),
    "rate_per_s": (1e-12, 1e3),
    "stress_mpa": (1e-3, 1e4),
    "seconds": (1e-3, 1e10),
    "cycles": (1, 50),
}


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="SOLDER", help="such as sac, snpb or sac305-anand")
    parser.add_argument("test", choices=("tension", "creep", "relaxation", "cycling"))
    parser.add_argument("--temperature-c", dest="t_c", metavar="T", type=float, default=25.0, help="default: 25")
    for flag, kind, purpose in (
        ("--strain", float, "as a fraction, for tension (default: 0.02) and relaxation (0.005)"),
        ("--strain-range", float, "as a fraction, for cycling (default: 0.01)"),
        ("--rate-per-s", float, "the strain rate, for all but creep (default: 0.001)"),
        ("--stress-mpa", float, "for creep (default: 10)"),
        ("--seconds", float, "for creep and relaxation (default: 3600)"),
        ("--cycles", int, "for cycling (default: 3)"),
    ):
        parser.add_argument(flag, metavar="X", type=kind, help=purpose)
    parser.add_argument("--materials", metavar="TOML", type=Path, help="a case or a fit's file that defines the solder")
    parser.add_argument("--out", metavar="DIR", type=Path, default=Path("material-test"), help="default: material-test")


def material(name: str, test: str, t_c: float, materials: Path | None, out: Path, **given: float | None) -> None:
    """Simulate a uniaxial test of a solder, and write its curve as a table and a picture."""
    solder, _ = solder_named(name, materials)
    settings = dict(_TESTS[test])
    for key, value in given.items():
        if value is None:
            continue
        flag, (low, high) = f"--{key.replace('_', '-')}", _LIMITS[key]
        if key not in settings:
            raise Failure(f"{flag} does not apply to {test}, which takes --{', --'.join(settings).replace('_', '-')}")
        if not low <= value <= high:
            hint = ", a fraction" if key.startswith("strain") else ""
            raise Failure(f"{flag} must be from {low:g} to {high:g}{hint}")
        settings[key] = value
    try:
        if not -200 <= t_c < (solder.melting_c or math.inf):
            raise ValueError("it must be in °C, from -200 to below the melting point")
        solder.check_between(t_c, t_c)
    except ValueError as error:
        raise Failure(f"--temperature-c {t_c:g} does not suit {name}: {error}") from None
    try:
        curve = getattr(specimen, test)(solder, t_c, *settings.values())
    except SolveError as error:
        raise Failure(f"the {test} test failed: {error}; try a lower load", FAILED) from None
    title = f"{name} at {t_c:g} °C, {test}: " + ", ".join(f"{key} {value:g}" for key, value in settings.items())
    with staging(check_folder(out)) as stage:
        table = np.column_stack(list(curve.values()))
        np.savetxt(stage.path / f"{test}.csv", table, "%.8g", ",", header=",".join(curve), comments="")
        stage.write(f"{test}.png", curve_picture(test, curve, title))
        stage.put_in_place([f"{test}.png", f"{test}.csv"])
    say(title)
    say(f"  At the end: a strain of {curve['strain'][-1]:.4g} and a stress of {curve['stress_mpa'][-1]:.4g} MPa.")
    if abs(curve["strain"]).max() > 0.1:
        say("  Warning: strains past 10% are beyond what a small-strain model describes.")
    say(f"Wrote {out / f'{test}.csv'} and {out / f'{test}.png'}")
