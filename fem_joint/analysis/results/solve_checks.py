"""The size, convergence and shear force of each finite-element model, as `SolveCheck` records."""

import numpy as np

from ..models.cycling import StabilizedCycle
from ..models.global_model import GLOBAL_MODEL_NAME
from ..models.load_sharing import WEAKENED_MODEL_NAME
from ..selection.joint_table import JointTable
from .records import SolveCheck


def solve_checks(joints: JointTable, name_suffix: str = "") -> list[SolveCheck]:
    """Return a record of the global model, each local one and the weakened one. ``name_suffix`` ends their names."""
    checks = [_check(GLOBAL_MODEL_NAME + name_suffix, joints.global_solution.stabilized)]
    weakened = joints.load_sharing and joints.load_sharing.stabilized
    by_name = {local.name: local for local in (*joints.void_free_solutions.values(), *joints.local.values())}
    for name, local in by_name.items():
        force_n = _peak_n(local.stabilized.shear_force_n[:, 0])
        global_force_n = None if local.joint.voids else _peak_n(joints.global_solution.shear_force_n(local.ball))
        checks.append(_check(name + name_suffix, local.stabilized, force_n, global_force_n))
    return checks + ([_check(WEAKENED_MODEL_NAME + name_suffix, weakened)] if weakened else [])


def _check(
    name: str, stabilized: StabilizedCycle, force_n: float | None = None, global_force_n: float | None = None
) -> SolveCheck:
    return SolveCheck(
        model=name,
        nodes=len(stabilized.hot_u),
        shapes=stabilized.basis_size,
        cycles=stabilized.cycles,
        steps_per_cycle=len(stabilized.times_s) - 1,
        last_change=stabilized.change,
        shear_force_n=force_n,
        global_shear_force_n=global_force_n,
    )


def _peak_n(force_n: np.ndarray) -> float:
    return float(np.linalg.norm(force_n, axis=1).max())
