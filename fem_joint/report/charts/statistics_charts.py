"""Pictures of the statistics commands, as PNG bytes."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy import stats

from ...lab.life_tables import TestedLives
from ...lab.monitor_logs import Log, Net
from ...reliability import DN, LifeFit, Link
from ...wording import rounded
from .figures import ALERT, INK, QUIET, as_png, legend, new_figure

FAMILY_WORDS = {"dn": "DN", "weibull": "Weibull", "lognormal": "Lognormal"}
# The colour of grid lines.
_GRID = "#e4e8ec"
# The failed fractions that are labelled on a Weibull plot.
_FAILED_TICKS = (0.001, 0.01, 0.05, 0.1, 0.2, 0.4, 0.632, 0.9, 0.99)
# With more nets than this, the timelines are not labelled.
_MAX_NETS_NAMED = 60


def curves(
    x: np.ndarray, lines: Mapping[str, Sequence[float]], labels: tuple[str, str], marked: tuple[float, float]
) -> bytes:
    """Named lines over x on logarithmic axes, with the point ``marked`` as the answer."""
    figure, axes = new_figure(6.4, 4.4)
    for name, y in lines.items():
        axes.loglog(x, y, label=name)
    axes.plot(*marked, "o", color=ALERT)
    axes.set(xlabel=labels[0], ylabel=labels[1])
    _plain_ticks(axes, "xy")
    axes.grid(color=_GRID)
    legend(figure)
    return as_png(figure)


def survival_and_hazard(life: DN, age: float) -> bytes:
    """A DN life's survival and hazard against time, with this age marked."""
    figure, axes = new_figure(6.4, 4.4)
    t = np.linspace(0, max(life.quantile(0.99), 1.2 * age), 400)
    axes.plot(t, life.survival(t), color=INK, label="surviving")
    axes.axvline(age, color=ALERT, linewidth=1, label="age")
    axes.set(xlabel="Time or cycles", ylabel="Share surviving", xlim=(0, t[-1]), ylim=(0, 1.02))
    right = axes.twinx()
    right.plot(t, life.hazard(t), "--", color=QUIET, label="hazard")
    right.set(ylabel="Hazard, per unit of time", ylim=(0, None))
    legend(figure)
    return as_png(figure)


def probability_plot(lives: TestedLives, fits: Sequence[LifeFit]) -> bytes:
    """The failures and the fitted distributions on Weibull paper, with the first fit's bounds."""

    def weibull_y(failed: np.ndarray | Sequence[float]) -> np.ndarray:
        return np.log(-np.log1p(-np.clip(failed, 1e-12, 1 - 1e-12)))

    figure, axes = new_figure(6.4, 4.8)
    curve = stats.ecdf(stats.CensoredData.right_censored(lives.cycles, ~lives.failed)).cdf
    steps = np.diff(curve.probabilities, prepend=0)
    # An exact failure is plotted half way up its Kaplan-Meier step, and an interval-censored one at the top.
    share_seen = 1.0 if (lives.last_good < lives.cycles)[lives.failed].any() else 0.5
    at, failed = curve.quantiles[steps > 0], (curve.probabilities - (1 - share_seen) * steps)[steps > 0]
    distribution = fits[0].distribution
    t = np.geomspace(
        0.8 * min(at.min(), distribution.ppf(0.005)), 1.1 * max(lives.cycles.max(), distribution.ppf(0.7)), 200
    )
    low, high = fits[0].failed_bounds(t)
    axes.fill_between(t, weibull_y(low), weibull_y(high), color="#cfdeee")
    for fit, color, style in zip(fits, (INK, "#d98e04", QUIET), ("-", "--", ":"), strict=False):
        axes.plot(t, weibull_y(fit.distribution.cdf(t)), style, color=color, label=FAMILY_WORDS[fit.family])
    axes.plot(at, weibull_y(failed), "o", ms=4, color=ALERT)
    axes.set_yticks(weibull_y(_FAILED_TICKS), [f"{100 * share:g}%" for share in _FAILED_TICKS])
    axes.set(xscale="log", xlim=t[[0, -1]], ylim=weibull_y([min(0.005, failed.min() / 2), 0.995]))
    band = f"{100 * fits[0].confidence:g}% bounds of {FAMILY_WORDS[fits[0].family]}"
    axes.set(xlabel=f"Cycles. Points are measured; the band is the {band}", ylabel="Failed")
    _plain_ticks(axes, "x")
    axes.grid(color=_GRID)
    legend(figure)
    return as_png(figure)


