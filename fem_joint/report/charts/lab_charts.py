"""Pictures of simulated tests and of fits."""

import numpy as np

from ...lab.fits import Fit
from ...lab.specimen import Curve
from .figures import as_png, new_figure

# With more series than this, the legend is left out.
_MOST_IN_LEGEND = 12


def curve_picture(test: str, curve: Curve, title: str) -> bytes:
    """The curve of a simulated creep, relaxation, tension or cycling test, as PNG bytes."""
    figure, axes = new_figure(6.4, 4.4)
    if test == "creep":
        axes.plot(curve["time_s"], 100 * curve["strain"], label="creep law, as in the models")
        if "fitted_curve_strain" in curve:
            axes.plot(curve["time_s"], 100 * curve["fitted_curve_strain"], "--", label="creep curve, with c5 and c6")
            axes.legend(frameon=False)
        axes.set(xlabel="Time, s", ylabel="Strain, %")
    elif test == "relaxation":
        axes.plot(curve["time_s"], curve["stress_mpa"])
        axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(curve["time_s"][-1] / 1e4)))
        axes.set(xlabel="Time, s", ylabel="Stress, MPa", xlim=(0, None))
    else:
        axes.plot(100 * curve["strain"], curve["stress_mpa"])
        axes.set(xlabel="Strain, %", ylabel="Stress, MPa")
    axes.grid(color="#e4e8ec")
    axes.set_title(title.replace(": ", "\n", 1), parse_math=False, fontsize=11)
    return as_png(figure)


def fit_picture(fit: Fit) -> bytes:
    """The measured points and fitted lines of each series of tests, on logarithmic axes, as PNG bytes."""
    figure, axes = new_figure(6.4, 4.4)
    for name in dict.fromkeys(fit.series):
        in_series = np.flatnonzero(np.array(fit.series) == name)
        in_series = in_series[np.argsort(fit.x[in_series])]
        (points,) = axes.loglog(fit.x[in_series], fit.measured[in_series], "o", ms=4, label=name)
        axes.loglog(
            fit.x[in_series], fit.fitted[in_series], "-" if len(in_series) > 1 else "_", color=points.get_color()
        )
    # A single test is fitted exactly, so the axis would otherwise span only round-off.
    all_values = np.append(fit.measured, fit.fitted)
    if all_values.max() < 1.01 * all_values.min():
        axes.set_ylim(all_values.min() / 2, all_values.max() * 2)
    axes.set(xlabel=fit.labels[0], ylabel=fit.labels[1], title="Points are measured, and lines fitted")
    if 1 < len(set(fit.series)) <= _MOST_IN_LEGEND:
        figure.legend(frameon=False, loc="outside right center", fontsize=9)
    return as_png(figure)
