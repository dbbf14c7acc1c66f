"""Life constants from tests."""

import numpy as np
from numpy.typing import ArrayLike


def fit_coffin_manson(strain_ranges: ArrayLike, cycles: ArrayLike) -> tuple[float, float]:
    """m and c of N^m Δε = c, by least squares on ln N, since it is the life that is to be predicted."""
    slope, intercept = np.polyfit(np.log(strain_ranges), np.log(cycles), 1)
    return float(-1 / slope), float(np.exp(-intercept / slope))
