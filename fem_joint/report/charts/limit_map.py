"""The map of the largest void that each ball can bear."""

import numpy as np
from matplotlib.collections import EllipseCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ...analysis.limits.void_limits import VoidLimits
from ...geometry import Layout
from .figures import as_png
from .top_view import margin_labels

# The width of one pitch in the picture, which leaves room for two digits.
_PITCH_INCHES = 0.27
# The least width of a panel.
_LEAST_INCHES = 3.6
# The colour scale ends at this area fraction, so that the usual IPC limit lies at its middle.
_SCALE_END = 0.5


def limit_map(limits: VoidLimits, layout: Layout) -> bytes:
    """A PNG of the array from above, twice: with each ball's limit for a centred void, and for one anywhere."""
    pitch_mm, centers_mm = min(layout.pitch_mm), layout.centers_mm
    size_mm = np.ptp(centers_mm, axis=0) + 1.2 * pitch_mm
    inches_per_mm = min(max(_PITCH_INCHES / pitch_mm, _LEAST_INCHES / size_mm.max()), 16 / size_mm.max())
    width, height = np.maximum(inches_per_mm * size_mm, (_LEAST_INCHES, 1.0))
    figure = Figure((2 * width + 2, height + 1.4), layout="constrained")
    panels = figure.subplots(1, 2, gridspec_kw={"wspace": 0.15})
    keys = {"largest_area_fraction": "A void at the ball's centre", "off_centre_area_fraction": "A void anywhere in it"}
    for axes, (key, title) in zip(panels, keys.items(), strict=True):
        areas = np.array([getattr(ball, key) for ball in limits.balls])
        diameter_mm = 0.9 * pitch_mm
        discs = EllipseCollection(diameter_mm, diameter_mm, 0, units="xy", offsets=centers_mm)
        discs.set(offset_transform=axes.transData, array=areas, cmap="RdYlBu", norm=Normalize(0, _SCALE_END))
        axes.add_collection(discs)
        for (x_mm, y_mm), area in zip(centers_mm, areas, strict=True):
            colour = "white" if abs(area / _SCALE_END - 0.5) > 0.33 else "black"
            size_points = min(11, 30 * inches_per_mm * pitch_mm)
            axes.text(
                x_mm, y_mm, int(100 * area + 1e-6), ha="center", va="center_baseline", color=colour, size=size_points
            )
        low_mm, high_mm = centers_mm.min(axis=0) - 0.6 * pitch_mm, centers_mm.max(axis=0) + 0.6 * pitch_mm
        axes.set(xlim=(low_mm[0], high_mm[0]), ylim=(low_mm[1], high_mm[1]), aspect="equal", frame_on=False)
        for index, axis in enumerate((axes.xaxis, axes.yaxis)):
            labels = margin_labels(layout, index)
            axis.set_ticks(list(labels), labels=list(labels.values()), size=8, parse_math=False)
        axes.tick_params(length=0)
        axes.set_title(title, size=10)
    figure.colorbar(discs, ax=panels, label="Void area", format=PercentFormatter(1, 0), shrink=0.7, extend="max")
    verdict = (
        f"All balls at once can bear {100 * limits.uniform_area_fraction:g}%"
        if limits.is_met_without_voids
        else "The part misses this even without voids"
    )
    figure.suptitle(
        f"The largest void in one ball, in % of its X-ray image, with\n{limits.criterion}. {verdict}.", size=11
    )
    return as_png(figure)
