"""The global model: the assembly without voids through the thermal cycle, and its motion for local models."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...case.cycle import Profile
from ...case.errors import errors_under_key
from ...geometry import Assembly, Case, Site
from ...geometry.blocks import PAD_REGIONS, SOLDER_REGIONS
from ...meshing import SETTINGS, GlobalMesh, mesh_global_model
from ...runtime.context import RunContext
from ...runtime.fingerprint import fingerprint
from ...runtime.parallel import abandoned_if_cancelled
from ...solver import Condensed, State, interpolation
from .balanced_start import with_balanced_start
from .cycling import AveragingRegions, StabilizedCycle
from .heating import global_rise_k
from .problem import CyclingProblem

# Global models with more nodes than this are solved one at a time, to save memory.
MAX_PARALLEL_NODES = 200_000
GLOBAL_MODEL_NAME = "global model"
# A power that heats the die past this is refused as an input error.
_MAX_DIE_C = 250


class DisplacementHistory(NamedTuple):
    """Displacements in mm, without the ties, as ``weights`` (instants, fields) on ``fields`` (fields, nodes, 3)."""

    weights: np.ndarray
    fields: np.ndarray

    @classmethod
    def of(cls, unknowns: list[np.ndarray], basis_vectors: np.ndarray | None) -> "DisplacementHistory":
        """Build it from each instant's unknowns, which are the displacements themselves if there is no basis."""
        if basis_vectors is None:
            return cls(np.eye(len(unknowns)), np.array(unknowns))
        weights = np.array(unknowns)[:, : len(basis_vectors)]
        first = int(weights.any(axis=0).argmax())
        return cls(weights[:, first:], basis_vectors[first:].reshape(len(basis_vectors) - first, -1, 3))


