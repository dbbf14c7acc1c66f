"""The package above its balls: substrate, dies, and mold or lid."""

from dataclasses import dataclass

from ..case import CaseKeys
from ..case.sections.package import Lid, Substrate
from ..errors import CaseError
from .blocks import Block, Role
from .pad_covers import Opening

_SLACK_MM = 1e-9
# The largest default width of a lid's foot.
_WIDEST_USUAL_FOOT_MM = 3.0
# The least gap from a lid's foot to a die, and the foot's least height.
_FOOT_CLEARANCE_MM = 0.01


@dataclass(frozen=True)
class Component:
    """The blocks of a package, found by their role. Where two overlap, the later one displaces the earlier."""

    blocks: tuple[Block, ...]

    @classmethod
    def of(cls, case: CaseKeys, bottom_z_mm: float, pitch_mm: tuple[float, float], opening: Opening) -> "Component":
        """The package of a case, with its substrate on the back of its pads. Raises CaseError if a part does not fit.

        A tape lies below its copper, so on a tape part the "substrate" is only the coat over the pads.
        """
        package, sheet = case.package, case.package.substrate
        if opening.tape:
            sheet = Substrate(material=opening.mask_material, thickness_mm=opening.mask_mm)
        blocks = []
        if polymer := package.dielectric:
            if opening.tape:
                raise CaseError('package.dielectric: this is for a wafer-level part, whose substrate is "silicon"')
            blocks.append(
                Block.centered("dielectric", polymer.material, package.size_mm, bottom_z_mm, polymer.thickness_mm)
            )
            bottom_z_mm += polymer.thickness_mm
        substrate = Block.centered("substrate", sheet.material, package.size_mm, bottom_z_mm, sheet.thickness_mm)
        blocks.append(substrate)
        z_mm, mold = substrate.high_mm[2], None
        if package.mold:
            size_mm = package.mold.size_mm or package.size_mm
            blocks.append(
                mold := Block.centered("mold", package.mold.material, size_mm, z_mm, package.mold.thickness_mm)
            )
            check_within("package.mold.size_mm", mold, substrate)
            _check_spans_pitch("package.mold.size_mm", mold, pitch_mm)
        below = outline = mold or substrate
        for number, keys in enumerate(package.dies, start=1):
            key, center_mm = f"package.dies[{number}]", keys.offset_mm
            if 0 < keys.attach_mm < 0.002:
                raise CaseError(f"{key}.attach_mm: give 0 for none, or 0.002 mm and more")
            if keys.attach_mm:
                role: Role = "bump layer" if keys.flip_chip else "die attach"
                blocks.append(Block.centered(role, keys.attach_material, keys.size_mm, z_mm, keys.attach_mm, center_mm))
            die = Block.centered(
                "die", keys.material, keys.size_mm, z_mm + keys.attach_mm, keys.thickness_mm, center_mm
            )
            check_within(f"{key}.size_mm", die, outline)
            _check_spans_pitch(f"{key}.size_mm", die, pitch_mm)
            if not all(below.low_mm[axis] < center_mm[axis] < below.high_mm[axis] for axis in range(2)):
                raise CaseError(f"{key}.offset_mm: dies are stacked, so its centre must lie over the die below")
            blocks.append(die)
            below, z_mm = die, die.high_mm[2]
            if mold and z_mm > mold.high_mm[2] + _SLACK_MM:
                raise CaseError(
                    f"{key}.thickness_mm: the dies stand {z_mm - mold.low_mm[2]:.4g} mm high with their attach, "
                    f"above the mold's thickness_mm of {mold.thickness_mm:.4g}"
                )
        if package.lid:
            blocks += _lid_blocks(package.lid, substrate, [block for block in blocks if block.role == "die"])
        if coating := case.coating:
            top = max(blocks, key=lambda block: block.high_mm[2] + _SLACK_MM * (block.role == "mold"))
            blocks.append(
                top.between("coating", coating.material, top.high_mm[2], top.high_mm[2] + coating.thickness_mm)
            )
        return cls(tuple(blocks))

    def with_role(self, role: Role) -> list[Block]:
        """The blocks of one role, from the lowest up."""
        return [block for block in self.blocks if block.role == role]

    @property
    def substrate(self) -> Block:
        """The block that carries the package's pads, on its dielectric if it has one."""
        (substrate,) = self.with_role("substrate")
        return substrate

    @property
    def heated(self) -> list[Block]:
        """The blocks in which power is dissipated: the dies, or a wafer-level part's silicon."""
        is_wafer_level = self.substrate.material == "silicon" or bool(self.with_role("dielectric"))
        return self.with_role("die") or [self.substrate] * is_wafer_level

    @property
    def body(self) -> list[Block]:
        """The blocks above the substrate."""
        return [block for block in self.blocks if block.role not in ("substrate", "dielectric")]


def _lid_blocks(lid: Lid, substrate: Block, dies: list[Block]) -> list[Block]:
    """The adhesive, the foot, the thermal interface and the plate of a lid. Raises CaseError if it does not fit."""
    size_mm = lid.size_mm or (2 * substrate.high_mm[0], 2 * substrate.high_mm[1])
    foot_mm = lid.foot_mm or min(_WIDEST_USUAL_FOOT_MM, 0.1 * min(size_mm))
    die_top_mm = dies[-1].high_mm[2]
    interface = dies[-1].between("thermal interface", lid.interface_material, die_top_mm, die_top_mm + lid.interface_mm)
    plate = Block.centered("lid", lid.material, size_mm, interface.high_mm[2], lid.thickness_mm)
    check_within("package.lid.size_mm", plate, substrate)
    for number, die in enumerate(dies, start=1):
        room_mm = min(size_mm[axis] / 2 - max(-die.low_mm[axis], die.high_mm[axis]) for axis in range(2))
        if foot_mm > room_mm - _FOOT_CLEARANCE_MM:
            raise CaseError(
                f"package.lid.foot_mm: a foot of {foot_mm:.3g} mm would stand on the edge of package.dies[{number}], "
                f"which leaves {max(room_mm, 0):.3g} mm to the lid's edge"
            )
    glued_z_mm = substrate.high_mm[2] + lid.adhesive_mm
    if glued_z_mm > plate.low_mm[2] - _FOOT_CLEARANCE_MM:
        raise CaseError(f"package.lid.adhesive_mm: {lid.adhesive_mm:g} mm reaches past the top of the dies")
    adhesive = plate.between("lid adhesive", lid.adhesive_material, substrate.high_mm[2], glued_z_mm)
    foot = plate.between("lid", lid.material, glued_z_mm, plate.low_mm[2])
    return [*adhesive.rim(foot_mm), *foot.rim(foot_mm), interface, plate]


def check_within(key: str, inner: Block, outer: Block) -> None:
    """Raise a CaseError under this key if one block sticks out of another, seen from above."""
    for axis in range(2):
        over_mm = max(outer.low_mm[axis] - inner.low_mm[axis], inner.high_mm[axis] - outer.high_mm[axis])
        if over_mm > _SLACK_MM:
            raise CaseError(
                f"{key}: the {inner.role} sticks out of the {outer.role} by {over_mm:.4g} mm in {'xy'[axis]}"
            )


def _check_spans_pitch(key: str, block: Block, pitch_mm: tuple[float, float]) -> None:
    if any(block.high_mm[axis] - block.low_mm[axis] < pitch_mm[axis] - _SLACK_MM for axis in range(2)):
        raise CaseError(f"{key}: a {block.role} narrower than balls.pitch_mm is too small to mesh")
