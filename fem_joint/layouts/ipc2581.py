"""An IPC-2581 board, of revision A to C."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from .board import (
    MAX_COORDINATE_MM,
    BoardLayout,
    Land,
    PlacedPart,
    StackLayer,
    as_text,
    check_part_count,
    connections,
    usual_width_mm,
)
from .outlines import arc_between, enclosed_mm2, outline_of
from .xml_elements import pieces

_DICTIONARIES = ("DictionaryStandard", "DictionaryUser", "DictionaryLineDesc")
_CONTAINERS = {"IPC-2581", "Content", *_DICTIONARIES, "Bom", "Ecad", "CadData", "Step", "LayerFeature"}
_MM_PER_UNIT = {"MILLIMETER": 1.0, "MICRON": 0.001, "INCH": 25.4}
_COPPER = ("CONDUCTOR", "CONDFOIL", "CONDFILM", "PLANE", "SIGNAL", "MIXED")
# The pads and other elements that all components may take from their packages. A large board has 200,000.
_MAX_PLACED_ITEMS = 5_000_000
_PRIMITIVE_REFERENCES = ("StandardPrimitiveRef", "UserPrimitiveRef")


class _Shape(NamedTuple):
    size_mm: tuple[float, float]
    is_round: bool


class _Pad(NamedTuple):
    """A pin's pad on one layer of copper or mask, in the board's frame."""

    pin: str
    layer: str
    at_mm: tuple[float, float]
    shape: _Shape
    padstack: str


@dataclass
class _Step:
    """One board of the file. A panel is a step too, which repeats another."""

    profile: list[np.ndarray] = field(default_factory=list)
    packages: dict[str, Element] = field(default_factory=dict)
    padstacks: dict[str, Element] = field(default_factory=dict)
    components: list[Element] = field(default_factory=list)
    pads: dict[str, list[_Pad]] = field(default_factory=lambda: defaultdict(list))
    nets: dict[tuple[str, str], str] = field(default_factory=dict)
    holes: int = 0
    track_lengths_mm: dict[float, float] = field(default_factory=lambda: defaultdict(float))
    poured_mm2: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    tracks_mm2: dict[str, float] = field(default_factory=lambda: defaultdict(float))


def read_ipc2581(text: str) -> BoardLayout:
    """Read a board's text. Raises ValueError if it is damaged, unless the damage lies within one component."""
    board = _Board()
    for parent, element in pieces(text, _CONTAINERS):
        board.add(parent, element)
    return board.layout()


