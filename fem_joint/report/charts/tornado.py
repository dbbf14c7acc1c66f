"""The tornado chart of a sensitivity analysis."""

from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...analysis.checks.sensitivity import Sensitivity
from ...wording import rounded
from .figures import INK, QUIET, as_png, legend, new_figure

_BAR_HEIGHT = 0.36


def tornado(sensitivity: Sensitivity) -> bytes:
    """A PNG with two bars per input, from the nominal life to the life at each end of the input's range."""
    effects, mean = sensitivity.inputs, sensitivity.mean_cycles
    figure, axes = new_figure(8, 1.4 + 0.45 * len(effects))
    # The bars have a row each, since both ends can move the life the same way.
    for end, color, shift in (("low", QUIET, -_BAR_HEIGHT / 2), ("high", INK, _BAR_HEIGHT / 2)):
        rows = [row + shift for row in range(len(effects))]
        changes = [getattr(effect, f"{end}_mean_cycles") - mean for effect in effects]
        bars = axes.barh(rows, changes, _BAR_HEIGHT, left=mean, color=color, label=f"{end} end of the range")
        axes.bar_label(bars, [f"{getattr(effect, end):,g}" for effect in effects], padding=3, fontsize=8)
    axes.axvline(mean, color="black", linewidth=0.8)
    names = [f"{effect.name} (guess)" if effect.is_guess else effect.name for effect in effects]
    axes.set_yticks(range(len(effects)), [name[0].upper() + name[1:] for name in names])
    lives = [mean, *(life for effect in effects for life in (effect.low_mean_cycles, effect.high_mean_cycles))]
    margin = max(0.12 * (max(lives) - min(lives)), 0.02 * mean)
    axes.set(xlim=(min(lives) - margin, max(lives) + margin), ylim=(len(effects) - 0.4, -0.6))
    axes.xaxis.set_major_locator(MaxNLocator(6))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda cycles, _: f"{cycles:,.6g}" if cycles >= 0 else ""))
    axes.set_xlabel(f"The package's mean life, cycles ({rounded(mean)} as the case stands)")
    legend(figure)
    return as_png(figure)
