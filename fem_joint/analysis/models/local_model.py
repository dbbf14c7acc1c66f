"""The local model (submodel): one joint, with or without its voids, driven by the global model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...geometry import Assembly, Case, Joint, Site
from ...geometry.blocks import SOLDER_REGIONS
from ...meshing import SETTINGS, LocalMesh, SubmodelDomain, mesh_local_model
from ...runtime.cache import CacheScope
from ...runtime.context import RunContext
from ...runtime.fingerprint import fingerprint
from ..crack.domain import package_modes
from ..crack.fidelity import Fidelity
from ..crack.model import CrackModel, Resolution
from .cycling import AveragingRegions, StabilizedCycle
from .global_model import GlobalSolution
from .heating import local_rise_k
from .problem import CyclingProblem


@dataclass(frozen=True)
class LocalSolution:
    """A solved local model. ``ball`` is where it was solved; mirror images of that ball may share it."""

    name: str
    ball: Site
    joint: Joint
    mesh: LocalMesh
    stabilized: StabilizedCycle


def local_mesh(case: Case, assembly: Assembly, ball: Site, joint: Joint, run: RunContext) -> tuple[LocalMesh, str]:
    """Return the mesh of one joint at this ball's place, and its fingerprint."""
    settings, domain = SETTINGS[case.analysis.mesh], SubmodelDomain.around(assembly, ball, joint)
    key = fingerprint(domain, replace(joint, seen_radius_mm=None), assembly.alloy, settings)
    return run.solutions.get(key, lambda: mesh_local_model(assembly, ball, joint, settings)), key


def local_problem(
    case: Case, global_solution: GlobalSolution, ball: Site, joint: Joint, name: str, run: RunContext
) -> CyclingProblem:
    """Mesh one joint at this ball's place, and give it the global model's displacements and temperatures."""
    assembly = global_solution.assembly
    mesh, key = local_mesh(case, assembly, ball, joint, run)
    cut_mm = mesh.points[mesh.cut_nodes] + [ball.x_mm, ball.y_mm, 0]
    prescribed_dofs, motion = _cut_face_conditions(mesh, cut_mm, global_solution)
    if joint.voids:
        motion = _giving_way(motion, _quick_model(case, global_solution, ball, run), joint, mesh)
    rise_k = None
    if global_solution.rise_k is not None:
        rise_k = local_rise_k(assembly, mesh, mesh.cut_nodes, global_solution.rise_at(cut_mm))
    return CyclingProblem(
        name,
        global_solution.profile,
        case.analysis,
        assembly.materials,
        mesh,
        key,
        AveragingRegions.of(mesh, joint, 0),
        prescribed_dofs,
        motion=motion,
        motion_key=fingerprint(global_solution.key, ball),
        rise_k=rise_k,
        shared_stiffness_c=global_solution.stiffness_c,
    )


def _cut_face_conditions(
    mesh: LocalMesh, cut_mm: np.ndarray, global_solution: GlobalSolution
) -> tuple[np.ndarray, Callable[[float], np.ndarray]]:
    """Return a local model's prescribed degrees of freedom (nodes, 3), and their displacements in mm at a time in s.

    The cut faces, at ``cut_mm`` (cut nodes, 3) in the assembly, move as the global model does there. That passes on
    its translation, rotation and stretch. The solvers and the exported decks all take these conditions.
    """
    prescribed_dofs = np.zeros(mesh.points.shape, dtype=bool)
    prescribed_dofs[mesh.cut_nodes] = True

    # Interpolated on first use, since a solution found in the cache needs no motion.
    @cache
    def interpolated_motion() -> Callable[[float], np.ndarray]:
        return global_solution.motion_at(cut_mm)

    return prescribed_dofs, lambda time_s: interpolated_motion()(time_s)


def _quick_model(case: Case, global_solution: GlobalSolution, ball: Site, run: RunContext) -> CrackModel:
    return CrackModel(case, global_solution, ball, Resolution.of(Fidelity.QUICK_ESTIMATE, case.analysis), run)


def _giving_way(
    motion: Callable[[float], np.ndarray], model: CrackModel, joint: Joint, mesh: LocalMesh
) -> Callable[[float], np.ndarray]:
    """Return the motion of the cut faces round a voided joint, which holds the package back less than a void-free one.

    The further motion is that of the crack model's first cycle, and follows the temperature.
    """
    profile = model.global_solution.profile

    @cache
    def give_mm() -> np.ndarray:
        return np.tensordot(model.uncracked(joint).give, package_modes(mesh.points[mesh.cut_nodes], joint), 1).ravel()

    def amplitudes(time_s: float) -> float:
        return 2 * (profile.stress_free_c - profile.t_c_at(time_s)) / (profile.high_c - profile.low_c)

    return lambda time_s: motion(time_s) + amplitudes(time_s) * give_mm()


def solve_local(
    case: Case,
    global_solution: GlobalSolution,
    ball: Site,
    joint: Joint,
    name: str,
    run: RunContext,
) -> LocalSolution:
    """Cycle a local model, starting with the global model's time steps, or take its solution from the cache."""
    run.task("local model", name, ball.name)(0.0)
    return _solved(local_problem(case, global_solution, ball, joint, name, run), global_solution, ball, joint, run)


def solve_stand_in(
    case: Case, global_solution: GlobalSolution, ball: Site, voided: Joint, strength: float, run: RunContext
) -> LocalSolution:
    """Cycle a void-free joint with its stress times ``strength``, under the motion that the ``voided`` one has."""
    joint, name = global_solution.assembly.void_free_joint, f"local model of {ball.name} weakened"
    run.task("local model", name, ball.name)(0.0)
    problem = local_problem(case, global_solution, ball, joint, name, run)
    assert problem.motion and isinstance(problem.mesh, LocalMesh)
    problem = replace(
        problem,
        motion=_giving_way(problem.motion, _quick_model(case, global_solution, ball, run), voided, problem.mesh),
        motion_key=fingerprint(problem.motion_key, voided.outline, voided.cavity),
        strength=np.where(problem.mesh.select(*SOLDER_REGIONS), strength, 1.0),
    )
    return _solved(problem, global_solution, ball, joint, run)


def _solved(
    problem: CyclingProblem, global_solution: GlobalSolution, ball: Site, joint: Joint, run: RunContext
) -> LocalSolution:
    progress, step_schedule = run.task("local model", problem.name, ball.name), global_solution.stabilized

    def solve() -> StabilizedCycle:
        # No other model has a voided joint's mesh, so its factor is not kept.
        factors = CacheScope() if joint.voids else run.factors
        return problem.stabilize(factors, progress, step_schedule, lambda state: None)[0]

    stabilized = run.solutions.get(problem.solution_key(step_schedule), solve)
    progress(1.0)
    assert isinstance(problem.mesh, LocalMesh)
    return LocalSolution(problem.name, ball, joint, problem.mesh, stabilized)
