"""From the joints' cycles to failure to the life distribution of each joint and of the package."""

from dataclasses import dataclass

import numpy as np

from ...case.sections.life import Life
from ...fatigue import LifeModel
from ...reliability import DN
from ...reliability.dn import ETA_SHARE, Lifetime
from ...reliability.series import Series, joint_cv_for

# Weibull β of about 10, as chamber tests of packages show.
DEFAULT_PACKAGE_CV = 0.12


@dataclass(frozen=True)
class LifeDistributions:
    """The DN life distribution of each joint, and the package as their series system.

    ``means`` and ``void_free_means`` (balls,) are mean cycles, as built and with the voids filled. ``joint_cv`` is one
    joint's scatter ν. ``scale`` converts the cycles of the life model's formula to a mean life.
    ``is_counted`` (balls,) marks the joints of the series, which are all but the redundant ones.
    """

    means: np.ndarray
    void_free_means: np.ndarray
    joint_cv: float
    scale: float
    is_counted: np.ndarray

    @classmethod
    def from_cycles(
        cls, model: LifeModel, cycles: np.ndarray, void_free_cycles: np.ndarray, is_counted: np.ndarray, options: Life
    ) -> "LifeDistributions":
        """Build them from the formula's cycles (balls, paths). The crack path with the shortest life counts.

        A scatter or a life that was measured on packages already includes the weakest-link effect. So the joints get
        the scatter and the scale that reproduce the measurement in the void-free package.
        """
        cycles, void_free_cycles = cycles.min(axis=1), void_free_cycles.min(axis=1)
        in_series = void_free_cycles[is_counted]
        joint_cv = options.given_joint_cv() or joint_cv_for(in_series, options.cv or DEFAULT_PACKAGE_CV)
        scale = 1.0
        if model.predicts == "package":
            scale = in_series.min() / _predicted_statistic(Series(in_series, joint_cv), model)
        elif model.life != "mean":
            scale = 1 / _predicted_statistic(DN(1.0, joint_cv), model)
        return cls(scale * cycles, scale * void_free_cycles, joint_cv, scale, is_counted)

    @property
    def package(self) -> Series:
        return Series(self.means[self.is_counted], self.joint_cv)

    @property
    def void_free_package(self) -> Series:
        return Series(self.void_free_means[self.is_counted], self.joint_cv)


def _predicted_statistic(distribution: Lifetime, model: LifeModel) -> float:
    """Return the distribution's mean, median or 63.2% life, whichever the model predicts."""
    if model.life == "mean":
        return distribution.moments()[0]
    return distribution.quantile(0.5 if model.life == "median" else ETA_SHARE)
