"""The piece of board under the package, and the frame that it may be glued to."""

from collections.abc import Mapping

from ..case import CaseKeys
from ..case.sections.board import Frame
from ..materials import Material
from .blocks import Block
from .laminate import STACK_UP

# The surrounding board keeps the board under the package flat. That effect is complete within this many package widths.
_MARGIN_IN_WIDTHS = 2.5
# The margin is also at least this many board thicknesses.
_MARGIN_IN_THICKNESSES = 5
# The least margin when a power cycle gives the board's size.
_MIN_MARGIN_MM = 2.0


def board_block(case: CaseKeys, materials: Mapping[str, Material], top_z_mm: float) -> Block:
    """The modelled piece of board, with its top face at this height. With a part on each side, it is the upper half."""
    board = case.board
    material = STACK_UP if STACK_UP in materials else board.material
    size_mm = board.size_mm or _continuing_size_mm(case)
    thickness_mm = board.thickness_mm / 2 if board.other_side == "same" else board.thickness_mm
    return Block.centered("board", material, size_mm, top_z_mm - thickness_mm, thickness_mm)


def _continuing_size_mm(case: CaseKeys) -> tuple[float, float]:
    """The size of a piece that acts like an infinite board, or of the entire board if a power cycle gives that."""
    width_mm, depth_mm = case.package.size_mm
    margin_mm = max(_MARGIN_IN_WIDTHS * max(width_mm, depth_mm), _MARGIN_IN_THICKNESSES * case.board.thickness_mm)
    phases = (*case.mission.past, *case.mission.future) if case.mission else ()
    for cycle in (case.cycle, case.life.test and case.life.test.cycle, *(phase.cycle for phase in phases)):
        if cycle and cycle.power:
            margin_mm = min(margin_mm, max((cycle.power.board_mm - max(width_mm, depth_mm)) / 2, _MIN_MARGIN_MM))
    return width_mm + 2 * margin_mm, depth_mm + 2 * margin_mm


def backing_blocks(frame: Frame | None, board: Block) -> list[Block]:
    """The glue and the frame under the board, if it has a frame."""
    if frame is None:
        return []
    size_mm, z_mm = (2 * board.high_mm[0], 2 * board.high_mm[1]), board.low_mm[2] - frame.glue_mm
    return [
        Block.centered("glue", frame.glue_material, size_mm, z_mm, frame.glue_mm),
        Block.centered("frame", frame.material, size_mm, z_mm - frame.thickness_mm, frame.thickness_mm),
    ]
