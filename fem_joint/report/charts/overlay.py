"""The inspection picture: the balls and voids that were found, drawn over the X-ray or a top view of the array."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from ...geometry import Layout, Site
from ...xray import InspectedPart
from ...xray.findings import RefusedPicture
from .figures import as_png
from .top_view import CIRCLE, Disc, grey_range, margin_labels, seen_discs, void_outlines

_BALL_COLORS = {"pass": "#1b9e5a", "defect": "#e0261c", "not inspected": "#8a939e"}
_FLAG_COLORS = {"bridge": "#e6007e", "open": "#ff6a00", "hidden": "#1f78d1", "uncertain": "#00b8c4"}
# The colour of a void's outline.
_VOID = "#ffb000"
# The colour of the ring round a ball with acoustic events.
_ACTIVE = "#7b3fe4"
# The limit on the drawn array's longer side, in inches.
_LONGEST_SIDE_IN = 11
# With more balls than this, only defects and flagged balls are labelled.
_MAX_LABELS = 900


def overlay(part: InspectedPart) -> bytes:
    """Draw each ball's rim in the colour of its verdict, with its voids and acoustic events, as PNG bytes."""
    assembly, backdrop = part.assembly, part.findings.backdrop if part.findings else None
    layout, pitch_mm = assembly.layout, min(assembly.layout.pitch_mm)
    one_joint = part.case.xray and part.case.xray.ball and not part.emission and len(assembly.voided_joints) < 2
    balls = [layout.find(part.case.xray.ball)] if one_joint and part.case.xray and part.case.xray.ball else layout.sites
    discs = {ball: (np.array([ball.x_mm, ball.y_mm]), assembly.joint(ball).image_radius_mm) for ball in balls}
    to_array, seen = seen_discs(backdrop, balls) if backdrop else (None, {})
    discs |= seen
    centers = np.array([center for center, _ in discs.values()])
    span_mm = np.ptp(centers, axis=0) + 1.5 * pitch_mm
    inch_per_mm = min(_LONGEST_SIDE_IN, 4 + 0.7 * span_mm.max() / pitch_mm) / span_mm.max()
    figure = Figure(tuple(np.maximum(span_mm * inch_per_mm, (5, 1)) + np.array([0.5, 0.9])), layout="constrained")
    axes = figure.subplots()
    if backdrop and to_array:
        black, white = grey_range(backdrop)
        axes.imshow(backdrop.image, cmap="gray", vmin=black, vmax=white).set_transform(to_array + axes.transData)
    else:
        circles = [center + radius * CIRCLE for center, radius in discs.values()]
        axes.add_collection(PolyCollection(circles, facecolors="#c3c8ce", edgecolors="none"))

    colors = _BALL_COLORS | _FLAG_COLORS
    states = [next(iter(part.flags(ball)), part.verdict(ball)) for ball in balls]
    line_width = min(0.8 + pitch_mm * inch_per_mm / 2, 3 * inch_per_mm)
    rims = [center + radius * CIRCLE for center, radius in discs.values()]
    rim_widths = [line_width * (0.7 if state in ("pass", "not inspected") else 1.8) for state in states]
    axes.add_collection(LineCollection(rims, colors=[colors[state] for state in states], linewidths=rim_widths))
    pairs = [list(map(layout.find, pair)) for pair in (part.findings.bridges if part.findings else [])]
    bridges = [np.array([discs[ball][0] for ball in pair]) for pair in pairs]
    axes.add_collection(LineCollection(bridges, colors=colors["bridge"], linewidths=1.8 * line_width))
    # In a picture of unknown scale, a joint is drawn as wide as it was seen.
    voids = [
        center + radius / assembly.joint(ball).image_radius_mm * line
        for ball, (center, radius) in discs.items()
        for void in assembly.joint(ball).voids
        for line in void_outlines(void)
    ]
    axes.add_collection(
        PolyCollection(voids, facecolors="none" if backdrop else "white", edgecolors=_VOID, lw=0.6 * line_width)
    )
    active = [discs[layout.find(name)] for name in (part.emission.active if part.emission else [])]
    rings = [center + (radius + 0.07 * pitch_mm) * CIRCLE for center, radius in active]
    axes.add_collection(LineCollection(rings, colors=_ACTIVE, linewidths=1.6 * line_width, linestyles="dashed"))
    # Where the margins cannot name the rows and columns, each ball bears its own name.
    needs_names = not (margin_labels(layout, 0) and margin_labels(layout, 1))
    for ball, state in zip(balls, states, strict=True):
        share = assembly.joint(ball).void_area_fraction
        if part.flags(ball) or ((share or needs_names) and (len(balls) <= _MAX_LABELS or state == "defect")):
            center, radius = discs[ball]
            lines = [*part.flags(ball), *([f"{100 * share:.{0 if share > 0.0995 else 1}f}%"] if share else [])]
            if needs_names:
                lines[:1] = [" ".join([ball.name, *lines[:1]])]
            axes.text(
                center[0],
                center[1] - radius - 0.02 * pitch_mm,
                "\n".join(lines),
                color="black" if state == "pass" else colors[state],
                fontsize=np.clip((12 if part.flags(ball) else 15) * pitch_mm * inch_per_mm, 4, 12),
                ha="center",
                va="top",
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )

    _frame_array(axes, layout)
    if seen and not one_joint:
        _move_line_labels(axes, discs)
    middle = (centers.min(axis=0) + centers.max(axis=0)) / 2
    (left, bottom), (right, top) = middle - span_mm / 2, middle + span_mm / 2
    axes.set(xlim=(left, right), ylim=(bottom, top))
    limit = f"{100 * part.case.inspection.ipc_limit:g}%"
    names = {"defect": f"defect, over {limit}"}
    legend_colors = {names.get(state, state): color for state, color in colors.items() if state in states}
    legend_colors["void"] = _VOID
    if active:
        legend_colors["acoustic events"] = _ACTIVE
    marks = [
        Line2D([], [], ls="none", marker="o", ms=10, mfc="none", mec=color, mew=2) for color in legend_colors.values()
    ]
    figure.legend(
        marks, legend_colors, frameon=False, loc="outside lower center", ncols=5, columnspacing=0.8, handletextpad=0
    )
    return as_png(figure)


