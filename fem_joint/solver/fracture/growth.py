"""Crack growth by cycle jumping: Moskvitin's damage at every point, integrated many cycles at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...errors import SolveError
from ...materials.tensors import deviator
from ...runtime.parallel import parallel_map
from ..errors import NotConverged
from .cyclic_curve import CyclicCurve
from .equilibrium import CycleEnd, Softening
from .ligament import Faces
from .surround import Surround

# Solder keeps its strength until its damage ω reaches this, and has none left at 1.
SOFTENING_ONSET = 0.8
# The solve ends at this cracked share. The rest is extrapolated at the last growth rate, or the mean one if faster.
_PARTED_SHARE = 0.95
# The minimum cut is recomputed once the cracked share could be this close to `_PARTED_SHARE`.
_CUT_MARGIN = 0.05
# A cracked share below this counts as zero.
_ROUND_OFF = 1e-9
# The limit on cycle jumps, rejected ones included.
_MAX_JUMPS = 1000
# The largest ratio of one jump's length to the last.
_MAX_GROWTH = 2.0
# A jump is rejected, and repeated shorter, if its error exceeds this multiple of the tolerance.
_REJECTED_ERROR = 3.0
# The initial guess extrapolates the displacements at this fraction of their last rate of change.
_EXTRAPOLATION = 0.7


@dataclass(frozen=True)
class Specimen:
    """Solder between two pads, with its loads and its fatigue law. Each cell is the octant round a quadrature point.

    ``thermal_strain`` is the solder's. It and the surround's loads are amplitudes: half of their range in a cycle.
    ``typical_shear_mpa`` is the curve's secant modulus at a strain that is typical of the solder. ``cycles_at`` maps
    strain ranges to lives, and ``m`` is its exponent. Strain ranges are averaged within ``radius_mm`` of each point.
    """

    surround: Surround
    curve: CyclicCurve
    thermal_strain: float
    typical_shear_mpa: float
    cycles_at: Callable[[np.ndarray], np.ndarray]
    m: float
    cells_mm: np.ndarray
    solder_shares: np.ndarray
    faces: Faces
    radius_mm: float

    def softening(self, intact: np.ndarray) -> Softening:
        return Softening.of(intact, self.solder_shares, self.curve.bulk_mpa, self.typical_shear_mpa)

    def uncracked(self) -> tuple[CycleEnd, np.ndarray]:
        """Return one end of the cycle, and its displacements (nodes, 3) before any damage. Raises `NotConverged`."""
        end = CycleEnd(self.surround, self.curve, self.thermal_strain)
        return end, end.solve_from_rest(self.softening(np.ones(len(self.cells_mm))), self.typical_shear_mpa)


@dataclass(frozen=True)
class Growth:
    """The history of a crack, from undamaged solder to complete fracture.

    ``cycles`` (instants,) rise from 0 to failure. ``damage`` (instants, cells) is Moskvitin's ω, which goes on past 1.
    ``fracture`` is the final fracture surface, and ``cracked_shares`` (instants,) the cracked share of its solder.
    ``strain_range`` (cells,) is that of the first cycle.
    """

    cycles: np.ndarray
    damage: np.ndarray
    fracture: Faces
    cracked_shares: np.ndarray
    strain_range: np.ndarray

    def cycles_when_cracked(self, share: float) -> float:
        """Return the cycles after which this share of the fracture surface has cracked."""
        return float(_last_crossing(self.cycles, self.cracked_shares[:, None], share)[0])

    def cycles_to_crack(self) -> np.ndarray:
        """Return the cycles (cells,) after which each cell has lost half of its strength, or inf if it never does."""
        return _last_crossing(self.cycles, self.damage, (1 + SOFTENING_ONSET) / 2)

    def damage_after(self, cycles: float) -> np.ndarray:
        """Return the damage (cells,) at this age, up to 1."""
        before, share = divmod(float(np.interp(cycles, self.cycles, range(len(self.cycles)))), 1)
        low, high = self.damage[int(before)], self.damage[min(int(before) + 1, len(self.damage) - 1)]
        return np.minimum(low + share * (high - low), 1)


def _last_crossing(cycles: np.ndarray, rising: np.ndarray, level: float) -> np.ndarray:
    """Return when each column of ``rising`` (instants, n) rises past ``level``, or inf if it stays below."""
    columns = np.arange(rising.shape[1])
    after = np.clip((rising <= level).sum(axis=0), 1, len(cycles) - 1)
    low, high = rising[after - 1, columns], rising[after, columns]
    crossing = cycles[after - 1] + np.diff(cycles)[after - 1] * (level - low) / np.maximum(high - low, 1e-30)
    return np.where(rising[-1] >= level, crossing, np.inf)


def intact_share(damage: np.ndarray) -> np.ndarray:
    """Return the share of its strength that solder keeps at this damage ω."""
    return np.clip((1 - damage) / (1 - SOFTENING_ONSET), 0, 1)


def grow(specimen: Specimen, tolerance: float, progress: Callable[[float], None]) -> Growth:
    """Grow a crack through the specimen. If that fails, raises SolveError with how far the crack had grown.

    Each point uses up its life at the rate 1/N(Δε), with Δε averaged over the intact solder round it. Its damage is
    ω = (Σ n/N)^(1/m). A jump is predicted from the last rates, solved, and corrected by the trapezoid rule. Its
    error is the difference in intact volume between predictor and corrector, relative to the volume of a slab with
    the ligament's area, one averaging radius thick.
    ``progress`` is called with the ligament's cracked share.
    """
    volumes = specimen.surround.volumes * specimen.solder_shares
    neighbours = _neighbour_weights(specimen.cells_mm.mean(axis=1), specimen.radius_mm)

    def intact_at(life_used: np.ndarray) -> np.ndarray:
        return intact_share(life_used ** (1 / specimen.m))

    def solved(life_used: np.ndarray, guesses: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return both ends' displacements, the strain ranges, and the life that each point uses in a cycle."""
        intact = intact_at(life_used)
        softening, weights = specimen.softening(intact), volumes * intact
        u = np.array(parallel_map(lambda end: ends[end].solve(softening, guesses[end]), range(2)))
        strain_range = math.sqrt(2 / 3) * np.linalg.norm(deviator(ends[0].strain(u[0] - u[1])), axis=1)
        averaged = neighbours @ (weights * strain_range) / np.maximum(neighbours @ weights, 1e-300)
        return u, strain_range, (specimen.solder_shares > 0) / specimen.cycles_at(averaged)

    cycles, history, cracked, intact_at_cut = [0.0], [np.zeros(len(volumes))], 0.0, np.ones(len(volumes))
    fracture = specimen.faces.minimum_cut(intact_at_cut)
    slab_mm3 = fracture.solder_mm2.sum() * specimen.radius_mm
    cell_mm2 = volumes / np.ptp(specimen.cells_mm[..., 2], axis=1)
    try:
        cold_end, start = specimen.uncracked()
        ends = cold_end, cold_end.opposite()
        u, first_range, rate = solved(history[0], np.array([start, -start]))
        jump, u_per_cycle = SOFTENING_ONSET**specimen.m / rate.max(), np.zeros_like(u)
        for _ in range(_MAX_JUMPS):
            life_used, intact = history[-1], intact_at(history[-1])
            # The error estimate misses a jump so long that predictor and corrector both crack everything.
            while (
                volumes @ (intact - intact_at(predicted := life_used + jump * rate)) > math.sqrt(tolerance) * slab_mm3
            ):
                jump *= 0.9
            new_u, _, new_rate = solved(predicted, u + _EXTRAPOLATION * jump * u_per_cycle)
            mean_rate = (rate + new_rate) / 2
            # A cracked point takes its neighbours' rate. If that is lower, the corrector must not undo the crack.
            corrected = life_used + jump * np.where(predicted < 1, mean_rate, np.maximum(rate, mean_rate))
            error = volumes @ abs(intact_at(corrected) - intact_at(predicted)) / (tolerance * slab_mm3)
            if error <= _REJECTED_ERROR:
                u, u_per_cycle, rate = new_u, (new_u - u) / jump, new_rate
                cycles.append(cycles[-1] + jump)
                history.append(corrected)
                # The minimum cut is costly, so it is recomputed only when the joint could have cracked through.
                more_mm2 = cell_mm2 @ (intact_at_cut - (intact := intact_at(corrected)))
                if cracked + more_mm2 / (fracture.solder_mm2.sum() or 1e-300) >= _PARTED_SHARE - _CUT_MARGIN:
                    fracture, intact_at_cut = specimen.faces.minimum_cut(intact), intact
                    progress(cracked := fracture.cracked_share(intact))
                if cracked >= _PARTED_SHARE:
                    return _growth(np.array(cycles), np.array(history) ** (1 / specimen.m), fracture, first_range)
            jump *= min(_MAX_GROWTH, max(0.2, 0.9 / math.sqrt(max(error, 1e-9))))
        raise NotConverged(f"it had not cracked through in {_MAX_JUMPS} jumps")
    except NotConverged as failure:
        intact = intact_at(history[-1])
        cracked = specimen.faces.minimum_cut(intact).cracked_share(intact)
        raise SolveError(f"{failure}, after {len(cycles) - 1} jumps and with {cracked:.0%} cracked") from None


