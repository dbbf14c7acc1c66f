"""Putting voids into a joint: each is sized and placed, and the joint swells by what they displace."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...case.errors import errors_in_file, errors_under_key
from ...case.sections.balls import Void
from ...case.sections.values import Depth, stl_unit
from ...errors import CaseError
from .cavity import Cavity
from .crack_path import LAYER_MM
from .joint import NEAR_OPEN_SOLDER_SHARE, Joint
from .shapes import Barrel, Ellipsoid, FreeForm, GivenShape, Shape, triple
from .stl import enclosed, read_shells

MAX_VOIDS_IN_JOINT = 2000
# The centre of a void "at" a pad lies this many of its radii from the pad, so that it opens onto the pad.
_RADII_FROM_PAD = 0.8
# The contact angle of a sphere that lies so, about 37°.
DEFAULT_CONTACT_ANGLE_DEG = math.degrees(math.acos(_RADII_FROM_PAD))
# A joint counts as cut in two where a section has less than this share of solder.
_MIN_SOLDER_SHARE = 0.05
_INSIDE_MARGIN_MM = 1e-4
# No voids swell a joint to more than this many times its radius.
_MOST_SWELLING = 1.5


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
    shape: GivenShape
    at: Depth | None = None
    volume_mm3: float | None = None
    volume_fraction: float | None = None
    area_fraction: float | None = None
    seen_from_above: bool = False
    in_ball_radii: bool = False
    measured: bool = False

    @property
    def has_unknown_thickness(self) -> bool:
        """Whether only its outline from above is known."""
        return self.seen_from_above or self.area_fraction is not None

    @property
    def is_bubble(self) -> bool:
        """Whether its shape is assumed, since only its area, or its share of the volume, is known."""
        is_round = isinstance(self.shape, Ellipsoid) and self.shape.is_sphere
        return is_round and (self.has_unknown_thickness or self.volume_fraction is not None)


class _Misfit(ValueError):
    """The voids are too large for their joint. The message completes "too large for the joint, ..."."""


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


def with_voids(
    void_free: Joint,
    specs: Sequence[VoidSpec],
    contact_angle_deg: float = DEFAULT_CONTACT_ANGLE_DEG,
    widest_mm: float = math.inf,
) -> Joint:
    """The joint with these voids sized and placed in it. Raises CaseError if they do not fit.

    Bubbles meet a pad at ``contact_angle_deg``. The joint may swell to the radius ``widest_mm``. Where voids of
    unknown thickness do not fit, the joint is near open: they keep their area, and fill it up to a thin wall.
    """
    label_of_all = f"voids in {specs[0].ball}"
    if len(specs) > MAX_VOIDS_IN_JOINT:
        raise CaseError(f"{label_of_all}: {len(specs)} are past the limit of {MAX_VOIDS_IN_JOINT} in one joint")
    for key in ("volume_fraction", "area_fraction"):
        if (total := sum(getattr(spec, key) or 0 for spec in specs)) >= 0.9:
            raise CaseError(f"{label_of_all}: a {key} of {total:g} leaves no joint to speak of")
    cosine, unknown = math.cos(math.radians(contact_angle_deg)), [spec for spec in specs if spec.has_unknown_thickness]
    try:
        joint = _swollen_joint(void_free, specs, cosine)
        if _is_cut_in_two(joint, NEAR_OPEN_SOLDER_SHARE if unknown else _MIN_SOLDER_SHARE):
            raise _Misfit("which they would cut in two")
        if joint.widest_radius_mm > widest_mm:
            raise _Misfit("which they swell until it overlaps its neighbours")
    except _Misfit as misfit:
        # A void that is wider than its ball is a slip of the unit, and no reason to call the joint near open.
        widths_mm = [np.ptp(spec.shape.box_mm, axis=0).max() for spec in specs if not spec.in_ball_radii]
        if not unknown or max(widths_mm, default=0) > 2 * _MOST_SWELLING * void_free.image_radius_mm:
            raise CaseError(
                f"{label_of_all}: too large for the joint, {misfit}. Check the unit, or give a flat void's semi-axes"
            ) from None
        joint = _near_open_joint(void_free, specs, cosine, widest_mm)
    # A barrel has no depth. It is built from the middle, so that each depth gives one joint to the last digit.
    from_middle = [
        replace(spec, at="middle") if spec.at and isinstance(void, Barrel) else spec
        for spec, void in zip(specs, joint.voids, strict=True)
    ]
    if from_middle != list(specs):
        return with_voids(void_free, from_middle, contact_angle_deg, widest_mm)
    for spec, void in zip(specs, joint.voids, strict=True):
        with errors_under_key(spec.label):
            _check_inside(joint, void)
    return joint


def _radius_mm(void: Shape) -> float:
    """The radius of the circle with the void's projected area."""
    return math.sqrt(void.projected_area_mm2 / math.pi)


def _swollen_joint(void_free: Joint, specs: Sequence[VoidSpec], cosine: float) -> Joint:
    """The joint swollen by these voids. Raises `_Misfit` if it cannot swell so far."""

    def swollen(joint: Joint, voids: tuple[Shape, ...]) -> Joint:
        # The grid of lines that measures so large a void would be too coarse to resolve the joint.
        widest_mm = max(np.ptp(void.box_mm, axis=0).max() for void in voids)
        with suppress(ValueError):
            if widest_mm <= 4 * max(void_free.widest_radius_mm, void_free.standoff_mm):
                return joint.swollen_by(joint.cavity if voids == joint.voids else Cavity(voids))
        raise _Misfit("which cannot swell so far")

    return _in_balance(void_free, specs, cosine, swollen, 1e-8)