def refusal_overlay(refusal: RefusedPicture) -> bytes:
    """Draw a refused picture with the round shapes found in it, under the reason, as PNG bytes."""
    height, width = refusal.image.shape
    figure = Figure((9, float(np.clip(9 * height / width, 3, 12)) + 1), layout="constrained")
    axes, step = figure.subplots(), 1 + max(height, width) // 2000
    axes.imshow(refusal.image[::step, ::step], cmap="gray", extent=(-0.5, width - 0.5, height - 0.5, -0.5))
    for discs, color in zip(refusal.discs_px, (_VOID, _FLAG_COLORS["uncertain"]), strict=False):
        axes.add_collection(LineCollection([disc[:2] + disc[2] * CIRCLE for disc in discs], colors=color, lw=0.8))
    axes.set_title(textwrap.fill(f"Refused: {refusal}.", 110), fontsize=10, loc="left", parse_math=False)
    axes.set_xlabel("Pixels, after xray.mirror and xray.turn_deg. The rings mark the round shapes that were found.")
    return as_png(figure)


def _frame_array(axes: Axes, layout: Layout) -> None:
    """Fit the axes, in mm, to the array, and name its columns along the top and its rows along the left."""
    for axis, ticks in enumerate((axes.xaxis, axes.yaxis)):
        labels = list(margin_labels(layout, axis).items())
        labels = labels[:: 1 + len(labels) // 27]
        ticks.set_ticks([at for at, _ in labels], [text for _, text in labels])
    half_x, half_y = layout.half_span_mm + 0.65 * np.array(layout.pitch_mm)
    axes.set(xlim=(-half_x, half_x), ylim=(-half_y, half_y), aspect="equal")
    axes.tick_params(length=0, labelsize=9, top=True, labeltop=True, bottom=False, labelbottom=False)
    axes.spines[:].set_visible(False)


def _move_line_labels(axes: Axes, discs: dict[Site, Disc]) -> None:
    """Put each row's and column's label beside its first ball, which a tilted or oblique picture shows out of place."""
    for axis, ticks in enumerate((axes.xaxis, axes.yaxis)):
        first = {(ball.x_mm, ball.y_mm)[axis]: center[axis] for ball, (center, _) in reversed(discs.items())}
        labels = [label.get_text() for label in ticks.get_ticklabels()]
        ticks.set_ticks([float(first.get(at, at)) for at in ticks.get_ticklocs().tolist()], labels)
