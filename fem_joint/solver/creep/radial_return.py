"""The implicit creep update at a batch of points, with its consistent tangent."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...materials import Anand, Garofalo, Material, Norton
from ...materials.tensors import IDENTITY, deviator
from ..elements.kernels import compiled
from .anand import anand_return
from .any_law import return_by_bisection

Celsius = float | np.ndarray
# The radial return is tabulated against ln(trial stress in MPa), from this value on.
_TABLE_START = -6.0
# The number of rows in that table.
_TABLE_ROWS = 400
# The step in ln(trial stress) between its rows.
_TABLE_STEP = 0.04
# The kinds of law: a power of the stress or of its sinh, Anand's, or any other, which is solved by bisection.
_POWER, _ANAND, _GENERIC = range(3)
# The length of the longest row from `_constants`, which is that of Anand's law.
_MOST_CONSTANTS = 10


class Relaxation(NamedTuple):
    """The data for one step's radial return, by zone. A zone has one material and one temperature.

    ``law_kinds`` is (zones,), and ``constants`` has a row from `_constants` for each. ``tables`` (zones, rows, 2) hold
    q/q_trial and its slope. With no rows, q is solved for at each point.
    """

    law_kinds: np.ndarray
    constants: np.ndarray
    tables: np.ndarray


def at_each(value_at: Callable[[float], np.ndarray], t_c: Celsius) -> np.ndarray:
    """Evaluate a property at one temperature, or interpolate it at each of an array of temperatures."""
    if not isinstance(t_c, np.ndarray):
        return value_at(t_c)
    knots = np.linspace(t_c.min(), t_c.max() + 1e-6, 65)
    values = np.array([value_at(knot) for knot in knots])
    below, share = np.divmod((t_c - knots[0]) / (knots[1] - knots[0]), 1)
    below = np.minimum(below.astype(int), len(knots) - 2)
    return values[below] + share.reshape(*t_c.shape, *[1] * (values.ndim - 1)) * np.diff(values, axis=0)[below]


def creep_step(
    material: Material, t_c: Celsius, seconds: float, trial_strain: np.ndarray, hardening: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Integrate creep over one backward-Euler step at a batch of points (radial return).

    With q the von Mises stress, G the shear modulus and n the unit trial deviator::

        q + 3 G Δt rate(q) = q_trial
        D = K 1⊗1 + 2 G (q/q_trial) (I_dev - n⊗n) + 2 G (dq/dq_trial) n⊗n

    Parameters
    ----------
    t_c : one temperature, or (n,).
    trial_strain : (n, 6), the elastic strain if nothing crept.
    hardening : (n,), Anand's deformation resistance less its initial value, in MPa. Other laws leave it unchanged.

    Returns
    -------
    stress (n, 6), the creep strain increment (n, 6), the tangent (n, 6, 6) and the hardening (n,).
    """
    tangent, constants = np.empty((len(trial_strain), 6, 6)), _constants(material, t_c, seconds)
    if _law_kind(material) == _GENERIC:
        assert material.creep is not None
        bulk, shear = constants[:, :2].T
        trial_mpa = 2 * shear * math.sqrt(1.5) * np.linalg.norm(deviator(trial_strain), axis=1)
        ratio_and_slope = return_by_bisection(material.creep, t_c, 3 * shear * seconds, trial_mpa)
        constants = np.column_stack(np.broadcast_arrays(bulk, shear, *ratio_and_slope))
    zones = len(constants)
    laws = Relaxation(np.full(zones, _law_kind(material)), constants, np.empty((zones, 0, 2)))
    zone_of = (np.arange(len(trial_strain)) * (zones > 1)).astype(np.int32)
    stress, creep_increment, hardening = np.empty_like(trial_strain), np.empty_like(trial_strain), hardening.copy()
    radial_return(laws, zone_of, trial_strain, stress, creep_increment, tangent, hardening)
    return stress, creep_increment, tangent, hardening