class _Board:
    """The board's data, collected as the elements are read."""

    def __init__(self) -> None:
        self.unit_mm = math.nan
        self.shapes: dict[tuple[str, str], _Shape | None] = {}
        self.line_widths_mm: dict[str, float] = {}
        self.not_fitted: set[str] = set()
        self.materials: dict[str, str] = {}
        self.layers: dict[str, Element] = {}
        self.stackups: list[Element] = []
        self.steps = [_Step()]

    def add(self, parent: Element, element: Element) -> None:
        step, name = self.steps[-1], element.get("name", "")
        match element.tag:
            case "EntryStandard" | "EntryUser":
                kind = element.tag.removeprefix("Entry") + "PrimitiveRef"
                self.shapes[kind, element.get("id", "")] = _drawn_shape(element, _unit_mm(parent))
            case "EntryLineDesc" if len(element):
                self.line_widths_mm[element.get("id", "")] = _unit_mm(parent) * _number(element[0], "lineWidth")
            case "BomItem":
                unfitted = (
                    each for each in element.iter("RefDes") if each.get("populate", "").lower() in ("false", "0")
                )
                self.not_fitted.update(each.get("name", "") for each in unfitted)
            case "CadHeader":
                self.unit_mm = _unit_mm(element)
                for spec in element.iter("Spec"):
                    if (found := spec.find("General[@type='MATERIAL']/Property")) is not None:
                        self.materials[spec.get("name", "")] = as_text(found.get("text", ""))
            case "CadData" | "Layer" | "Stackup" if math.isnan(self.unit_mm):
                raise ValueError("it has no CadHeader, which gives its unit of length")
            case "Layer":
                self.layers[name] = element
            case "Stackup":
                self.stackups.append(element)
            case "Step":
                self.steps.append(_Step())
            case "Profile":
                step.profile = [_ring(ring, self.unit_mm) for ring in element if ring.tag in ("Polygon", "Cutout")]
            case "Package":
                step.packages[name] = element
            case "PadStackDef":
                step.padstacks[name] = element
            case "Component":
                check_part_count(len(step.components) + 1)
                step.components.append(element)
            case "LogicalNet":
                step.nets |= {_pin_of(pin): name for pin in element.iter("PinRef")}
            case "PadStack":
                # Revisions A and B may list each pad here, with its layer.
                step.holes += sum(map(_is_plated, element.iter("LayerHole")))
                for pad in element.iter("LayerPad"):
                    self._add_pad(pad, pad.get("layerRef", ""), element.get("net", ""))
            case "Set":
                self._add_features(element, parent.get("layerRef", ""))

    def layout(self) -> BoardLayout:
        step = max(self.steps, key=lambda step: (len(step.components), len(step.profile)))
        if not step.components and not step.profile:
            raise ValueError("it holds neither components nor an outline; export it in the full or the assembly mode")
        _check_placed_items(step)
        parts = [self._part(component, step) for component in step.components]
        outline, warnings = outline_of(step.profile, parts)
        if sum(bool(other.components) for other in self.steps) > 1:
            warnings.append("The file holds several boards. Only that with the most components is read.")
        if not parts:
            warnings.append("The file lists no components. Export it in the full or the assembly mode.")
        if len(self.stackups) > 1:
            warnings.append("The file has several stack-ups, as a rigid-flex board does. The thickest is taken.")
        stackup = max(self.stackups, key=lambda each: _number(each, "overallThickness"), default=Element("Stackup"))
        stacked = self._stack_up(stackup)
        copper = [name for name, layer in stacked.items() if layer.is_copper]
        listed = copper or [name for name in self.layers if self._is_copper(name)]
        # On a negative layer the features are the gaps in its copper.
        is_shown = any(step.poured_mm2.values()) and all(self.layers[n].get("polarity") != "NEGATIVE" for n in listed)
        return BoardLayout(
            file_format="IPC-2581",
            parts=parts,
            outline=outline,
            thickness_mm=self.unit_mm * _number(stackup, "overallThickness") or None,
            copper_layers=len(listed),
            stack_up=list(stacked.values()),
            copper_mm2=[step.poured_mm2[name] + step.tracks_mm2[name] for name in listed] if is_shown else None,
            holes=step.holes,
            tracks=connections(Counter(step.nets.values())),
            track_mm=usual_width_mm(step.track_lengths_mm),
            warnings=warnings,
        )

    def _attribute_of(self, layer: str, attribute: str) -> str:
        return self.layers[layer].get(attribute, "").upper() if layer in self.layers else ""

    def _is_copper(self, layer: str) -> bool:
        return self._attribute_of(layer, "layerFunction") in _COPPER

    def _is_mask(self, layer: str) -> bool:
        return self._attribute_of(layer, "layerFunction") == "SOLDERMASK"

    def _stack_up(self, stackup: Element) -> dict[str, StackLayer]:
        """The layers from the top copper to the bottom copper, by name."""
        layers = {}
        for row in sorted(stackup.iter("StackupLayer"), key=lambda row: _number(row, "sequence")):
            name = row.get("layerOrGroupRef", "")
            if self._is_copper(name) or self._attribute_of(name, "layerFunction").startswith("DIEL"):
                material = next((self.materials.get(spec.get("id", ""), "") for spec in row.iter("SpecRef")), "")
                layers[name] = StackLayer(self._is_copper(name), self.unit_mm * _number(row, "thickness"), material)
        copper_at = [at for at, layer in enumerate(layers.values()) if layer.is_copper]
        return dict(list(layers.items())[copper_at[0] : copper_at[-1] + 1]) if copper_at else {}

    def _add_features(self, features: Element, layer: str) -> None:
        step = self.steps[-1]
        step.holes += sum(map(_is_plated, features.iter("Hole")))
        for pad in features.iter("Pad"):
            self._add_pad(pad, layer, features.get("net", ""))
        if not self._is_copper(layer):
            return
        sign = -1 if features.get("polarity") == "NEGATIVE" else 1
        for drawn in features.iterfind("Features//*"):
            if drawn.tag == "Contour":
                rings = [ring for ring in drawn if ring.tag in ("Polygon", "Cutout")]
                areas_mm2 = [enclosed_mm2(_ring(ring, self.unit_mm)) for ring in rings]
                step.poured_mm2[layer] += sign * (sum(areas_mm2[:1]) - sum(areas_mm2[1:]))
            elif drawn.tag in ("Line", "Arc", "Polyline") and features.get("net"):
                if drawn.tag == "Polyline":
                    length_mm = float(np.hypot(*np.diff(_points(drawn, self.unit_mm), axis=0).T).sum())
                else:
                    length_mm = self.unit_mm * abs(_point(drawn, "startX", "startY") - _point(drawn, "endX", "endY"))
                width_mm = self._line_width_mm(drawn)
                step.track_lengths_mm[width_mm] += length_mm
                step.tracks_mm2[layer] += width_mm * length_mm

    def _line_width_mm(self, line: Element) -> float:
        if (described := line.find("LineDesc")) is not None:
            return self.unit_mm * _number(described, "lineWidth")
        return next((self.line_widths_mm.get(named.get("id", ""), 0.0) for named in line.iter("LineDescRef")), 0.0)

    def _add_pad(self, pad: Element, layer: str, net: str) -> None:
        if (pin := pad.find("PinRef")) is None or not (self._is_copper(layer) or self._is_mask(layer)):
            return
        step, (reference, name) = self.steps[-1], _pin_of(pin)
        if net and net.lower() != "no net":
            step.nets[reference, name] = net
        if shape := self._shape_of(pad):
            step.pads[reference].append(_Pad(name, layer, self._place_of(pad), shape, pad.get("padstackDefRef", "")))

    def _place_of(self, element: Element) -> tuple[float, float]:
        location = element.find("Location")
        place = self.unit_mm * _point(element if location is None else location, "x", "y")
        return place.real, place.imag

    def _shape_of(self, pad: Element) -> _Shape | None:
        for item in pad:
            if item.tag in _PRIMITIVE_REFERENCES:
                return self.shapes.get((item.tag, item.get("id", "")))
        return _drawn_shape(pad, self.unit_mm)

    def _part(self, component: Element, step: _Step) -> PlacedPart:
        reference, xform = component.get("refDes", ""), next(component.iter("Xform"), Element("Xform"))
        is_mirrored = xform.get("mirror", "").lower() in ("true", "1")
        side = self._attribute_of(component.get("layerRef", ""), "side")
        part = PlacedPart(
            as_text(reference),
            as_text(component.get("packageRef", "")),
            as_text(component.get("part", "")),
            "bottom" if side == "BOTTOM" or (is_mirrored and side != "TOP") else "top",
            *(0.0, 0.0, 0.0),
            is_fitted=reference not in self.not_fitted,
        )
        try:
            (x_mm, y_mm), turn_deg = self._place_of(component), _number(xform, "rotation")
            # The standard turns a part and then mirrors it in x.
            part = replace(part, x_mm=x_mm, y_mm=y_mm, rotation_deg=180 - turn_deg if is_mirrored else turn_deg)
            package = step.packages.get(component.get("packageRef", ""), Element("Package"))
            rings = package.findall("AssemblyDrawing/Outline/Polygon") or package.findall("Outline/Polygon")
            if rings:
                ring = _ring(rings[0], self.unit_mm)
                part = replace(part, body=np.stack([ring[:-1], ring[1:]], axis=1), body_layer="package outline")
            return replace(part, lands=self._lands(part, package, step.pads.get(reference, []), step))
        except ValueError as error:
            return replace(part, fault=as_text(str(error)))

    def _lands(self, part: PlacedPart, package: Element, pads: list[_Pad], step: _Step) -> list[Land]:
        """The part's pads from the copper layer, or else from its package. An assembly file has no copper."""
        pins = [
            Land(as_text(pin.get("number", "")), *self._place_of(pin), *shape, is_drilled=pin.get("type") == "THRU")
            for pin in package.iter("Pin")
            if (shape := self._shape_of(pin))
        ]
        drilled_pins, lands = {pin.name for pin in pins if pin.is_drilled}, []
        pads = [pad for pad in pads if self._attribute_of(pad.layer, "side") == part.side.upper()]
        openings = {pad.pin: pad for pad in pads if self._is_mask(pad.layer)}
        for pad in (pad for pad in pads if not self._is_mask(pad.layer)):
            opening = openings.get(pad.pin)
            # Corner pads may have a long tail of copper under the mask, whose opening is then the joint's place.
            if opening and opening.shape.is_round and max(pad.shape.size_mm) > 1.5 * max(opening.shape.size_mm):
                pad = opening
            x_mm, y_mm = part.from_board(np.array(pad.at_mm)).round(6).tolist()
            land = Land(as_text(pad.pin), x_mm, y_mm, *pad.shape, is_drilled=pad.pin in drilled_pins)
            if (padstack := step.padstacks.get(pad.padstack)) is not None:
                is_drilled = any(_number(hole, "diameter") for hole in padstack.iter("PadstackHoleDef"))
                land = land._replace(is_drilled=is_drilled, opening_mm=self._opening_mm(padstack, part.side))
            lands.append(land._replace(opening_mm=math.sqrt(math.prod(opening.shape.size_mm))) if opening else land)
        # Parts that share a reference share its pads too, and only the package tells which are whose.
        return pins if not lands or (pins and len(lands) >= 2 * len(pins)) else lands

    def _opening_mm(self, padstack: Element, side: str) -> float | None:
        for pad in padstack.iter("PadstackPadDef"):
            function, layer_side = (
                self._attribute_of(pad.get("layerRef", ""), key) for key in ("layerFunction", "side")
            )
            if (function, layer_side) == ("SOLDERMASK", side.upper()) and (shape := self._shape_of(pad)):
                return math.sqrt(math.prod(shape.size_mm))
        return None


