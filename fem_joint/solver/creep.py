"""The implicit creep update at a batch of points, with its consistent tangent."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.interpolate import make_interp_spline

from ..materials import Anand, Garofalo, Material, Norton
from ..materials.tensors import IDENTITY, deviator
from .anand import relaxed_anand
from .any_law import returned
from .kernels import compiled

Celsius = float | np.ndarray
Relaxation = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]
# A table of the radial return starts at this ln(trial stress in MPa), and has so many rows this far apart.
_TABLE_START, _TABLE_ROWS, _TABLE_STEP = -6.0, 400, 0.04
# How q is found: from a power of the stress or its sinh, from Anand's law, or as given by `returned`.
_POWER, _ANAND, _GIVEN = range(3)
_NO_TABLE, _NO_TANGENT = np.empty((0, 2)), np.empty((0, 6, 6))


def at_each(value_at: Callable[[float], np.ndarray], t_c: Celsius) -> np.ndarray:
    """A property at one temperature, or by interpolation at each of an array of them."""
    if not isinstance(t_c, np.ndarray):
        return value_at(t_c)
    knots = np.linspace(t_c.min(), t_c.max() + 1e-6, 65)
    return make_interp_spline(knots, np.array([value_at(knot) for knot in knots]), k=1)(t_c)


def creep_step(
    material: Material, t_c: Celsius, seconds: float, trial_strain: np.ndarray, hardening: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Let points creep for some seconds at their end-of-step stress (radial return).

    With q the von Mises stress, G the shear modulus and n the unit trial deviator::

        q + 3 G Δt rate(q) = q_trial
        D = K 1⊗1 + 2 G (q/q_trial) (I_dev - n⊗n) + 2 G (dq/dq_trial) n⊗n

    Parameters
    ----------
    t_c : one temperature, or (n,).
    trial_strain : (n, 6), the elastic strain if nothing crept.
    hardening : (n,), by how much Anand's resistance stands above its first value, in MPa. Other laws pass it on.

    Returns
    -------
    stress (n, 6), the creep strain added (n, 6), the tangent (n, 6, 6) and the hardening (n,).
    """
    tangent, constants = np.empty((len(trial_strain), 6, 6)), _constants(material, t_c, seconds)
    if _form(material) == _GIVEN:
        assert material.creep is not None
        bulk, shear = constants[:, :2].T
        trial_mpa = 2 * shear * math.sqrt(1.5) * np.linalg.norm(deviator(trial_strain), axis=1)
        given = returned(material.creep, t_c, 3 * shear * seconds, trial_mpa)
        constants = np.column_stack(np.broadcast_arrays(bulk, shear, *given))
    stress, added, hardening = _return(material, constants, _NO_TABLE, tangent, trial_strain, hardening)
    return stress, added, tangent, hardening


def relaxation(material: Material, t_c: float, seconds: float) -> Relaxation:
    """`creep_step` with no tangent, for many calls in one step.

    At one temperature, q depends on the trial stress alone unless the law hardens, so it is read from a table.
    """
    constants, table = _constants(material, t_c, seconds), _NO_TABLE
    if _form(material) == _POWER:
        table = _tabulated(*constants[0, 2:5])
    elif _form(material) == _GIVEN:
        assert material.creep is not None
        trials_mpa = np.exp(_TABLE_START + _TABLE_STEP * np.arange(_TABLE_ROWS))
        kept, slope = returned(material.creep, t_c, 3 * constants[0, 1] * seconds, trials_mpa)
        table = np.column_stack([kept, (slope - kept) * _TABLE_STEP])
    return partial(_return, material, constants, table, _NO_TANGENT)


def _form(material: Material) -> int:
    """By exact type, since another package's law may build on one of ours."""
    return {Garofalo: _POWER, Norton: _POWER, Anand: _ANAND}.get(type(material.creep), _GIVEN)  # type: ignore[arg-type]


