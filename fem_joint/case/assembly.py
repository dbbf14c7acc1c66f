"""A case resolved into geometry and materials, with the checks that span its sections."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from ..materials import ZERO_C_IN_K, Material, resolve_material
from .array import Ball, BallArray
from .cycle import Power
from .errors import CaseError, blame
from .joint import Joint
from .laminate import STACK_UP, homogenised, plies_of
from .sections import Depth
from .stack import Block, backing, masks, openings, stack_up
from .voiding import VoidSpec, specs_of, with_voids

if TYPE_CHECKING:
    from .case import Case

MAX_MODELLED_BALLS = 1400
_CLEARANCE_MM = 0.01


@dataclass(frozen=True)
class Assembly:
    """``mirrored`` tells whether the part, voids aside, is symmetric about x = 0 and about y = 0."""

    array: BallArray
    blocks: list[Block]
    masks: list[Block]
    backing: list[Block]
    sound_joint: Joint
    alloy: str
    materials: dict[str, Material]
    mirrored: tuple[bool, bool]
    void_specs: dict[str, list[VoidSpec]] = field(default_factory=dict)
    voided_joints: dict[str, Joint] = field(default_factory=dict)

    @classmethod
    def of(cls, case: "Case") -> "Assembly":
        """With the voids that the case lists. Raises CaseError where the sections do not fit together."""
        array = BallArray(case.balls)
        _check_pitch(case, min(array.pitch_mm))
        materials = _materials(case)
        board, package = openings(case, materials)
        joint = Joint.sound(case.balls, min(array.pitch_mm), (board.depth_mm, package.depth_mm))
        blocks = stack_up(case, joint, array.pitch_mm, package)
        covers = masks(case, joint, blocks, package.tape)
        _check_room(case, array, joint)
        x_mirrored, y_mirrored = (
            all(array.mirror_image(ball, axis) for ball in array.balls)
            and all(abs(block.low_mm[axis] + block.high_mm[axis]) < 1e-9 for block in blocks)
            for axis in range(2)
        )
        _check_names(case, array)
        assembly = cls(
            array,
            blocks,
            covers,
            backing(case.board, blocks[0]),
            joint,
            case.balls.alloy,
            materials,
            (x_mirrored, y_mirrored),
        )
        if (count := len(assembly.modelled_balls())) > MAX_MODELLED_BALLS:
            raise CaseError(
                f"balls: the model would hold {count} balls after using the part's symmetry, "
                f"past the limit of {MAX_MODELLED_BALLS}"
            )
        with blame("cycle.power"):
            assembly.check_power(case.cycle.power)
        listed = (spec for number, void in enumerate(case.voids, 1) for spec in specs_of(void, f"voids[{number}]"))
        return assembly.adding(listed, {})

    def adding(self, specs: Iterable[VoidSpec], seen_radii_mm: Mapping[str, float]) -> "Assembly":
        """With these voids too. ``seen_radii_mm`` are the balls' own in the X-ray."""
        by_ball: dict[str, list[VoidSpec]] = defaultdict(list)
        for spec in specs:
            by_ball[self.array.find(spec.ball).name].append(spec)
        return self._with({name: self.void_specs.get(name, []) + own for name, own in by_ball.items()}, seen_radii_mm)

    def at_depth(self, depth: Depth) -> "Assembly":
        """With the voids whose depth is not known taken to lie there."""
        changed = {
            name: [replace(spec, at=depth) if spec.seen_from_above else spec for spec in specs]
            for name, specs in self.void_specs.items()
            if any(spec.seen_from_above and spec.at != depth for spec in specs)
        }
        return self._with(changed, {name: self.voided_joints[name].seen_radius_mm for name in changed})

    def _with(self, changed: dict[str, list[VoidSpec]], seen_radii_mm: Mapping[str, float | None]) -> "Assembly":
        sound, joints = self.sound_joint, dict(self.voided_joints)
        for name, specs in changed.items():
            joints[name] = with_voids(replace(sound, seen_radius_mm=seen_radii_mm.get(name)), specs)
            if joints[name].widest_radius_mm + sound.widest_radius_mm > min(self.array.pitch_mm):
                raise CaseError(f"voids in {name}: they swell the joint until it overlaps its neighbours")
        in_order = {name: joints[name] for name in self.array.by_name if name in joints}
        return replace(self, void_specs=self.void_specs | changed, voided_joints=in_order)

    @property
    def solids(self) -> list[Block]:
        """All but the balls and their pads."""
        return [*self.blocks, *self.masks, *self.backing]

    def check_temperature(self, t_c: float) -> None:
        """Raises ValueError if the part could not be solved there."""
        if (melting_c := self.materials[self.alloy].melting_c) is not None and t_c > melting_c:
            raise ValueError(f"{self.alloy} melts at {melting_c:g} °C, and the joints reach {t_c:.4g} °C")
        for name, material in self.materials.items():
            with blame(f"materials.{name}"):
                material.check_between(t_c, t_c)

    def check_power(self, power: Power | None) -> None:
        if power is not None:
            power.by_die(sum(block.part == "die" for block in self.blocks))
            for name, material in self.materials.items():
                if material.conductivity_w_mk is None:
                    raise CaseError(f"materials.{name}: a power cycle needs its conductivity_w_mk")

    def joint(self, ball: Ball) -> Joint:
        return self.voided_joints.get(ball.name, self.sound_joint)

    def twin(self, ball: Ball) -> Ball:
        """The mirror image of this ball in the modelled part, which is the part that holds A1."""
        for axis, beyond in enumerate((ball.x_mm > 0, ball.y_mm < 0)):
            if self.mirrored[axis] and beyond:
                ball = self.array.mirror_image(ball, axis) or ball
        return ball

    def modelled_balls(self) -> list[Ball]:
        return [ball for ball in self.array.balls if self.twin(ball) == ball]


