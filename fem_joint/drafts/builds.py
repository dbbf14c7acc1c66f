"""The typical build of each kind of package: what neither a layout nor a radiograph shows."""

import re
from typing import Literal, NamedTuple

import numpy as np

from ..case.sections.balls import Balls, Pad
from ..geometry.joints.joint import Joint
from .draft import Draft

Build = Literal["chip-array", "thin chip-array", "plastic", "flip-chip", "lidded flip-chip", "ceramic", "wafer-level"]
Size = tuple[float, float]
# The pitches at which the usual ball diameter is tabulated.
_PITCHES_MM = (0.2, 0.4, 0.5, 0.65, 0.8, 1.0, 1.27, 2.0)
# The usual ball diameter at each of those pitches.
_BALLS_MM = (0.125, 0.25, 0.3, 0.36, 0.45, 0.6, 0.76, 0.9)
# The usual board pad's diameter over the ball's.
_BOARD_PAD_SHARE = 0.8
# The usual package pad's diameter over the ball's.
_PACKAGE_PAD_SHARE = 0.84
_MASK_MM = 0.025


class _Stack(NamedTuple):
    """A package's typical layers. Thicknesses are in mm, and ``die_share`` is the die's width over the package's."""

    substrate: str
    substrate_mm: float
    mold_mm: float = 0.0
    die_mm: float = 0.0
    die_share: float = 0.0


_STACKS: dict[Build, _Stack] = {
    "chip-array": _Stack("bt", 0.26, 0.7, 0.25, 0.6),
    "thin chip-array": _Stack("bt", 0.18, 0.5, 0.18, 0.65),
    "plastic": _Stack("bt", 0.56, 1.17, 0.3, 0.4),
    "flip-chip": _Stack("build-up", 1.0, 0.0, 0.7, 0.45),
    "lidded flip-chip": _Stack("build-up", 1.15, 0.0, 0.7, 0.5),
    "ceramic": _Stack("alumina", 1.0),
    "wafer-level": _Stack("silicon", 0.35),
}
_NAMED_BUILDS: dict[Build, str] = {
    "wafer-level": r"WL-?CSP|WLP|WLB|DSBGA",
    "ceramic": r"(?<![A-Z])CBGA",
    "lidded flip-chip": r"(?<![A-Z])F[FLH][GV][A-Z]?[0-9]{3}",
    "flip-chip": r"FC-?P?BGA|(?<![A-Z])[FS]B(G|V[A-Z]?)[0-9]{3}",
}


def likely_build(name: str, span_mm: np.ndarray, pitch_mm: float, body_mm: Size | None, balls: int) -> Build:
    """The kind of package that a name suggests, or else that an array of this span (2,) and pitch most often has."""
    for build, pattern in _NAMED_BUILDS.items():
        if re.search(pattern, name.upper()):
            return build
    has_narrow_rim = pitch_mm < 0.45 if body_mm is None else (body_mm - span_mm).min() < 2 * pitch_mm
    if pitch_mm < 0.55 and span_mm.max() < 5 and has_narrow_rim:
        return "wafer-level"
    if pitch_mm > 0.9 and span_mm.min() > 19:
        return "lidded flip-chip" if balls > 750 else "plastic"
    return "chip-array" if pitch_mm > 0.7 else "thin chip-array"


def usual_size_mm(build: Build, span_mm: np.ndarray, pitch_mm: float) -> Size:
    """The body of a package whose outer balls are this far apart."""
    if build == "wafer-level":
        size_mm = np.ceil(20 * (span_mm + 1.2 * pitch_mm) - 1e-6) / 20
    else:
        size_mm = np.ceil(2 * (span_mm + max(1.0, 1.6 * pitch_mm)) - 1e-6) / 2
    return float(size_mm[0]), float(size_mm[1])


