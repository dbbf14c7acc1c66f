"""The `fem-joint dn` command."""

from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ...lab.life_tables import LifeColumns, read_lives
from ...lab.process_tables import read_processes
from ...reliability import DN, TYPICAL_PROCESSES, Estimate, fit_lives, forced_test, life_without_failures, mixed_cv
from ...reliability.fitting import FAMILIES, MeanNotIdentifiable
from ...wording import counted, rounded
from .. import flags
from ..answering import about, aligned, answer, charts, percent, save

# The default of --cv-range, as multiples of --cv.
_CV_RANGE = (0.7, 1.3)
# A fit to fewer failures than this gets a warning.
_FEW_FAILURES = 8
_FAMILY_TITLES = {"dn": "DN", "weibull": "Weibull", "lognormal": "Lognormal"}


def add_flags(parser: ArgumentParser) -> None:
    questions = parser.add_subparsers(dest="question", required=True)

    def question(name: str, purpose: str, plot: bool = True) -> ArgumentParser:
        subparser = questions.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        (flags.add_json_and_plot if plot else flags.add_json)(subparser)
        return subparser

    residual = question("residual", "survival, hazard and residual life at an age")
    quantile = question("quantile", "the time by which a given fraction has failed")
    for subparser in (residual, quantile):
        flags.add_number(subparser, "--mean", "M", "the mean life, in any unit")
        flags.add_number(subparser, "--cv", "V", "the coefficient of variation ν")
    flags.add_number(residual, "--age", "T", "in the unit of the mean", 0.0)
    flags.add_number(residual, "--gamma", "G", "the probability for the gamma-percent residual life", 0.9)
    flags.add_number(quantile, "--failed", "F", "the fraction that has failed")

    fit = question("fit", "fit DN, Weibull and lognormal to a table of cycles and failed")
    flags.add_table(fit)
    for role, holds in (
        ("life", "the lives"),
        ("status", "each unit's status"),
        ("count", "each row's number of units"),
    ):
        fit.add_argument(f"--{role}-column", metavar="TITLE", help=f"the column of {holds}, if its title is unusual")
    fit.add_argument("--failed-if", metavar="VALUE", help="the status of a failure; any other marks a survivor")
    served = question("no-failures", "a lower bound on the mean life, from service with no failures")
    flags.add_number(served, "--units", "N", "in service", kind=int)
    flags.add_number(served, "--time", "T", "each unit's time in service, in any unit")
    flags.add_number(served, "--cv", "V", "the expected coefficient of variation ν")
    served.add_argument("--cv-range", metavar=("LOW", "HIGH"), nargs=2, type=float, help="default: ν ± 30%%")
    for subparser in (fit, served):
        flags.add_number(subparser, "--confidence", "C", "as a fraction", 0.9)

    mix = question("mix", "the scatter of a mix of processes, from a table of share and cv", False)
    flags.add_table(mix, "?")
    mix.description = f"{mix.description}. With no table, that of a typical solder joint"
    forced = question("forced", "scatter and life in use from an accelerated test, with a table of processes")
    flags.add_table(forced)
    flags.add_number(forced, "--units", "N", "in the test", kind=int)
    flags.add_number(forced, "--failures", "R", "in the test", kind=int)
    flags.add_number(forced, "--hours", "H", "of the test")
    flags.add_number(forced, "--test-c", "T", "the temperature of the test")
    flags.add_number(forced, "--use-c", "T", "the temperature in use")


def dn(question: str, **options: Any) -> None:
    """Answer one of the questions about DN-distributed lives."""
    questions = {
        "residual": _residual,
        "quantile": _quantile,
        "fit": _fit,
        "no-failures": _no_failures,
        "mix": _mix,
        "forced": _forced,
    }
    with about(options.get("path")):
        questions[question](**options)  # type: ignore[operator]


