"""The radial return for any creep law that gives only its rate, such as a plugin's."""

import numpy as np

from ...errors import SolveError
from ...materials import CreepLaw

# The stress is sought between exp(-_LN_RANGE) times the trial stress and the trial stress itself.
_LN_RANGE = 30.0
# The number of bisection steps.
_BISECTIONS = 46


def return_by_bisection(
    law: CreepLaw, t_c: float | np.ndarray, three_g_seconds: float | np.ndarray, trial_mpa: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve q + 3 G Δt rate(q) = q_trial for the von Mises stress q, by bisection on ln(q/q_trial).

    Returns q/q_trial and dq/dq_trial, each with the shape of ``trial_mpa``.
    """
    trial_mpa = np.maximum(trial_mpa, 1e-12)

    def trial_stress_for(stress_mpa: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            rate = np.minimum(law.rate(stress_mpa, t_c), 1e200)
        if not (rate >= 0).all():
            raise SolveError(f"the creep law {law.law!r} gave a rate that is negative or no number")
        return stress_mpa + three_g_seconds * rate

    ln_ratio = np.full(trial_mpa.shape, -_LN_RANGE / 2)
    for step in _LN_RANGE / 4 / 2.0 ** np.arange(_BISECTIONS):
        ln_ratio += np.where(trial_stress_for(trial_mpa * np.exp(ln_ratio)) < trial_mpa, step, -step)
    stress_mpa = trial_mpa * np.exp(ln_ratio)
    dtrial_dq = (trial_stress_for(stress_mpa * (1 + 1e-6)) - trial_stress_for(stress_mpa * (1 - 1e-6))) / (
        2e-6 * stress_mpa
    )
    if (dtrial_dq < 1 - 1e-6).any():
        raise SolveError(f"the creep law {law.law!r} has a rate that falls as the stress rises")
    return np.exp(ln_ratio), 1 / dtrial_dq
