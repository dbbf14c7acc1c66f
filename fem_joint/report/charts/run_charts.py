"""The report's charts, as PNG bytes. No user text goes into them."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, PercentFormatter

from ...analysis import Result
from ...analysis.mission.consumption import YEAR_HOURS
from ...analysis.results.attachments import Details
from ...fatigue import damage
from ...reliability.accelerated import HOURS_PER_FIT
from ...wording import rounded
from .figures import ALERT, INK, QUIET, as_png, legend, new_figure


def hysteresis(result: Result, details: Details) -> bytes:
    """The critical layer's loop of shear stress against shear strain, in the direction of most shear."""
    labels = {"global": "global model, no voids", "voided": "with its voids"}
    labels["void-free"] = "without voids" if len(details.loops) > 1 else "local model"
    figure, axes = new_figure()
    for loop in details.loops:
        strain, stress, coldest = loop.shear_strain, loop.shear_stress_mpa, loop.t_c.argmin()
        direction = np.linalg.svd(strain - strain.mean(axis=0))[2][0]
        direction *= np.sign(stress[coldest] @ direction) or 1
        color = INK if loop is details.loops[-1] else QUIET
        axes.plot(100 * strain @ direction, stress @ direction, ".-", color=color, label=labels[loop.model])
    for instant in (0, coldest):
        point = (100 * strain[instant] @ direction, stress[instant] @ direction)
        label = f"{loop.t_c[instant]:.0f} °C"
        axes.annotate(label, point, xytext=(0, 7 if instant else -14), textcoords="offset points", ha="center")
    axes.margins(0.1)
    axes.set(xlabel="Engineering shear strain, %", ylabel="Shear stress, MPa")
    legend(figure)
    return as_png(figure)


def damage_curve(result: Result, details: Details) -> bytes:
    """The package's Moskvitin damage against cycles, with and without its voids."""
    figure, axes = new_figure()
    m = details.life_models[result.life_model].m
    means = (result.package.void_free_mean_cycles, result.package.mean_cycles)
    for mean, style in zip(means, _line_styles(result), strict=True):
        if style:
            ages = np.linspace(0, mean, 100)
            axes.plot(ages, [damage([(age, mean)], m) for age in ages], **style)
    axes.set(ylabel="Moskvitin damage ω", ylim=(0, 1.02))
    return _finish_over_cycles(figure, result, 1.05 * max(means))


def survival_curve(result: Result, details: Details) -> bytes:
    """The share of packages that survive against cycles, with and without their voids."""
    figure, axes = new_figure()
    packages = (details.lives.void_free_package, details.lives.package)
    ages = np.linspace(0, 1.05 * max(package.quantile(0.999) for package in packages), 400)
    for package, style in zip(packages, _line_styles(result), strict=True):
        if style:
            axes.plot(ages, package.survival(ages), **style)
    axes.set(ylabel="Packages surviving", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return _finish_over_cycles(figure, result, ages[-1])


def service_curve(result: Result, details: Details) -> bytes:
    """A mission's reliability against years from today: of the joints, the board, and both together."""
    consumption, mission = details.consumption, result.mission
    assert consumption and mission and mission.residual
    figure, axes = new_figure(6.4, 3.8)
    joints, target_years = consumption.in_service(), mission.residual.target_years
    years = np.linspace(0, max(joints.quantile(0.99), 1.1 * (target_years or 0)), 300)
    axes.plot(years, joints.survival(years), color=INK, label="joints")
    if result.board_rate:
        assembly_survival = consumption.in_service(fit=result.board_rate.fit).survival(years)
        board_survival = np.exp(-result.board_rate.fit * YEAR_HOURS / HOURS_PER_FIT * years)
        axes.plot(years, board_survival, ":", color=QUIET, label="board")
        axes.plot(years, assembly_survival, "--", color="#d98e04", label="assembly")
    if target_years:
        axes.axvline(target_years, color=ALERT, linewidth=1, label="target")
    axes.set(xlabel="Years from today", ylabel="Still working", xlim=(0, years[-1]), ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    legend(figure)
    return as_png(figure)


def _line_styles(result: Result) -> tuple[dict | None, dict]:
    """The styles of the void-free line and the as-built line. The first is None if the case has no voids."""
    without = {"color": QUIET, "linestyle": "--", "label": "without voids"} if result.inspection.voids else None
    return without, {"color": INK, "label": "as built"}


def _finish_over_cycles(figure: Figure, result: Result, last_cycle: float) -> bytes:
    """Add the axis of cycles, the mark of today's age and the legend, and return the PNG."""
    axes, age = figure.axes[0], result.residual.age_cycles
    if age > 0:
        axes.axvline(age, color=ALERT, linewidth=1, label="today")
    axes.set(xlabel="Cycles", xlim=(0, max(last_cycle, 1.05 * age)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))
    axes.locator_params(axis="x", nbins=5)
    legend(figure)
    return as_png(figure)
