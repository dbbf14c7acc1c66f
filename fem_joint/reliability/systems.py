"""A system of several packages in series, each given by a table of its survival function."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from .dn import Lifetime

# The cumulative hazards -ln R at which a life is tabulated. They are closer where most units fail.
_HAZARDS = np.concatenate([np.geomspace(1e-10, 1e-3, 21, endpoint=False), np.geomspace(1e-3, 50, 60)])


class Tabulated(Lifetime):
    """A life distribution from the ``times`` that `times_of` gives. ln(-ln R) is interpolated in ln t.

    Beyond the table it is extrapolated linearly, which gives Weibull tails.
    """

    def __init__(self, times: Sequence[float]) -> None:
        self._log_times = np.log(times)
        self._curve = PchipInterpolator(self._log_times, np.log(_HAZARDS))
        self._end_slopes = (np.diff(np.log(_HAZARDS)) / np.diff(self._log_times))[[0, -1]]

    @staticmethod
    def times_of(life: Lifetime) -> list[float]:
        """The rising times at which a life reaches each of the table's cumulative hazards."""
        times = np.array([life._time_to_cumulative_hazard(hazard, 0.0) for hazard in _HAZARDS.tolist()])
        # A part that is far past its life reaches the first levels at times that round to zero.
        return np.maximum.accumulate(times + times[-1] * 1e-13 * np.arange(1, len(times) + 1)).tolist()

    def log_survival(self, t: ArrayLike) -> np.ndarray:
        log_t = np.log(np.maximum(t, 1e-300))
        inside = np.clip(log_t, self._log_times[0], self._log_times[-1])
        beyond = (log_t - inside) * np.where(log_t < inside, *self._end_slopes)
        return -np.exp(np.minimum(self._curve(inside) + beyond, 200))

    @property
    def _time_scale(self) -> float:
        return float(np.exp(self._log_times[len(_HAZARDS) // 2]))


class System(Lifetime):
    """The time to the first failure among independent parts. ``rate`` adds a constant failure rate per unit of t."""

    def __init__(self, parts: Sequence[Lifetime], rate: float = 0.0) -> None:
        self._parts, self._rate = parts, rate

    def log_survival(self, t: ArrayLike) -> np.ndarray:
        return np.sum([part.log_survival(t) for part in self._parts], axis=0) - self._rate * np.asarray(t)

    @property
    def _time_scale(self) -> float:
        return min(part._time_scale for part in self._parts)