def give_package(draft: Draft, build: Build, size_mm: Size, pitch_mm: float, size_guess: str) -> None:
    """Give the package of this size, with every other value guessed. ``pitch_mm`` is the wider of the two."""
    stack, reason = _STACKS[build], f"typical of a {build} BGA"
    draft.give("package.size_mm", size_mm, size_guess)
    draft.give("package.substrate.material", stack.substrate, reason)
    draft.give("package.substrate.thickness_mm", stack.substrate_mm, reason)
    if stack.mold_mm:
        draft.give("package.mold.material", "mold", reason)
        draft.give("package.mold.thickness_mm", stack.mold_mm, reason)
    if stack.die_mm:
        die_mm = [max(round(stack.die_share * side_mm, 1), min(1.05 * pitch_mm, side_mm)) for side_mm in size_mm]
        draft.give("package.dies[1].size_mm", die_mm, f"{stack.die_share:.0%} of the package's width")
        draft.give("package.dies[1].thickness_mm", stack.die_mm, reason)
    if "flip-chip" in build:
        draft.give("package.dies[1].flip_chip", True, reason)
    if build == "lidded flip-chip":
        draft.give("package.lid.adhesive_material", "lid-adhesive", reason)
        draft.give("package.lid.thickness_mm", 1.0, reason)
    if build == "wafer-level":
        draft.give("package.dielectric.material", "wafer-polymer", reason)
        draft.give("package.dielectric.thickness_mm", 0.015, reason)


def usual_ball_mm(pitch_mm: float, board_pad_mm: float | None = None) -> float:
    """The usual ball for this pitch, or the one near it that suits this pad."""
    ball_mm = float(np.interp(pitch_mm, _PITCHES_MM, _BALLS_MM))
    if board_pad_mm:
        ball_mm = max(min(board_pad_mm / _BOARD_PAD_SHARE, 1.1 * ball_mm), 0.85 * ball_mm, board_pad_mm)
    return round(ball_mm, 2)


def give_joint(draft: Draft, ball_mm: float, guess: str) -> None:
    """Give the ball, and guess the alloy and pads to suit it. A known board pad is kept."""
    if "balls.alloy" not in draft.values:
        draft.give("balls.alloy", "sac", 'lead-free; or "snpb"')
    draft.give("balls.diameter_mm", ball_mm, guess)
    draft.give("balls.package_pad.diameter_mm", round(_PACKAGE_PAD_SHARE * ball_mm, 2), "usual for this ball")
    draft.give("balls.package_pad.type", "smd", "usual on a package")
    if not _has_known_board_pad(draft):
        draft.give("balls.board_pad.diameter_mm", round(_BOARD_PAD_SHARE * ball_mm, 2), "usual for this ball")
        draft.give("balls.board_pad.type", "nsmd", "usual on a board")


def give_joint_of_width(draft: Draft, width_mm: float, pitch_mm: float, guess: str) -> None:
    """As `give_joint`, with the free ball that makes a joint of this width between the pads."""
    ball_mm = 0.9 * width_mm
    for _ in range(3):
        board_mm = draft.values["balls.board_pad.diameter_mm"] if _has_known_board_pad(draft) else None
        board_pad = Pad(diameter_mm=board_mm or _BOARD_PAD_SHARE * ball_mm, type="nsmd")
        package_pad = Pad(diameter_mm=_PACKAGE_PAD_SHARE * ball_mm, type="smd")
        keys = Balls.model_construct(alloy="", diameter_mm=ball_mm, board_pad=board_pad, package_pad=package_pad)
        ball_mm *= width_mm / (2 * Joint.void_free(keys, pitch_mm, (0.0, _MASK_MM)).widest_radius_mm)
    give_joint(draft, round(ball_mm, 3), guess)


def give_usual_board_and_cycle(draft: Draft) -> None:
    """Guess whichever of the board and the cycle is not yet given."""
    draft.give("board.material", "fr4", "a typical FR-4")
    if "board.thickness_mm" not in draft.values:
        draft.give("board.thickness_mm", 1.6, "the most common")
    draft.give("cycle.standard", "TC3", "-40 to 125 °C; or give low_c, high_c, ramp_min and dwell_min")


def _has_known_board_pad(draft: Draft) -> bool:
    return "balls.board_pad.diameter_mm" in draft.values.keys() - draft.guesses.keys()
