"""The search for one limit: on rough estimates of the void's cost, corrected by finer ones where it ends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ...case.sections.values import DEPTHS
from ...geometry import Barrel, Joint, Site
from ...runtime.context import RunContext
from ..crack.fidelity import Fidelity
from ..models.load_sharing import neighbour_weights
from ..models.strength import ForceTable
from ..results.solution import Solution
from ..selection.executor import Executor, solve_as_built, with_critical_ball_modelled
from ..selection.jobs import CrackPair
from ..selection.joint_table import JointTable
from ..selection.screening import life_bounds
from .criterion import Criterion
from .trial_voids import RESOLUTION, Spot, TrialVoids, rounded_down

# A ball's life falls by about this share of the strength that its neighbours have lost.
_SHED_LOSS = 0.7
# A ball that bears a barrel at this share of its rough life ratio bears every smaller bubble too.
_ROUGH_ALLOWANCE = 0.7
# A limit that no run has confirmed allows for a life ratio that is this share of its estimate.
_ALLOWANCE = 0.95
# It also lies this far under the estimate, as an area fraction.
_MARGIN = 0.005
# A run is tried this far under the estimated limit, as an area fraction.
_TRIED_UNDER = 0.01
# A run confirms a limit if the criterion fails within this area fraction above it: in another run, or by an estimate.
_CLOSE_ENOUGH = 0.025
# That estimate must fail even with its life ratio times this.
_HOPEFUL = 1.03
# The load that a bubble sheds grows about as its volume, which is this power of its area.
_SHED_EXPONENT = 1.5
# It is extrapolated to at most this multiple of what a run showed.
_MOST_SHED_GROWTH = 4.0
# The most runs that are spent on confirming one limit.
_MAX_RUNS = 6
_CENTRED = tuple(map(Spot, DEPTHS))


class Limit(NamedTuple):
    """An area fraction, and the spot at which a larger void first fails the criterion."""

    area_fraction: float
    spot: Spot
    is_confirmed: bool = False
    """Whether a full run with that bubble met the criterion."""


@dataclass(frozen=True)
class VoidFreePart:
    """The solved part without voids, with all that the searches of its limits share."""

    criterion: Criterion
    trials: TrialVoids
    strengths: np.ndarray
    """The strength of a joint with a bubble of each of the trials' areas."""
    neighbour_weights: np.ndarray

    @classmethod
    def of(cls, criterion: Criterion, run: RunContext) -> "VoidFreePart":
        solution = criterion.void_free
        trials = TrialVoids(solution.assembly)
        joints = [trials.joint(area, Spot("package")) for area in trials.areas[1:]]
        forces = ForceTable(solution.part.case, solution.joints.global_solution, Fidelity.ROUGH_ESTIMATE, run)
        strengths = forces.strengths(forces.ln_ratios(joints))
        return cls(criterion, trials, np.append(1, strengths), neighbour_weights(solution.assembly))

    @property
    def solution(self) -> Solution:
        return self.criterion.void_free