def relaxation(materials: Sequence[Material], t_c: np.ndarray, seconds: float) -> Relaxation:
    """Prepare one step's radial return, without the tangent, for zones of these materials at ``t_c`` (zones,).

    At one temperature, q depends on the trial stress alone unless the law hardens, so it is read from a table.
    """
    kinds = np.array([_law_kind(material) for material in materials])
    constants, tables = np.zeros((len(kinds), _MOST_CONSTANTS)), np.empty((len(kinds), _TABLE_ROWS, 2))
    for zone, (material, at_c) in enumerate(zip(materials, t_c.tolist(), strict=True)):
        if material.creep is None:
            continue
        row = _constants(material, at_c, seconds)[0]
        constants[zone, : len(row)] = row
        if kinds[zone] == _POWER:
            tables[zone] = _return_table(*row[2:5])
        elif kinds[zone] == _GENERIC:
            trials_mpa = np.exp(_TABLE_START + _TABLE_STEP * np.arange(_TABLE_ROWS))
            stress_ratio, slope = return_by_bisection(material.creep, at_c, 3 * row[1] * seconds, trials_mpa)
            tables[zone] = np.column_stack([stress_ratio, (slope - stress_ratio) * _TABLE_STEP])
    return Relaxation(kinds, constants, tables)


def _law_kind(material: Material) -> int:
    """Classify the creep law by its exact type, since a plugin may subclass a built-in law and change its rate."""
    return {Garofalo: _POWER, Norton: _POWER, Anand: _ANAND}.get(type(material.creep), _GENERIC)  # type: ignore[arg-type]


def _constants(material: Material, t_c: Celsius, seconds: float) -> np.ndarray:
    """Return the constants that `radial_return` reads, with one row for each temperature.

    The columns are the bulk modulus K and the shear modulus G in MPa, followed by::

        Garofalo, Norton    3 G Δt factor, per_mpa, n
        Anand               Δt factor, s0, xi, m, s_hat, n, h0, exponent
        any other law       q/q_trial, dq/dq_trial, which are 1 until `creep_step` has solved for them
    """
    law, stiffness = material.creep, at_each(material.stiffness_mpa, t_c)
    bulk, shear = IDENTITY @ stiffness @ IDENTITY / 9, stiffness[..., 3, 3] / 2
    law_constants: tuple[Celsius, ...] = (1.0, 1.0)
    if isinstance(law, Anand):
        law_constants = (seconds * law.factor(t_c), law.s0, law.xi, law.m, law.s_hat, law.n, law.h0, law.exponent)
    elif isinstance(law, Garofalo | Norton):
        flow = law.at(t_c)
        law_constants = (3 * shear * seconds * flow.factor, flow.per_mpa, flow.n)
    return np.column_stack(np.broadcast_arrays(bulk, shear, *law_constants))


@compiled
def _return_table(scale: float, per_mpa: float, n: float) -> np.ndarray:
    """Tabulate q/q_trial and its derivative with respect to the row number, as (rows, 2)."""
    table = np.empty((_TABLE_ROWS, 2))
    for row in range(_TABLE_ROWS):
        q_trial = math.exp(_TABLE_START + row * _TABLE_STEP)
        q, slope = _power_law_return(q_trial, scale, per_mpa, n)
        table[row, 0], table[row, 1] = q / q_trial, (slope - q / q_trial) * _TABLE_STEP
    return table


@compiled
def _power_law_return(q_trial: float, scale: float, per_mpa: float, n: float) -> tuple[float, float]:
    """Solve q + scale f(q)^n = q_trial, and return q and dq/dq_trial.

    f(q) is sinh(per_mpa q), or q itself if ``per_mpa`` is 0.
    """
    if q_trial <= 0 or scale <= 0:
        return q_trial, 1.0
    # Each term alone bounds the root from above, and from there Newton cannot overshoot a convex function.
    bound = (q_trial / scale) ** (1 / n)
    q = min(q_trial, math.asinh(bound) / per_mpa if per_mpa > 0 else bound)
    slope = 1.0
    for _ in range(100):
        f, df = q, 1.0
        if per_mpa > 0:
            f = math.sinh(per_mpa * q)
            df = per_mpa * math.sqrt(1 + f * f)
        relaxed_mpa = scale * f**n
        slope = 1 + n * relaxed_mpa * df / f
        change = (q + relaxed_mpa - q_trial) / slope
        q -= change
        if abs(change) <= 1e-7 * q:
            break
    return q, 1 / slope


