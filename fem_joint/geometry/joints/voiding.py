"""Putting voids into a joint: each is sized and placed, and the joint swells by what they displace."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...case.errors import errors_in_file, errors_under_key
from ...case.sections.balls import Void
from ...case.sections.values import Depth, stl_unit
from ...errors import CaseError
from .cavity import Cavity
from .crack_path import LAYER_MM
from .joint import Joint
from .shapes import Ellipsoid, Shape, triple
from .stl import enclosed, read_shells

MAX_VOIDS_IN_JOINT = 2000
# The centre of a void "at" a pad lies this many of its radii from the pad, so that it opens onto the pad.
_RADII_FROM_PAD = 0.8
# A joint counts as cut in two where a section has less than this share of solder.
_MIN_SOLDER_SHARE = 0.05
_INSIDE_MARGIN_MM = 1e-4
# The factors on a void's height that are tried in turn.
_FLATTENINGS = (1.0, 0.8, 0.6, 0.4, 0.25, 0.125)


@dataclass(frozen=True)
class VoidSpec:
    """A void as it was listed or found, before it is sized and placed in its joint.

    ``label`` is what a message calls it. The shape is scaled to ``volume_mm3``, ``volume_fraction`` or
    ``area_fraction``, if one is given. ``at`` sets its height. A void that was ``seen_from_above`` has no known height
    or thickness. With ``in_ball_radii``, the shape's lengths are in radii of the ball's X-ray image, not in mm. A real
    joint never has quite the model's shape, so a ``measured`` void whose centre lies just outside is moved in.
    """

    label: str
    ball: str
    shape: Shape
    at: Depth | None = None
    volume_mm3: float | None = None
    volume_fraction: float | None = None
    area_fraction: float | None = None
    seen_from_above: bool = False
    in_ball_radii: bool = False
    measured: bool = False


def specs_of(void: Void, key: str) -> list[VoidSpec]:
    """The voids of one ``[[voids]]`` block: one, or one for each surface of its STL file."""
    label = f"{key} in {void.ball}"
    if void.stl is None:
        radius = (void.diameter_mm or 0.02) / 2
        semi_axes, rotation = void.semi_axes_mm or triple([radius] * 3), void.rotation_deg or (0.0, 0.0, 0.0)
        shape = Ellipsoid(void.center_mm or (0.0, 0.0, 0.0), semi_axes, rotation)
        return [VoidSpec(label, void.ball, shape, void.at, None, void.volume_fraction, void.area_fraction)]
    with errors_in_file(f"{key}.stl", void.stl):
        shells, unit = read_shells(void.stl), stl_unit(void.unit)
        if len(shells) > (1 if void.at or void.center_mm else MAX_VOIDS_IN_JOINT):
            raise ValueError(
                f"it holds {len(shells)} separate surfaces. The limit is one with at or center_mm, "
                f"and {MAX_VOIDS_IN_JOINT} without"
            )
        forms = [enclosed(unit.scale * shell) for shell in shells]
    if void.at or void.center_mm:
        forms = [form.moved(np.subtract(void.center_mm or (0, 0, 0), form.center_mm)) for form in forms]
    return [VoidSpec(label, void.ball, form, void.at) for form in forms]


def with_voids(void_free: Joint, specs: Sequence[VoidSpec]) -> Joint:
    """The joint with these voids sized and placed in it. Raises CaseError if they do not fit."""
    label_of_all = f"voids in {specs[0].ball}"
    if len(specs) > MAX_VOIDS_IN_JOINT:
        raise CaseError(f"{label_of_all}: {len(specs)} are past the limit of {MAX_VOIDS_IN_JOINT} in one joint")
    for key in ("volume_fraction", "area_fraction"):
        if (total := sum(getattr(spec, key) or 0 for spec in specs)) >= 0.9:
            raise CaseError(f"{label_of_all}: a {key} of {total:g} leaves no joint to speak of")
    # If only a void's projected area is known, and a sphere of that area does not fit, the void must be flatter.
    for flattening in _FLATTENINGS if any(map(_has_unknown_thickness, specs)) else _FLATTENINGS[:1]:
        try:
            joint = _swollen_joint(void_free, [_flattened(spec, flattening) for spec in specs])
        except ValueError:
            reason = "which cannot swell so far"
            continue
        if not _is_cut_in_two(joint):
            break
        reason = "which they would cut in two"
    else:
        raise CaseError(
            f"{label_of_all}: too large for the joint, {reason}. Check the unit, or give a flat void's semi-axes"
        )
    for spec, void in zip(specs, joint.voids, strict=True):
        with errors_under_key(spec.label):
            _check_inside(joint, void)
    return joint


def _has_unknown_thickness(spec: VoidSpec) -> bool:
    return spec.seen_from_above or spec.area_fraction is not None


def _flattened(spec: VoidSpec, factor: float) -> VoidSpec:
    """The void with its height scaled by this factor, if it is an ellipsoid of unknown thickness."""
    if factor == 1 or not _has_unknown_thickness(spec) or not isinstance(spec.shape, Ellipsoid):
        return spec
    return replace(spec, shape=Ellipsoid.spanned_by(spec.shape.center_mm, spec.shape.axes_mm * [[1], [1], [factor]]))


def _swollen_joint(void_free: Joint, specs: Sequence[VoidSpec]) -> Joint:
    """The joint swollen by these voids. Raises ValueError if it cannot swell so far.

    A void's fraction is of the swollen joint, whose size depends on the voids, so both are found by fixed-point
    iteration.
    """
    joint, scales = void_free, np.ones(len(specs))
    for _ in range(100):
        voids = tuple(_placed(joint, spec, scale) for spec, scale in zip(specs, scales.tolist(), strict=True))
        # The grid of lines that measures so large a void would be too coarse to resolve the joint.
        if any(
            np.ptp(void.box_mm, axis=0).max() > 4 * max(void_free.widest_radius_mm, void_free.standoff_mm)
            for void in voids
        ):
            raise ValueError
        before_mm3 = joint.void_mm3
        joint = joint.swollen_by(joint.cavity if voids == joint.voids else Cavity(voids))
        corrections = np.array([_scale_correction(joint, spec, void) for spec, void in zip(specs, voids, strict=True)])
        scales *= corrections
        if abs(joint.void_mm3 - before_mm3) <= 1e-8 * before_mm3 and abs(corrections - 1).max() < 1e-8:
            break
    return joint


def _scale_correction(joint: Joint, spec: VoidSpec, void: Shape) -> float:
    """The factor on a void's lengths that takes it toward its given volume or area."""
    if spec.area_fraction is not None:
        return math.sqrt(spec.area_fraction * math.pi * joint.image_radius_mm**2 / void.projected_area_mm2)
    wanted_mm3 = spec.volume_mm3 or (spec.volume_fraction or 0) * (joint.solder_mm3 + joint.void_mm3)
    # A void outside the joint is refused later, under its label.
    if not wanted_mm3 or not joint.contains(void.center_mm):
        return 1.0
    return (wanted_mm3 / joint.volume_inside_mm3(void)) ** (1 / 3)


