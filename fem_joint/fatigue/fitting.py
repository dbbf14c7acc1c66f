"""The fit of strain-life curves to measured lives, and its cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..materials import FatigueCurve

_M_ELASTIC: float = FatigueCurve.model_fields["m_elastic"].default
# A floor on strain ranges, which keeps their logarithms finite.
_MIN_STRAIN_RANGE = 1e-12


@dataclass(frozen=True)
class ChamberTest:
    """A thermal-cycling test's measured mean life, with its worst joint's computed total and inelastic strain range.

    Cross-validation leaves out all tests of one ``package`` together.
    """

    package: str
    alloy: str
    strain_range: float
    inelastic_range: float
    mean_cycles: float


def fit_coffin_manson(strain_ranges: ArrayLike, cycles: ArrayLike, m: float | None = None) -> tuple[float, float]:
    """Fit m and c of N^m Δε = c, or c alone if m is given. The fit is by least squares on ln N."""
    x, y = np.log(strain_ranges), np.log(cycles)
    m = m or float(-1 / np.polyfit(x, y, 1)[0])
    return m, float(np.exp(x.mean() + m * y.mean()))


def fit_curves(tests: Sequence[ChamberTest], m: float | None = None) -> dict[str, FatigueCurve]:
    """Fit each alloy's curve Δε = c N^-m + c_elastic N^-m_elastic, each term on its own part of the strain range.

    The alloys share m, which is fitted unless it is given. Raises ValueError if the fitted m is implausible.
    """
    alloys = np.array([test.alloy for test in tests])
    total, inelastic, cycles = np.array(
        [(test.strain_range, test.inelastic_range, test.mean_cycles) for test in tests]
    ).T
    inelastic, elastic = np.maximum([inelastic, total - inelastic], _MIN_STRAIN_RANGE)
    members = {str(alloy): alloys == alloy for alloy in dict.fromkeys(alloys)}
    if m is None:
        terms = np.column_stack([np.log(inelastic), *members.values()])
        m = -1 / checked_slope(np.linalg.lstsq(terms, np.log(cycles))[0][0])
    return {
        alloy: FatigueCurve(
            m=m,
            c=fit_coffin_manson(inelastic[member], cycles[member], m)[1],
            c_elastic=fit_coffin_manson(elastic[member], cycles[member], _M_ELASTIC)[1],
            predicts="package",
            fitted_strain_ranges=(total[member].min(), total[member].max()),
        )
        for alloy, member in members.items()
    }


def left_out_lives(tests: Sequence[ChamberTest], m: float | None = None) -> np.ndarray:
    """Predict each test's life from curves fitted without its package (leave-one-group-out cross-validation)."""
    packages = {test.package for test in tests}
    curves = {package: fit_curves([test for test in tests if test.package != package], m) for package in packages}
    return np.array([curves[test.package][test.alloy].cycles(test.strain_range) for test in tests])


def checked_slope(slope: float) -> float:
    """Return this slope of ln N against ln Δε, or raise ValueError if it is implausible for a fatigue curve."""
    if not -10 <= slope <= -0.5:
        raise ValueError(
            f"life goes as the strain range to the power of {slope:.2g}, outside the -10 to -0.5 of a fatigue curve"
        )
    return float(slope)
