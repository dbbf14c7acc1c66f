"""The shape of one joint: its pads, its outline and its voids. z is 0 on the board pad's face."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .errors import CaseError, blame
from .outline import Outline, natural_standoff_mm
from .sections import Balls, Pad, Void
from .voids import Ellipsoid, union_shadow_mm2, union_volume_mm3

Side = Literal["board", "package"]
SIDES: tuple[Side, Side] = ("board", "package")
LAYER_MM = 0.025
MAX_VOIDS_IN_JOINT = 100
MIN_VOID_RADIUS_MM = 0.002
_MASK_OVERLAP_MM = 0.05
_THINNEST_COLLAR_MM = 0.004
_THINNEST_WALL_MM = 0.003
_RADII_FROM_PAD = 0.8


@dataclass(frozen=True)
class Land:
    """A pad as it is built. The solder wets ``wetted_mm`` of its radius, and its edge too if it has a collar."""

    wetted_mm: float
    radius_mm: float
    face_z_mm: float
    foot_z_mm: float
    material: str
    collar: bool

    @property
    def rim(self) -> tuple[float, float]:
        return self.wetted_mm, self.foot_z_mm if self.collar else self.face_z_mm

    @property
    def span_z_mm(self) -> tuple[float, float]:
        return min(self.face_z_mm, self.foot_z_mm), max(self.face_z_mm, self.foot_z_mm)

    @property
    def buried_mm3(self) -> float:
        """Copper inside the joint's outline."""
        return math.pi * self.radius_mm**2 * abs(self.face_z_mm - self.foot_z_mm) * self.collar


