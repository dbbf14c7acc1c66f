"""Material constants fitted to a user's tests, by least squares on the logarithm of the predicted quantity."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
from scipy.optimize import least_squares, minimize_scalar

from ..fatigue import checked_slope
from ..materials import ZERO_C_IN_K, Material
from .measurements import Measurements

# The search range for c2 times the highest stress. At its low end the law reduces to a power law.
_C2_STRESS_RANGE = (0.01, 30)
# The scale of the Cauchy loss: a specimen whose life is off by more than a factor of 1.35 is downweighted.
_LOSS_SCALE = np.log(1.35)


@dataclass(frozen=True)
class Fit:
    """Fitted constants, with the data for a chart of the fit against the tests."""

    keys: dict[str, Any]
    """The constants, as keys of a ``[materials.NAME]`` table."""
    description: str
    """The tests in a few words, such as "12 fatigue tests"."""
    labels: tuple[str, str]
    """The titles of the chart's x and y axes."""
    x: np.ndarray
    measured: np.ndarray
    """(tests,) the measured y at each ``x``."""
    fitted: np.ndarray
    """(tests,) the fit's y at each ``x``."""
    series: list[str]
    """Each test's entry in the legend."""
    warnings: list[str] = field(default_factory=list)

    @property
    def error_summary(self) -> str:
        """The median and the largest factor between fit and test, in words."""
        factors = np.exp(abs(np.log(self.fitted / self.measured)))
        return f"within a factor of {np.median(factors):.3g} at the median and {factors.max():.3g} at worst"


def fit_garofalo(tests: Measurements, base: Material) -> Fit:
    """Fit Garofalo's law, rate = c1 sinh(c2 σ)^n exp(-c4 / T), to steady creep rates.

    For a given c2, ln rate is linear in ln c1, n and c4, so only c2 is searched.
    """
    stress, t_c, rate = tests["stress"], _temperatures(tests, base), tests["rate"]
    needs = "three stresses, two temperatures 10 K apart, and five different tests"
    if len(set(zip(stress, t_c, strict=True))) < 5 or len(set(stress)) < 3 or np.ptp(t_c) < 10:
        raise ValueError(f"four constants need at least {needs}")

    def linear_fit(ln_c2: float) -> tuple[np.ndarray, np.ndarray]:
        terms = np.column_stack(
            [np.ones(len(rate)), np.log(np.sinh(np.exp(ln_c2) * stress)), -1000 / (t_c + ZERO_C_IN_K)]
        )
        return (constants := np.linalg.lstsq(terms, np.log(rate))[0]), terms @ constants

    def cost(ln_c2: float) -> float:
        return float(((linear_fit(ln_c2)[1] - np.log(rate)) ** 2).sum())

    _check_uncorrelated(
        np.log(stress), 1 / (t_c + ZERO_C_IN_K), "stress and temperature change together in these tests"
    )
    trials = np.log(np.geomspace(_C2_STRESS_RANGE[0], _C2_STRESS_RANGE[1], 60) / stress.max()).tolist()
    best = int(np.argmin([cost(trial) for trial in trials]))
    bounds = (trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)])
    ln_c2 = minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-9}).x
    (ln_c1, n, c4), ln_fitted = linear_fit(ln_c2)
    if not (1 <= n <= 20 and 0 <= c4 <= 50):
        raise ValueError(
            f"the fit has n = {n:.3g} and c4 = {1000 * c4:.4g} K, where n must be from 1 to 20 and c4 from 0 to "
            "50,000. Rates must rise with stress and temperature; check the columns and their units"
        )
    warnings = []
    if np.exp(ln_c2) * stress.max() < 0.5:
        warnings.append(
            "The tests follow a plain power of stress, so c1 and c2 are fixed only together. "
            "Expect too little creep at higher stress."
        )
    law = {"law": "garofalo", "c1": np.exp(ln_c1), "c2": np.exp(ln_c2), "n": n, "c4": 1000 * c4}
    description = (
        f"{len(rate)} creep tests at {stress.min():g} to {stress.max():g} MPa and {t_c.min():g} to {t_c.max():g} °C"
    )
    series = [f"{t:g} °C" for t in t_c]
    return Fit(
        {"creep": law},
        description,
        ("Stress, MPa", "Steady creep rate, 1/s"),
        stress,
        rate,
        np.exp(ln_fitted),
        series,
        warnings,
    )


