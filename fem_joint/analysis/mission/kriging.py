"""Lives under many cycles from a few solved ones, by kriging on their logarithms."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from ...case.cycle import Profile

# The prior standard deviation of the slope of ln(life) along each feature.
_SLOPE_SD = 0.6
# The prior standard deviation of the departure of ln(life) from that linear trend.
_NONLINEAR_SD = 0.15
# A solve's time steps and cycle count move ln(life) by about this much.
_NOISE_SD = 0.005
# More cycles than this are subsampled, to bound the size of the covariance matrix.
_MAX_CANDIDATES = 400


def features(profiles: Sequence[Profile]) -> np.ndarray:
    """Return the coordinates (cycles, 5) of cycles: swing, mean temperature, hot dwell, cold dwell and ramp.

    Each is scaled so that a step of 1 has about the same effect on the solder in all five. A ramp lets the
    solder creep as a short dwell would, so part of it counts toward each dwell.
    """
    low, high, ramp, cold, hot = np.array(
        [(cycle.low_c, cycle.high_c, cycle.ramp_min, cycle.cold_dwell_min, cycle.hot_dwell_min) for cycle in profiles]
    ).T
    times = np.log([hot + 0.2 * ramp, cold + 0.2 * ramp, ramp]) / [[5], [10], [10]]
    return np.column_stack([np.log(high - low) / 1.5, (low + high) / 2 / 60, *times])


class Kriging:
    """A Gaussian process with a linear trend. ``solved`` and ``cycles`` are `features`, with one row per cycle."""

    def __init__(self, solved: np.ndarray) -> None:
        self._solved = solved
        self._inverse = np.linalg.inv(_covariance(solved, solved) + _NOISE_SD**2 * np.eye(len(solved)))

    def weights(self, cycles: np.ndarray) -> np.ndarray:
        """Return the weights (cycles, solved) that interpolate these cycles' values from the solved ones."""
        return _covariance(cycles, self._solved) @ self._inverse

    def uncertainties(self, cycles: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Return the standard deviation (phases,) of ln(damage), from the ``shares`` (phases, cycles) of damage."""
        cycles, shares = _sample_by_damage(cycles, shares)[1:]
        return np.sqrt(np.maximum(np.einsum("pi,ij,pj->p", shares, self._posterior_covariance(cycles), shares), 0))

    def most_informative(self, cycles: np.ndarray, shares: np.ndarray, is_unsolved: np.ndarray) -> int:
        """Return the index of the unsolved cycle whose solution would most reduce the phases' variance."""
        rows, cycles, shares = _sample_by_damage(cycles, shares)
        covariance = self._posterior_covariance(cycles)
        gains = ((shares @ covariance) ** 2).sum(axis=0) / (covariance.diagonal() + _NOISE_SD**2)
        return int(rows[np.argmax(np.where(is_unsolved[rows], gains, -1))])

    def _posterior_covariance(self, cycles: np.ndarray) -> np.ndarray:
        return _covariance(cycles, cycles) - self.weights(cycles) @ _covariance(self._solved, cycles)


def _covariance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return the prior covariance: a constant, a linear trend, and a Matérn kernel of order 5/2."""
    distance = np.sqrt(5) * cdist(first, second)
    return (
        25 + _SLOPE_SD**2 * first @ second.T + _NONLINEAR_SD**2 * (1 + distance + distance**2 / 3) * np.exp(-distance)
    )


def _sample_by_damage(cycles: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Subsample a large set of cycles, evenly in cumulative damage. Return the sample's rows, features and shares."""
    if len(cycles) <= _MAX_CANDIDATES:
        return np.arange(len(cycles)), cycles, shares
    order = np.argsort(cycles[:, 0], kind="stable")
    totals = np.cumsum(shares.sum(axis=0)[order])
    picks = np.unique(np.searchsorted(totals, totals[-1] * (np.arange(_MAX_CANDIDATES) + 0.5) / _MAX_CANDIDATES))
    return order[picks], cycles[order[picks]], np.add.reduceat(shares[:, order], np.append(0, picks[:-1] + 1), axis=1)
