"""A solved model with everything that a deck needs to reproduce it: mesh, supports, motion and time steps."""

from dataclasses import dataclass

import numpy as np

from ..analysis.models.cycling import StabilizedCycle
from ..analysis.models.global_model import global_problem, solve_global
from ..analysis.models.local_model import local_problem
from ..analysis.models.problem import CyclingProblem
from ..case.cycle import Profile
from ..geometry import Assembly, Case, Site
from ..meshing import GlobalMesh
from ..runtime.context import RunContext
from ..solver import State


@dataclass(frozen=True)
class Model:
    """A solved global or local model, with the sets and time steps that its deck needs.

    The mesh, the prescribed degrees of freedom and their motion are those of ``problem``. ``steps`` are (time in s, °C)
    at each step's end. ``layers`` are sets of elements and ``reactions`` sets of nodes, by name. ``forces_n`` (instants
    of the last cycle, 3) are fem_joint's sums of those reactions.
    """

    problem: CyclingProblem
    steps: list[tuple[float, float]]
    stabilized: StabilizedCycle
    layers: dict[str, np.ndarray]
    reactions: dict[str, np.ndarray]
    forces_n: list[list[float]]


def solved_model(case: Case, assembly: Assembly, ball: Site | None, run: RunContext) -> Model:
    """Solve this ball's local model, or the global model if ``ball`` is None.

    A deck needs the solve, since only that gives the time steps and a local model's motion.
    """
    with run.solving() as run:
        if ball is None:
            problem, step_schedule = global_problem(case, assembly, run), None
            progress = run.task("global model", problem.name)
        else:
            global_solution, name = solve_global(case, assembly, run), f"local model of {ball.name}"
            problem, step_schedule = (
                local_problem(case, global_solution, ball, assembly.joint(ball), name, run),
                global_solution.stabilized,
            )
            progress = run.task("local model", name, ball.name)
        mesh, stress_free_c = problem.mesh, problem.profile.stress_free_c
        is_above = mesh.points[:, 2] > assembly.void_free_joint.standoff_mm / 2

        def reaction_n(state: State) -> list[float]:
            forces = problem.body.respond(state.u.astype(float), state.t_c, stress_free_c, state.creep_strain, 0).forces
            # Summed over all nodes on one side of the joints, so that the remaining residual forces cancel.
            return forces[is_above == (ball is not None)].sum(axis=0).tolist()

        stabilized, forces_n, _ = problem.stabilize(run.factors, progress, step_schedule, reaction_n)
    prescribed_dofs = problem.untied_prescribed_dofs
    in_layers = {
        path.region.upper().replace(" ", "_"): mesh.select(path.region) for path in assembly.void_free_joint.crack_paths
    }
    if isinstance(mesh, GlobalMesh):
        layers = {
            f"{site.name}_{name}": np.flatnonzero(in_layer & (mesh.ball_of == index))
            for index, site in enumerate(mesh.balls)
            for name, in_layer in in_layers.items()
        }
        # The part is free, so its only reactions are across its planes of symmetry.
        reactions = {
            f"BOARD_CUT_{'XY'[axis]}": np.flatnonzero(prescribed_dofs[:, axis] & ~is_above)
            for axis in np.flatnonzero(assembly.mirrored).tolist()
        }
    else:
        layers = {name: np.flatnonzero(in_layer) for name, in_layer in in_layers.items()}
        reactions = {"PACKAGE_CUT": np.flatnonzero(prescribed_dofs[:, 0] & is_above)}
    return Model(
        problem,
        _steps(problem.profile, stabilized),
        stabilized,
        layers,
        reactions,
        forces_n[-len(stabilized.times_s) :],
    )


def own_results(model: Model) -> dict[str, object]:
    """Return fem_joint's results for the last cycle, under the names of the deck's sets, to compare with."""
    return {
        "time_s": model.stabilized.times_s.tolist(),
        "reactions_n": dict.fromkeys(model.reactions, model.forces_n),
        "creep_strain": dict(zip(model.layers, model.stabilized.layers.creep_strain.ravel().tolist(), strict=True)),
    }


def _steps(profile: Profile, stabilized: StabilizedCycle) -> list[tuple[float, float]]:
    """Return the time in s and the temperature in °C at the end of every step of every cycle."""
    steps = []
    time_s, t_c = 0.0, profile.stress_free_c
    for (seconds, to_c), shares in zip(
        profile.lead_in() + stabilized.cycles * profile.segments(), stabilized.step_ends, strict=True
    ):
        steps += [(time_s + share * seconds, t_c + share * (to_c - t_c)) for share in shares]
        time_s, t_c = time_s + seconds, to_c
    return steps
