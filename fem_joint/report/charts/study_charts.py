"""The charts of a study's report, as PNG bytes. Names from the study stay plain text in them."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ...sweeps.effects import Effect, Interaction
from ...sweeps.surface import Surface, label
from ...wording import rounded
from .figures import ALERT, INK, QUIET, as_png, new_figure

# With more levels than this, a factor's ticks are not labelled.
_MAX_LEVELS_NAMED = 12


def main_effects(effects: list[Effect], ln_lives: np.ndarray, required: float | None) -> bytes:
    """A panel for each factor: the points' lives, their geometric mean at each level, and the required life."""
    figure, panels = _panels(len(effects))
    for effect, axes in zip(effects, panels, strict=False):
        x, axis = _factor_axis(axes, effect), effect.axis
        x_of_points = np.array(axis.levels)[axis.index] if axis.is_numeric else axis.index
        axes.plot(x_of_points, np.exp(ln_lives), ".", color="#c5ccd4")
        axes.plot(x, np.exp(effect.means), "o-" if axis.is_numeric else "o", color=INK)
        if required:
            axes.axhline(required, color=ALERT, linewidth=1)
    return as_png(figure)


def interaction_lines(pairs: list[Interaction]) -> bytes:
    """A panel for each pair of factors: life against the first, with a line for each level of the second."""
    figure, panels = _panels(len(pairs))
    for pair, axes in zip(pairs, panels, strict=False):
        x = _factor_axis(axes, pair.first)
        lines = [axes.plot(x, np.exp(means), "o-", ms=4)[0] for means in pair.means]
        names = [_without_math(label(place)) for place in pair.second.places]
        axes.legend(
            lines, names, title=_without_math(pair.second.axis.name), frameon=False, fontsize=8, title_fontsize=8
        )
    return as_png(figure)


def left_out(surface: Surface, ln_lives: np.ndarray) -> bytes:
    """Leave-one-out validation of the response surface: each point's predicted life against its solved life."""
    figure, axes = new_figure()
    ends = np.exp([ln_lives.min(), ln_lives.max()])
    axes.plot(ends, ends, color=QUIET, linewidth=1)
    axes.plot(np.exp(ln_lives), np.exp(surface.left_out), "o", ms=4, color=INK)
    axes.set(xlabel="Solved, cycles", ylabel="By the surface without that point")
    return as_png(figure)


def contours(surface: Surface, first: int, second: int) -> bytes:
    """The surface over two numeric factors, with the others mid-range or at their first level."""
    figure, axes = new_figure()
    line = np.linspace(0, 1, 40)
    shares = np.tile([0.5 if axis.is_numeric else 0.0 for axis in surface.axes], (len(line) ** 2, 1))
    shares[:, [first, second]] = np.array(np.meshgrid(line, line)).reshape(2, -1).T
    plotted = [surface.axes[first], surface.axes[second]]
    x, y = (axis.levels[0] + line * (axis.levels[-1] - axis.levels[0]) for axis in plotted)
    filled = axes.contourf(x, y, np.exp(surface.ln_life(shares)).reshape(len(line), -1), 10)
    figure.colorbar(filled, label="Mean life, cycles")
    axes.set(xlabel=_without_math(plotted[0].name), ylabel=_without_math(plotted[1].name))
    return as_png(figure)


def spread(lives: np.ndarray, required: float | None) -> bytes:
    """The cumulative distribution of the parts' mean lives."""
    figure, axes = new_figure(6.4, 3.4)
    axes.ecdf(lives, color=INK)
    if required:
        axes.axvline(required, color=ALERT, linewidth=1)
    axes.set(xlabel="Mean life, cycles", ylabel="Share of parts with a shorter one")
    return as_png(figure)


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    """A figure of panels, three to a row, which share their axis of life."""
    columns, rows = min(count, 3), math.ceil(count / 3)
    figure = Figure((0.6 + 3 * columns, 3 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, sharey=True, squeeze=False).ravel())
    for index, axes in enumerate(panels):
        axes.set(visible=index < count, ylabel="" if index % 3 else "Mean life, cycles")
        axes.spines[["top", "right"]].set_visible(False)
        axes.yaxis.set_major_formatter(
            FuncFormatter(lambda value, _: f"{value:,.6g}" if value < 1e6 else rounded(value))
        )
    return figure, panels


def _factor_axis(axes: Axes, effect: Effect) -> np.ndarray:
    """Label the x axis with an effect's factor, and return the x of each of its levels."""
    axes.set_xlabel(_without_math(effect.axis.name))
    if effect.axis.is_numeric:
        return np.array(effect.places)
    x = np.arange(len(effect.places))
    names = [_without_math(place)[:16] if len(x) <= _MAX_LEVELS_NAMED else "" for place in effect.places]
    axes.set_xticks(x, names, rotation=30 if len(x) > 3 else 0)
    axes.margins(x=0.15)
    return x


def _without_math(text: str) -> str:
    """Shorten a user's text, and keep Matplotlib from reading it as a formula."""
    return text.replace("$", r"\$")[:44]