def _placed(joint: Joint, spec: VoidSpec, scale: float) -> Shape:
    """The void's shape at this scale, moved to its place in the joint."""
    void = spec.shape
    if spec.in_ball_radii:
        scale = joint.image_radius_mm
        void = void.moved((scale - 1) * np.array(void.center_mm))
    void = void if scale == 1 else void.scaled(scale)
    if spec.at is None:
        return _moved_inside(joint, void) if spec.measured else void
    (x, y, z), half_mm = void.box_mm.mean(axis=0), np.diff(void.box_mm, axis=0)[0] / 2
    depth, middle = _RADII_FROM_PAD * half_mm[2], joint.standoff_mm / 2
    z_mm = {"board": depth, "package": joint.standoff_mm - depth}.get(spec.at, middle)
    inward_share = 0.0
    if spec.seen_from_above or spec.measured:
        # A joint narrows toward its pads, so a void near the rim lies as close to its pad as there is room.
        offset, radius = math.hypot(x, y), half_mm[:2].max()
        heights = np.linspace(min(z_mm, middle) if spec.at == "board" else max(z_mm, middle), middle, 50)
        joint_radii = np.maximum.accumulate(joint.outline.radius_mm(heights))
        needed_radius = min(max(offset + radius / 2, 1.1 * radius), joint_radii[-1])
        z_mm = (
            heights[0]
            if needed_radius <= joint_radii[0]
            else np.interp(needed_radius, *_rising_part(joint_radii, heights))
        )
        inward_share = max(0.0, 1 - max(joint_radii[-1] - radius / 4, 0) / offset) if offset else 0.0
    return void.moved((-inward_share * x, -inward_share * y, z_mm - z))


def _moved_inside(joint: Joint, void: Shape) -> Shape:
    """The void, moved so that its centre is just inside the joint if it was outside."""
    if _is_inside(joint, void):
        return void
    x, y, z = void.center_mm
    z_mm = min(max(z, _INSIDE_MARGIN_MM), joint.standoff_mm - _INSIDE_MARGIN_MM)
    share = min(
        1.0, float(joint.outline.radius_mm(z_mm) - _INSIDE_MARGIN_MM) / max(math.hypot(x, y), _INSIDE_MARGIN_MM)
    )
    return void.moved(((share - 1) * x, (share - 1) * y, z_mm - z))


def _rising_part(radii: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The radii up to their maximum, with their heights, since interpolation needs rising values."""
    end = int(radii.argmax()) + 1
    return radii[:end], heights[:end]


def _is_cut_in_two(joint: Joint) -> bool:
    """Whether the voids leave next to no solder in some horizontal section."""
    if joint.cavity.projected_area_mm2(math.inf) < 0.5 * math.pi * joint.outline.radii_mm().min() ** 2:
        return False
    levels = np.linspace(0, joint.standoff_mm, round(5 * joint.standoff_mm / LAYER_MM))
    return any(
        joint.solder_between_mm3(low, high) < _MIN_SOLDER_SHARE * joint.outline.volume_mm3(low, high)
        for low, high in pairwise(levels)
    )


def _is_inside(joint: Joint, void: Shape) -> bool:
    """Whether a void belongs to the joint: its centre lies inside, or over a fifth of a free form's volume does.

    A free form that curls round the joint's side, or reaches into a pad, can have its centre outside.
    """
    return joint.contains(void.center_mm) or (
        not isinstance(void, Ellipsoid) and joint.volume_inside_mm3(void) > 0.2 * void.volume_mm3()
    )


def _check_inside(joint: Joint, void: Shape) -> None:
    if not _is_inside(joint, void):
        x, y, z = void.center_mm
        raise ValueError(
            f"the void's centre ({x:.4g}, {y:.4g}, {z:.4g}) is outside its joint, which is {joint.standoff_mm:.3f} mm "
            f"high and {2 * joint.widest_radius_mm:.3f} mm wide. Places count from the middle of the ball's own "
            "board pad"
        )