def _near_open_joint(void_free: Joint, specs: Sequence[VoidSpec], cosine: float, widest_mm: float) -> Joint:
    """The joint that these voids fill up to a thin wall of solder."""

    def hollowed(joint: Joint, voids: tuple[Shape, ...]) -> Joint:
        return replace(void_free, outline=joint.outline).hollowed_by(voids, widest_mm)

    return _in_balance(void_free, specs, cosine, hollowed, 1e-4)


def _in_balance(
    joint: Joint,
    specs: Sequence[VoidSpec],
    cosine: float,
    filled: Callable[[Joint, tuple[Shape, ...]], Joint],
    tolerance: float,
) -> Joint:
    """Size and place the voids in a joint that ``filled`` swells. ``cosine`` is that of the bubbles' contact angle.

    A void's fraction is of the swollen joint, whose size depends on the voids, so both are found by fixed-point
    iteration.
    """
    scales = np.ones(len(specs))
    voids: tuple[Shape, ...] = tuple(spec.shape for spec in specs)
    for _ in range(100):
        voids = tuple(
            _placed(joint, spec, _sized(joint, spec, scale), cosine, was_barrel=isinstance(before, Barrel))
            for spec, scale, before in zip(specs, scales.tolist(), voids, strict=True)
        )
        before_mm3, joint = joint.void_mm3, filled(joint, voids)
        corrections = np.array([_scale_correction(joint, spec, void) for spec, void in zip(specs, voids, strict=True)])
        scales *= corrections
        if abs(joint.void_mm3 - before_mm3) <= tolerance * before_mm3 and abs(corrections - 1).max() < tolerance:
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


def _sized(joint: Joint, spec: VoidSpec, scale: float) -> GivenShape:
    """The void's shape at this scale, with its lengths in mm."""
    void = spec.shape
    if spec.in_ball_radii:
        scale = joint.image_radius_mm
        void = void.moved((scale - 1) * np.array(void.center_mm))
    return void if scale == 1 else void.scaled(scale)


def _placed(joint: Joint, spec: VoidSpec, void: GivenShape, cosine: float, was_barrel: bool) -> Shape:
    """The void at its place in the joint. A bubble that reaches both pads becomes a barrel.

    A barrel holds more than the sphere did. So one that is sized by its volume stays a barrel as it is corrected.
    """
    if spec.at is not None:
        void = _moved_to_depth(joint, spec, void, cosine if spec.is_bubble else _RADII_FROM_PAD)
    elif spec.measured:
        void = _moved_inside(joint, void)
    (x, y, _), (low_mm, high_mm) = void.center_mm, void.box_mm[:, 2]
    stays_barrel = was_barrel and not spec.area_fraction and _radius_mm(void) > 0.45 * joint.standoff_mm
    if (
        spec.is_bubble
        and joint.contains(void.center_mm)
        and (stays_barrel or (low_mm < 0 and high_mm > joint.standoff_mm))
    ):
        return Barrel((x, y), _radius_mm(void), joint.standoff_mm, joint.standoff_mm / (2 * cosine))
    return void


def _moved_to_depth(joint: Joint, spec: VoidSpec, void: GivenShape, radii_from_pad: float) -> GivenShape:
    """The void, moved to the depth that ``spec.at`` names."""
    (x, y, z), half_mm = void.box_mm.mean(axis=0), np.diff(void.box_mm, axis=0)[0] / 2
    depth, middle = radii_from_pad * half_mm[2], joint.standoff_mm / 2
    if spec.is_bubble:
        depth = min(depth, middle)
    z_mm = {"board": depth, "package": joint.standoff_mm - depth}.get(spec.at or "middle", middle)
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


def _moved_inside(joint: Joint, void: GivenShape) -> GivenShape:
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


def _is_cut_in_two(joint: Joint, least_share: float) -> bool:
    """Whether the voids leave less than this share of solder in some horizontal section."""
    if joint.cavity.projected_area_mm2(math.inf) < 0.5 * math.pi * joint.outline.radii_mm().min() ** 2:
        return False
    levels = np.linspace(0, joint.standoff_mm, round(5 * joint.standoff_mm / LAYER_MM))
    return any(
        joint.solder_between_mm3(low, high) < least_share * joint.outline.volume_mm3(low, high)
        for low, high in pairwise(levels)
    )


def _is_inside(joint: Joint, void: Shape) -> bool:
    """Whether a void belongs to the joint: its centre lies inside, or over a fifth of a free form's volume does.

    A free form that curls round the joint's side, or reaches into a pad, can have its centre outside.
    """
    return joint.contains(void.center_mm) or (
        isinstance(void, FreeForm) and joint.volume_inside_mm3(void) > 0.2 * void.volume_mm3()
    )


def _check_inside(joint: Joint, void: Shape) -> None:
    if not _is_inside(joint, void):
        x, y, z = void.center_mm
        raise ValueError(
            f"the void's centre ({x:.4g}, {y:.4g}, {z:.4g}) is outside its joint, which is {joint.standoff_mm:.3f} mm "
            f"high and {2 * joint.widest_radius_mm:.3f} mm wide. Places count from the middle of the ball's own "
            "board pad"
        )