@dataclass(frozen=True)
class Joint:
    solder_mm3: float
    standoff_mm: float
    lands: tuple[Land, Land]
    outline: Outline
    voids: tuple[Ellipsoid, ...] = ()

    @classmethod
    def sound(cls, spec: Balls) -> "Joint":
        """The joint without voids."""
        solder_mm3 = math.pi * spec.diameter_mm**3 / 6
        height = spec.standoff_mm or natural_standoff_mm(
            solder_mm3, spec.board_pad.diameter_mm / 2, spec.package_pad.diameter_mm / 2
        )
        with blame("balls.diameter_mm" if spec.standoff_mm is None else "balls.standoff_mm"):
            if height < 3 * LAYER_MM:
                raise ValueError(f"the joint stands {height:.3g} mm high, below the limit of {3 * LAYER_MM:g} mm")
            lands = (_land(spec.board_pad, spec, 0.0, -1), _land(spec.package_pad, spec, height, 1))
            outline = _outline(solder_mm3, lands)
            # Solder that would not clear the pad's edge stays on its face.
            while thin := [land for land in lands if land.collar and not _clears_edge(outline, land)]:
                board, package = (replace(land, collar=False) if land in thin else land for land in lands)
                lands = (board, package)
                outline = _outline(solder_mm3, lands)
            if outline.radii_mm().min() < 0.6 * min(land.wetted_mm for land in lands):
                raise ValueError("the joint is too tall for its volume, and would part at the waist")
        return cls(solder_mm3, height, lands, outline)

    def with_voids(self, specs: dict[str, Void]) -> "Joint":
        """This joint swollen by these voids, which are keyed by what an error should call them."""
        every = f"voids in {next(iter(specs.values())).ball}"
        if len(specs) > MAX_VOIDS_IN_JOINT:
            raise CaseError(f"{every}: {len(specs)} are past the limit of {MAX_VOIDS_IN_JOINT} in one joint")
        for key in ("volume_fraction", "area_fraction"):
            if (total := sum(getattr(spec, key) or 0 for spec in specs.values())) >= 0.9:
                raise CaseError(f"{every}: a {key} of {total:g} leaves no joint to speak of")
        # A fraction is of the swollen joint, whose size depends on the voids in turn.
        joint = self
        for _ in range(200):
            voids = tuple(joint._sized(spec) for spec in specs.values())
            void_mm3 = union_volume_mm3(voids, 0, self.standoff_mm)
            try:
                outline = _outline(self.solder_mm3 + void_mm3, self.lands)
            except ValueError:
                raise CaseError(
                    f"{every}: too large for the joint, which cannot swell so far; give a flat void by semi_axes_mm"
                ) from None
            settled = abs(void_mm3 - joint.void_mm3) <= 1e-9 * void_mm3
            joint = replace(self, outline=outline, voids=voids)
            if settled:
                break
        for key, void in zip(specs, joint.voids, strict=True):
            with blame(key):
                joint._check_holds(void)
        return joint

    def land(self, side: Side) -> Land:
        return self.lands[SIDES.index(side)]

    def layer_z_mm(self, side: Side) -> tuple[float, float]:
        """Bottom and top of the layer in which a crack at this pad runs."""
        return (0.0, LAYER_MM) if side == "board" else (self.standoff_mm - LAYER_MM, self.standoff_mm)

    @cached_property
    def widest_radius_mm(self) -> float:
        return float(self.outline.radii_mm().max())

    @property
    def reach_mm(self) -> float:
        """The largest radius of solder or copper."""
        return max(self.widest_radius_mm, *(land.radius_mm for land in self.lands))

    @cached_property
    def void_mm3(self) -> float:
        return union_volume_mm3(self.voids, 0, self.standoff_mm)

    @property
    def void_volume_fraction(self) -> float:
        return self.void_mm3 / (self.void_mm3 + self.solder_mm3)

    @property
    def void_area_fraction(self) -> float:
        return union_shadow_mm2(self.voids) / (math.pi * self.widest_radius_mm**2)

    def describe_voids(self) -> list[dict[str, Any]]:
        """For JSON. A volume is of the part between the pads."""
        return [
            {
                "center_mm": list(void.center_mm),
                "semi_axes_mm": list(void.semi_axes_mm),
                "volume_mm3": void.volume_mm3(0, self.standoff_mm),
            }
            for void in self.voids
        ]

    def solder_between_mm3(self, from_z_mm: float, to_z_mm: float) -> float:
        """For heights between the pads' faces."""
        return self.outline.volume_mm3(from_z_mm, to_z_mm) - union_volume_mm3(self.voids, from_z_mm, to_z_mm)

    def crack_path_share(self, side: Side) -> float:
        """The share of this side's layer that is solder, and so is left for a crack to cross."""
        layer = self.layer_z_mm(side)
        return self.solder_between_mm3(*layer) / self.outline.volume_mm3(*layer)

    def necks_between_layers(self) -> bool:
        """Whether the solder is clearly narrower somewhere in its body than in both layers."""
        layers = min(self.solder_between_mm3(*self.layer_z_mm(side)) for side in SIDES)
        starts = np.linspace(LAYER_MM, self.standoff_mm - 2 * LAYER_MM, 12)
        return any(self.solder_between_mm3(z, z + LAYER_MM) < 0.95 * layers for z in starts)

    def _sized(self, spec: Void) -> Ellipsoid:
        if spec.semi_axes_mm is not None:
            return self._placed(spec, spec.semi_axes_mm)
        if spec.diameter_mm is not None:
            radius = spec.diameter_mm / 2
        elif spec.area_fraction is not None:
            radius = math.sqrt(spec.area_fraction) * self.widest_radius_mm
        else:
            radius = self._radius_holding(spec, (spec.volume_fraction or 0) * (self.solder_mm3 + self.void_mm3))
        return self._placed(spec, (radius,) * 3)

    def _radius_holding(self, spec: Void, volume_mm3: float) -> float:
        """Of the sphere that has this volume between the pads."""
        low, high = 0.0, 4 * self.widest_radius_mm
        for _ in range(50):
            radius = (low + high) / 2
            inside_mm3 = self._placed(spec, (radius,) * 3).volume_mm3(0, self.standoff_mm)
            low, high = (radius, high) if inside_mm3 < volume_mm3 else (low, radius)
        return high

    def _placed(self, spec: Void, semi_axes_mm: tuple[float, float, float]) -> Ellipsoid:
        depth = _RADII_FROM_PAD * semi_axes_mm[2]
        z_mm = {"board": depth, "package": self.standoff_mm - depth}.get(spec.at or "", self.standoff_mm / 2)
        return Ellipsoid(spec.center_mm or (0.0, 0.0, z_mm), semi_axes_mm)

    def _check_holds(self, void: Ellipsoid) -> None:
        x, y, z = void.center_mm
        bounds = f"{self.standoff_mm:.3f} mm high and {2 * self.widest_radius_mm:.3f} mm wide"
        if not 0 <= z <= self.standoff_mm or math.hypot(x, y) >= self.outline.radius_mm(z):
            raise ValueError(
                f"the void's centre ({x:.4g}, {y:.4g}, {z:.4g}) is outside its joint, which is {bounds}. "
                "center_mm counts from the middle of the ball's own board pad"
            )
        if min(void.semi_axes_mm) < MIN_VOID_RADIUS_MM:
            raise ValueError(f"a void under {2000 * MIN_VOID_RADIUS_MM:g} µm across is too small to mesh; leave it out")
        surface = void.surface_mm()
        surface = surface[(surface[:, 2] >= 0) & (surface[:, 2] <= self.standoff_mm)]
        wall_mm = self.outline.radius_mm(surface[:, 2]) - np.hypot(surface[:, 0], surface[:, 1])
        if not len(surface) or wall_mm.min() < _THINNEST_WALL_MM:
            raise ValueError(
                f"the void reaches outside its joint, which is {bounds}; make it smaller or move it toward the axis"
            )


def _land(pad: Pad, spec: Balls, face_z_mm: float, outward: int) -> Land:
    wetted_mm = pad.diameter_mm / 2
    gap_mm = max(min(spec.pitch_mm) - pad.diameter_mm, 0)
    overlap_mm = min(_MASK_OVERLAP_MM, gap_mm / 4) if pad.type == "smd" else 0
    foot_z_mm = face_z_mm + outward * pad.thickness_mm
    return Land(wetted_mm, wetted_mm + overlap_mm, face_z_mm, foot_z_mm, pad.material, collar=pad.type == "nsmd")


def _outline(volume_mm3: float, lands: tuple[Land, Land]) -> Outline:
    return Outline.holding(volume_mm3 + sum(land.buried_mm3 for land in lands), lands[0].rim, lands[1].rim)


def _clears_edge(outline: Outline, land: Land) -> bool:
    return bool(outline.radius_mm(land.face_z_mm) >= land.radius_mm + _THINNEST_COLLAR_MM)
