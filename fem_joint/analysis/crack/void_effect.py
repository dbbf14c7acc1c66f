"""A grown crack, and the effect of a joint's voids: the ratio of its crack lives with and without them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...geometry import CrackPath
from ...solver.fracture.growth import Growth
from ..results.records import CrackLife, CrackPlace
from .fidelity import Fidelity
from .strain_field import StrainField

# A crack has started once it covers this share of the fracture surface, which is about what dye can show.
INITIATED_SHARE = 0.01
# The thirds of a joint's height, from the bottom.
_PLACES: tuple[CrackPlace, ...] = ("board", "middle", "package")
# The life ratios within which each estimate holds.
_RANGES = {Fidelity.QUICK_ESTIMATE: (0.4, 1.6), Fidelity.ROUGH_ESTIMATE: (0.6, 1.2)}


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
    first_cycle: StrainField

    @property
    def cycles_to_failure(self) -> float:
        return float(self.growth.cycles[-1])

    @property
    def height_mm(self) -> float:
        """The mean height of the fracture surface above the board pad."""
        fracture = self.growth.fracture
        return float(np.average(fracture.corners_mm[..., 2].mean(axis=1), weights=fracture.solder_mm2))

    def nearest_path(self, paths: tuple[CrackPath, ...]) -> int:
        """Return the index of the crack path that lies nearest to the fracture surface."""
        return int(abs(np.array([np.mean(path.z_mm) for path in paths]) - self.height_mm).argmin())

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

    @cached_property
    def life_ratio(self) -> float:
        """The lesser of the ratios of the two cracks' ages when half cracked, and when parted.

        A crack's last stage hangs on how its faces slide, which nothing validates, so it may not add to a life. Yet a
        void that lies in the second half of the path shows only there.
        """
        voided, void_free = self.crack, self.void_free_crack
        half_cracked = voided.growth.cycles_when_cracked(0.5) / void_free.growth.cycles_when_cracked(0.5)
        return min(half_cracked, voided.cycles_to_failure / void_free.cycles_to_failure)

    def strain_ratios(self, paths: tuple[CrackPath, ...]) -> np.ndarray:
        """Return the first cycle's strain range (paths,) in each layer, over that without voids."""
        voided, void_free = (crack.first_cycle.in_layers(paths) for crack in (self.crack, self.void_free_crack))
        return voided / np.maximum(void_free, 1e-300)

    @cached_property
    def is_in_range(self) -> bool:
        """Whether its fidelity can be relied on for these voids.

        An estimate's mesh is too coarse for the thin walls of solder that are left where voids change a life greatly,
        or draw the crack away from its usual place.
        """
        if self.fidelity is Fidelity.CRACK_MODEL:
            return True
        (low, high), voided, void_free = _RANGES[self.fidelity], self.crack, self.void_free_crack
        return low < self.life_ratio < high and voided.place == void_free.place

    def life(self, ball: str, void_free_cycles: float, life_ratio: float, computed_life_ratio: float) -> CrackLife:
        """Return the crack's record, with its cycles scaled to end at ``life_ratio`` times ``void_free_cycles``."""
        crack, growth = self.crack, self.crack.growth
        scale = life_ratio * void_free_cycles / crack.cycles_to_failure
        return CrackLife(
            ball=ball,
            cycles_to_initiation=scale * growth.cycles_when_cracked(INITIATED_SHARE),
            cycles_to_failure=scale * crack.cycles_to_failure,
            life_ratio=life_ratio,
            computed_life_ratio=computed_life_ratio,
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
        return replace(self, crack=self.void_free_crack).life(life.ball, life.void_free_cycles, 1.0, 1.0)