def _check_placed_items(step: _Step) -> None:
    """Refuse a board that expands too far. A package or a padstack is written once, and read at each use."""
    packages, padstacks = (
        Counter({name: len(list(element.iter())) for name, element in named.items()})
        for named in (step.packages, step.padstacks)
    )
    pads = Counter({name: sum(1 + padstacks[pad.padstack] for pad in pads) for name, pads in step.pads.items()})
    items = sum(packages[each.get("packageRef", "")] + pads[each.get("refDes", "")] for each in step.components)
    if items > _MAX_PLACED_ITEMS:
        raise ValueError(
            f"its components' pads and drawings come to {items:,} items, past the limit of {_MAX_PLACED_ITEMS:,}; "
            "export one board, not a panel"
        )


def _is_plated(hole: Element) -> bool:
    return hole.get("platingStatus") != "NONPLATED"


def _pin_of(pin: Element) -> tuple[str, str]:
    return pin.get("componentRef", ""), pin.get("pin", "")


def _unit_mm(element: Element) -> float:
    if (unit := element.get("units", "").upper()) not in _MM_PER_UNIT:
        raise ValueError(f"its {element.tag:.40} has units={unit!r:.40}, and not one of {', '.join(_MM_PER_UNIT)}")
    return _MM_PER_UNIT[unit]


