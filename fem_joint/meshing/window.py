"""The piece of board and package that a local model holds."""

from dataclasses import dataclass, replace

import numpy as np

from ..case import Assembly, Ball, Block, Joint
from .mesh import SOLDER_REGIONS, Mesh

# In pad radii. Deep enough for a pad's rocking to have died away.
_DEPTH = 2.0
# An edge this near the window's side, as a share of its width, is moved onto it; slivers make bad elements.
_SNAP = 0.04


@dataclass(frozen=True)
class Window:
    """A box about the joint, in the joint's coordinates, and what of the assembly lies in it."""

    low_mm: np.ndarray
    high_mm: np.ndarray
    blocks: list[Block]
    cuts_bottom: bool
    cuts_top: bool

    @classmethod
    def around(cls, assembly: Assembly, ball: Ball, joint: Joint) -> "Window":
        center = np.array([ball.x_mm, ball.y_mm, 0])
        half_mm = np.minimum(np.array(assembly.array.pitch_mm) / 2, 3 * assembly.sound_joint.reach_mm)
        board, package = joint.lands
        low = np.array([*-half_mm, board.foot_z_mm - _DEPTH * board.wetted_mm])
        high = np.array([*half_mm, package.foot_z_mm + _DEPTH * package.wetted_mm])
        levels = np.array(
            [z for block in (*assembly.blocks, *assembly.backing) for z in (block.low_mm[2], block.high_mm[2])]
        )
        for end, land in ((low, board), (high, package)):
            nearest = levels[abs(levels - end[2]).argmin()]
            end[2] = nearest if abs(nearest - end[2]) < 0.5 * land.wetted_mm else end[2]
        snap_mm = np.array([*(2 * _SNAP * half_mm), 1e-6])
        blocks = []
        for block in assembly.solids:
            start, end = np.maximum(block.low_mm - center, low), np.minimum(block.high_mm - center, high)
            start, end = np.where(start - low < snap_mm, low, start), np.where(high - end < snap_mm, high, end)
            if (end - start > snap_mm).all():
                blocks.append(replace(block, low_mm=tuple(start), high_mm=tuple(end)))
        return cls(low, high, blocks, low[2] > levels.min() + 1e-6, high[2] < levels.max() - 1e-6)

    def cut_nodes(self, mesh: Mesh) -> np.ndarray:
        at_low, at_high = mesh.points < self.low_mm + 1e-6, mesh.points > self.high_mm - 1e-6
        at_low[:, 2] &= self.cuts_bottom
        at_high[:, 2] &= self.cuts_top
        # A swollen joint can be wider than its window.
        return np.intersect1d(np.flatnonzero((at_low | at_high).any(axis=1)), mesh.cells[~mesh.select(*SOLDER_REGIONS)])
