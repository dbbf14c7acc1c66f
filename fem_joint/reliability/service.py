"""The mean life that can be inferred from service with no failures."""

import math
from dataclasses import dataclass

from . import checks
from .dn import DN


@dataclass(frozen=True)
class ServiceLife:
    """A lower bound and an estimate of the mean life, from service with no failures.

    Examples
    --------
    A smaller ν for the bound is more conservative:

    >>> from fem_joint.reliability import life_without_failures
    >>> life = life_without_failures(units=500, time=5, confidence=0.9, cv=0.7, bound_cv=0.5)
    >>> life.bound_cv, round(life.lower_bound, 1)
    (0.5, 18.2)
    """

    bound_cv: float
    """The coefficient of variation ν that the lower bound assumes."""
    lower_bound: float
    """The lower confidence bound of the mean life, in the unit of the time served."""
    mean: float
    """The estimate of the mean life, in the unit of the time served."""


def failure_probability_bound(units: int, confidence: float) -> float:
    """Return the upper confidence bound of the probability of failure, when none of these units has failed."""
    checks.whole_number(1, units=units)
    checks.share(confidence=confidence)
    return -math.expm1(math.log1p(-confidence) / units)


def life_without_failures(
    *, units: int, time: float, confidence: float, cv: float, bound_cv: float | None = None
) -> ServiceLife:
    """Bound and estimate the mean DN life, from N units that have each served for the time t with no failure.

    The bound uses ``bound_cv`` if given, or else ``cv``. With q the confidence and x(F; ν) DN's F-quantile at mean 1::

        F = 1 - (1 - q)^(1/N)        lower bound = t / x(F; ν_bound)        mean = lower bound / x(1 - q; ν/√N)

    Examples
    --------
    The mean life in years, after 500 units have each served for five years:

    >>> from fem_joint.reliability import life_without_failures
    >>> life = life_without_failures(units=500, time=5, confidence=0.9, cv=0.7)
    >>> round(life.lower_bound, 1), round(life.mean, 1)
    (28.2, 29.3)
    """
    bound_cv = cv if bound_cv is None else bound_cv
    checks.positive(time=time)
    checks.scatter(cv=cv)
    bound = time / DN(1, bound_cv).quantile(failure_probability_bound(units, confidence))
    return ServiceLife(bound_cv, bound, bound / DN(1, cv / math.sqrt(units)).quantile(1 - confidence))
