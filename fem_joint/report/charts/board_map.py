"""The picture of a board, with its ball arrays coloured by their lives."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ...boards.planning import PlannedPart
from ...boards.records import BoardResult
from ...layouts.board import BoardLayout, BoardSide, PlacedPart
from ...wording import rounded
from .figures import QUIET, as_png

# The colour of the bare board.
_BOARD = "#eef1f4"
# The colour of a part that is not a ball array.
_OTHER_PART = "#cdd3da"
# The colour of a ball array that was not solved.
_SKIPPED = "#ffffff"
# The colour scale spans at least this ratio of lives, so that nearly equal lives get nearly the same colour.
_LEAST_SPAN = 2.0
# The width of the figure.
_WIDTH_INCHES = 9.0
# A part's label is cut to this many characters.
_LONGEST_LABEL = 12


def board_map(result: BoardResult, layout: BoardLayout, planned: list[PlannedPart]) -> bytes:
    """A PNG of the board's top and bottom. The bottom is drawn as if seen through the board, so positions match."""
    lives = {part.reference: part.mean_cycles for part in result.parts}
    low, high = min(lives.values(), default=1.0), max(lives.values(), default=1.0)
    widening = max(1.0, _LEAST_SPAN * low / high) ** 0.5
    colours = ScalarMappable(LogNorm(low / widening, high * widening), "RdYlBu")
    width_mm, height_mm = layout.size_mm
    rows, columns = (2, 1) if width_mm > 2 * height_mm else (1, 2)
    height_inches = min(8.0, max(2.5, 0.85 * _WIDTH_INCHES * rows * height_mm / (columns * width_mm) + 0.8 * rows))
    figure = Figure((_WIDTH_INCHES, height_inches), layout="compressed")
    panels = figure.subplots(rows, columns)
    sides: dict[BoardSide, str] = {"top": "Top", "bottom": "Bottom, seen through the board"}
    for axes, (side, title) in zip(panels, sides.items(), strict=True):
        _draw_board(axes, layout, side)
        for each in planned:
            if each.part.side == side and (each.array or each.case):
                _draw_array(axes, each, np.array(layout.outline.bounds[:2]), lives.get(each.label), colours)
        axes.set_title(title, fontsize=10)
    if lives:
        bar = figure.colorbar(colours, ax=panels, label="Mean life, cycles", shrink=0.8)
        ticks = [float(f"{life:.2g}") for life in np.geomspace(1.05 * low / widening, high * widening / 1.05, 5)]
        bar.set_ticks(ticks, labels=list(map(rounded, ticks)))
        bar.minorticks_off()
    return as_png(figure)


def _draw_board(axes: Axes, layout: BoardLayout, side: BoardSide) -> None:
    origin_mm = np.array(layout.outline.bounds[:2])
    for polygon in shapely.get_parts(layout.outline):
        rings = shapely.get_rings(shapely.geometry.polygon.orient(polygon))
        path = Path.make_compound_path(
            *(Path(shapely.get_coordinates(ring) - origin_mm, closed=True) for ring in rings)
        )
        axes.add_patch(PathPatch(path, facecolor=_BOARD, edgecolor=QUIET))
    boxes = [_box_mm(part) - origin_mm for part in layout.parts if part.side == side and part.lands and part.is_fitted]
    axes.add_collection(PolyCollection(boxes, facecolors=_OTHER_PART, edgecolors="none", alpha=0.6))
    margin_mm = 0.02 * max(layout.size_mm)
    axes.set(xlim=(-margin_mm, layout.size_mm[0] + margin_mm), ylim=(-margin_mm, layout.size_mm[1] + margin_mm))
    axes.set(aspect="equal", xlabel="mm")
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)


def _box_mm(part: PlacedPart) -> np.ndarray:
    """(4, 2): the rectangle round a part's pads, on the board."""
    pads = np.array([(land.x_mm, land.y_mm, min(land.size_mm) / 2) for land in part.lands] or [(0, 0, 1)])
    (left, bottom), (right, top) = (pads[:, :2] - pads[:, 2:]).min(axis=0), (pads[:, :2] + pads[:, 2:]).max(axis=0)
    return part.on_board(np.array([(left, bottom), (right, bottom), (right, top), (left, top)]))


def _draw_array(
    axes: Axes, each: PlannedPart, origin_mm: np.ndarray, life: float | None, colours: ScalarMappable
) -> None:
    corners_mm = (shapely.get_coordinates(each.array.shadow) if each.array else _box_mm(each.part)) - origin_mm
    colour = colours.to_rgba(np.array(life)) if life else _SKIPPED
    axes.fill(*corners_mm.T, facecolor=colour, edgecolor="black", linewidth=0.8, hatch=None if life else "////")
    if each.array and life:
        width_mm, centers_mm = each.part.lands[0].diameter_mm, each.part.on_board(each.array.centers_mm) - origin_mm
        balls = EllipseCollection(
            width_mm, width_mm, 0, units="xy", offsets=centers_mm, offset_transform=axes.transData
        )
        axes.add_collection(balls).set(facecolor="black", alpha=0.25, zorder=2)
    label = f"{each.label[:_LONGEST_LABEL]}\n{rounded(life) if life else 'skipped'}"
    (left_mm, bottom_mm), (right_mm, top_mm) = corners_mm.min(axis=0), corners_mm.max(axis=0)
    # A label would hide a small part's colour, and so stands above it.
    is_small = right_mm - left_mm < 0.12 * np.ptp(axes.get_xlim())
    place_mm = ((left_mm + right_mm) / 2, top_mm if is_small else (bottom_mm + top_mm) / 2)
    backing = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    text = axes.annotate(label, place_mm, (0, 3 if is_small else 0), textcoords="offset points", bbox=backing)
    text.set(ha="center", va="bottom" if is_small else "center", fontsize=8, parse_math=False)
