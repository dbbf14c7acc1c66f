"""Bounds on the lives of balls without a local model or a crack, and which of those balls could change the answer."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ...fatigue import LifeModel
from ...fatigue.models import LONGEST_LIFE_CYCLES
from ...reliability.dn import log_survival
from ...reliability.series import Series
from .joint_table import JointTable, with_strain_scaled

# By this factor a ball's strain can differ from what the global model and the other balls' local models give it.
STRAIN_UNCERTAINTY = 1.08
# A rough estimate's ln(life ratio) errs by up to this, plus these times the void area fraction and its own size.
_ROUGH_ERROR, _ROUGH_ERROR_PER_AREA, _ROUGH_ERROR_PER_LN_RATIO = 0.01, 0.15, 0.15


class Bounds(NamedTuple):
    """Each ball's lowest, expected and highest cycles to failure (balls,). The three are equal once all is solved.

    A redundant ball has the longest life of all, so that it changes nothing.
    """

    worst: np.ndarray
    estimate: np.ndarray
    best: np.ndarray


def life_bounds(
    joints: JointTable,
    model: LifeModel,
    voids: bool = True,
    strain_uncertainty: float = STRAIN_UNCERTAINTY,
    rough_weight: float = 1.0,
    with_redundant: bool = False,
) -> Bounds:
    """Bound each ball's life, as built or with its voids filled.

    Until its crack is grown, a voided ball may last longer than without voids, the more so the more of its X-ray image
    is void. At worst its whole load passes through what is left of its crack path, and only the share of its image
    that is solder counts, which allows for voids off that path. A rough estimate's error counts ``rough_weight`` times.
    """
    void_free, representative = joints.measures(voids=False), joints.assembly.symmetry_representative
    is_unsolved = np.array([[representative(ball) not in joints.void_free_solutions] for ball in joints.balls])
    strain_factor, ones = np.where(is_unsolved, strain_uncertainty, 1.0), np.ones((len(joints.balls), 1))
    path_shares, area_shares = (joints.crack_path_shares, joints.solder_area_shares) if voids else (ones, ones)
    worst = model.cycles(with_strain_scaled(void_free, strain_factor / path_shares)) * path_shares * area_shares
    best = model.cycles(with_strain_scaled(void_free, 1 / strain_factor)) / area_shares**2
    estimate = joints.lives(model, voids)
    if voids and (rows := [joints.row_of[ball] for ball in joints.void_effects]):
        ratios = np.array([[effect.life_ratio] for effect in joints.void_effects.values()])
        is_rough = np.isin(rows, [joints.row_of[ball] for ball in joints.refinable])[:, None]
        error = _ROUGH_ERROR + _ROUGH_ERROR_PER_AREA * (1 - area_shares[rows])
        spread = np.exp(rough_weight * is_rough * (error + _ROUGH_ERROR_PER_LN_RATIO * abs(np.log(ratios))))
        for bound, factor, ratio in (
            (worst, strain_factor, ratios / spread),
            (best, 1 / strain_factor, ratios * spread),
        ):
            bound[rows] = model.cycles(with_strain_scaled(void_free, factor))[rows] * ratio
    return Bounds(
        *(
            np.where(joints.is_counted | with_redundant, each.min(axis=1), LONGEST_LIFE_CYCLES)
            for each in (worst, estimate, best)
        )
    )


def could_be_first(lives: Bounds) -> np.ndarray:
    """Mark (balls,) those whose life is uncertain, and could be shorter than the shortest that is now expected."""
    return (lives.worst < lives.best) & (lives.worst <= lives.estimate.min())


def could_move_the_package(lives: Bounds, cv: float, tolerance: float) -> np.ndarray:
    """Mark (balls,) the fewest that must be solved to know the package's mean life within the share ``tolerance``.

    The rest, all at their worst or all at their best, then change it by no more. ``cv`` is one joint's scatter.
    """
    life = Series(lives.estimate, cv).moments()[0]
    order = np.argsort(log_survival(life, lives.worst, cv) - log_survival(life, lives.best, cv), kind="stable")
    uncertain = order[lives.worst[order] < lives.best[order]]

    def first(count: int) -> np.ndarray:
        return np.isin(np.arange(len(order)), uncertain[:count])

    def are_enough(count: int) -> bool:
        low, high = (
            Series(np.where(first(count), lives.estimate, bound), cv).moments()[0]
            for bound in (lives.worst, lives.best)
        )
        return life <= (1 + tolerance) * low and high <= (1 + tolerance) * life

    return first(bisect_left(range(len(uncertain)), True, key=are_enough))