def _residual(mean: float, cv: float, age: float, gamma: float, as_json: bool, plot: Path | None) -> None:
    """Print the survival, hazard and residual life at an age."""
    life = DN(mean, cv)
    if age > 1e6 * mean:
        raise ValueError("age must be in the unit of the mean, and at most a million times it")
    left, gamma_left = life.mean_residual(age), life.gamma_residual(age, gamma)
    survival, hazard = float(life.survival(age)), float(life.hazard(age))
    if plot:
        save(plot, charts().survival_and_hazard(life, age))
    answer(
        as_json,
        {"mean_residual": left, "gamma_residual": gamma_left, "survival": survival, "hazard": hazard, "cv": cv},
        [
            f"DN with a mean of {mean:,.10g} and ν = {cv:g}, at the age of {age:,.10g}:",
            f"  {100 * survival:.6g}% still work, and the hazard is {hazard:.4g} per unit of time.",
            f"  One that works has {left:,.5g} left on average, and {gamma_left:,.5g} with a probability of "
            f"{percent(gamma)}.",
        ],
    )


def _quantile(mean: float, cv: float, failed: float, as_json: bool, plot: Path | None) -> None:
    """Print the time by which a given fraction has failed."""
    time = DN(mean, cv).quantile(failed)
    if plot:
        save(plot, charts().survival_and_hazard(DN(mean, cv), time))
    answer(as_json, {"quantile": time, "cv": cv}, [f"With ν = {cv:g}, {percent(failed)} have failed by {time:,.5g}."])


def _fit(
    path: Path,
    confidence: float,
    sheet: str | None,
    decimal: str | None,
    as_json: bool,
    plot: Path | None,
    **columns: str | None,
) -> None:
    """Fit DN, Weibull and lognormal distributions to a table of lives, and print them side by side."""
    lives = read_lives(path, sheet, decimal, LifeColumns(**columns))
    if not lives.failed.any():
        raise ValueError("no unit failed, so no distribution can be fitted; `fem-joint dn no-failures` bounds the life")
    fits, failures, warnings = [], int(lives.failed.sum()), list(lives.warnings)
    for family in FAMILIES:
        try:
            fits.append(fit_lives(*lives[:3], family=family, confidence=confidence))
        except MeanNotIdentifiable as error:
            warnings.append(f"DN is left out: {error}. The other means are extrapolations; rely on the early lives.")
    dn_estimates = fits[0].estimates if fits[0].family == "dn" else None
    if failures < _FEW_FAILURES:
        warnings.append(f"With {failures} failures the scatter tends to come out too low, and the bounds are rough.")
    if dn_estimates and dn_estimates["mean"].high is None:
        warnings.append("The test ended too early to bound the mean life from above; the mean is an extrapolation.")
    if plot:
        save(plot, charts().probability_plot(lives, fits), path)
    figures = {
        "mean": dn_estimates["mean"].value if dn_estimates else None,
        "cv": dn_estimates["cv"].value if dn_estimates else None,
        "confidence": confidence,
        "units": len(lives.failed),
    }
    figures |= {"failures": failures}
    by_family: dict[str, Any] = dict.fromkeys(FAMILIES) | {
        fit.family: {"log_likelihood": fit.log_likelihood}
        | {key: asdict(estimate) for key, estimate in fit.estimates.items()}
        for fit in fits
    }
    names = {"mean": "Mean life", "cv": "Scatter ν", "b1": "1% failed", "b10": "10% failed", "eta": "η", "beta": "β"}
    rows = [[name, *(_with_bounds(fit.estimates.get(key)) for fit in fits)] for key, name in names.items()]
    rows += [["Log likelihood", *(f"{fit.log_likelihood:.2f}" for fit in fits)]]
    heading = f"{counted(failures, 'failure')} among {len(lives.failed):,} units, with {percent(confidence)} bounds:"
    lines = [heading, *aligned([["", *(_FAMILY_TITLES[fit.family] for fit in fits)], *rows])]
    answer(as_json, {**figures, **by_family, "warnings": warnings}, lines)


