"""The strain range through a joint's solder, in a form that the crack model and a local model share."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...geometry import CrackPath


class StrainField(NamedTuple):
    """Each cell's bottom and top ``z_mm`` (cells, 2), its volume of solder, and its strain range in one cycle."""

    z_mm: np.ndarray
    solder_mm3: np.ndarray
    strain_range: np.ndarray

    @classmethod
    def of(cls, corners_mm: np.ndarray, solder_mm3: np.ndarray, strain_range: np.ndarray) -> "StrainField":
        """Build it for cells with the corners (cells, corners, 3)."""
        z_mm = corners_mm[..., 2]
        return cls(np.column_stack([z_mm.min(axis=1), z_mm.max(axis=1)]), solder_mm3, strain_range)

    def mean_between(self, low_mm: float, high_mm: float) -> float:
        """Return the volume average of the strain range over the solder between two heights."""
        inside_mm = np.diff(np.clip(self.z_mm, low_mm, high_mm))[:, 0]
        weights = self.solder_mm3 * inside_mm / np.maximum(np.diff(self.z_mm)[:, 0], 1e-12)
        return float(weights @ self.strain_range / max(weights.sum(), 1e-300))

    def in_layers(self, paths: Iterable[CrackPath]) -> np.ndarray:
        """Return that average (paths,) over each crack path's layer."""
        return np.array([self.mean_between(*path.z_mm) for path in paths])
