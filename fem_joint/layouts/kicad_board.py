"""A KiCad board, in the syntax of versions 5 to 9. The file has y down, and its angles are anticlockwise as seen."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from .board import (
    BoardLayout,
    Land,
    PlacedPart,
    StackLayer,
    as_text,
    check_part_count,
    checked_mm,
    connections,
    usual_width_mm,
)
from .outlines import arc_about, arc_through, enclosed_mm2, outline_of
from .s_expressions import Entry, child, children, entries, number, numbers, without_comments, word, words

_SHAPES = ("line", "arc", "rect", "circle", "poly", "curve")
_ON_BOARD, _IN_FOOTPRINT = ([f"{prefix}_{shape}" for shape in _SHAPES] for prefix in ("gr", "fp"))
_BODY_LAYERS = {"Fab": "fabrication drawing", "SilkS": "silkscreen"}
_NOT_FITTED = re.compile(r"\b(DN[PFIM]|NOFIT|NO[ _-]?POP|(DO[ _-])?NOT[ _-](FIT|PLACE|POPULATE)\w*)\b", re.IGNORECASE)
_DEFAULT_COPPER_MM = 0.035


def read_kicad_board(text: str) -> BoardLayout:
    """Read a board's text. Raises ValueError if it is damaged, unless the damage lies within one footprint."""
    board = _Board()
    for entry in entries(without_comments(text)):
        if isinstance(entry, list) and entry:
            board.add(entry)
    return board.layout()


