"""Pictures of simulated tests and of fits."""

import numpy as np

from ..lab.fits import Fit
from ..lab.specimen import Curve
from .figures import as_png, new_figure

_MOST_IN_LEGEND = 12


def curve_picture(test: str, curve: Curve, title: str) -> bytes:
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
    figure, axes = new_figure(6.4, 4.4)
    for name in dict.fromkeys(fit.series):
        own = np.flatnonzero(np.array(fit.series) == name)
        own = own[np.argsort(fit.x[own])]
        (points,) = axes.loglog(fit.x[own], fit.measured[own], "o", ms=4, label=name)
        axes.loglog(fit.x[own], fit.fitted[own], "-" if len(own) > 1 else "_", color=points.get_color())
    # One test is fitted exactly, and round-off is no range for an axis.
    both = np.append(fit.measured, fit.fitted)
    if both.max() < 1.01 * both.min():
        axes.set_ylim(both.min() / 2, both.max() * 2)
    axes.set(xlabel=fit.labels[0], ylabel=fit.labels[1], title="Points are measured, and lines fitted")
    if 1 < len(set(fit.series)) <= _MOST_IN_LEGEND:
        figure.legend(frameon=False, loc="outside right center", fontsize=9)
    return as_png(figure)
