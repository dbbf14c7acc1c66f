"""The implicit creep update at a batch of points, with its consistent tangent."""

import math

import numpy as np

from ..materials import Material
from ..materials.tensors import IDENTITY
from .kernels import compiled


def creep_step(
    material: Material, t_c: float, seconds: float, trial_strain: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Let points creep for some seconds at their end-of-step stress (radial return).

    With q the von Mises stress, G the shear modulus and n the unit trial deviator::

        q + 3 G Δt rate(q) = q_trial
        D = K 1⊗1 + 2 G (q/q_trial) (I_dev - n⊗n) + 2 G (dq/dq_trial) n⊗n

    Parameters
    ----------
    trial_strain : (n, 6), the elastic strain if nothing crept.

    Returns
    -------
    stress (n, 6), the creep strain added (n, 6) and the tangent (n, 6, 6).
    """
    assert material.creep is not None
    stiffness = material.stiffness_mpa(t_c)
    bulk, shear = IDENTITY @ stiffness @ IDENTITY / 9, stiffness[3, 3] / 2
    flow = material.creep.at(t_c)
    stress, added = np.empty_like(trial_strain), np.empty_like(trial_strain)
    tangent = np.empty((len(trial_strain), 6, 6))
    _radial_return(trial_strain, bulk, shear, 3 * shear * seconds * flow.factor, *flow[1:], stress, added, tangent)
    return stress, added, tangent


@compiled
def _relaxed(trial: float, scale: float, per_mpa: float, n: float) -> tuple[float, float]:
    """The root q of q + scale f(q)^n = trial, and dq/d(trial)."""
    if trial <= 0 or scale <= 0:
        return trial, 1.0
    # Each term alone bounds the root from above, and from there Newton cannot overshoot a convex function.
    bound = (trial / scale) ** (1 / n)
    q = min(trial, math.asinh(bound) / per_mpa if per_mpa > 0 else bound)
    slope = 1.0
    for _ in range(100):
        f, df = q, 1.0
        if per_mpa > 0:
            f = math.sinh(per_mpa * q)
            df = per_mpa * math.sqrt(1 + f * f)
        drop = scale * f**n
        slope = 1 + n * drop * df / f
        change = (q + drop - trial) / slope
        q -= change
        if abs(change) <= 1e-7 * q:
            break
    return q, 1 / slope


@compiled
def _radial_return(
    strain: np.ndarray,
    bulk: float,
    shear: float,
    scale: float,
    per_mpa: float,
    n: float,
    stress: np.ndarray,
    added: np.ndarray,
    tangent: np.ndarray,
) -> None:
    deviator = np.empty(6)
    for p in range(len(strain)):
        trace = strain[p, 0] + strain[p, 1] + strain[p, 2]
        square = 0.0
        for i in range(6):
            deviator[i] = strain[p, i] - IDENTITY[i] * trace / 3
            square += deviator[i] ** 2
        trial = 2 * shear * math.sqrt(1.5 * square)
        q, slope = _relaxed(trial, scale, per_mpa, n)
        kept = q / trial if trial > 0 else 1.0
        along = 2 * shear * (slope - kept) / square if trial > 0 else 0.0
        for i in range(6):
            stress[p, i] = bulk * trace * IDENTITY[i] + 2 * shear * kept * deviator[i]
            added[p, i] = (1 - kept) * deviator[i]
            for j in range(6):
                tangent[p, i, j] = (bulk - 2 * shear * kept / 3) * IDENTITY[i] * IDENTITY[j]
                tangent[p, i, j] += along * deviator[i] * deviator[j]
            tangent[p, i, i] += 2 * shear * kept