def interruptions(log: Log, nets: Sequence[Net]) -> bytes:
    """A timeline for each net, with its interruptions and its failure or the test's end."""
    figure, axes = new_figure(6.4, min(2 + 0.18 * len(nets), 12))
    rows = np.arange(len(nets))
    axes.hlines(rows, 0, [net.cycles for net in nets], color=_GRID, linewidth=3)
    seen = [np.unique(log.interruptions.get(net.net, [])) for net in nets]
    axes.plot(
        np.concatenate(seen), rows.repeat([len(cycles) for cycles in seen]), "|", color=QUIET, label="interruption"
    )
    for failed, style, color, label in ((True, "o", ALERT, "failed"), (False, ">", INK, "still working")):
        chosen = [row for row in range(len(nets)) if nets[row].failed == failed]
        axes.plot([nets[row].cycles for row in chosen], chosen, style, color=color, ms=5, label=label)
    if len(nets) <= _MAX_NETS_NAMED:
        axes.set_yticks(rows, [net.net[:24] for net in nets], parse_math=False)
    axes.set(xlabel="Cycles", xlim=(0, None), ylim=(len(nets) - 0.5, -0.5))
    legend(figure)
    return as_png(figure)


def wiring(places: Mapping[str, tuple[float, float]], links: Sequence[Link]) -> bytes:
    """A daisy chain seen from above. ``places`` are the joints' (x, y), with neighbours about 1 apart."""
    points = np.array(list(places.values()))
    width, height = np.ptp(points, axis=0) + 2
    inches = min(0.55, 16 / max(width, height))
    figure, axes = new_figure(max(inches * width, 7), inches * height + 0.6)
    wired = {name for link in links for name in (link.start, link.end)}
    for on, color, style in (("package", INK, "-"), ("board", "#d98e04", "--")):
        # A link that passes other joints is bowed, to keep clear of them.
        for link in (link for link in links if link.on == on):
            start, end = (complex(*places[name]) for name in (link.start, link.end))
            along = np.linspace(0, 1, 20)
            is_bowed = abs(end - start) > 1.6
            bow = 2j * np.sign(end - start) * along * (1 - along) if is_bowed else 0
            path = start + (end - start) * along + bow
            axes.plot(path.real, path.imag, style, color=color, linewidth=2)
        axes.plot([], [], style, color=color, linewidth=2, label=f"in the {on}" if on == "package" else "on the board")
    ends = wired - ({link.start for link in links} & {link.end for link in links})
    for names, edge, label in (
        (wired - ends, INK, None),
        (ends, ALERT, "to the monitor"),
        (places.keys() - wired, QUIET, "left out"),
    ):
        if names:
            centers = np.array([places[name] for name in names])
            face = _GRID if edge == QUIET else "white"
            axes.plot(*centers.T, "o", ms=42 * inches, mfc=face, mec=edge, mew=2 if edge == ALERT else 0.8, label=label)
    for name, place in places.items():
        axes.text(*place, name, ha="center", va="center", fontsize=13 * inches, parse_math=False)
    axes.set(
        aspect="equal",
        xlim=points[:, 0].min() + np.array([-1, width - 1]),
        ylim=points[:, 1].min() + np.array([-1, height - 1]),
    )
    axes.set_axis_off()
    figure.legend(frameon=False, loc="outside upper center", ncols=4, markerscale=10 / (42 * inches))
    return as_png(figure)


def bars(values: Mapping[str, float], label: str) -> bytes:
    """A horizontal bar for each named value."""
    figure, axes = new_figure(6.4, 1.2 + 0.4 * len(values))
    axes.bar_label(axes.barh(range(len(values)), list(values.values()), color=INK), fmt=rounded, padding=3)
    axes.set_yticks(range(len(values)), [name[:40] for name in values], parse_math=False)
    axes.set(xlabel=label, ylim=(len(values) - 0.5, -0.5))
    axes.margins(x=0.12)
    return as_png(figure)


def _plain_ticks(axes: Axes, which: str) -> None:
    """Label the logarithmic axes named in ``which``, such as "xy", with plain numbers and no powers of ten."""
    for axis in (getattr(axes, f"{name}axis") for name in which):
        decades = np.ptp(np.log10(axis.get_view_interval()))
        axis.set_major_locator(LogLocator(subs=(1,) if decades > 2.5 else (1, 2, 5) if decades > 0.8 else "all"))
        axis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))
        axis.set_minor_formatter(NullFormatter())