class _Board:
    """The board's data, collected as the entries are read."""

    def __init__(self) -> None:
        self.thickness_mm: float | None = None
        self.copper_names: list[str] = []
        self.stack_up: list[StackLayer] = []
        self.mask_margin_mm = 0.0
        self.parts: list[PlacedPart] = []
        self.edges: list[np.ndarray] = []
        self.holes = 0
        self.pads_by_net: Counter[str] = Counter()
        self.track_lengths_mm: dict[float, float] = defaultdict(float)
        self.copper_mm2: dict[str, float] = defaultdict(float)
        self.zones = self.filled_zones = 0

    def add(self, entry: Entry) -> None:
        match entry[0]:
            case "segment" | "arc":
                width_mm = number(entry, "width") or 0.0
                length_mm = math.dist(numbers(entry, "start", 2), numbers(entry, "end", 2))
                self.track_lengths_mm[width_mm] += length_mm
                self.copper_mm2[word(entry, "layer")] += width_mm * length_mm
            case "via":
                self.holes += 1
            case "module" | "footprint":
                self._add_footprint(entry)
            case "zone":
                self._add_zone(entry)
            case "general":
                self.thickness_mm = number(entry, "thickness")
            case "layers":
                self.copper_names = _copper_names(entry)
            case "setup":
                self.mask_margin_mm = number(entry, "pad_to_mask_clearance") or 0.0
                self.stack_up = _stack_up(child(entry, "stackup"))
            case kind if kind in _ON_BOARD and word(entry, "layer") == "Edge.Cuts":
                self.edges.append(_stroke(entry) * (1, -1))

    def layout(self) -> BoardLayout:
        if not self.copper_names:
            raise ValueError("it lists no copper layers, so it is no complete board")
        outline, warnings = outline_of(self.edges, self.parts)
        is_poured = self.filled_zones > 0.5 * self.zones or (not self.zones and bool(self.track_lengths_mm))
        return BoardLayout(
            file_format="KiCad",
            parts=self.parts,
            outline=outline,
            thickness_mm=self.thickness_mm,
            copper_layers=len(self.copper_names),
            stack_up=self.stack_up,
            copper_mm2=[self.copper_mm2[name] for name in self.copper_names] if is_poured else None,
            holes=self.holes,
            tracks=connections(self.pads_by_net),
            track_mm=usual_width_mm(self.track_lengths_mm),
            warnings=warnings,
        )

    def _add_zone(self, zone: Entry) -> None:
        layers = [word(zone, "layer"), *words(child(zone, "layers"))]
        is_copper = any(name in self.copper_names or name.endswith(".Cu") for name in layers)
        if not is_copper or child(zone, "keepout") or child(child(zone, "attr"), "teardrop"):
            return
        self.zones += 1
        self.filled_zones += bool(child(zone, "filled_polygon"))
        for fill in children(zone, "filled_polygon"):
            self.copper_mm2[word(fill, "layer") or layers[0]] += enclosed_mm2(_corners(fill))

    def _add_footprint(self, entry: Entry) -> None:
        check_part_count(len(self.parts) + 1)
        texts = {
            found[0].lower(): found[1] for found in map(words, children(entry, "fp_text", "property")) if found[1:]
        }
        value, is_on_top = texts.get("value", ""), word(entry, "layer") in ("F.Cu", *self.copper_names[:1])
        is_marked = "dnp" in words(child(entry, "attr")) or texts.get("dnp", "").lower() in ("dnp", "yes", "true", "1")
        part = PlacedPart(
            as_text(texts.get("reference", "")),
            as_text(next(iter(words(entry)), "")),
            as_text(value),
            "top" if is_on_top else "bottom",
            *(0.0, 0.0, 0.0),
            is_fitted=not (is_marked or _NOT_FITTED.search(value)),
        )
        try:
            self.parts.append(self._with_geometry(part, entry))
        except ValueError as error:
            self.parts.append(replace(part, fault=as_text(str(error))))

    def _with_geometry(self, part: PlacedPart, entry: Entry) -> PlacedPart:
        is_turned = len(words(child(entry, "at"))) > 2
        x_mm, y_mm, rotation_deg = checked_mm(np.array([*numbers(entry, "at", 2 + is_turned), 0.0][:3])).tolist()
        part = replace(part, x_mm=x_mm, y_mm=-y_mm, rotation_deg=rotation_deg)
        # A footprint on the bottom is stored mirrored in y.
        y_sign = -1 if part.side == "top" else 1
        strokes = defaultdict(list)
        for shape in children(entry, *_IN_FOOTPRINT):
            if (layer := word(shape, "layer").removeprefix("F.").removeprefix("B.")) in ("Edge.Cuts", *_BODY_LAYERS):
                strokes[layer].append(checked_mm(_stroke(shape)) * (1, y_sign))
        self.edges += [part.on_board(stroke) for stroke in strokes["Edge.Cuts"]]
        if drawn_on := next((layer for layer in _BODY_LAYERS if len(strokes[layer])), None):
            lines = np.vstack([np.stack([stroke[:-1], stroke[1:]], axis=1) for stroke in strokes[drawn_on]])
            part = replace(part, body=lines, body_layer=_BODY_LAYERS[drawn_on])

        end, prefix = (0, "F") if part.side == "top" else (-1, "B")
        copper = self.copper_names[end] if self.copper_names else f"{prefix}.Cu"
        margin_mm, lands = number(entry, "solder_mask_margin") or self.mask_margin_mm, []
        nets: dict[str, str] = {}
        for pad in children(entry, "pad"):
            if len(words(pad)) < 3:
                raise ValueError("a pad lacks its name, its kind or its shape")
            (name, kind, form), layers = words(pad)[:3], set(words(child(pad, "layers")))
            self.holes += kind == "thru_hole"
            if kind == "np_thru_hole" or not name:
                continue
            nets[name] = word(pad, "net")
            if layers & {copper, "*.Cu", "F&B.Cu"}:
                x_mm, y_mm, width_mm, height_mm = checked_mm(
                    np.array(numbers(pad, "at", 2) + numbers(pad, "size", 2))
                ).tolist()
                size_mm = (abs(width_mm), abs(width_mm if form == "circle" else height_mm))
                land = Land(as_text(name), x_mm, y_sign * y_mm, size_mm, _is_round(pad), kind == "thru_hole")
                opening_mm = land.diameter_mm + 2 * (number(pad, "solder_mask_margin") or margin_mm)
                has_mask = bool(layers & {f"{prefix}.Mask", "*.Mask"})
                has_paste = kind == "smd" and bool(layers & {f"{prefix}.Paste", "*.Paste"})
                lands.append(land._replace(has_paste=has_paste, opening_mm=opening_mm if has_mask else None))
                self.copper_mm2[copper] += land.diameter_mm**2 * (math.pi / 4 if land.is_round else 1)
        self.pads_by_net.update(net for net in nets.values() if net != "0")
        return replace(part, lands=_with_drawn_openings(lands, entry, prefix, y_sign))


