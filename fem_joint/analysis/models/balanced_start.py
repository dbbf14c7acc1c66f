"""The stress-free temperature from which a cycle starts as if it had always repeated.

A part that starts free of stress at the hot end creeps one way only, until its mean stress has relaxed. A chamber
cycle does that within ten cycles, but a mild one takes thousands. Once it has, creep in the hot and in the cold half
cancel, and the solder is free of stress at some temperature between the two ends. A model that starts free of stress
there skips those cycles.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from ...case.cycle import Profile
from ...materials import Material

# A typical joint's elastic stress per kelvin. Under a power law, the balance does not depend on it.
_TYPICAL_MPA_PER_K = 0.3
# The midpoint rule's intervals in each ramp or dwell.
_INSTANTS_PER_SEGMENT = 16


def instants_of(profile: Profile) -> tuple[np.ndarray, np.ndarray]:
    """Return temperatures (instants,) along one cycle, and the seconds (instants,) that each stands for."""
    seconds, ends_c = np.transpose(profile.segments())
    shares = (np.arange(_INSTANTS_PER_SEGMENT) + 0.5) / _INSTANTS_PER_SEGMENT
    t_c = ends_c[:, None] + (np.roll(ends_c, 1) - ends_c)[:, None] * shares
    return t_c.ravel(), np.repeat(seconds / _INSTANTS_PER_SEGMENT, _INSTANTS_PER_SEGMENT)


def with_balanced_start(profile: Profile, solder: Material) -> Profile:
    """Return the profile with a start at its balance temperature.

    With a stress of k (T₀ - T), the balance temperature T₀ solves ∮ sign(T₀ - T) rate(k |T₀ - T|, T) dt = 0.
    """
    law, (t_c, seconds) = solder.creep, instants_of(profile)
    assert law is not None

    def creep(zero_stress_c: float) -> np.ndarray:
        """The signed creep strain of each instant."""
        stress_mpa = _TYPICAL_MPA_PER_K * (zero_stress_c - t_c)
        return np.sign(stress_mpa) * law.steady_rate(abs(stress_mpa), t_c) * seconds

    if not creep(profile.low_c).sum() < 0 < creep(profile.high_c).sum():
        return profile
    balance_c = brentq(lambda zero_stress_c: creep(zero_stress_c).sum(), profile.low_c, profile.high_c, xtol=1e-4)
    return replace(profile, stress_free_c=round(balance_c, 3))
