"""The life of a package as a series system: it survives while all its joints do."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ..runtime.parallel import raise_if_cancelled
from .dn import Lifetime, log_survival

MAX_JOINT_CV = 1.5


class Series(Lifetime):
    """The time to the first failure among independent DN joints, with different means and a common cv."""

    def __init__(self, means: ArrayLike, cv: float) -> None:
        self._means, self._counts = np.unique(means, return_counts=True)
        self._cv = cv

    def log_survival(self, t: ArrayLike) -> np.ndarray:
        raise_if_cancelled()
        return log_survival(np.asarray(t)[..., None], self._means, self._cv) @ self._counts

    @property
    def _time_scale(self) -> float:
        return float(self._means[0])


def joint_cv_for(means: ArrayLike, package_cv: float) -> float:
    """Return the cv of a joint's life for which the package's life has ``package_cv``, at most `MAX_JOINT_CV`."""
    return _joint_cv_for(tuple(np.ravel(means).tolist()), package_cv)


# Cached, since every point of a study and every round of a run asks about the same void-free part.
@lru_cache(64)
def _joint_cv_for(means: tuple[float, ...], package_cv: float) -> float:
    def excess(cv: float) -> float:
        return Series(means, cv).moments()[1] - package_cv

    if excess(MAX_JOINT_CV) <= 0:
        return MAX_JOINT_CV
    return brentq(excess, package_cv / 2, MAX_JOINT_CV, xtol=1e-7)


class InService(Lifetime):
    """The residual life of a package that works today, while each joint uses up its life at a different rate.

    ``life_used(t)`` gives the fraction of its mean life that each joint has used at further times t, as
    (*t.shape, joints). ``rate`` adds a constant failure rate from other causes, per unit of t.
    """

    def __init__(self, life_used: Callable[[np.ndarray], np.ndarray], cv: float, rate: float = 0.0) -> None:
        self._life_used, self._cv, self._rate = life_used, cv, rate
        self.log_survival_so_far = float(log_survival(life_used(np.array(0.0)), 1.0, cv).sum())

    def log_survival(self, t: ArrayLike) -> np.ndarray:
        t = np.asarray(t, dtype=float)
        return log_survival(self._life_used(t), 1.0, self._cv).sum(axis=-1) - self.log_survival_so_far - self._rate * t

    @property
    def _time_scale(self) -> float:
        return 1.0
