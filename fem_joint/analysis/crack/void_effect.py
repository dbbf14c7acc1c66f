"""A grown crack, and the effect of a joint's voids: the ratio of its crack lives with and without them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...solver.fracture.growth import Growth
from ..results.records import CrackLife, CrackPlace
from .fidelity import Fidelity

# A crack has started once it covers this share of the fracture surface, which is about what dye can show.
INITIATED_SHARE = 0.01
# The thirds of a joint's height, from the bottom.
_PLACES: tuple[CrackPlace, ...] = ("board", "middle", "package")
# The life ratios within which each estimate holds.
_RANGES = {Fidelity.QUICK_ESTIMATE: (0.4, 1.6), Fidelity.ROUGH_ESTIMATE: (0.6, 1.2)}
# An estimate does not hold if the voids raise `Crack.life_share_of_last_quarter` by more than this.
_SLOW_FINISH_SHARE = 0.1


@dataclass(frozen=True)
class Crack:
    """A crack's growth through one joint.

    ``cells_mm`` (cells, 8, 3) are the cells' corners, and ``solder_shares`` (cells,) their solder fractions. Its cycles
    are uncalibrated. Only their ratios count, since the life model gives the void-free life.
    """

    growth: Growth
    cells_mm: np.ndarray
    solder_shares: np.ndarray
    averaging_radius_mm: float

    @property
    def cycles_to_failure(self) -> float:
        return float(self.growth.cycles[-1])

    @property
    def life_share_of_last_quarter(self) -> float:
        """The share of its life in which the last quarter of the joint cracks."""
        return 1 - self.growth.cycles_when_cracked(0.75) / self.cycles_to_failure

    @property
    def height_mm(self) -> float:
        """The mean height of the fracture surface above the board pad."""
        fracture = self.growth.fracture
        return float(np.average(fracture.corners_mm[..., 2].mean(axis=1), weights=fracture.solder_mm2))

    @property
    def place(self) -> CrackPlace:
        """The third of the joint's height that holds most of the fracture surface."""
        fracture = self.growth.fracture
        thirds = np.digitize(
            fracture.corners_mm[..., 2].mean(axis=1), self.cells_mm[..., 2].max() * np.array([1, 2]) / 3
        )
        return _PLACES[int(np.bincount(thirds, fracture.solder_mm2).argmax())]


@dataclass(frozen=True)
class VoidEffect:
    """The crack through a joint as built, and through the same joint without voids, both at one resolution."""

    crack: Crack
    void_free_crack: Crack
    fidelity: Fidelity

    @property
    def life_ratio(self) -> float:
        return self.crack.cycles_to_failure / self.void_free_crack.cycles_to_failure

    @cached_property
    def is_in_range(self) -> bool:
        """Whether its fidelity can be relied on for these voids.

        An estimate's mesh is too coarse for the thin walls of solder that are left where voids change a life greatly,
        draw the crack away from its usual place, or slow its growth through the last ligament.
        """
        if self.fidelity is Fidelity.CRACK_MODEL:
            return True
        (low, high), voided, void_free = _RANGES[self.fidelity], self.crack, self.void_free_crack
        finishes_slowly = voided.life_share_of_last_quarter > void_free.life_share_of_last_quarter + _SLOW_FINISH_SHARE
        return low < self.life_ratio < high and voided.place == void_free.place and not finishes_slowly

    def life(self, ball: str, void_free_cycles: float) -> CrackLife:
        """Return the crack's record, in cycles such that the joint without voids lasts ``void_free_cycles``."""
        crack, growth = self.crack, self.crack.growth
        scale = void_free_cycles / self.void_free_crack.cycles_to_failure
        return CrackLife(
            ball=ball,
            cycles_to_initiation=scale * growth.cycles_when_cracked(INITIATED_SHARE),
            cycles_to_failure=scale * crack.cycles_to_failure,
            life_ratio=self.life_ratio,
            void_free_cycles=void_free_cycles,
            cycles=(scale * growth.cycles).tolist(),
            cracked_fraction=growth.cracked_shares.tolist(),
            path=crack.place,
            height_mm=crack.height_mm,
            fracture_area_mm2=float(growth.fracture.solder_mm2.sum()),
            averaging_radius_mm=crack.averaging_radius_mm,
        )

    def void_free_life(self, life: CrackLife) -> CrackLife:
        """Return the record of the crack without voids, on the same scale of cycles as ``life``."""
        return replace(self, crack=self.void_free_crack).life(life.ball, life.void_free_cycles)
