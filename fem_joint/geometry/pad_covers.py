"""The solder mask or the tape that defines a solder-mask-defined (SMD) pad."""

from dataclasses import dataclass

from ..case import CaseKeys
from ..case.sections.balls import Pad
from ..case.sections.board import Board
from ..case.sections.package import Substrate
from ..materials import resolve_material
from .blocks import Block, Role
from .joints.joint import Joint

# The default thickness of the mask over an SMD pad.
_USUAL_MASK_MM = 0.025
# A thicker substrate is not modelled as a punched tape.
_THICKEST_TAPE_MM = 0.1


@dataclass(frozen=True)
class Opening:
    """The hole, ``depth_mm`` deep, through which the solder reaches a pad. A bare pad has none.

    With ``tape`` the hole is in the tape, and the mask coats the copper's far side.
    """

    mask_mm: float = 0.0
    mask_material: str = ""
    tape: bool = False
    depth_mm: float = 0.0


def openings(case: CaseKeys) -> tuple[Opening, Opening]:
    """The openings over the board pad and over the package pad."""

    def opening(pad: Pad, carrier: Board | Substrate) -> Opening:
        try:
            kind = resolve_material(carrier.material, case.materials).smd_pads
        except ValueError:
            kind = None  # `materials_in_use` reports the error, under the material's key.
        mask_mm = (0.0 if kind == "bare" else _USUAL_MASK_MM) if pad.mask_mm is None else pad.mask_mm
        if pad.type == "nsmd" or not mask_mm:
            return Opening()
        if not (kind == "punched" and isinstance(carrier, Substrate) and carrier.thickness_mm <= _THICKEST_TAPE_MM):
            return Opening(mask_mm, pad.mask_material, False, mask_mm)
        # A rigid board's mask would crack on a tape, which has a flexible coat unless the case says otherwise.
        is_default = pad.mask_material == "solder-mask" and pad.mask_material not in case.materials
        return Opening(mask_mm, "cover-coat" if is_default else pad.mask_material, True, carrier.thickness_mm)

    return opening(case.balls.board_pad, case.board), opening(case.balls.package_pad, case.package.substrate)


def pad_covers(case: CaseKeys, joint: Joint, board: Block, substrate: Block) -> list[Block]:
    """The sheets of mask or tape round the SMD pads and their necks. Each spans all of the board or substrate."""
    covers = []
    for opening, land, carrier in zip(openings(case), joint.lands, (board, substrate), strict=True):
        mask = opening.mask_material
        sheets: list[tuple[Role, str, float, float]] = [("mask", mask, land.mouth_z_mm, land.foot_z_mm)]
        if opening.tape:
            sheets = [
                ("tape", case.package.substrate.material, land.mouth_z_mm, land.face_z_mm),
                ("mask", mask, land.face_z_mm, land.foot_z_mm),
            ]
        for role, material, *faces_z_mm in sheets if land.neck_mm else ():
            low_mm, high_mm = (*carrier.low_mm[:2], min(faces_z_mm)), (*carrier.high_mm[:2], max(faces_z_mm))
            covers.append(Block(role, material, low_mm, high_mm))
    return covers
