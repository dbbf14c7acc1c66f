"""Board, substrate, mold and dies as boxes. z is 0 on the faces of the board's pads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ..materials import Material
from .errors import CaseError
from .joint import Joint
from .laminate import STACK_UP
from .sections import Board, Pad, Substrate

if TYPE_CHECKING:
    from .case import Case

Part = Literal["board", "substrate", "mold", "die attach", "die", "mask", "tape", "glue", "frame"]
_SLACK_MM = 1e-9
_USUAL_MASK_MM, _THICKEST_TAPE_MM = 0.025, 0.1


@dataclass(frozen=True)
class Block:
    part: Part
    material: str
    low_mm: tuple[float, float, float]
    high_mm: tuple[float, float, float]

    @property
    def thickness_mm(self) -> float:
        return self.high_mm[2] - self.low_mm[2]


@dataclass(frozen=True)
class Opening:
    """How an SMD pad is defined. With ``tape``, the hole is in that, and the mask coats the copper's far side."""

    mask_mm: float = 0.0
    tape: bool = False
    depth_mm: float = 0.0


def openings(case: "Case", materials: Mapping[str, Material]) -> tuple[Opening, Opening]:
    """Over the board pad and the package pad."""

    def opening(pad: Pad, under: Board | Substrate) -> Opening:
        kind = materials[under.material].smd_pads
        mask_mm = (0.0 if kind == "bare" else _USUAL_MASK_MM) if pad.mask_mm is None else pad.mask_mm
        if pad.type == "nsmd" or not mask_mm:
            return Opening()
        is_tape = kind == "punched" and under is case.package.substrate and under.thickness_mm <= _THICKEST_TAPE_MM
        return Opening(mask_mm, is_tape, under.thickness_mm if is_tape else mask_mm)

    return opening(case.balls.board_pad, case.board), opening(case.balls.package_pad, case.package.substrate)


def masks(case: "Case", joint: Joint, blocks: list[Block], tape: bool) -> list[Block]:
    """What lies round the SMD pads and their necks, across the whole board or package."""
    found = []
    for pad, land, block in zip((case.balls.board_pad, case.balls.package_pad), joint.lands, blocks, strict=False):
        layers: list[tuple[Part, str, float, float]] = [("mask", pad.mask_material, land.mouth_z_mm, land.foot_z_mm)]
        if tape and block.part == "substrate":
            layers = [
                ("tape", case.package.substrate.material, land.mouth_z_mm, land.face_z_mm),
                ("mask", pad.mask_material, land.face_z_mm, land.foot_z_mm),
            ]
        for part, material, *ends in layers if land.neck_mm else ():
            found.append(Block(part, material, (*block.low_mm[:2], min(ends)), (*block.high_mm[:2], max(ends))))
    return found


def stack_up(case: "Case", joint: Joint, pitch_mm: tuple[float, float], opening: Opening) -> list[Block]:
    """The board, the substrate, then what stands on it. Where two overlap, the later one is there.

    A tape lies below its copper, so all that is left of the substrate above the pads is the mask's coat.
    """
    board, package = case.board, case.package
    # The board's free edges disturb it over about one thickness.
    margin_mm = max(2.0, 1.5 * board.thickness_mm)
    board_mm = board.size_mm or (package.size_mm[0] + 2 * margin_mm, package.size_mm[1] + 2 * margin_mm)
    board_z_mm = joint.land("board").foot_z_mm - board.thickness_mm
    substrate_z_mm = joint.land("package").foot_z_mm
    substrate = package.substrate
    if opening.tape:
        substrate = Substrate(material=case.balls.package_pad.mask_material, thickness_mm=opening.mask_mm)
    blocks = [
        _box("board", STACK_UP if board.stack_up() else board.material, board_mm, board_z_mm, board.thickness_mm),
        _box("substrate", substrate.material, package.size_mm, substrate_z_mm, substrate.thickness_mm),
    ]
    _check_within("board.size_mm", blocks[1], blocks[0])
    z_mm = blocks[1].high_mm[2]
    if mold := package.mold:
        blocks.append(_box("mold", mold.material, mold.size_mm or package.size_mm, z_mm, mold.thickness_mm))
        _check_within("package.mold.size_mm", blocks[2], blocks[1])
        _check_spans_pitch("package.mold.size_mm", blocks[2], pitch_mm)
    holder = blocks[-1]
    for number, die in enumerate(package.dies, start=1):
        key, below = f"package.dies[{number}]", blocks[-1]
        if 0 < die.attach_mm < 0.002:
            raise CaseError(f"{key}.attach_mm: give 0 for none, or 0.002 mm and more")
        if die.attach_mm:
            blocks.append(_box("die attach", die.attach_material, die.size_mm, z_mm, die.attach_mm, die.offset_mm))
        blocks.append(_box("die", die.material, die.size_mm, z_mm + die.attach_mm, die.thickness_mm, die.offset_mm))
        z_mm = blocks[-1].high_mm[2]
        _check_within(f"{key}.size_mm", blocks[-1], holder)
        _check_spans_pitch(f"{key}.size_mm", blocks[-1], pitch_mm)
        if not all(below.low_mm[axis] < die.offset_mm[axis] < below.high_mm[axis] for axis in range(2)):
            raise CaseError(f"{key}.offset_mm: dies are stacked, so its centre must lie over the die below")
        if mold and z_mm > holder.high_mm[2] + _SLACK_MM:
            raise CaseError(
                f"{key}.thickness_mm: the dies stand {z_mm - holder.low_mm[2]:.4g} mm high with their attach, "
                f"above the mold's thickness_mm of {mold.thickness_mm:g}"
            )
    return blocks


def backing(board: Board, block: Block) -> list[Block]:
    """The glue and the frame under this board, if it has one."""
    if (frame := board.frame) is None:
        return []
    size_mm, z_mm = (2 * block.high_mm[0], 2 * block.high_mm[1]), block.low_mm[2] - frame.glue_mm
    return [
        _box("glue", frame.glue_material, size_mm, z_mm, frame.glue_mm),
        _box("frame", frame.material, size_mm, z_mm - frame.thickness_mm, frame.thickness_mm),
    ]


def _box(
    part: Part,
    material: str,
    size_mm: tuple[float, float],
    z_mm: float,
    thickness_mm: float,
    offset_mm: tuple[float, float] = (0.0, 0.0),
) -> Block:
    (x, y), (width, depth) = offset_mm, size_mm
    return Block(
        part, material, (x - width / 2, y - depth / 2, z_mm), (x + width / 2, y + depth / 2, z_mm + thickness_mm)
    )


def _check_within(key: str, inner: Block, outer: Block) -> None:
    for axis in range(2):
        over_mm = max(outer.low_mm[axis] - inner.low_mm[axis], inner.high_mm[axis] - outer.high_mm[axis])
        if over_mm > _SLACK_MM:
            raise CaseError(
                f"{key}: the {inner.part} sticks out of the {outer.part} by {over_mm:.4g} mm in {'xy'[axis]}"
            )


def _check_spans_pitch(key: str, block: Block, pitch_mm: tuple[float, float]) -> None:
    if any(block.high_mm[axis] - block.low_mm[axis] < pitch_mm[axis] - _SLACK_MM for axis in range(2)):
        raise CaseError(f"{key}: a {block.part} narrower than balls.pitch_mm is too small to mesh")
