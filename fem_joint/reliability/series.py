"""A package, which survives while all its joints do."""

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

    def excess(cv: float) -> float:
        return Series(means, cv).moments()[1] - package_cv

    if excess(MAX_JOINT_CV) <= 0:
        return MAX_JOINT_CV
    return brentq(excess, package_cv / 2, MAX_JOINT_CV, xtol=1e-7)
