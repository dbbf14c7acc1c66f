"""A package, which survives while all its joints do."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from .dn import Lifetime, log_survival

MAX_JOINT_CV = 1.5


class Series(Lifetime):
    """The first failure among independent joints, each DN with its own mean and one scatter."""

    def __init__(self, means: ArrayLike, cv: float) -> None:
        self._means, self._counts = np.unique(means, return_counts=True)
        self._cv = cv

    def log_survival(self, t: ArrayLike) -> np.ndarray:
        return log_survival(np.asarray(t)[..., None], self._means, self._cv) @ self._counts

    @property
    def _typical(self) -> float:
        return float(self._means[0])


def joint_cv_for(means: ArrayLike, package_cv: float) -> float:
    """The scatter of single joints that gives their package this scatter, or the largest allowed if none does."""
    return _joint_cv_for(tuple(np.ravel(means).tolist()), package_cv)


# The points of a study, and the rounds of a run, ask again and again about one void-free part.
@lru_cache(64)
def _joint_cv_for(means: tuple[float, ...], package_cv: float) -> float:
    def excess(cv: float) -> float:
        return Series(means, cv).moments()[1] - package_cv

    if excess(MAX_JOINT_CV) <= 0:
        return MAX_JOINT_CV
    return brentq(excess, package_cv / 2, MAX_JOINT_CV, xtol=1e-7)


class InService(Lifetime):
    """The further life of a package that works today, while its joints use up their lives at their own rates.

    ``spent(t)`` gives the share of its mean life that each joint has used at further times t, as (*t.shape, joints).
    A constant ``rate`` of failures from other causes may act as well.
    """

    def __init__(self, spent: Callable[[np.ndarray], np.ndarray], cv: float, rate: float = 0.0) -> None:
        self._spent, self._cv, self._rate = spent, cv, rate
        self.log_survival_so_far = float(log_survival(spent(np.array(0.0)), 1.0, cv).sum())

    def log_survival(self, t: ArrayLike) -> np.ndarray:
        t = np.asarray(t, dtype=float)
        return log_survival(self._spent(t), 1.0, self._cv).sum(axis=-1) - self.log_survival_so_far - self._rate * t

    @property
    def _typical(self) -> float:
        return 1.0