def _check_pitch(case: "Case", pitch_mm: float) -> None:
    balls = case.balls
    for key, width_mm in (
        ("diameter_mm", balls.diameter_mm),
        ("package_pad.diameter_mm", balls.package_pad.diameter_mm),
        ("board_pad.diameter_mm", balls.board_pad.diameter_mm),
    ):
        if width_mm > pitch_mm - _CLEARANCE_MM:
            raise CaseError(f"balls.{key}: at {width_mm:g} mm, neighbours overlap on a pitch_mm of {pitch_mm:g}")
        if width_mm < 0.05:
            raise CaseError(f"balls.{key}: {width_mm:g} mm is below the limit of 0.05 mm")


def _check_room(case: "Case", array: BallArray, joint: Joint) -> None:
    if 2 * joint.reach_mm > min(array.pitch_mm) - _CLEARANCE_MM:
        raise CaseError(
            f"balls: the joints bulge to {2 * joint.reach_mm:.3f} mm and overlap on a pitch_mm of "
            f"{min(array.pitch_mm):g}; check diameter_mm and standoff_mm"
        )
    for axis, lines in enumerate((array.columns, array.rows)):
        span_mm = (lines - 1) * array.pitch_mm[axis] + 2 * max(land.radius_mm for land in joint.lands)
        if span_mm + 2 * _CLEARANCE_MM > case.package.size_mm[axis]:
            raise CaseError(
                f"package.size_mm: {case.package.size_mm[axis]:g} mm along {'xy'[axis]} cannot hold the array's "
                f"{lines} {('columns', 'rows')[axis]}, whose pads span {span_mm:.3f} mm"
            )


def _check_names(case: "Case", array: BallArray) -> None:
    named = {f"voids[{number}].ball": [void.ball] for number, void in enumerate(case.voids, start=1)}
    named["analysis.local"] = case.analysis.local if isinstance(case.analysis.local, list) else []
    if xray := case.xray:
        named["xray.ball"] = [] if xray.ball is None else [xray.ball]
        named |= {"xray.ignore": xray.ignore or [], "xray.references": list(xray.references or {})}
    if case.acoustic:
        named["acoustic.references"] = list(case.acoustic.references or {})
    for key, names in named.items():
        with blame(key):
            for name in names:
                array.find(name)


def _materials(case: "Case") -> dict[str, Material]:
    """The materials in use, by name."""
    package, balls = case.package, case.balls
    used = {
        "balls.alloy": balls.alloy,
        "board.material": case.board.material,
        "package.substrate.material": package.substrate.material,
        "balls.board_pad.material": balls.board_pad.material,
        "balls.package_pad.material": balls.package_pad.material,
    }
    for key, pad, under in (("board", balls.board_pad, case.board), ("package", balls.package_pad, package.substrate)):
        if pad.type == "smd" and (pad.mask_mm or (pad.mask_mm is None and not _is_bare(under.material, case))):
            used[f"balls.{key}_pad.mask_material"] = pad.mask_material
    for number, layer in enumerate(case.board.stack_up(), start=1):
        used[f"board.layers[{number}].material"] = layer.material
    if frame := case.board.frame:
        used |= {"board.frame.material": frame.material, "board.frame.glue_material": frame.glue_material}
    if package.mold:
        used["package.mold.material"] = package.mold.material
    for number, die in enumerate(package.dies, start=1):
        used[f"package.dies[{number}].material"] = die.material
        if die.attach_mm:
            used[f"package.dies[{number}].attach_material"] = die.attach_material
    # A slip in a name would leave the library's values in force. Other spare materials only get a warning.
    by_spelling = {_spelling(name): name for name in used.values()}
    for name in unused_materials(case, used.values()):
        if meant := by_spelling.get(_spelling(name)):
            raise CaseError(f"materials.{name}: nothing uses this material. Did you mean {meant!r}?")
    for name in case.materials:
        with blame(f"materials.{name}"):
            resolve_material(name, case.materials)
    profile = case.cycle.profile()
    materials = {}
    for key, name in used.items():
        with blame(key):
            material = materials[name] = resolve_material(name, case.materials)
            if key == "balls.alloy":
                _check_solder(name, material, case)
            elif material.creep is not None:
                raise ValueError(f"{name!r} has a creep law, and only the balls may creep")
        with blame(f"materials.{name}"):
            material.check_between(*profile.extremes_c)
    if plies := plies_of(case.board, materials):
        materials[STACK_UP] = homogenised(plies)
    return materials


def _is_bare(name: str, case: "Case") -> bool:
    try:
        return resolve_material(name, case.materials).smd_pads == "bare"
    except ValueError:
        return False  # Told with its key, once every name has been gathered.


def unused_materials(case: "Case", used: Collection[str]) -> list[str]:
    bases = [keys.get("base") for name, keys in case.materials.items() if keys.get("base") != name]
    return [name for name in case.materials if name not in used and name not in bases]


def _spelling(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _check_solder(name: str, solder: Material, case: "Case") -> None:
    for key in ("creep", "fatigue"):
        if getattr(solder, key) is None:
            raise ValueError(f'{name!r} has no {key} constants; give them, or start from a solder with base = "sac"')
    profile = case.cycle.profile()
    for key, t_c in (("high_c", profile.high_c), ("stress_free_c", profile.stress_free_c)):
        if solder.melting_c is not None and t_c > solder.melting_c:
            hint = f" If that is kelvin, write {t_c - ZERO_C_IN_K:g}." if t_c > 200 else ""
            raise CaseError(f"cycle.{key}: {name} melts at {solder.melting_c:g} °C, below {t_c:g} °C.{hint}")
