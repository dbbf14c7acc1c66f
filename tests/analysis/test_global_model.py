"""The global model's ties, supports and mirrors."""

from dataclasses import replace

import numpy as np
import pytest
from parts import FULL, MOLDED, QUICK, part

from fem_joint.analysis.models.global_model import solve_global
from fem_joint.geometry import Assembly
from fem_joint.runtime.context import RunContext

NO_DWELLS = {"cycle.dwell_min": 0, "cycle.low_c": 25, "cycle.stress_free_c": 125}


def solve(case, **changes):
    return solve_global(case, replace(Assembly.of(case), **changes), RunContext())


@pytest.mark.parametrize("substrate_mm", [0.05, 0.25])
def test_a_package_on_limp_joints_bends_to_timoshenkos_curvature(substrate_mm):
    materials = {
        "lower": {"e_mpa": 40_000, "poisson": 0.3, "cte_ppm": 20, "smd_pads": "bare"},
        "upper": {"e_mpa": 15_000, "poisson": 0.3, "cte_ppm": 8},
        "snpb": {"e_mpa": 0.01},
    }
    package = {
        "size_mm": 8,
        "substrate": {"material": "lower", "thickness_mm": substrate_mm},
        "mold": {"material": "upper", "thickness_mm": 0.4},
    }
    solution = solve(part(QUICK, NO_DWELLS, {"package": package, "materials": materials, "board.size_mm": 9}))
    cold_s = solution.stabilized.times_s[solution.stabilized.t_c.argmin()]
    z_mm = solution.assembly.component.substrate.low_mm[2]
    rise = solution.motion_at(np.array([[0, 0, z_mm], [0, -2.0, z_mm]]))(cold_s)[2::3]
    m, n = substrate_mm / 0.4, 40 / 15
    curvature = (
        6
        * 12e-6
        * 100
        * (1 + m) ** 2
        / ((substrate_mm + 0.4) * (3 * (1 + m) ** 2 + (1 + m * n) * (m**2 + 1 / (m * n))))
    )
    assert 2 * (rise[0] - rise[1]) / 2.0**2 == pytest.approx(curvature, rel=0.01)


def test_a_quarter_and_a_half_give_what_the_whole_does():
    case = part(FULL, MOLDED, QUICK, NO_DWELLS, {"balls.rows": 3, "balls.columns": 2, "analysis.step_tolerance": 0.004})
    unmirrored = solve(case, mirrored=(False, False))
    for mirrored in ((True, True), (True, False), (False, True)):
        piece = solve(case, mirrored=mirrored)
        for ball in unmirrored.assembly.layout.sites:
            ours, theirs = (model.stabilized.layers.strain_range[model.index(ball)] for model in (piece, unmirrored))
            assert ours == pytest.approx(theirs, rel=1e-3)
            assert piece.shear_force_n(ball) == pytest.approx(unmirrored.shear_force_n(ball), abs=2e-3)
