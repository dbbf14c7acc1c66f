"""The shape of one joint: its pads, its outline and its voids. z is 0 on the board pad's face."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, pairwise
from typing import Any

import numpy as np

from ...case.errors import errors_under_key
from ...case.sections.balls import Balls, Pad
from ..blocks import Block, layer_name
from .cavity import Cavity
from .crack_path import LAYER_MM, SIDES, CrackPath, Side
from .outline import Outline, natural_standoff_mm
from .shapes import Barrel, Ellipsoid, FreeForm, Shape, Triple

MAX_MESHED_VOIDS = 50
# A joint is near open if voids of unknown thickness leave less than this share of solder in a section.
NEAR_OPEN_SOLDER_SHARE = 0.1
_MOST_VOID = 1 - NEAR_OPEN_SOLDER_SHARE
# A void is meshed only if its diameter is at least this share of the smaller pad's.
_SMALLEST_MESHED_SHARE = 0.025
# A thinner void is not meshed.
_THINNEST_MESHED_MM = 0.004
# The slices of a crack path's layer in which the solder's share is measured.
_PLANES_IN_LAYER = 25
# How far an SMD pad's copper reaches under its mask, where the pitch allows.
_MASK_OVERLAP_MM = 0.05
_THINNEST_COLLAR_MM = _THINNEST_SLICE_MM = 0.004
_SAME_LEVEL_MM = 1e-9
_SHAPE_NAMES = {Ellipsoid: "ellipsoid", Barrel: "barrel", FreeForm: "free form"}


@dataclass(frozen=True)
class Land:
    """A copper pad (a land, in IPC's terms) as it is modelled, with the solder's contact to it.

    The copper is a disc of ``radius_mm``. Its face, toward the solder, is at ``face_z_mm``, and its back, on the board
    or substrate, at ``foot_z_mm``. The solder wets the face out to the radius ``wetted_mm``. With ``collar`` it also
    wraps the copper's edge, as on an NSMD pad.

    On an SMD pad the solder passes through the mask or tape as a cylinder, the neck, from the pad's face to
    ``mouth_z_mm``. Without a neck, ``mouth_z_mm`` equals ``face_z_mm``.
    """

    wetted_mm: float
    radius_mm: float
    face_z_mm: float
    foot_z_mm: float
    material: str
    collar: bool
    mouth_z_mm: float

    @property
    def rim(self) -> tuple[float, float]:
        """The (radius, z) in mm at which the joint's curved side starts."""
        return self.wetted_mm, self.foot_z_mm if self.collar else self.mouth_z_mm

    @property
    def neck_mm(self) -> float:
        """The height of the neck through the mask or tape, or 0 if there is none."""
        return abs(self.mouth_z_mm - self.face_z_mm)

    @property
    def span_z_mm(self) -> tuple[float, float]:
        """The heights of the copper's bottom and top."""
        return min(self.face_z_mm, self.foot_z_mm), max(self.face_z_mm, self.foot_z_mm)

    @property
    def buried_copper_mm3(self) -> float:
        """The volume of copper inside the joint's outline, which is all of a pad with a collar."""
        return math.pi * self.radius_mm**2 * abs(self.face_z_mm - self.foot_z_mm) if self.collar else 0.0


@dataclass(frozen=True)
class Joint:
    """One solder joint: its two pads, its outline and its voids.

    ``solder_mm3`` excludes the voids, and ``standoff_mm`` is the distance between the pads' faces. ``lands`` are the
    board pad and the package pad, in the order of `SIDES`. ``seen_radius_mm`` is the ball's radius as measured in the
    X-ray, if it was.
    """

    solder_mm3: float
    standoff_mm: float
    lands: tuple[Land, Land]
    outline: Outline
    cavity: Cavity = field(default_factory=Cavity)
    seen_radius_mm: float | None = None

    @classmethod
    def void_free(cls, keys: Balls, pitch_mm: float, necks_mm: tuple[float, float]) -> "Joint":
        """The joint without voids. ``necks_mm`` are the depths of the openings over the board and the package pad."""
        solder_mm3 = math.pi * keys.diameter_mm**3 / 6
        standoff_mm = keys.standoff_mm or natural_standoff_mm(
            solder_mm3, keys.board_pad.diameter_mm / 2, keys.package_pad.diameter_mm / 2
        )
        with errors_under_key("balls.diameter_mm" if keys.standoff_mm is None else "balls.standoff_mm"):
            if standoff_mm < 3 * LAYER_MM:
                raise ValueError(f"the joint stands {standoff_mm:.3g} mm high, below the limit of {3 * LAYER_MM:g} mm")
            if sum(necks_mm) > 0.6 * standoff_mm:
                raise ValueError(
                    f"the joint stands {standoff_mm:.3g} mm high, too low for {sum(necks_mm):.3g} mm of mask or tape; "
                    "give its SMD pads a smaller mask_mm"
                )
            lands = (
                _land(keys.board_pad, pitch_mm, 0.0, -1, necks_mm[0]),
                _land(keys.package_pad, pitch_mm, standoff_mm, 1, necks_mm[1]),
            )
            outline = _outline(solder_mm3, lands)
            # Solder that would not clear the pad's edge stays on its face.
            while too_thin := [land for land in lands if land.collar and not _clears_edge(outline, land)]:
                board, package = (replace(land, collar=False) if land in too_thin else land for land in lands)
                lands = (board, package)
                outline = _outline(solder_mm3, lands)
            if outline.radii_mm().min() < 0.6 * min(land.wetted_mm for land in lands):
                raise ValueError("the joint is too tall for its volume, and would part at the waist")
        return cls(solder_mm3, standoff_mm, lands, outline)

    def swollen_by(self, cavity: Cavity) -> "Joint":
        """A copy with these voids, swollen by as much of their volume as lies inside the present outline."""
        void_mm3 = cavity.volume_mm3(self.outline, 0, self.standoff_mm)
        return replace(self, outline=_outline(self.solder_mm3 + void_mm3, self.lands), cavity=cavity)

    def hollowed_by(self, voids: tuple[Shape, ...], widest_mm: float) -> "Joint":
        """A copy with voids that are too large for it, which are confined so that a wall of solder is left.

        It swells as far as it can, up to the radius ``widest_mm``, and loses the solder that it cannot hold.
        """
        full_mm3 = self.solder_mm3 + Cavity(voids).volume_mm3(self.outline.narrowed(_MOST_VOID), 0, self.standoff_mm)
        low_mm3, high_mm3, volume_mm3, outline = self.solder_mm3, full_mm3, full_mm3, self.outline
        while high_mm3 - low_mm3 > 1e-9 * full_mm3:
            try:
                holds = (swollen := _outline(volume_mm3, self.lands)).radii_mm().max() <= widest_mm
            except ValueError:
                holds = False
            low_mm3, high_mm3, outline = (volume_mm3, high_mm3, swollen) if holds else (low_mm3, volume_mm3, outline)
            volume_mm3 = (low_mm3 + high_mm3) / 2
        joint = replace(self, outline=outline, cavity=Cavity(voids, outline.narrowed(_MOST_VOID)))
        return replace(joint, solder_mm3=low_mm3 - joint.void_mm3)

    @property
    def is_near_open(self) -> bool:
        """Whether its voids had to be confined, since they would leave next to no joint."""
        return self.cavity.confined_to is not None

    @property
    def voids(self) -> tuple[Shape, ...]:
        return self.cavity.voids

    @cached_property
    def meshed(self) -> list[bool]:
        """For each void, whether a local model meshes it. The others still count in void fractions and crack paths."""
        least_mm3 = math.pi / 6 * (_SMALLEST_MESHED_SHARE * 2 * min(land.wetted_mm for land in self.lands)) ** 3
        volumes = [
            self.volume_inside_mm3(void) if void.thickness_mm >= _THINNEST_MESHED_MM else 0.0 for void in self.voids
        ]
        largest = set(np.argsort(volumes, kind="stable")[-MAX_MESHED_VOIDS:].tolist())
        return [index in largest and volume >= least_mm3 for index, volume in enumerate(volumes)]

    def as_meshed(self) -> "Joint":
        """The joint as a local model holds it: the same outline, with solder in place of the unmeshed voids."""
        if all(self.meshed):
            return self
        joint = replace(self, cavity=replace(self.cavity, voids=tuple(compress(self.voids, self.meshed))))
        return replace(joint, solder_mm3=self.solder_mm3 + self.void_mm3 - joint.void_mm3)

    def contains(self, point_mm: Triple) -> bool:
        """Whether a point lies between the pads' faces and inside the outline."""
        x, y, z = point_mm
        return bool(0 <= z <= self.standoff_mm and math.hypot(x, y) < self.outline.radius_mm(z))

    def volume_inside_mm3(self, void: Shape) -> float:
        """The volume of the part of one void that lies between the pads' faces and inside the outline."""
        return replace(self.cavity, voids=(void,)).volume_mm3(self.outline, 0, self.standoff_mm)

    def land(self, side: Side) -> Land:
        """The pad on this side."""
        return self.lands[SIDES.index(side)]

    def land_of_cover(self, cover: Block) -> Land:
        """The pad that this sheet of mask or tape surrounds."""
        return self.land("package" if cover.high_mm[2] > self.standoff_mm - 1e-9 else "board")

    @cached_property
    def crack_paths(self) -> tuple[CrackPath, ...]:
        """The layers in which a crack is looked for: on the two pads, then at the mouth of each deep neck.

        A neck no deeper than one layer has its mouth in the pad's layer.
        """

        def path(side: Side, land: Land, depth_mm: float) -> CrackPath:
            """The layer that ends this far from the pad's face."""
            at_mouth, ends_mm = depth_mm > LAYER_MM, (depth_mm - LAYER_MM, depth_mm)
            low_mm, high_mm = sorted(end if side == "board" else self.standoff_mm - end for end in ends_mm)
            return CrackPath(side, layer_name(side, at_mouth), (low_mm, high_mm), 2 * land.wetted_mm, at_mouth)

        sides = list(zip(SIDES, self.lands, strict=True))
        depths_mm = [
            max(land.neck_mm, 2 * LAYER_MM) if land.neck_mm > LAYER_MM + _SAME_LEVEL_MM else LAYER_MM
            for land in self.lands
        ]
        paths = [path(side, land, LAYER_MM) for side, land in sides]
        if self.standoff_mm - sum(depths_mm) > _THINNEST_SLICE_MM:
            paths += [path(*pad, depth) for pad, depth in zip(sides, depths_mm, strict=True) if depth > LAYER_MM]
        return tuple(paths)

    @property
    def gap_z_mm(self) -> tuple[float, float]:
        """The bottom and top of the open gap round the joint: the faces of board and package, or of their masks."""
        board, package = (land.mouth_z_mm if land.neck_mm else land.foot_z_mm for land in self.lands)
        return board, package

    @property
    def body_z_mm(self) -> tuple[float, float]:
        """The bottom and top of the joint's body, which is the solder outside the crack paths' layers and the necks."""
        low_mm = max(path.z_mm[1] for path in self.crack_paths if path.side == "board")
        high_mm = min(path.z_mm[0] for path in self.crack_paths if path.side == "package")
        board, package = self.lands
        return max(low_mm, board.mouth_z_mm), min(high_mm, package.mouth_z_mm)

    def solder_slices(self) -> list[tuple[str, float, float]]:
        """The solder between the pads, cut where a crack path's layer or a neck ends, from the bottom up.

        Each slice is (region, bottom, top), with the heights in mm.
        """
        levels: list[float] = []
        for z_mm in (*(z for path in self.crack_paths for z in path.z_mm), *(land.mouth_z_mm for land in self.lands)):
            if all(abs(z_mm - level) > _SAME_LEVEL_MM for level in levels):
                levels.append(z_mm)

        def region_at(z_mm: float) -> str:
            layers = (path.region for path in self.crack_paths if path.z_mm[0] < z_mm < path.z_mm[1])
            return next(layers, layer_name(None))

        return [(region_at((low + high) / 2), low, high) for low, high in pairwise(sorted(levels))]

    @cached_property
    def widest_radius_mm(self) -> float:
        """The largest radius of the solder."""
        return float(self.outline.radii_mm().max())

    @property
    def outer_radius_mm(self) -> float:
        """The largest radius of solder or copper."""
        return max(self.widest_radius_mm, *(land.radius_mm for land in self.lands))

    @cached_property
    def void_mm3(self) -> float:
        """The volume of the voids inside the joint, with overlaps counted once."""
        return self.cavity.volume_mm3(self.outline, 0, self.standoff_mm)

    @property
    def void_volume_fraction(self) -> float:
        """The voids' share of the volume of voids plus solder."""
        return self.void_mm3 / (self.void_mm3 + self.solder_mm3)

    @property
    def image_radius_mm(self) -> float:
        """The radius of the ball's X-ray image: as measured, or else the model's widest."""
        return self.seen_radius_mm or self.widest_radius_mm

    @cached_property
    def void_area_fraction(self) -> float:
        """The share of the ball's X-ray image that voids cover."""
        return self.cavity.projected_area_mm2(self.image_radius_mm) / (math.pi * self.image_radius_mm**2)

    def describe_voids(self) -> list[dict[str, Any]]:
        """A record of each void for the result files.

        The volume is that of the part inside the joint. Other shapes are given the axes of an equivalent ellipsoid.
        """
        ellipsoids = (void.equivalent(0, self.standoff_mm) for void in self.voids)
        return [
            {
                "center_mm": list(ellipsoid.center_mm),
                "semi_axes_mm": list(ellipsoid.semi_axes_mm),
                "rotation_deg": list(ellipsoid.rotation_deg),
                "volume_mm3": self.volume_inside_mm3(void),
                "area_mm2": void.projected_area_mm2,
                "shape": _SHAPE_NAMES[type(void)],
                "meshed": meshed,
            }
            for void, ellipsoid, meshed in zip(self.voids, ellipsoids, self.meshed, strict=True)
        ]

    def solder_between_mm3(self, from_z_mm: float, to_z_mm: float) -> float:
        """The volume of solder, less voids, between two heights that lie between the pads' faces."""
        return self.outline.volume_mm3(from_z_mm, to_z_mm) - self.cavity.volume_mm3(self.outline, from_z_mm, to_z_mm)

    def crack_path_share(self, path: CrackPath) -> float:
        """The least share of solder in any plane of this path, which is what a crack has left to cross.

        The layer's mean would miss a wide, thin void on the pad.
        """
        if not self.voids:
            return 1.0
        if path not in self._crack_path_shares:
            slices = pairwise(np.linspace(*path.z_mm, _PLANES_IN_LAYER + 1).tolist())
            void_mm3 = {ends: self.cavity.volume_mm3(self.outline, *ends) for ends in slices}
            voided = (volume / self.outline.volume_mm3(*ends) for ends, volume in void_mm3.items() if volume)
            self._crack_path_shares[path] = 1 - max(voided, default=0.0)
        return self._crack_path_shares[path]

    @cached_property
    def _crack_path_shares(self) -> dict[CrackPath, float]:
        return {}

    def narrows_between_layers(self) -> bool:
        """Whether the joint narrows: some section of its body has over 5% less solder than every crack path."""
        layers = min(self.solder_between_mm3(*path.z_mm) for path in self.crack_paths)
        starts = np.linspace(LAYER_MM, self.standoff_mm - 2 * LAYER_MM, 12)
        return any(self.solder_between_mm3(z, z + LAYER_MM) < 0.95 * layers for z in starts)


def _land(pad: Pad, pitch_mm: float, face_z_mm: float, outward: int, neck_mm: float) -> Land:
    """The pad of these keys. ``outward`` is the direction along z from its face to its back, -1 or 1."""
    wetted_mm = pad.diameter_mm / 2
    gap_mm = max(pitch_mm - pad.diameter_mm, 0)
    overlap_mm = min(_MASK_OVERLAP_MM, gap_mm / 4) if pad.type == "smd" else 0
    foot_z_mm = face_z_mm + outward * pad.thickness_mm
    # A neck that ends next to an averaging layer's face is ended there, to avoid a sliver of elements.
    neck_mm = next((face for face in (LAYER_MM, 2 * LAYER_MM) if abs(neck_mm - face) < _THINNEST_SLICE_MM), neck_mm)
    mouth_z_mm = face_z_mm - outward * neck_mm
    return Land(wetted_mm, wetted_mm + overlap_mm, face_z_mm, foot_z_mm, pad.material, pad.type == "nsmd", mouth_z_mm)


def _outline(volume_mm3: float, lands: tuple[Land, Land]) -> Outline:
    """The outline that holds this volume of solder and voids between two pads."""
    necks_mm3 = sum(math.pi * land.wetted_mm**2 * land.neck_mm for land in lands)
    copper_mm3 = sum(land.buried_copper_mm3 for land in lands)
    board, package = lands
    return Outline.enclosing(volume_mm3 - necks_mm3 + copper_mm3, board.rim, package.rim)


def _clears_edge(outline: Outline, land: Land) -> bool:
    """Whether the solder reaches far enough past a pad's edge to form a collar."""
    return bool(outline.radius_mm(land.face_z_mm) >= land.radius_mm + _THINNEST_COLLAR_MM)
