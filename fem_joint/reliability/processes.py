"""Several processes that wear a joint at once: their joint scatter, and what a forced test says of them in use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.constants import physical_constants

from ..schema import ZERO_C_IN_K
from . import checks
from .dn import DN

_BOLTZMANN_EV_PER_K = physical_constants["Boltzmann constant in eV/K"][0]
_ROUNDED_SHARES = 0.011


@dataclass(frozen=True)
class Process:
    """``share`` of the failures come from it, with the scatter ``cv``. Heat does not hasten one of no energy."""

    name: str
    share: float
    cv: float
    energy_ev: float = 0.0


TYPICAL_PROCESSES = (
    Process("intermetallics", 0.35, 0.7),
    Process("impurity diffusion", 0.25, 0.5),
    Process("corrosion", 0.15, 1.1),
    Process("oxidation", 0.10, 0.7),
    Process("high-cycle fatigue", 0.10, 0.6),
    Process("creep", 0.05, 0.4),
)


@dataclass(frozen=True)
class ForcedTest:
    """``accelerations`` and ``rates_per_hour``, in use, are of each process. ``quantile`` is x(r/N; ν in the test)."""

    cv_in_test: float
    quantile: float
    accelerations: list[float]
    rates_per_hour: list[float]
    cv_in_use: float
    mean_hours_in_use: float


def mixed_cv(processes: Sequence[Process]) -> float:
    """sqrt(Σ V²p² / Σ p²). The shares must add up to 1."""
    for process in processes:
        checks.not_negative(**{f"the share of {process.name!r}": process.share})
        checks.scatter(**{f"the cv of {process.name!r}": process.cv})
    if abs((total := sum(process.share for process in processes)) - 1) > _ROUNDED_SHARES:
        raise ValueError(f"the processes' shares add up to {total:.4g}, and must add up to 1")
    return _weighted_cv(processes, np.array([process.share for process in processes]))


def forced_test(
    processes: Sequence[Process], *, units: int, failures: int, hours: float, test_c: float, use_c: float
) -> ForcedTest:
    """Scatter and life in use, from a hot test in which some but not all units failed (Fedukhin)::

    K = exp(E/k (1/T_use - 1/T_test))        a = x(r/N; ν_test) p / (t K sqrt(Σ p²))
    ν_use = sqrt(Σ V²a² / Σ a²)              mean life = 1/sqrt(Σ a²)
    """
    checks.whole(0, units=units, failures=failures)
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
