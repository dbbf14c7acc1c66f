"""A printed board as any layout file gives it. Lengths are in mm, and the board is seen from its top with y up."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from shapely.geometry.base import BaseGeometry

BoardSide = Literal["top", "bottom"]
MAX_PARTS = 100_000
# No board reaches this far from its origin. Past it, a coordinate is damaged.
MAX_COORDINATE_MM = 1e5
_LONGEST_NAME = 120
NO_OUTLINE = "The file draws no outline, so a rectangle round its parts stands for the board."


class Land(NamedTuple):
    """One named copper pad of a part, in the part's frame. ``opening_mm`` is the width of its mask's opening."""

    name: str
    x_mm: float
    y_mm: float
    size_mm: tuple[float, float]
    is_round: bool
    is_drilled: bool = False
    has_paste: bool = True
    opening_mm: float | None = None

    @property
    def diameter_mm(self) -> float:
        return math.sqrt(self.size_mm[0] * self.size_mm[1])


@dataclass(frozen=True)
class PlacedPart:
    """A footprint on the board. Its frame is that of the part seen through its package, whichever side it is on.

    ``body`` (n, 2, 2) holds the ends of the lines that draw it, and ``body_layer`` says in words where they are from.
    ``fault`` says why its pads could not be read, if so.
    """

    reference: str
    footprint: str
    value: str
    side: BoardSide
    x_mm: float
    y_mm: float
    rotation_deg: float
    lands: list[Land] = field(default_factory=list)
    body: np.ndarray = field(default_factory=lambda: np.zeros((0, 2, 2)), compare=False)
    body_layer: str = ""
    is_fitted: bool = True
    fault: str = ""

    @property
    def axes(self) -> np.ndarray:
        """(2, 2): the part's x and y on the board, as rows. A part on the bottom is mirrored in y, and then turned."""
        cos, sin = math.cos(math.radians(self.rotation_deg)), math.sin(math.radians(self.rotation_deg))
        return np.array([[cos, sin], [-sin, cos] if self.side == "top" else [sin, -cos]])

    def on_board(self, points_mm: np.ndarray) -> np.ndarray:
        """Points (..., 2) of the part's frame, in the board's."""
        return points_mm @ self.axes + (self.x_mm, self.y_mm)

    def from_board(self, points_mm: np.ndarray) -> np.ndarray:
        """Points (..., 2) of the board's frame, in the part's."""
        return (points_mm - (self.x_mm, self.y_mm)) @ self.axes.T


class StackLayer(NamedTuple):
    """One copper or dielectric layer. ``material`` is the file's name for a dielectric."""

    is_copper: bool
    thickness_mm: float
    material: str = ""


@dataclass(frozen=True)
class BoardLayout:
    """What a layout file says of a board.

    ``stack_up`` runs from the top, and is empty if the file has none, or only its editor's default. ``copper_mm2`` is
    the area of copper on each copper layer, or None if the file does not show it. ``holes`` are the plated ones.
    ``tracks`` counts the connections from pad to pad, and ``track_mm`` is their median width by length.
    """

    file_format: str
    parts: list[PlacedPart]
    outline: BaseGeometry
    thickness_mm: float | None
    copper_layers: int
    stack_up: list[StackLayer]
    copper_mm2: list[float] | None
    holes: int
    tracks: int
    track_mm: float | None
    warnings: list[str]

    @property
    def has_outline(self) -> bool:
        """Whether the file draws the board's edge, so that ``outline`` is more than a box round the parts."""
        return NO_OUTLINE not in self.warnings

    @property
    def size_mm(self) -> tuple[float, float]:
        left, bottom, right, top = self.outline.bounds
        return right - left, top - bottom


def as_text(name: str) -> str:
    """A name from a file on one short line, without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in name[:_LONGEST_NAME]).strip()


def checked_mm(points_mm: np.ndarray) -> np.ndarray:
    if not (abs(points_mm) < MAX_COORDINATE_MM).all():
        raise ValueError(f"a coordinate is no number, or is past the limit of {MAX_COORDINATE_MM:,.0f} mm")
    return points_mm


def check_part_count(count: int) -> None:
    if count > MAX_PARTS:
        raise ValueError(f"it is past the limit of {MAX_PARTS:,} parts")


def connections(pads_by_net: Counter[str]) -> int:
    """The number of tracks that join the pads of each net."""
    return sum(count - 1 for net, count in pads_by_net.items() if net)


def usual_width_mm(lengths_by_width: Mapping[float, float]) -> float | None:
    """The median width of the tracks, weighted by their length."""
    widths_mm = sorted(width_mm for width_mm, length_mm in lengths_by_width.items() if width_mm > 0 and length_mm > 0)
    lengths_mm = np.cumsum([lengths_by_width[width_mm] for width_mm in widths_mm])
    return round(widths_mm[np.searchsorted(lengths_mm, lengths_mm[-1] / 2)], 4) if widths_mm else None
