"""The map of the joints' lives, laid out for life_map.html, which draws it as SVG. Lengths are in its pixels."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ...analysis import Result
from ...analysis.results.records import JointLife
from ...geometry import Layout
from ...wording import rounded
from ..charts.top_view import margin_labels
from ..templates.environment import percent

# The colour scale ends at this multiple of the shortest life.
_LIFE_RANGE = 10
# The width of the map.
_WIDTH = 560
# The margin for labels, above the array and to its left.
_MARGIN = 30
# The limit on the array's height.
_TALLEST_ARRAY = 600
# The limit on the pitch, so that a small array is not drawn huge.
_WIDEST_PITCH = 110
# The least distance between the labels of two columns, and of two rows.
_LABEL_ROOM = (24, 14)
# Ball names are left out if their font would be smaller than this.
_SMALLEST_NAME = 8
# The largest font size of a ball's name.
_LARGEST_NAME = 13
# The number of colours in the colour bar.
_SCALE_STEPS = 50
# The number of labels on the colour bar.
_SCALE_TICKS = 5


class MapBall(NamedTuple):
    """One ball on the map. ``tooltip`` is also what a screen reader says of it."""

    name: str
    x: float
    y: float
    color: str
    void_radius: float
    mark: Literal["defect", "unread"] | None
    redundant: bool
    tooltip: str


@dataclass(frozen=True)
class LifeMap:
    """The array from above, with y down, and the colour scale under it.

    Labels are (place, text). ``name_size`` is the font size of the name under each ball, if the balls bear names.
    """

    width: float
    array_bottom: float
    array_left: float
    pitch: float
    ball_radius: float
    balls: list[MapBall]
    critical: MapBall
    column_labels: list[tuple[float, str]]
    row_labels: list[tuple[float, str]]
    name_size: float | None
    scale_colors: list[str]
    scale_ticks: list[str]


def life_map(result: Result, layout: Layout) -> LifeMap:
    """Lay out the balls, each coloured by its mean life on a logarithmic scale."""
    half_mm = layout.half_span_mm + 0.6 * min(layout.pitch_mm)
    px_per_mm = min(_WIDEST_PITCH / min(layout.pitch_mm), *(np.array([_WIDTH - _MARGIN, _TALLEST_ARRAY]) / 2 / half_mm))
    middle = np.array([(_WIDTH + _MARGIN) / 2, _MARGIN + px_per_mm * half_mm[1]])
    scales, pitch = px_per_mm * np.array([1, -1]), px_per_mm * min(layout.pitch_mm)
    ball_radius = 0.39 * pitch

    lives = np.array([joint.mean_cycles for joint in result.joints])
    shortest, longest = lives.min(), np.clip(lives.max(), 1.1 * lives.min(), _LIFE_RANGE * lives.min())
    colors = _colors(np.log(lives / shortest) / np.log(longest / shortest))
    ticks = [rounded(tick) for tick in np.geomspace(shortest, longest, _SCALE_TICKS)]
    if longest < lives.max():
        ticks[-1] = f"≥ {ticks[-1]}"

    balls = {}
    for joint, color in zip(result.joints, colors, strict=True):
        x, y = np.round(middle + scales * (joint.x_mm, joint.y_mm), 1).tolist()
        void_radius = round(float(ball_radius * joint.void_area_fraction**0.5), 2)
        balls[joint.ball] = MapBall(
            joint.ball, x, y, color, void_radius, _mark(joint), joint.redundant, _tooltip(joint)
        )
    columns, rows = (_labels(layout, axis, middle[axis], scales[axis]) for axis in (0, 1))
    # Where the margins cannot name the rows and columns, each ball bears its name, if there is room to read it.
    name_size = round(min(float(0.28 * pitch), _LARGEST_NAME), 1)
    return LifeMap(
        width=_WIDTH,
        array_bottom=round(float(middle[1] + px_per_mm * half_mm[1]), 1),
        array_left=round(float(middle[0] - px_per_mm * half_mm[0]), 1),
        pitch=round(float(pitch), 2),
        ball_radius=round(float(ball_radius), 2),
        balls=list(balls.values()),
        critical=balls[result.critical_ball],
        column_labels=columns,
        row_labels=rows,
        name_size=name_size if name_size >= _SMALLEST_NAME and not (columns and rows) else None,
        scale_colors=_colors(np.linspace(0, 1, _SCALE_STEPS)),
        scale_ticks=ticks,
    )


def _colors(shares: np.ndarray) -> list[str]:
    return [to_hex(color) for color in colormaps["viridis"](shares)]


def _mark(joint: JointLife) -> Literal["defect", "unread"] | None:
    """The marker of a defective or flagged ball. Its life is computed as usual, so its colour would not show it."""
    if joint.ipc_verdict == "defect":
        return "defect"
    return "unread" if joint.flags else None


def _tooltip(joint: JointLife) -> str:
    parts = [f"{joint.ball}: {rounded(joint.mean_cycles)} cycles", *joint.flags]
    if joint.voids:
        parts.append(f"{percent(joint.void_area_fraction)} void")
    if joint.ipc_verdict == "defect":
        parts.append("defect")
    if joint.redundant:
        parts.append("redundant")
    return ", ".join(parts)


def _labels(layout: Layout, axis: int, middle: float, px_per_mm: float) -> list[tuple[float, str]]:
    """The labels of the columns (axis 0) or rows, without those that would overlap the previous one."""
    kept: list[tuple[float, str]] = []
    for at_mm, text in margin_labels(layout, axis).items():
        place = round(float(middle + px_per_mm * at_mm), 1)
        if not kept or abs(place - kept[-1][0]) >= _LABEL_ROOM[axis]:
            kept.append((place, text))
    return kept
