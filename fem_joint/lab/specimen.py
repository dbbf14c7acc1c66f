"""Uniaxial tests of one material, on a unit cube of one element in the production solver."""

from collections.abc import Callable, Sequence

import numpy as np

from ..materials import Material
from ..meshing.global_model.bricks import sweep, weld
from ..meshing.global_model.plan import grid_quads
from ..solver import Body, Loads, LoadSegment, Stepper

Curve = dict[str, np.ndarray]
"""time_s, strain, stress_mpa and creep_strain along the specimen's axis."""

_TOLERANCE = 1e-5
_EVEN_TIMES = np.linspace(0, 1, 61)[1:].tolist()
# Output times, as fractions of a segment. They are denser at the start, where creep and relaxation are fastest.
_EARLY_TIMES = sorted({*np.geomspace(1e-5, 1, 51)[:-1].tolist(), *_EVEN_TIMES[3:]})


def tension(material: Material, t_c: float, strain: float, rate_per_s: float) -> Curve:
    """Simulate a tensile test at a constant strain rate."""
    seconds = strain / rate_per_s
    return _run(
        material, t_c, [LoadSegment(seconds, t_c, _EARLY_TIMES)], strain_at=lambda time_s: strain * time_s / seconds
    )


def relaxation(material: Material, t_c: float, strain: float, rate_per_s: float, seconds: float) -> Curve:
    """Simulate stress relaxation: a ramp to this strain at this rate, then a hold, which starts at time 0."""
    pull_s = strain / rate_per_s
    segments = [LoadSegment(pull_s, t_c, _EVEN_TIMES), LoadSegment(seconds, t_c, _EARLY_TIMES)]
    curve = _run(material, t_c, segments, strain_at=lambda time_s: strain * min(time_s / pull_s, 1))
    start = int(abs(curve["time_s"] - pull_s).argmin())
    curve["time_s"] -= curve["time_s"][start]
    return {name: values[start:] for name, values in curve.items()}


def creep(material: Material, t_c: float, stress_mpa: float, seconds: float) -> Curve:
    """Simulate creep at constant stress. A material with a creep curve also gives ``fitted_curve_strain``."""
    curve = _run(material, t_c, [LoadSegment(seconds, t_c, _EARLY_TIMES)], stress_mpa=stress_mpa)
    if material.creep and material.creep_curve and stress_mpa > 0:
        power = material.creep_curve.c5 - material.creep_curve.c6 * stress_mpa
        creep_strain = np.append(0, curve["time_s"][1:] ** power) * material.creep.steady_rate(stress_mpa, t_c)
        curve["fitted_curve_strain"] = stress_mpa / material.modulus_mpa(t_c) + creep_strain
    return curve


def cycling(material: Material, t_c: float, strain_range: float, rate_per_s: float, cycles: int) -> Curve:
    """Simulate fully reversed strain cycles at a constant strain rate."""
    quarter_s = strain_range / 2 / rate_per_s
    times_s = quarter_s * np.array([0, *range(1, 4 * cycles + 2, 2)])
    strains = strain_range / 2 * np.array([0, *(-1) ** np.arange(2 * cycles + 1)])
    segments = [LoadSegment(seconds, t_c, _EVEN_TIMES) for seconds in np.diff(times_s).tolist()]
    return _run(material, t_c, segments, strain_at=lambda time_s: float(np.interp(time_s, times_s, strains)))


def _run(
    material: Material,
    t_c: float,
    segments: Sequence[LoadSegment],
    strain_at: Callable[[float], float] | None = None,
    stress_mpa: float = 0.0,
) -> Curve:
    """Load the cube along z, by the strain at each time in s if that is given, or else by a constant stress."""
    points, cells = weld(sweep(grid_quads(np.array([0.0, 1]), np.array([0.0, 1])), [0.0, 1.0]))
    prescribed_dofs, top = points == 0, points[:, 2] == 1
    if strain_at is not None:
        prescribed_dofs[top, 2] = True
        loads = Loads(t_c, prescribed_dofs, lambda time_s: (points * strain_at(time_s))[prescribed_dofs])
    else:
        # Consistent nodal forces for a uniform traction on an 8-node face: 1/3 at midside nodes, -1/12 at corners.
        is_corner = np.isin(points[:, :2], (0, 1)).all(axis=1)
        loads = Loads(
            t_c, prescribed_dofs, forces=np.outer(top * np.where(is_corner, -1 / 12, 1 / 3), [0, 0, stress_mpa])
        )
    stepper = Stepper(Body(points, cells, [material], np.zeros(1, dtype=int)), loads, _TOLERANCE)
    states = [stepper.load_at_once(), *(state for segment in segments for state in stepper.run(segment))]
    keys = {"strain": "mechanical_strain", "stress_mpa": "stress", "creep_strain": "creep_strain"}
    columns = {name: np.array([getattr(state, key)[:, 2].mean() for state in states]) for name, key in keys.items()}
    return {"time_s": np.array([state.time_s for state in states]), **columns}