def fit_creep_curve(tests: Measurements, base: Material) -> Fit:
    """Fit c5 and c6 of ε = σ/E + t^(c5 - c6 σ) × rate, with the base's modulus and steady rate."""
    stress, t_c, time_s, strain = tests["stress"], _temperatures(tests, base), tests["time"], tests["strain"]
    elastic = stress / [base.modulus_mpa(t) for t in t_c]
    used = (time_s > 0) & (strain > 1.05 * elastic)
    if used.sum() < max(4, 0.5 * (time_s > 0).sum()):
        raise ValueError("too few of its strains are above the elastic σ/E; give the total strain, and check its unit")
    stress, t_c, time_s, strain, elastic = (values[used] for values in (stress, t_c, time_s, strain, elastic))
    if np.ptp(stress[abs(np.log(time_s)) > 0.1]) < 0.05 * stress.max():
        raise ValueError("c6 needs curves at two stresses or more")
    assert base.creep is not None
    rate, terms = (
        base.creep.steady_rate(stress, t_c),
        np.log(time_s)[:, None] * np.column_stack([np.ones(len(stress)), -stress]),
    )
    # Weighted so that the error is that of the total strain, which is what was measured.
    weights = 1 - elastic / strain
    c5, c6 = constants = np.linalg.lstsq(weights[:, None] * terms, weights * np.log((strain - elastic) / rate))[0]
    warnings = []
    if skipped := int((~used).sum()):
        warnings.append(f"{skipped} points at the start, or with next to no creep, are left out.")
    return Fit(
        {"creep_curve": {"c5": c5, "c6": c6}},
        f"{len(strain)} points of creep curves at {stress.min():g} to {stress.max():g} MPa",
        ("Time, s", "Strain"),
        time_s,
        strain,
        elastic + rate * np.exp(terms @ constants),
        [f"{s:g} MPa, {t:g} °C" for s, t in zip(stress, t_c, strict=True)],
        warnings,
    )


def fit_fatigue(tests: Measurements, base: Material) -> Fit:
    """Fit m and c of Coffin-Manson, Δε N^m = c, to isothermal fatigue tests."""
    strains, cycles = tests["strain range"], tests["cycles"]
    tests.refuse("strain range", strains > 0.5, "is over 50%; check its unit")
    if "failed" in tests.columns:
        words = [text.lower() for text in tests.table.texts(tests.columns["failed"])]
        tests.refuse("failed", ~np.isin(words, ("1", "true", "yes", "y")), "marks a test that did not fail; remove it")
    if len(cycles) < 3 or strains.max() < 1.3 * strains.min():
        raise ValueError("m and c need three tests or more, with strain ranges that differ by 30% at least")
    checked_slope(np.polyfit(np.log(strains), np.log(cycles), 1)[0])
    m, c = _robust_coffin_manson(strains, cycles)
    curve = {"m": m, "c": c, "predicts": "joint", "fitted_strain_ranges": [strains.min(), strains.max()]}
    if "temperature" in tests.columns:
        if np.ptp(t_c := _temperatures(tests, base)) > 10:
            raise ValueError("its tests are at several temperatures, and one curve holds for one; fit each by itself")
        curve["tested_at_c"] = t_c.mean()
    description, labels = f"{len(cycles)} fatigue tests", ("Strain range", "Cycles to failure")
    return Fit(
        {"fatigue": curve}, description, labels, strains, cycles, (c / strains) ** (1 / m), ["tests"] * len(cycles)
    )


def _robust_coffin_manson(strain_ranges: np.ndarray, cycles: np.ndarray) -> tuple[float, float]:
    """Fit m and c of N^m Δε = c with Cauchy's loss on ln N, so that one flawed specimen does not bend the curve.

    The loss has several minima, so the search starts from the best of the lines through each pair of tests.
    """
    x, y = np.log(strain_ranges), np.log(cycles)

    def residuals(line: np.ndarray) -> np.ndarray:
        return line[0] + line[1] * (x - x.mean()) - y

    slopes = [(i, (y[i] - y[j]) / (x[i] - x[j])) for i, j in combinations(range(len(x)), 2) if abs(x[i] - x[j]) > 1e-3]
    starts = (np.array([y[i] - slope * (x[i] - x.mean()), slope]) for i, slope in slopes)
    start = min(starts, key=lambda line: np.log1p((residuals(line) / _LOSS_SCALE) ** 2).sum())
    intercept, slope = least_squares(residuals, start, loss="cauchy", f_scale=_LOSS_SCALE, ftol=1e-12).x
    return float(-1 / slope), float(np.exp(x.mean() - intercept / slope))


def _temperatures(tests: Measurements, base: Material) -> np.ndarray:
    t_c = tests["temperature"]
    tests.refuse("temperature", t_c < -200, "is below -200 °C; check its unit")
    tests.refuse(
        "temperature", t_c >= (base.melting_c or np.inf), "is above the solder's melting point; is it in kelvin?"
    )
    return t_c


def _check_uncorrelated(first: np.ndarray, second: np.ndarray, problem: str) -> None:
    if abs(np.corrcoef(first, second)[0, 1]) > 0.99:
        raise ValueError(f"{problem}, so their effects cannot be told apart")