@dataclass(frozen=True)
class GlobalSolution:
    """The solved global model, with the displacement history that drives the local models.

    ``times_s`` and ``history`` cover every step of every cycle. ``key`` is the fingerprint of all that they depend on,
    and ``condensed_key`` that of the model's stiffness at ``stiffness_c``. ``profile`` has the joints' mean
    temperature, and ``rise_k`` (nodes,) is each node's rise above that with the power on.
    """

    assembly: Assembly
    mesh: GlobalMesh
    ties: sparse.csr_array
    stabilized: StabilizedCycle
    times_s: list[float]
    history: DisplacementHistory
    key: str
    profile: Profile
    rise_k: np.ndarray | None
    stiffness_c: float
    condensed_key: str

    @cached_property
    def materials_key(self) -> str:
        return fingerprint(self.assembly.materials, self.assembly.alloy)

    def index(self, ball: Site) -> int:
        """Return the row of this ball, or of its mirror image, in the model's results."""
        return self._row_of[self.assembly.symmetry_representative(ball)]

    def shear_force_n(self, ball: Site) -> np.ndarray:
        """Return the shear force (instants, 2) along x and y through this ball, even if only half is modelled."""
        representative = self.assembly.symmetry_representative(ball)
        force = self.stabilized.shear_force_n[:, self.index(ball)].copy()
        for axis, (ball_mm, representative_mm) in enumerate(
            ((ball.x_mm, representative.x_mm), (ball.y_mm, representative.y_mm))
        ):
            if self.assembly.mirrored[axis]:
                force[:, axis] *= np.sign(ball_mm * representative_mm)
                force[:, 1 - axis] *= 2 if ball_mm == 0 else 1
        return force

    def motion_at(self, points_mm: np.ndarray) -> Callable[[float], np.ndarray]:
        """Return the displacements in mm (points × 3,) as a function of time in s, at points in board or package.

        Past the solved time the last cycle repeats, with its drift added each time.
        """
        signs, weights = self._interpolation_at(points_mm)
        used = np.unique(weights.indices)
        weights = weights[:, used]
        history = self.history.weights @ np.array([(signs * (weights @ u[used])).ravel() for u in self.history.fields])

        def solved_motion(time_s: float) -> np.ndarray:
            position = float(np.interp(time_s, self.times_s, range(len(history))))
            before = min(int(position), len(history) - 2)
            return history[before] + (position - before) * (history[before + 1] - history[before])

        start_s, end_s = self.stabilized.times_s[[0, -1]]
        drift = solved_motion(end_s) - solved_motion(start_s)

        def motion(time_s: float) -> np.ndarray:
            repeats = max(0.0, np.ceil((time_s - end_s) / (end_s - start_s)))
            return solved_motion(time_s - repeats * (end_s - start_s)) + repeats * drift

        return motion

    def cooling_motion_at(self, points_mm: np.ndarray) -> np.ndarray:
        """Return the displacements in mm (points, 3) from the end of the hot dwell to the end of the cold one."""
        signs, weights = self._interpolation_at(points_mm)
        return signs * (weights @ self._cooling_u)

    def nodal_forces(self, points_mm: np.ndarray, forces_n: np.ndarray) -> np.ndarray:
        """Spread sets of forces (sets, points, 3) at points in board or package over the nodes: (sets, nodes, 3)."""
        signs, weights = self._interpolation_at(points_mm)
        used = np.unique(weights.indices)
        spread, to_used = np.zeros((len(forces_n), weights.shape[1], 3), dtype=np.float32), weights[:, used].T
        spread[:, used] = [to_used @ (signs * forces) for forces in forces_n]
        return spread

    def rise_at(self, points_mm: np.ndarray) -> np.ndarray:
        """Interpolate ``rise_k`` at points in board or package."""
        return self._interpolation_at(points_mm)[1] @ self.rise_k

    def _interpolation_at(self, points_mm: np.ndarray) -> tuple[np.ndarray, sparse.csr_array]:
        """Return the signs (points, 3) that mirror each point into the model, and its weights (points, nodes)."""
        is_mirrored = np.array([*self.assembly.mirrored, False]) & (points_mm * [1, -1, 0] > 0)
        signs = np.where(is_mirrored, -1.0, 1.0)
        mirrored_mm = points_mm * signs
        return signs, interpolation(self.mesh.points, self._bricks_near(mirrored_mm), mirrored_mm) @ self.ties

    @cached_property
    def _row_of(self) -> dict[Site, int]:
        return {ball: row for row, ball in enumerate(self.mesh.balls)}

    @cached_property
    def _cooling_u(self) -> np.ndarray:
        return self.stabilized.cold_u.astype(float) - self.stabilized.hot_u

    @cached_property
    def _plates(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The bricks of board and package, and the low and high corner of each."""
        bricks = self.mesh.cells[~self.mesh.select(*SOLDER_REGIONS, *PAD_REGIONS)]
        corners = self.mesh.points[bricks]
        return bricks, corners.min(axis=1), corners.max(axis=1)

    def _bricks_near(self, points_mm: np.ndarray) -> np.ndarray:
        bricks, low, high = self._plates
        return bricks[((low <= points_mm.max(axis=0) + 0.2) & (high >= points_mm.min(axis=0) - 0.2)).all(axis=1)]


def solve_global(
    case: Case,
    assembly: Assembly,
    run: RunContext,
    step_schedule: StabilizedCycle | None = None,
    shared_stiffness_c: float | None = None,
) -> GlobalSolution:
    """Cycle the global model until it stabilizes, or take its solution from the cache.

    It starts with the time steps of ``step_schedule``, if one is given.
    ``shared_stiffness_c`` is as in `CyclingProblem`.
    """
    progress = run.task("global model", GLOBAL_MODEL_NAME)
    progress(0.0)
    problem = replace(global_problem(case, assembly, run), shared_stiffness_c=shared_stiffness_c)
    key = problem.solution_key(step_schedule)

    def solve() -> tuple[StabilizedCycle, list[float], DisplacementHistory]:
        def record(state: State) -> tuple[float, np.ndarray]:
            # The full solver's unknowns are the displacements of all nodes.
            return state.time_s, state.unknowns.astype(np.float32 if state.unknowns.ndim > 1 else float)

        stabilized, steps, basis_vectors = problem.stabilize(run.factors, progress, step_schedule, record)
        times_s, unknowns = map(list, zip(*steps, strict=True))
        return stabilized, times_s, DisplacementHistory.of(unknowns, basis_vectors)

    stabilized, times_s, history = run.solutions.get(key, solve)
    progress(1.0)
    assert isinstance(problem.mesh, GlobalMesh) and problem.ties is not None
    return GlobalSolution(
        assembly,
        problem.mesh,
        problem.ties,
        stabilized,
        times_s,
        history,
        key,
        problem.profile,
        problem.rise_k,
        problem.stiffness_c,
        problem.condensed_key,
    )


def global_stiffness(case: Case, solution: GlobalSolution, run: RunContext) -> Condensed:
    """Return the global model's factorised stiffness."""

    def condensed() -> Condensed:
        return replace(
            global_problem(case, solution.assembly, run), shared_stiffness_c=solution.stiffness_c
        ).condensed()

    return run.factors.get(solution.condensed_key, condensed)


def global_problem(case: Case, assembly: Assembly, run: RunContext) -> CyclingProblem:
    """Mesh the assembly, support it, and solve its steady temperatures if the cycle has power."""
    settings, layout = SETTINGS[case.analysis.mesh], assembly.layout

    def mesh_and_ties() -> tuple[GlobalMesh, sparse.csr_array]:
        mesh = mesh_global_model(assembly, settings)
        return mesh, _ties(mesh)

    footprint = (layout.grid, layout.sites, assembly.mirrored, assembly.has_free_underside)
    key = fingerprint(footprint, assembly.solids, assembly.void_free_joint, assembly.alloy, settings)
    mesh, ties = run.solutions.get(key, partial(abandoned_if_cancelled, mesh_and_ties))
    averaging = AveragingRegions.of(mesh, assembly.void_free_joint, mesh.ball_of)
    profile, rise_k = case.cycle.profile(), None
    if power := case.cycle.power:
        conductivities = [assembly.materials[region.material].conductivities_w_mk() for region in mesh.regions]
        solve_heat = partial(global_rise_k, power, assembly, mesh, ties)
        above_air_k = run.solutions.get(fingerprint(key, power, conductivities), solve_heat)
        joints_k = above_air_k[np.unique(mesh.cells[mesh.select(*SOLDER_REGIONS)])]
        with errors_under_key("cycle.power"):
            _check_heat(assembly, profile, float(joints_k.max()), float(above_air_k.max()))
        profile, rise_k = case.cycle.profile(float(joints_k.mean())), above_air_k - joints_k.mean()
    if case.cycle.stress_free_c is None:
        profile = with_balanced_start(profile, assembly.materials[assembly.alloy])
    prescribed_dofs = supports(mesh, assembly)
    return CyclingProblem(
        GLOBAL_MODEL_NAME,
        profile,
        case.analysis,
        assembly.materials,
        mesh,
        key,
        averaging,
        prescribed_dofs,
        ties,
        mesh.tiles,
        rise_k=rise_k,
    )


def _check_heat(assembly: Assembly, air: Profile, joints_k: float, hottest_k: float) -> None:
    """Refuse a power that overheats the part or hardly warms it. The rises are above the air's temperature."""
    hint = "check watts, convection_w_m2k and board_mm, and give the board its copper"
    if (hottest_c := air.high_c + hottest_k) > _MAX_DIE_C:
        raise ValueError(f"the die would reach {hottest_c:.0f} °C; {hint}")
    if air.high_c + joints_k - air.low_c < 0.01:
        raise ValueError(f"it warms the joints by only {joints_k:.1g} K, which is no cycle; {hint}")
    try:
        assembly.check_temperature(air.high_c + joints_k)
    except ValueError as error:
        raise ValueError(f"{error}; {hint}") from None


def _ties(mesh: GlobalMesh) -> sparse.csr_array:
    """Return the constraint matrix (nodes, nodes) that makes tied nodes move with the bricks that they lie on."""
    ties = identity = sparse.eye_array(len(mesh.points), format="csr")
    for nodes, bricks in mesh.ties:
        weights = interpolation(mesh.points, mesh.cells[bricks], mesh.points[nodes])
        ties = sparse.csr_array(ties + identity[nodes].T @ (weights - identity[nodes]))
    ties.eliminate_zeros()
    return ties


def supports(mesh: GlobalMesh, assembly: Assembly) -> np.ndarray:
    """Mark the fixed degrees of freedom (nodes, 3): symmetry planes, and enough to stop rigid-body motion."""
    prescribed_dofs = np.zeros(mesh.points.shape, dtype=bool)
    board = assembly.board

    def underside_node(x_mm: float, y_mm: float) -> int:
        return int(np.linalg.norm(mesh.points - [x_mm, y_mm, board.low_mm[2]], axis=1).argmin())

    prescribed_dofs[underside_node(0, 0)] = True
    edge_nodes = (underside_node(board.low_mm[0], 0), underside_node(0, board.high_mm[1]))
    for axis in range(2):
        if assembly.mirrored[axis]:
            prescribed_dofs[abs(mesh.points[:, axis]) < 1e-6, axis] = True
        else:
            prescribed_dofs[edge_nodes[axis], 2] = True
    if not assembly.has_free_underside:
        prescribed_dofs[:, 2] = abs(mesh.points[:, 2] - assembly.underside_z_mm) < 1e-6
    if not any(assembly.mirrored):
        prescribed_dofs[edge_nodes[0], 1] = True
    return prescribed_dofs