def _with_drawn_openings(lands: list[Land], footprint: Entry, prefix: str, y_sign: int) -> list[Land]:
    """The lands, completed by any mask and stencil openings that are drawn as separate pads without copper."""
    openings_mm, pasted = {}, set()
    for pad in children(footprint, "pad"):
        layers = words(child(pad, "layers"))
        if all(name.endswith((".Mask", ".Paste")) for name in layers):
            x_mm, y_mm = numbers(pad, "at", 2)
            place = round(x_mm, 2), round(y_sign * y_mm, 2)
            if f"{prefix}.Mask" in layers:
                openings_mm[place] = min(numbers(pad, "size", 2))
            if f"{prefix}.Paste" in layers:
                pasted.add(place)
    places = [(round(land.x_mm, 2), round(land.y_mm, 2)) for land in lands]
    return [
        land._replace(opening_mm=land.opening_mm or openings_mm.get(place), has_paste=land.has_paste or place in pasted)
        for land, place in zip(lands, places, strict=True)
    ]


def _is_round(pad: Entry) -> bool:
    shape = words(pad)[2]
    return shape in ("circle", "oval") or (shape == "roundrect" and (number(pad, "roundrect_rratio") or 0) > 0.45)


def _copper_names(layers: Entry) -> list[str]:
    """The copper layers from the top. Up to version 5 they could be renamed, and were those numbered under 32."""
    rows = [row for row in layers if isinstance(row, list) and len(row) > 2 and isinstance(row[1], str)]
    older_numbers = [str(index) for index in range(32)]
    return [row[1] for row in rows if row[1].endswith(".Cu") or (row[0] in older_numbers and row[2] != "user")]


def _stack_up(stackup: Entry) -> list[StackLayer]:
    """The copper and dielectric layers, or none if they are KiCad's default: 35 µm, evenly spaced."""
    layers = []
    for layer in children(stackup, "layer"):
        is_copper = word(layer, "type") == "copper"
        if is_copper or "".join(words(layer)[:1]).startswith("dielectric"):
            # A dielectric of several sheets repeats its thickness.
            sheets_mm = [numbers(["layer", sheet], "thickness", 1)[0] for sheet in children(layer, "thickness")]
            layers.append(StackLayer(is_copper, sum(sheets_mm), as_text(word(layer, "material"))))
    kinds = {(layer.is_copper, round(layer.thickness_mm, 3), layer.material) for layer in layers}
    is_default = len(kinds) == 2 and (True, _DEFAULT_COPPER_MM, "") in kinds and any("FR4" in kind for kind in kinds)
    return [] if is_default else layers


def _stroke(shape: Entry) -> np.ndarray:
    """(n, 2): points along a drawn shape, in the file's coordinates."""

    def point(kind: str) -> complex:
        return complex(*checked_mm(np.array(numbers(shape, kind, 2))))

    match shape[0].rpartition("_")[2]:
        case "arc" if child(shape, "mid"):
            return arc_through(point("start"), point("mid"), point("end"))
        case "arc":
            # Version 5 gives the centre as its start, and the first point as its end.
            return arc_about(point("start"), point("end"), math.radians(numbers(shape, "angle", 1)[0]))
        case "circle":
            return arc_about(point("center"), point("end"), math.tau)
        case "poly":
            return np.vstack([corners := _corners(shape), corners[:1]])
        case "curve" if len(controls := _corners(shape)) == 4:
            t = np.linspace(0, 1, 25)[:, None]
            return np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3]) @ controls
    (x0, y0), (x1, y1) = numbers(shape, "start", 2), numbers(shape, "end", 2)
    is_rectangle = shape[0].endswith("rect")
    return np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1), (x0, y0)] if is_rectangle else [(x0, y0), (x1, y1)])


def _corners(polygon: Entry) -> np.ndarray:
    """(n, 2): the points of a polygon's ``(pts ...)``, whose sides may be arcs."""
    points: list[Any] = []
    for item in children(child(polygon, "pts"), "xy", "arc"):
        points += [item[1:]] if item[0] == "xy" else _stroke(item).tolist()
    try:
        return checked_mm(np.array(points, dtype=np.float64).reshape(len(points), 2))
    except (TypeError, ValueError):
        raise ValueError("a polygon has a corner that is not two numbers") from None
