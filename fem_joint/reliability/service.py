"""What service with no failures says of the mean life."""

import math
from dataclasses import dataclass

from . import checks
from .dn import DN


@dataclass(frozen=True)
class ServiceLife:
    """If the scatter is ``bound_cv``, the mean life is at least ``lower_bound``, and is estimated as ``mean``."""

    bound_cv: float
    lower_bound: float
    mean: float


def share_that_could_fail(units: int, confidence: float) -> float:
    """The largest chance of failure that leaves so many units without one, at this confidence."""
    checks.whole(1, units=units)
    checks.share(confidence=confidence)
    return -math.expm1(math.log1p(-confidence) / units)


def life_without_failures(
    *, units: int, time: float, confidence: float, cv: float, bound_cv: float | None = None
) -> ServiceLife:
    """In the unit of ``time``, which each of the units has served. The bound takes ``bound_cv``, or else ``cv``::

    F = 1 - (1 - q)^(1/N)        lower bound = t / x(F; ν_bound)        mean = lower bound / x(1 - q; ν/√N)
    """
    bound_cv = cv if bound_cv is None else bound_cv
    checks.positive(time=time)
    checks.scatter(cv=cv)
    bound = time / DN(1, bound_cv).quantile(share_that_could_fail(units, confidence))
    return ServiceLife(bound_cv, bound, bound / DN(1, cv / math.sqrt(units)).quantile(1 - confidence))
