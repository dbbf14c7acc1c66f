"""The fast solver against the full one, on parts that are awkward for it."""

import pytest
from parts import FULL, MOLDED, QUICK, part, voids

from fem_joint import SolveError, analyze
from fem_joint.runtime import memory
from fem_joint.solver.stepping import reduced

COARSE = {"analysis.mesh": "coarse", "analysis.max_cycles": 2}
SHORT = QUICK | {"cycle.dwell_min": 0, "cycle.low_c": 25}
SMALL = FULL | MOLDED | {"balls.rows": 3, "balls.columns": 3}
POWER = {"watts": 0.25, "convection_w_m2k": 100}
AWKWARD = {
    "no symmetry": {
        "balls.missing": ["A2"],
        "package.dies": [{"size_mm": [1.9, 1.5], "thickness_mm": 0.3, "offset_mm": [0.33, -0.2]}],
    },
    "mold and board that pass their glass transitions": {
        "package.mold.material": "mold-low-cte",
        "materials.fr4.cte_z_ppm": {"t_c": [120, 140], "values": [60, 280]},
        "materials.fr4.e_z_mpa": {"t_c": [120, 140], "values": [7000, 900]},
        "balls.alloy": "sac",
        "cycle.high_c": 175,
    },
    "hardening, and a void": {"balls.alloy": "sac305-anand"} | voids({"volume_fraction": 0.15, "at": "package"}),
    "power, with the air at rest": {
        "cycle": {"low_c": 30, "high_c": 30, "ramp_min": 2, "dwell_min": 10, "power": POWER}
    },
    "days at heat after a cold start": {"cycle.dwell_min": 5000, "cycle.stress_free_c": 20},
}


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(change, id=name, marks=() if name == "no symmetry" else pytest.mark.slow)
        for name, change in AWKWARD.items()
    ],
)
def test_every_joint_gets_the_full_solvers_life(change):
    fast, full = (analyze(part(SMALL, COARSE, change, {"analysis.solver": solver})) for solver in ("fast", "full"))
    assert all(solve.shapes for solve in fast.solves) and not any(solve.shapes for solve in full.solves)
    assert [joint.mean_cycles for joint in fast.joints] == pytest.approx(
        [joint.mean_cycles for joint in full.joints], rel=0.03
    )
    assert full.joint(fast.critical_ball).mean_cycles <= 1.02 * full.joint(full.critical_ball).mean_cycles


def test_a_model_that_needs_too_many_shapes_gets_the_full_solver(monkeypatch):
    monkeypatch.setattr(reduced, "_MAX_BASIS_SIZE", 5)
    fast, full = (analyze(part(SHORT, {"analysis.solver": solver})) for solver in ("fast", "full"))
    assert (fast.joints, fast.solves) == (full.joints, full.solves)


def test_the_number_of_threads_changes_no_digit():
    case = part(SMALL, SHORT, voids(*({"ball": ball, "area_fraction": 0.1, "at": "package"} for ball in ("A1", "B2"))))
    assert analyze(case, threads=1).summary == analyze(case, threads=3).summary
    with pytest.raises(ValueError, match="threads must be"):
        analyze(case, threads=0)


def test_a_model_too_large_for_the_machine_is_refused(monkeypatch):
    monkeypatch.setattr(memory, "installed_bytes", lambda: 1e6)
    with pytest.raises(
        SolveError, match=r"does not fit in memory: it needs about [\d.]+ GB, and this machine has 0.001"
    ):
        analyze(part(QUICK))
