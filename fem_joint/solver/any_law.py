"""The radial return for a creep law of which only the rate is known, as another package's is."""

import numpy as np

from ..materials import CreepLaw
from .errors import SolveError

# The stress is sought between e^-30 times the trial stress and the trial stress itself.
_DEPTH, _HALVINGS = 30.0, 46


def returned(
    law: CreepLaw, t_c: float | np.ndarray, three_g_seconds: float | np.ndarray, trial_mpa: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """q/trial and dq/d(trial), for the root q of q + 3 G Δt rate(q) = trial."""
    trial_mpa = np.maximum(trial_mpa, 1e-12)

    def undone(stress_mpa: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            rate = np.minimum(law.rate(stress_mpa, t_c), 1e200)
        if not (rate >= 0).all():
            raise SolveError(f"the creep law {law.law!r} gave a rate that is negative or no number")
        return stress_mpa + three_g_seconds * rate

    ln_kept = np.full(trial_mpa.shape, -_DEPTH / 2)
    for step in _DEPTH / 4 / 2.0 ** np.arange(_HALVINGS):
        ln_kept += np.where(undone(trial_mpa * np.exp(ln_kept)) < trial_mpa, step, -step)
    stress_mpa = trial_mpa * np.exp(ln_kept)
    stiffening = (undone(stress_mpa * (1 + 1e-6)) - undone(stress_mpa * (1 - 1e-6))) / (2e-6 * stress_mpa)
    if (stiffening < 1 - 1e-6).any():
        raise SolveError(f"the creep law {law.law!r} has a rate that falls as the stress rises")
    return np.exp(ln_kept), 1 / stiffening
