"""One joint, with or without its voids, driven by the global model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..case import Ball, Case, Joint
from ..meshing import SETTINGS, JointMesh, Window, mesh_joint
from .cycling import Gauges, Settled
from .fingerprint import fingerprint
from .global_model import GlobalSolution
from .heating import local_rise_k
from .problem import Problem
from .running import Run


@dataclass(frozen=True)
class LocalSolution:
    name: str
    ball: Ball
    joint: Joint
    mesh: JointMesh
    settled: Settled


def local_problem(case: Case, whole: GlobalSolution, ball: Ball, joint: Joint, name: str, run: Run) -> Problem:
    """The window's cut faces follow the global displacements, which carry its rotation and stretch too."""
    run.progress(name, 0.0)
    assembly, settings = whole.assembly, SETTINGS[case.analysis.mesh]
    key = fingerprint(
        Window.around(assembly, ball, joint), replace(joint, seen_radius_mm=None), assembly.alloy, settings
    )
    mesh = run.cache.remember(key, lambda: mesh_joint(assembly, ball, joint, settings), at_hand=True)
    held = np.zeros(mesh.points.shape, dtype=bool)
    held[mesh.cut_nodes] = True
    cut_mm = mesh.points[mesh.cut_nodes] + [ball.x_mm, ball.y_mm, 0]

    @cache
    def motion() -> Callable[[float], np.ndarray]:
        return whole.motion_at(cut_mm)

    return Problem(
        name,
        whole.profile,
        case.analysis,
        assembly.materials,
        mesh,
        key,
        Gauges.of(mesh, joint, 0),
        held,
        motion=lambda time_s: motion()(time_s),
        motion_key=fingerprint(whole.key, ball),
        rise_k=None if whole.rise_k is None else local_rise_k(assembly, mesh, mesh.cut_nodes, whole.rise_at(cut_mm)),
        is_shared=not joint.voids,
        is_unique=bool(joint.voids),
    )


def solve_local(
    case: Case,
    whole: GlobalSolution,
    ball: Ball,
    joint: Joint,
    name: str,
    run: Run,
    follow: Callable[[], Settled] | None = None,
) -> LocalSolution:
    """It starts with the steps of ``follow()``, which is asked for after meshing, or else with the global model's."""
    problem = local_problem(case, whole, ball, joint, name, run)
    plan = follow() if follow else whole.settled
    settled = run.cache.remember(
        problem.solution_key(plan), lambda: problem.settle(run, plan, lambda state: None)[0], at_hand=True
    )
    run.progress(name, 1.0)
    assert isinstance(problem.mesh, JointMesh)
    return LocalSolution(name, ball, joint, problem.mesh, settled)