class LimitSearch:
    """Finds the largest bubble that these balls can bear at once. The first one's life ratio stands for them all."""

    def __init__(self, part: VoidFreePart, balls: Sequence[Site]) -> None:
        self._part, self._balls, self._table = part, balls, part.solution.joints
        self._rows = [self._table.row_of[ball] for ball in balls]
        self._shed_weights = part.neighbour_weights[:, self._rows].sum(axis=1)
        self._ratios: dict[tuple[float, Spot, Fidelity], float] = {}
        # The area of the last finer solve, and its life ratio over the rough estimate's.
        self._correction = (RESOLUTION, 1.0)
        # The area of the last full run, and `_shed_ratios` there.
        self._shed_in_run: tuple[float, np.ndarray] | None = None
        self._surely_met_up_to = 0.0
        self._lower_bound = cache(self._bound_at)
        self.run_over_estimate: tuple[float, float] | None = None
        """The area of the first full run, and its life ratio over the estimate's."""

    def estimated(self, run: RunContext) -> Limit:
        """Return the limit of a centred bubble, by the rough estimate corrected to the quick one."""
        for area in reversed(self._part.trials.areas[1:]):
            if not isinstance(self._joint(area, _CENTRED[0]).voids[0], Barrel):
                break
            if self._is_met(area, _ROUGH_ALLOWANCE * self._rough_ratio(area, _CENTRED[0], run)):
                self._surely_met_up_to = area
                break
        limit = self._crossing(_CENTRED, run)
        if self._surely_met_up_to == self._part.trials.areas[-1]:
            return limit
        for _ in range(2):
            tried = max(limit.area_fraction, RESOLUTION)
            self._correct(tried, limit.spot, self._ratio(tried, limit.spot, Fidelity.QUICK_ESTIMATE, run), run)
            limit = self._crossing(_CENTRED, run)
            if abs(limit.area_fraction - tried) < 0.05:
                break
        return limit

    def with_margin(self, runs_over_estimates: Sequence[tuple[float, float]], run: RunContext) -> Limit:
        """Return the estimated limit, corrected as other balls' were by their runs, less what its error could be."""
        if runs_over_estimates:
            corrected_at, factor = self._correction
            areas, factors = np.transpose(sorted(runs_over_estimates))
            self._correction = (corrected_at, factor * float(np.interp(corrected_at, areas, factors)))
        area_fraction, spot, _ = self._crossing(_CENTRED, run, _ALLOWANCE)
        return Limit(rounded_down(area_fraction - _MARGIN), spot)

    def confirmed(self, run: RunContext) -> Limit:
        """Return a limit at which the part, solved just as a case with that void would be, meets the criterion."""
        estimate, spot, _ = self._crossing(_CENTRED, run)
        met, failed = 0.0, self._part.trials.areas[-1] + RESOLUTION
        for _ in range(_MAX_RUNS):
            tried = max(estimate - _TRIED_UNDER, met + (_CLOSE_ENOUGH if met else RESOLUTION))
            tried = rounded_down(min(tried, max(failed - _CLOSE_ENOUGH, (met + failed) / 2)))
            if tried <= met:
                break
            is_met = self._run(tried, spot, run)
            met, failed = (tried, failed) if is_met else (met, tried)
            estimate, hopeful = (self._crossing([spot], run, each).area_fraction for each in (1.0, _HOPEFUL))
            if met and min(hopeful, failed) - met < _CLOSE_ENOUGH + RESOLUTION / 2:
                break
        # The correction may have made another depth the worst.
        others = self._crossing([other for other in _CENTRED if other != spot], run, _ALLOWANCE)
        if self._joint(met, others.spot) != self._joint(met, spot) and others.area_fraction < met:
            return Limit(rounded_down(others.area_fraction), others.spot)
        return Limit(met, spot, is_confirmed=True)

    def off_centre(self, centred: Limit, run: RunContext) -> float:
        """Return the limit of a bubble at that depth which lies near the joint's side, along the ball's shear."""
        force_n = self._table.global_solution.shear_force_n(self._balls[0])
        x, y = np.linalg.svd(force_n - force_n.mean(axis=0))[2][0].round(2).tolist()
        spots = [Spot(centred.spot.depth, (sign * x, sign * y)) for sign in (1, -1)]
        found = self._crossing(spots, run, _ALLOWANCE, near=centred.area_fraction)
        return min(rounded_down(found.area_fraction - _MARGIN), centred.area_fraction)

    def _crossing(
        self, spots: Sequence[Spot], run: RunContext, allowance: float = 1.0, near: float | None = None
    ) -> Limit:
        """Return the smallest area at which a bubble at any of these spots is estimated to fail the criterion.

        Life need not fall steadily with size, so the scan goes up from 0, unless the answer is known to be ``near``.
        """
        areas = self._part.trials.areas

        def fails(area: float, spot: Spot) -> bool:
            if near is None and (area <= self._surely_met_up_to or self._is_met(area, self._lower_bound(area, spot))):
                return False
            return not self._is_met(area, self._estimate(area, spot, allowance, run))

        step = 1 if near is None else int(np.clip(np.searchsorted(areas, near), 1, len(areas) - 1))
        while near is not None and step > 1 and any(fails(areas[step - 1], spot) for spot in spots):
            step -= 1
        for low, high in zip(areas[step - 1 :], areas[step:], strict=False):
            if failing := [spot for spot in spots if fails(high, spot)]:
                found = []
                for spot in failing:
                    ends = [low, high]
                    while ends[1] - ends[0] > RESOLUTION / 4:
                        middle = sum(ends) / 2
                        ends[not self._is_met(middle, self._estimate(middle, spot, allowance, run))] = middle
                    found.append(Limit(ends[0], spot))
                return min(found, key=lambda limit: limit.area_fraction)
        return Limit(areas[-1], spots[0])

    def _is_met(self, area_fraction: float, life_ratio: float) -> bool:
        """Whether the criterion holds with this life ratio in the voided balls, and an estimate of the load shed."""
        lives = self._part.solution.lives
        ratios = self._shed_ratios(area_fraction)
        ratios[self._rows] *= life_ratio
        return self._part.criterion.is_met_by(replace(lives, means=lives.means * np.minimum(ratios, 1)))

    def _shed_ratios(self, area_fraction: float) -> np.ndarray:
        """Return the factor (balls,) on each life from the other balls' bubbles: by the last run, or else a guess."""
        if self._shed_in_run:
            run_at, ratios = self._shed_in_run
            return ratios ** min((area_fraction / run_at) ** _SHED_EXPONENT, _MOST_SHED_GROWTH)
        strength = np.interp(area_fraction, self._part.trials.areas, self._part.strengths)
        return 1 - _SHED_LOSS * self._shed_weights * (1 - strength)

    def _correct(self, area_fraction: float, spot: Spot, life_ratio: float, run: RunContext) -> None:
        self._correction = (area_fraction, life_ratio / self._rough_ratio(area_fraction, spot, run))

    def _estimate(self, area_fraction: float, spot: Spot, allowance: float, run: RunContext) -> float:
        """Return the corrected life ratio. The correction fades out toward a void of no size."""
        corrected_at, factor = self._correction
        return self._rough_ratio(area_fraction, spot, run) * (allowance * factor) ** min(
            area_fraction / corrected_at, 1
        )

    def _rough_ratio(self, area_fraction: float, spot: Spot, run: RunContext) -> float:
        """Return the rough estimate's life ratio, whose logarithm is interpolated between the scanned areas."""
        areas = self._part.trials.areas
        above = int(np.clip(np.searchsorted(areas, area_fraction), 1, len(areas) - 1))
        ends = areas[above : above + 1] if areas[above] == area_fraction else areas[above - 1 : above + 1]
        ratios = [self._ratio(area, spot, Fidelity.ROUGH_ESTIMATE, run) if area else 1.0 for area in ends]
        return float(np.exp(np.interp(area_fraction, ends, np.log(ratios))))

    def _ratio(self, area_fraction: float, spot: Spot, fidelity: Fidelity, run: RunContext) -> float:
        if (key := (area_fraction, spot, fidelity)) not in self._ratios:
            table, solution = self._with_bubbles(self._balls[:1], area_fraction, spot), self._part.solution
            table = Executor(solution.part.case, run).solve(table, [CrackPair(self._balls[0], (fidelity,))])
            self._ratios[key] = float(table.computed_ratios(solution.life_model)[self._rows[0]])
        return self._ratios[key]

    def _bound_at(self, area_fraction: float, spot: Spot) -> float:
        """Return the lowest life ratio that the bubble could give, which needs no crack."""
        table, model = self._with_bubbles(self._balls[:1], area_fraction, spot), self._part.solution.life_model
        lives = life_bounds(table, model, strain_uncertainty=1, with_redundant=True)
        return float(lives.worst[self._rows[0]] / table.lives(model, voids=False)[self._rows[0]].min())

    def _run(self, area_fraction: float, spot: Spot, run: RunContext) -> bool:
        """Solve the part with these bubbles, and correct the estimates. Returns whether it meets the criterion."""
        solution = self._part.solution
        case, model = solution.part.case, solution.life_model
        table = solve_as_built(case, self._with_bubbles(self._balls, area_fraction, spot), model, [], run)
        table = with_critical_ball_modelled(case, table, model, run)
        lives = table.distributions(model)
        ratios, first = lives.means / solution.lives.means, self._rows[0]
        # No other ball sheds load to one that is voided alone.
        life_ratio = float(ratios[first] / (table.shed_load_ratios[first] if len(self._balls) > 1 else 1))
        ratios[self._rows] /= life_ratio
        self._shed_in_run = (area_fraction, ratios)
        if self.run_over_estimate is None:
            self.run_over_estimate = (area_fraction, life_ratio / self._estimate(area_fraction, spot, 1.0, run))
        self._correct(area_fraction, spot, life_ratio, run)
        return self._part.criterion.is_met_by(lives)

    def _with_bubbles(self, balls: Sequence[Site], area_fraction: float, spot: Spot) -> JointTable:
        joints = dict.fromkeys((ball.name for ball in balls), self._joint(area_fraction, spot))
        return self._table.with_voids(replace(self._table.assembly, voided_joints=joints))

    def _joint(self, area_fraction: float, spot: Spot) -> Joint:
        return self._part.trials.joint(area_fraction, spot) if area_fraction else self._table.assembly.void_free_joint