def _constants(material: Material, t_c: Celsius, seconds: float) -> np.ndarray:
    law, stiffness = material.creep, at_each(material.stiffness_mpa, t_c)
    bulk, shear = IDENTITY @ stiffness @ IDENTITY / 9, stiffness[..., 3, 3] / 2
    own: tuple[Celsius, ...] = (1.0, 1.0)
    if isinstance(law, Anand):
        own = (seconds * law.factor(t_c), law.s0, law.xi, law.m, law.s_hat, law.n, law.h0, law.exponent)
    elif isinstance(law, Garofalo | Norton):
        flow = law.at(t_c)
        own = (3 * shear * seconds * flow.factor, flow.per_mpa, flow.n)
    return np.column_stack(np.broadcast_arrays(bulk, shear, *own))


def _return(
    material: Material,
    constants: np.ndarray,
    table: np.ndarray,
    tangent: np.ndarray,
    trial_strain: np.ndarray,
    hardening: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    stress, added, hardening = np.empty_like(trial_strain), np.empty_like(trial_strain), hardening.copy()
    _radial_return(trial_strain, constants, table, _form(material), stress, added, tangent, hardening)
    return stress, added, hardening


@compiled
def _tabulated(scale: float, per_mpa: float, n: float) -> np.ndarray:
    """q/trial, and its change from row to row."""
    table = np.empty((_TABLE_ROWS, 2))
    for row in range(_TABLE_ROWS):
        trial = math.exp(_TABLE_START + row * _TABLE_STEP)
        q, slope = _relaxed(trial, scale, per_mpa, n)
        table[row, 0], table[row, 1] = q / trial, (slope - q / trial) * _TABLE_STEP
    return table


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
    constants: np.ndarray,
    table: np.ndarray,
    form: int,
    stress: np.ndarray,
    added: np.ndarray,
    tangent: np.ndarray,
    hardening: np.ndarray,
) -> None:
    shape = np.empty(6)
    for p in range(len(strain)):
        c = constants[p if len(constants) > 1 else 0]
        bulk, shear = c[0], c[1]
        trace = strain[p, 0] + strain[p, 1] + strain[p, 2]
        square = 0.0
        for i in range(6):
            shape[i] = strain[p, i] - IDENTITY[i] * trace / 3
            square += shape[i] ** 2
        trial = 2 * shear * math.sqrt(1.5 * square)
        at = (math.log(trial) - _TABLE_START) / _TABLE_STEP if len(table) else -1.0
        if 0 <= at < len(table) - 1:
            # Hermite's cubic.
            row = int(at)
            t, rise = at - row, table[row + 1, 0] - table[row, 0]
            bow = (1 - t) * (table[row, 1] - rise) - t * (table[row + 1, 1] - rise)
            q, slope = trial * (table[row, 0] + t * (rise + (1 - t) * bow)), 1.0
        elif form == _GIVEN and len(table):
            # Beyond the table, a tiny stress keeps its share, and a huge one relaxes to the table's last.
            top = math.exp(_TABLE_START + (len(table) - 1) * _TABLE_STEP)
            q, slope = trial * table[0, 0] if at < 0 else top * table[-1, 0], 1.0
        elif form == _GIVEN:
            q, slope = trial * c[2], c[3]
        elif form == _ANAND:
            old = max(c[3] + hardening[p], 1e-3 * c[3])
            q, slope, resistance = relaxed_anand(trial, 3 * shear, c[2], old, c[4], c[5], c[6], c[7], c[8], c[9])
            hardening[p] = resistance - c[3]
        else:
            q, slope = _relaxed(trial, c[2], c[3], c[4])
        kept = q / trial if trial > 0 else 1.0
        for i in range(6):
            stress[p, i] = bulk * trace * IDENTITY[i] + 2 * shear * kept * shape[i]
            added[p, i] = (1 - kept) * shape[i]
        if not len(tangent):
            continue
        along = 2 * shear * (slope - kept) / square if trial > 0 else 0.0
        for i in range(6):
            for j in range(6):
                tangent[p, i, j] = (bulk - 2 * shear * kept / 3) * IDENTITY[i] * IDENTITY[j]
                tangent[p, i, j] += along * shape[i] * shape[j]
            tangent[p, i, i] += 2 * shear * kept
