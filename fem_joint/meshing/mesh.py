"""A quadratic mesh with named regions."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..case import Side


class MeshError(RuntimeError):
    """No valid mesh could be made."""


class Region(NamedTuple):
    name: str
    material: str


@dataclass(frozen=True)
class Mesh:
    """``points`` (nodes, 3) in mm, ``cells`` (elements, 10 or 20) in VTK's order, ``region_of`` (elements,)."""

    points: np.ndarray
    cells: np.ndarray
    regions: list[Region]
    region_of: np.ndarray

    def select(self, *names: str) -> np.ndarray:
        """(elements,), true in the regions of these names."""
        return np.array([region.name in names for region in self.regions])[self.region_of]


def layer_name(side: Side) -> str:
    return f"{side} layer"


SOLDER_REGIONS = (layer_name("board"), "solder", layer_name("package"))