@compiled
def radial_return(
    laws: Relaxation,
    zone_of: np.ndarray,
    strain: np.ndarray,
    stress: np.ndarray,
    creep_increment: np.ndarray,
    tangent: np.ndarray,
    hardening: np.ndarray,
) -> None:
    """Apply the equations of `creep_step` at each point, writing into the last four arrays.

    ``zone_of`` (points,) picks each point's law. An empty ``tangent`` means that none is wanted.
    """
    deviatoric, c, table, rows = np.empty(6), laws.constants, laws.tables, laws.tables.shape[1]
    for p in range(len(strain)):
        z = np.uint64(zone_of[p])
        bulk, shear, law_kind = c[z, 0], c[z, 1], laws.law_kinds[z]
        trace = strain[p, 0] + strain[p, 1] + strain[p, 2]
        norm_squared = 0.0
        for i in range(6):
            deviatoric[i] = strain[p, i] - IDENTITY[i] * trace * (1 / 3)
            norm_squared += deviatoric[i] ** 2
        q_trial = 2 * shear * math.sqrt(1.5 * norm_squared)
        position = (math.log(q_trial) - _TABLE_START) * (1 / _TABLE_STEP) if rows and law_kind != _ANAND else -1.0
        if 0 <= position < rows - 1:
            # Cubic Hermite interpolation.
            row = int(position)
            t, rise = position - row, table[z, row + 1, 0] - table[z, row, 0]
            cubic_term = (1 - t) * (table[z, row, 1] - rise) - t * (table[z, row + 1, 1] - rise)
            q, slope = q_trial * (table[z, row, 0] + t * (rise + (1 - t) * cubic_term)), 1.0
        elif law_kind == _GENERIC and rows:
            # Below the table, q/q_trial is that of its first row. Above it, q is that of its last row.
            last_trial = math.exp(_TABLE_START + (rows - 1) * _TABLE_STEP)
            q, slope = q_trial * table[z, 0, 0] if position < 0 else last_trial * table[z, -1, 0], 1.0
        elif law_kind == _GENERIC:
            q, slope = q_trial * c[z, 2], c[z, 3]
        elif law_kind == _ANAND:
            old_resistance = max(c[z, 3] + hardening[p], 1e-3 * c[z, 3])
            q, slope, resistance = anand_return(
                q_trial, 3 * shear, c[z, 2], old_resistance, c[z, 4], c[z, 5], c[z, 6], c[z, 7], c[z, 8], c[z, 9]
            )
            hardening[p] = resistance - c[z, 3]
        else:
            q, slope = _power_law_return(q_trial, c[z, 2], c[z, 3], c[z, 4])
        stress_ratio = q / q_trial if q_trial > 0 else 1.0
        for i in range(6):
            stress[p, i] = bulk * trace * IDENTITY[i] + 2 * shear * stress_ratio * deviatoric[i]
            creep_increment[p, i] = (1 - stress_ratio) * deviatoric[i]
        if not len(tangent):
            continue
        normal_term = 2 * shear * (slope - stress_ratio) / norm_squared if q_trial > 0 else 0.0
        for i in range(6):
            for j in range(6):
                tangent[p, i, j] = (bulk - 2 * shear * stress_ratio / 3) * IDENTITY[i] * IDENTITY[j]
                tangent[p, i, j] += normal_term * deviatoric[i] * deviatoric[j]
            tangent[p, i, i] += 2 * shear * stress_ratio
