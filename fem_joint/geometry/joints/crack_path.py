"""Where a fatigue crack can run through a joint."""

from dataclasses import dataclass
from typing import Literal

Side = Literal["board", "package"]
SIDES: tuple[Side, Side] = ("board", "package")
# A peak value at a pad's rim does not converge with the mesh, so damage is averaged over a layer this thick.
LAYER_MM = 0.025


@dataclass(frozen=True)
class CrackPath:
    """A thin layer of solder across a joint, over which the damage measures are averaged.

    ``region`` names its elements in a mesh, and ``z_mm`` gives its bottom and top. ``length_mm`` is the distance that
    the crack must run, and ``normal`` the unit normal of its plane. It lies on a pad, or ``at_mouth`` of a neck.
    """

    side: Side
    region: str
    z_mm: tuple[float, float]
    length_mm: float
    at_mouth: bool = False
    normal: tuple[float, float, float] = (0.0, 0.0, 1.0)
