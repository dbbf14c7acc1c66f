"""The boxes that an assembly is built of, and the names of all regions of its meshes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np

from .joints.crack_path import SIDES, Side

Role = Literal[
    "board", "substrate", "mold", "die attach", "die", "mask", "tape", "glue", "frame",
    "bump layer", "lid", "lid adhesive", "thermal interface", "dielectric", "underfill", "coating",
]  # fmt: skip
# What may fill the gap round the joints.
FILL_ROLES: tuple[Role, ...] = ("underfill", "coating")
# The sheets that lie round a solder-mask-defined pad and its neck.
COVER_ROLES: tuple[Role, ...] = ("mask", "tape")
# The board, and what is glued to its far side.
BOARD_ROLES: tuple[Role, ...] = ("board", "glue", "frame")


def layer_name(side: Side | None, at_mouth: bool = False) -> str:
    """The region name of the crack path at this side's pad or neck mouth. For no side, that of the joint's body."""
    if side is None:
        return "solder"
    return f"{side} mouth layer" if at_mouth else f"{side} layer"


def pad_name(side: Side) -> str:
    """The region of this side's copper pad."""
    return f"{side} pad"


LAYER_REGIONS = tuple(layer_name(side, at_mouth) for at_mouth in (False, True) for side in SIDES)
SOLDER_REGIONS = (*LAYER_REGIONS, layer_name(None))
PAD_REGIONS = tuple(map(pad_name, SIDES))
# Result files number their regions by this list, so a new region goes at its end.
REGION_NAMES: tuple[str, ...] = (
    *("board layer", "solder", "package layer", "board pad", "package pad"),
    *("board", "substrate", "mold", "die attach", "die", "mask", "tape", "glue", "frame"),
    *("board mouth layer", "package mouth layer"),
    *("bump layer", "lid", "lid adhesive", "thermal interface", "dielectric", "underfill", "coating"),
)


@dataclass(frozen=True)
class Block:
    """A box of one material between two corners (x, y, z). z is 0 on the faces of the board's pads."""

    role: Role
    material: str
    low_mm: tuple[float, float, float]
    high_mm: tuple[float, float, float]

    @classmethod
    def centered(
        cls,
        role: Role,
        material: str,
        size_mm: tuple[float, float],
        bottom_z_mm: float,
        thickness_mm: float,
        center_mm: tuple[float, float] = (0.0, 0.0),
    ) -> "Block":
        """The block of this size in plan about a centre (x, y)."""
        (x, y), (width, depth) = center_mm, size_mm
        low_mm = (x - width / 2, y - depth / 2, bottom_z_mm)
        return cls(role, material, low_mm, (x + width / 2, y + depth / 2, bottom_z_mm + thickness_mm))

    @property
    def thickness_mm(self) -> float:
        """The height along z."""
        return self.high_mm[2] - self.low_mm[2]

    def rim(self, width_mm: float) -> list["Block"]:
        """The strips of this width inside its four edges, overlapping at the corners. All of it, if they meet."""
        (left, front, bottom), (right, back, top) = self.low_mm, self.high_mm
        if 2 * width_mm >= min(right - left, back - front):
            return [self]
        rectangles = [(left, y, right, y + width_mm) for y in (front, back - width_mm)]
        rectangles += [(x, front, x + width_mm, back) for x in (left, right - width_mm)]
        return [replace(self, low_mm=(x0, y0, bottom), high_mm=(x1, y1, top)) for x0, y0, x1, y1 in rectangles]

    def between(self, role: Role, material: str, bottom_z_mm: float, top_z_mm: float) -> "Block":
        """Another block with the same outline, seen from above."""
        return Block(role, material, (*self.low_mm[:2], bottom_z_mm), (*self.high_mm[:2], top_z_mm))

    def contains(self, points_mm: np.ndarray) -> np.ndarray:
        """(points,), true for those of the points (points, 3) that lie strictly inside."""
        return np.all((points_mm > self.low_mm) & (points_mm < self.high_mm), axis=1)


def net_volumes_mm3(blocks: Sequence[Block]) -> np.ndarray:
    """(blocks,) volumes, where a later block displaces any earlier one that it overlaps."""
    planes = [np.unique([(block.low_mm[axis], block.high_mm[axis]) for block in blocks]) for axis in range(3)]
    centers_mm = np.array(list(product(*((at[1:] + at[:-1]) / 2 for at in planes))))
    cells_mm3 = np.prod(list(product(*map(np.diff, planes))), axis=1)
    return np.bincount(1 + block_at(blocks, centers_mm), cells_mm3, len(blocks) + 1)[1:]


def block_at(blocks: Sequence[Block], points_mm: np.ndarray) -> np.ndarray:
    """(points,) the index of the last block that contains each point (points, 3), or -1 if none does."""
    found = np.full(len(points_mm), -1)
    for index, block in enumerate(blocks):
        found[block.contains(points_mm)] = index
    return found