def _growth(cycles: np.ndarray, damage: np.ndarray, fracture: Faces, strain_range: np.ndarray) -> Growth:
    """Return the history, with its last instant extrapolated to complete fracture."""
    shares = np.array([fracture.cracked_share(intact_share(instant)) for instant in damage])
    before = np.flatnonzero(shares < _PARTED_SHARE)[-1]
    cycles, damage, shares = cycles[: before + 2], damage[: before + 2], shares[: before + 2]
    last_pace = (cycles[-1] - cycles[-2]) / (shares[-1] - shares[-2])
    parted = cycles[-2] + last_pace * (_PARTED_SHARE - shares[-2])
    # A last jump with almost no growth must not inflate the life.
    mean_pace = (parted - cycles[shares < _ROUND_OFF][-1]) / _PARTED_SHARE
    cycles[-1] = parted + min(last_pace, mean_pace) * (1 - _PARTED_SHARE)
    shares[-1] = 1
    return Growth(cycles, np.minimum(damage, 10).astype(np.float32), fracture, shares, strain_range)


def _neighbour_weights(points_mm: np.ndarray, radius_mm: float) -> sparse.csr_array:
    """Return Bažant's bell-shaped weights (1 - r²/R²)² (points, points) between the points within R of each other."""
    tree = KDTree(points_mm)
    pairs = tree.sparse_distance_matrix(tree, radius_mm, output_type="ndarray")
    weights = (1 - (pairs["v"] / radius_mm) ** 2) ** 2
    return sparse.csr_array((weights, (pairs["i"], pairs["j"])), shape=(len(points_mm),) * 2)