def _number(element: Element, attribute: str) -> float:
    """An attribute's number, or 0 if it is absent."""
    try:
        if abs(value := float(element.get(attribute, 0))) < 1000 * MAX_COORDINATE_MM:
            return value
    except ValueError:
        pass
    raise ValueError(f"a {element.tag:.40} has {attribute}={element.get(attribute)!r:.40}, which is no usable number")


def _point(element: Element, x: str, y: str) -> complex:
    return complex(_number(element, x), _number(element, y))


def _points(path: Element, unit_mm: float) -> np.ndarray:
    """(n, 2): points in mm along a polygon or a polyline."""
    points: list[complex] = []
    for item in path:
        if item.tag == "PolyStepCurve" and points:
            is_clockwise = item.get("clockwise", "true").lower() in ("true", "1")
            arc = arc_between(_point(item, "centerX", "centerY"), points[-1], _point(item, "x", "y"), is_clockwise)
            points += (arc[1:-1] @ [1, 1j]).tolist()
        if item.tag in ("PolyBegin", "PolyStepSegment", "PolyStepCurve"):
            points.append(_point(item, "x", "y"))
    return unit_mm * np.column_stack([np.real(points), np.imag(points)])


def _ring(polygon: Element, unit_mm: float) -> np.ndarray:
    return np.vstack([points := _points(polygon, unit_mm), points[:1]])


def _drawn_shape(holder: Element, unit_mm: float) -> _Shape | None:
    """The size of the first primitive inside an element, and whether it is round."""
    for item in holder.iter():
        if item.tag == "Circle":
            diameter_mm = unit_mm * abs(_number(item, "diameter"))
            return _Shape((diameter_mm, diameter_mm), True)
        if "width" in item.attrib and "height" in item.attrib:
            width, height = abs(_number(item, "width")), abs(_number(item, "height"))
            is_round = item.tag in ("Oval", "Ellipse") or _number(item, "radius") > 0.45 * min(width, height)
            return _Shape((unit_mm * width, unit_mm * height), is_round)
        if item.tag == "Polygon" and len(ring := _ring(item, unit_mm)) > 3:
            width, height = np.ptp(ring, axis=0).tolist()
            return _Shape(
                (width, height), abs(enclosed_mm2(ring) - math.pi / 4 * width * height) < 0.05 * width * height
            )
    return None
