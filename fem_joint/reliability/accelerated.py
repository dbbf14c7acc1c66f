"""Accelerated tests: the failure rate that they show, how large they must be, and how much they hasten."""

import math
from dataclasses import dataclass

from scipy.special import chdtri

from ..schema import ZERO_C_IN_K
from . import checks
from .dn import DN
from .service import share_that_could_fail

HOURS_PER_FIT = 1e9


def failure_rate_fit(*, units: int, hours: float, failures: int, acceleration: float = 1.0, confidence: float) -> float:
    """The upper bound of a constant failure rate in use, per 10⁹ hours: χ²(confidence; 2r + 2) / (2 N H A)."""
    checks.whole(1, units=units)
    checks.positive(hours=hours)
    needed = unit_hours_needed(fit=1, failures=failures, acceleration=acceleration, confidence=confidence)
    if failures > units:
        raise ValueError(f"failures must be at most the {units} units, but is {failures}")
    return needed / (units * hours)


def unit_hours_needed(*, fit: float, failures: int = 0, acceleration: float = 1.0, confidence: float) -> float:
    """Units times hours of a test that shows this failure rate, if it has no more than these failures."""
    checks.positive(fit=fit, acceleration=acceleration)
    checks.whole(0, failures=failures)
    checks.share(confidence=confidence)
    return HOURS_PER_FIT * float(chdtri(2 * failures + 2, 1 - confidence)) / (2 * fit * acceleration)


def zero_failure_cycles(
    *, units: int, life: float, reliability: float, cv: float, acceleration: float = 1.0, confidence: float
) -> float:
    """The test cycles that all units must survive, to show this reliability at ``life`` cycles in use.

    Unlike a constant rate, this suits wear-out: lives are DN with the scatter ``cv``, in the test as in use.
    """
    return _just_good_enough(life, reliability, cv, acceleration).quantile(share_that_could_fail(units, confidence))


def zero_failure_units(
    *, cycles: float, life: float, reliability: float, cv: float, acceleration: float = 1.0, confidence: float
) -> int:
    """The units that must all survive these test cycles, to show the same."""
    checks.positive(cycles=cycles)
    checks.share(confidence=confidence)
    log_survival = float(_just_good_enough(life, reliability, cv, acceleration).log_survival(cycles))
    if log_survival > -1e-12:
        raise ValueError(f"no number of units can show that in {cycles:g} cycles; the test must be longer")
    return max(1, math.ceil(math.log1p(-confidence) / log_survival - 1e-9))


def _just_good_enough(life: float, reliability: float, cv: float, acceleration: float) -> DN:
    checks.positive(life=life, acceleration=acceleration)
    checks.share(reliability=reliability)
    return DN(life / acceleration / DN(1, cv).quantile(1 - reliability), cv)


@dataclass(frozen=True)
class ThermalCycle:
    """``dwell_min`` is at the hot end."""

    low_c: float
    high_c: float
    period_min: float
    dwell_min: float

    def __post_init__(self) -> None:
        checks.celsius(low_c=self.low_c, high_c=self.high_c)
        checks.positive(**{"high_c less low_c": self.high_c - self.low_c}, period_min=self.period_min)
        checks.not_negative(dwell_min=self.dwell_min, **{"period_min less dwell_min": self.period_min - self.dwell_min})


def norris_landzberg(test: ThermalCycle, use: ThermalCycle) -> float:
    """Cycles in use for each one in the test, for SnPb: (f_use/f_test)^(1/3) (ΔT_test/ΔT_use)^1.9 exp(1414 Δ(1/T))."""
    return (test.period_min / use.period_min) ** (1 / 3) * _by_temperature(test, use, 1.9, 1414)


def pan(test: ThermalCycle, use: ThermalCycle) -> float:
    """The same for SnAgCu: (dwell_test/dwell_use)^0.136 (ΔT_test/ΔT_use)^2.65 exp(2185 Δ(1/T))."""
    checks.positive(**{"the dwell in the test": test.dwell_min, "the dwell in use": use.dwell_min})
    return (test.dwell_min / use.dwell_min) ** 0.136 * _by_temperature(test, use, 2.65, 2185)


def _by_temperature(test: ThermalCycle, use: ThermalCycle, power: float, activation_k: float) -> float:
    swings = (test.high_c - test.low_c) / (use.high_c - use.low_c)
    return swings**power * math.exp(activation_k * (1 / (use.high_c + ZERO_C_IN_K) - 1 / (test.high_c + ZERO_C_IN_K)))
