"""Degradation processes that act on a joint together: their combined scatter, and life from an accelerated test."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.constants import physical_constants

from ..schema import ZERO_C_IN_K
from . import checks
from .dn import DN

_BOLTZMANN_EV_PER_K = physical_constants["Boltzmann constant in eV/K"][0]
# Allows for shares that are rounded to whole percent.
_SHARE_SUM_TOLERANCE = 0.011


@dataclass(frozen=True)
class Process:
    """One degradation process of a joint, such as corrosion or creep.

    Examples
    --------
    >>> from fem_joint.reliability import Process
    >>> Process("intermetallics", share=0.35, cv=0.7, energy_ev=0.8)
    Process(name='intermetallics', share=0.35, cv=0.7, energy_ev=0.8)
    """

    name: str
    """A label for the process."""
    share: float
    """The fraction p of the failures that it causes. The shares of all processes add up to 1."""
    cv: float
    """Its coefficient of variation V, without unit."""
    energy_ev: float = 0.0
    """Its activation energy in eV, which is 0 if heat does not accelerate it."""


TYPICAL_PROCESSES = (
    Process("intermetallics", 0.35, 0.7),
    Process("impurity diffusion", 0.25, 0.5),
    Process("corrosion", 0.15, 1.1),
    Process("oxidation", 0.10, 0.7),
    Process("high-cycle fatigue", 0.10, 0.6),
    Process("creep", 0.05, 0.4),
)
"""The six degradation processes of a typical solder joint, after Fedukhin."""


@dataclass(frozen=True)
class ForcedTest:
    """The scatter and the life in use that follow from a forced (temperature-accelerated) test.

    Examples
    --------
    The Arrhenius acceleration factor for 0.7 eV, from 55 to 125 °C:

    >>> from fem_joint.reliability import Process, forced_test
    >>> processes = [Process("diffusion", share=1, cv=0.5, energy_ev=0.7)]
    >>> test = forced_test(processes, units=100, failures=50, hours=1000, test_c=125, use_c=55)
    >>> round(test.accelerations[0], 1)
    77.6
    """

    cv_in_test: float
    """The coefficient of variation ν of the life in the test."""
    quantile: float
    """x(r/N; ν in the test): the test's length over the mean life in the test."""
    accelerations: list[float]
    """Each process's Arrhenius acceleration factor K, from use to the test."""
    rates_per_hour: list[float]
    """Each process's degradation rate a in use, in 1/h."""
    cv_in_use: float
    """The coefficient of variation ν of the life in use."""
    mean_hours_in_use: float
    """The mean life in use, in hours."""


def mixed_cv(processes: Sequence[Process]) -> float:
    """Return the processes' combined coefficient of variation, sqrt(Σ V²p² / Σ p²). The shares p must add up to 1.

    Examples
    --------
    >>> from fem_joint.reliability import TYPICAL_PROCESSES, Process, mixed_cv
    >>> round(mixed_cv([Process("creep", share=0.5, cv=0.4), Process("fatigue", share=0.5, cv=0.6)]), 3)
    0.51
    >>> round(mixed_cv(TYPICAL_PROCESSES), 3)
    0.697
    """
    for process in processes:
        checks.not_negative(**{f"the share of {process.name!r}": process.share})
        checks.scatter(**{f"the cv of {process.name!r}": process.cv})
    if abs((total := sum(process.share for process in processes)) - 1) > _SHARE_SUM_TOLERANCE:
        raise ValueError(f"the processes' shares add up to {total:.4g}, and must add up to 1")
    return _weighted_cv(processes, np.array([process.share for process in processes]))


def forced_test(
    processes: Sequence[Process], *, units: int, failures: int, hours: float, test_c: float, use_c: float
) -> ForcedTest:
    """Estimate the scatter and the life in use from a temperature-accelerated test, after Fedukhin.

    Some but not all units must have failed: r of N, after t hours. With x(F; ν) DN's F-quantile at a mean of 1::

        K = exp(E/k (1/T_use - 1/T_test))        a = x(r/N; ν_test) p / (t K sqrt(Σ p²))
        ν_use = sqrt(Σ V²a² / Σ a²)              mean life = 1/sqrt(Σ a²)

    Examples
    --------
    >>> from fem_joint.reliability import Process, forced_test
    >>> processes = [Process("diffusion", 0.6, cv=0.5, energy_ev=0.7), Process("corrosion", 0.4, cv=1.1, energy_ev=0.5)]
    >>> test = forced_test(processes, units=100, failures=50, hours=1000, test_c=125, use_c=55)
    >>> round(test.mean_hours_in_use), round(test.cv_in_use, 2)
    (46864, 1.03)
    """
    checks.whole_number(0, units=units, failures=failures)
    checks.positive(hours=hours)
    checks.celsius(test_c=test_c, use_c=use_c)
    if not 0 < failures < units:
        raise ValueError(f"some but not all of the units must have failed, and {failures} of {units} did")
    for process in processes:
        if not 0 <= process.energy_ev <= 3:
            raise ValueError(f"the energy of {process.name!r} must be in eV, from 0 to 3, but is {process.energy_ev:g}")
    cv = mixed_cv(processes)
    quantile, per_k = DN(1, cv).quantile(failures / units), 1 / (use_c + ZERO_C_IN_K) - 1 / (test_c + ZERO_C_IN_K)
    accelerations = [math.exp(process.energy_ev / _BOLTZMANN_EV_PER_K * per_k) for process in processes]
    shares = np.array([process.share for process in processes])
    rates = quantile / hours * shares / np.linalg.norm(shares) / accelerations
    mean_hours = 1 / float(np.linalg.norm(rates))
    return ForcedTest(cv, quantile, accelerations, rates.tolist(), _weighted_cv(processes, rates), mean_hours)


def _weighted_cv(processes: Sequence[Process], weights: np.ndarray) -> float:
    return float(np.linalg.norm(weights * [process.cv for process in processes]) / np.linalg.norm(weights))
