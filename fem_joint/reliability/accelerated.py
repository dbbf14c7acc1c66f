"""Accelerated tests: the failure rate that they demonstrate, their sample size, and their acceleration factors."""

import math
from dataclasses import dataclass

from scipy.special import chdtri

from ..schema import ZERO_C_IN_K
from . import checks
from .dn import DN
from .service import failure_probability_bound

HOURS_PER_FIT = 1e9


def failure_rate_fit(*, units: int, hours: float, failures: int, acceleration: float = 1.0, confidence: float) -> float:
    """Return the upper confidence bound of a constant failure rate in use, in FIT (failures per 10⁹ hours).

    It is χ²(confidence; 2r + 2) / (2 N H A), for r failures among N units tested for H hours with the acceleration A.

    Examples
    --------
    No failures in 77 units tested for 1,000 hours, with an acceleration factor of 78:

    >>> from fem_joint.reliability import failure_rate_fit
    >>> round(failure_rate_fit(units=77, hours=1000, failures=0, acceleration=78, confidence=0.6), 1)
    152.6
    """
    checks.whole_number(1, units=units)
    checks.positive(hours=hours)
    unit_hours_for_one_fit = unit_hours_needed(
        fit=1, failures=failures, acceleration=acceleration, confidence=confidence
    )
    if failures > units:
        raise ValueError(f"failures must be at most the {units} units, but is {failures}")
    return unit_hours_for_one_fit / (units * hours)


def unit_hours_needed(*, fit: float, failures: int = 0, acceleration: float = 1.0, confidence: float) -> float:
    """Return the unit-hours of testing that demonstrate a rate of ``fit`` FIT, with at most ``failures`` failures.

    Examples
    --------
    To demonstrate 100 FIT with no failures, at an acceleration factor of 50:

    >>> from fem_joint.reliability import unit_hours_needed
    >>> round(unit_hours_needed(fit=100, acceleration=50, confidence=0.9))
    460517
    """
    checks.positive(fit=fit, acceleration=acceleration)
    checks.whole_number(0, failures=failures)
    checks.share(confidence=confidence)
    return HOURS_PER_FIT * float(chdtri(2 * failures + 2, 1 - confidence)) / (2 * fit * acceleration)


def zero_failure_cycles(
    *, units: int, life: float, reliability: float, cv: float, acceleration: float = 1.0, confidence: float
) -> float:
    """Return the cycles of a zero-failure test that demonstrates this reliability at ``life`` cycles in use.

    Unlike a constant rate, this suits wear-out: lives are DN with the scatter ``cv``, in the test as in use.

    Examples
    --------
    The chamber cycles that 32 units must survive, for 99% reliability at ten years of daily cycles:

    >>> from fem_joint.reliability import zero_failure_cycles
    >>> round(zero_failure_cycles(units=32, life=3650, reliability=0.99, cv=0.12, acceleration=10, confidence=0.9))
    404
    """
    return _marginal_life_in_test(life, reliability, cv, acceleration).quantile(
        failure_probability_bound(units, confidence)
    )


def zero_failure_units(
    *, cycles: float, life: float, reliability: float, cv: float, acceleration: float = 1.0, confidence: float
) -> int:
    """Return the sample size of a zero-failure test that demonstrates this reliability at ``life`` cycles in use.

    Examples
    --------
    A test of exactly one life gives the success-run sample size, ln(1 - confidence) / ln(reliability).
    A longer test needs fewer units:

    >>> from fem_joint.reliability import zero_failure_units
    >>> zero_failure_units(cycles=1000, life=1000, reliability=0.9, cv=0.12, confidence=0.9)
    22
    >>> zero_failure_units(cycles=1100, life=1000, reliability=0.9, cv=0.12, confidence=0.9)
    7
    """
    checks.positive(cycles=cycles)
    checks.share(confidence=confidence)
    log_survival = float(_marginal_life_in_test(life, reliability, cv, acceleration).log_survival(cycles))
    if log_survival > -1e-12:
        raise ValueError(f"no number of units can show that in {cycles:g} cycles; the test must be longer")
    return max(1, math.ceil(math.log1p(-confidence) / log_survival - 1e-9))


def _marginal_life_in_test(life: float, reliability: float, cv: float, acceleration: float) -> DN:
    """Return the life distribution, in test cycles, of a part that only just meets the reliability target."""
    checks.positive(life=life, acceleration=acceleration)
    checks.share(reliability=reliability)
    return DN(life / acceleration / DN(1, cv).quantile(1 - reliability), cv)


@dataclass(frozen=True)
class ThermalCycle:
    """A temperature cycle in a test or in use, for the acceleration factors.

    Examples
    --------
    >>> from fem_joint.reliability import ThermalCycle
    >>> chamber = ThermalCycle(low_c=-40, high_c=125, period_min=60, dwell_min=15)
    >>> chamber.high_c - chamber.low_c
    165
    """

    low_c: float
    """The lowest temperature, in °C."""
    high_c: float
    """The highest temperature, in °C."""
    period_min: float
    """The length of one cycle, in minutes."""
    dwell_min: float
    """The dwell at the hot end, in minutes."""

    def __post_init__(self) -> None:
        checks.celsius(low_c=self.low_c, high_c=self.high_c)
        checks.positive(**{"high_c less low_c": self.high_c - self.low_c}, period_min=self.period_min)
        checks.not_negative(dwell_min=self.dwell_min, **{"period_min less dwell_min": self.period_min - self.dwell_min})


def norris_landzberg(test: ThermalCycle, use: ThermalCycle) -> float:
    """Return Norris and Landzberg's acceleration factor for SnPb: the cycles in use for each one in the test.

    With f the frequency and Tmax in kelvin::

        (f_use/f_test)^(1/3) (ΔT_test/ΔT_use)^1.9 exp(1414 (1/Tmax_use - 1/Tmax_test))

    Examples
    --------
    >>> from fem_joint.reliability import ThermalCycle, norris_landzberg
    >>> test = ThermalCycle(low_c=0, high_c=100, period_min=60, dwell_min=15)
    >>> use = ThermalCycle(low_c=20, high_c=70, period_min=480, dwell_min=200)
    >>> round(norris_landzberg(test, use), 2)
    2.6
    """
    return (test.period_min / use.period_min) ** (1 / 3) * _temperature_factor(test, use, 1.9, 1414)


def pan(test: ThermalCycle, use: ThermalCycle) -> float:
    """Return Pan's acceleration factor for SnAgCu: the cycles in use for each one in the test.

    With Tmax in kelvin::

        (dwell_test/dwell_use)^0.136 (ΔT_test/ΔT_use)^2.65 exp(2185 (1/Tmax_use - 1/Tmax_test))

    Examples
    --------
    >>> from fem_joint.reliability import ThermalCycle, pan
    >>> test = ThermalCycle(low_c=0, high_c=100, period_min=60, dwell_min=15)
    >>> use = ThermalCycle(low_c=20, high_c=70, period_min=480, dwell_min=200)
    >>> round(pan(test, use), 2)
    7.36
    """
    checks.positive(**{"the dwell in the test": test.dwell_min, "the dwell in use": use.dwell_min})
    return (test.dwell_min / use.dwell_min) ** 0.136 * _temperature_factor(test, use, 2.65, 2185)


def _temperature_factor(test: ThermalCycle, use: ThermalCycle, power: float, activation_k: float) -> float:
    swing_ratio = (test.high_c - test.low_c) / (use.high_c - use.low_c)
    return swing_ratio**power * math.exp(
        activation_k * (1 / (use.high_c + ZERO_C_IN_K) - 1 / (test.high_c + ZERO_C_IN_K))
    )