def _with_bounds(estimate: Estimate | None) -> str:
    if estimate is None:
        return ""
    low, high = ("unbounded" if end is None else rounded(end) for end in (estimate.low, estimate.high))
    return f"{rounded(estimate.value)} ({low} to {high})"


def _no_failures(
    units: int,
    time: float,
    cv: float,
    cv_range: list[float] | None,
    confidence: float,
    as_json: bool,
    plot: Path | None,
) -> None:
    """Print the bound and the estimate of the mean life from service with no failures, over a range of scatter."""

    def with_scatter(bound_cv: float) -> dict[str, float]:
        return asdict(life_without_failures(units=units, time=time, confidence=confidence, cv=cv, bound_cv=bound_cv))

    expected = with_scatter(cv)
    low, high = sorted(cv_range or (cv * share for share in _CV_RANGE))
    if not 0 < low <= cv <= high <= 10:
        raise ValueError(f"cv_range must be two values above 0 and up to 10 that enclose --cv {cv:g}")
    lives = [with_scatter(low), expected, with_scatter(high)]
    if plot:
        cvs = np.geomspace(low, high, 30)
        bounds = {f"with {percent(confidence)} confidence": [with_scatter(bound_cv)["lower_bound"] for bound_cv in cvs]}
        save(plot, charts().curves(cvs, bounds, ("Scatter ν", "Least mean life"), (cv, expected["lower_bound"])))
    rows = [[f"{life['bound_cv']:.4g}", f"{life['lower_bound']:,.6g}", f"{life['mean']:,.6g}"] for life in lives]
    answer(
        as_json,
        {"mean": expected["mean"], "lower_bound": expected["lower_bound"], "cv": cv, "range": lives},
        [
            f"{units:,} units with no failure in {time:,.10g}, at {percent(confidence)} confidence:",
            *aligned([["ν", "Mean life, at least", "Estimate"], *rows]),
            "A larger ν gives a longer life, so the first row is the cautious one.",
        ],
    )


def _mix(path: Path | None, sheet: str | None, decimal: str | None, as_json: bool) -> None:
    """Print the scatter of a mix of degradation processes."""
    processes = read_processes(path, sheet, decimal, with_energy=False) if path else TYPICAL_PROCESSES
    cv = mixed_cv(processes)
    rows = [[process.name, f"{process.share:g}", f"{process.cv:g}"] for process in processes]
    listed = [{"name": process.name, "share": process.share, "cv": process.cv} for process in processes]
    answer(
        as_json, {"cv": cv, "processes": listed}, [*aligned([["", "Share", "ν"], *rows]), f"Together, ν = {cv:.5g}."]
    )


def _forced(path: Path, sheet: str | None, decimal: str | None, as_json: bool, plot: Path | None, **test: Any) -> None:
    """Print the scatter and mean life in use, from a temperature-accelerated test."""
    processes = read_processes(path, sheet, decimal, with_energy=True)
    found = forced_test(processes, **test)
    by_process = list(
        zip((process.name for process in processes), found.accelerations, found.rates_per_hour, strict=True)
    )
    if plot:
        rates = {f"{number}. {name}": 1e6 * rate for number, (name, _, rate) in enumerate(by_process, start=1)}
        save(plot, charts().bars(rates, "Rate of wear in use, per million hours"), path)
    rows = [[name, f"{acceleration:,.5g}", f"{rate:.5g}"] for name, acceleration, rate in by_process]
    answer(
        as_json,
        asdict(found),
        [
            f"In the test, ν = {found.cv_in_test:.4g}, and it ran for {found.quantile:.5g} times the mean life.",
            *aligned([["", "Acceleration", "Rate in use, per hour"], *rows]),
            f"In use, ν = {found.cv_in_use:.4g}, and the mean life is {rounded(found.mean_hours_in_use)} hours.",
        ],
    )
