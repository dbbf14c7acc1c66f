"""From a case to its life, in the order of docs/method.md.

    case -> global model -> local models -> strain range -> Coffin-Manson -> Moskvitin damage -> DN residual life

`summary.py` then puts the figures into the records of a `Result`.
"""

from collections.abc import Iterable
from functools import partial

from ..case.sections.values import DEPTH_WORDS, DEPTHS, Depth
from ..fatigue import damage
from ..geometry import Case
from ..geometry.case import unresolved_copy
from ..runtime.context import Progress, RunContext
from ..runtime.parallel import beside, side_by_side
from ..xray import InspectedPart
from .life.anchor import anchor_of
from .life.distributions import LifeDistributions
from .life.life_models import applicable_life_models, selected_life_model
from .mission.consumption import LifeConsumption
from .mission.miner_sums import miner_sums_of
from .models.cycling import StabilizedCycle
from .models.global_model import solve_global
from .part import ResolvedPart, resolve
from .results.result import Result
from .results.solution import Solution
from .results.summary import build_result
from .selection.joints import SolvedJoints, mesh_ahead, solve_local_models


def analyze(case: Case, *, progress: Progress | None = None, threads: int | None = None, cache: bool = True) -> Result:
    """Solve a case, and give the life of its package and of each joint. Prints nothing, and writes only to the cache.

    ``progress(what, share_done)`` is called as the work goes on, from any of the ``threads`` but never from two at
    once. Raises CaseError for bad input, and SolveError when a model cannot be meshed or solved.
    """
    return solve(resolve(unresolved_copy(case)), RunContext.of(progress, threads, cache))


def solve_joints(
    part: InspectedPart, run: RunContext, step_schedule: StabilizedCycle | None = None, depths: Iterable[Depth] = ()
) -> tuple[SolvedJoints, dict[Depth, SolvedJoints]]:
    """Solve the finite-element models of the part as built, and with its voids of unknown depth at each of ``depths``.

    The global model starts with the time steps of ``step_schedule``, if one is given.
    """
    case, active_balls = part.case, part.emission.active if part.emission else []
    assemblies = {depth: part.assembly.at_depth(depth) for depth in depths}
    with run.working():
        # 1. Global model: board, balls and package without voids, cycled until the response repeats.
        global_solution = beside(
            partial(solve_global, case, part.assembly, run, step_schedule),
            partial(mesh_ahead, case, part.assembly, run),
        )

        # 2. Local models: each joint that matters, driven by the global displacements, and a crack through its voids.
        model = selected_life_model(case, part.assembly, global_solution.profile)
        joints = solve_local_models(case, global_solution, model, active_balls, run)
        by_depth = {at: joints.at_other_depth(assembly, f" {DEPTH_WORDS[at]}") for at, assembly in assemblies.items()}
        side_by_side(
            joints.solve_critical_ball,
            *(partial(other.estimate_life, joints.void_effects) for other in by_depth.values()),
        )
    return joints, by_depth


def solve(part: ResolvedPart, run: RunContext) -> Result:
    """Take a resolved part through the six steps of the method. The first two are in `solve_joints`."""
    case = part.case
    other_depths = [depth for depth in DEPTHS if part.assumed_depth not in (None, depth)]
    joints, joints_by_depth = solve_joints(part, run, depths=other_depths)

    # 3. Strain range Δε, and the other damage measures, averaged over the solder layer of each crack path.
    measures = joints.measures(voids=False)

    # 4. Coffin-Manson, Δε = c N^-m plus an elastic term, or the case's other life model. The part's own test scales it.
    models = applicable_life_models(case, part.assembly, joints.global_solution.profile)
    if anchor := anchor_of(case, joints, run):
        models[case.life.model] = anchor.applied_to(models[case.life.model])
    model = models[case.life.model]
    # Voids multiply that life by the ratio of a crack's life with them to its life without.
    lives = LifeDistributions.from_cycles(
        model, joints.lives(model), model.cycles(measures), joints.is_counted, case.life
    )
    mean_cycles = lives.package.moments()[0]

    # 5. Moskvitin damage, ω = (age / N)^(1/m). A mission's past is first converted to an age in test cycles.
    age_cycles, miner_sums, consumption = case.service.age_cycles, None, None
    if part.phases:
        with run.working():
            miner_sums = miner_sums_of(part.phases, case, joints, model, run)
        consumption = LifeConsumption.of(part.phases, miner_sums, lives, model.m, case)
        age_cycles = float(f"{consumption.package_life_used * mean_cycles:.6g}")
    moskvitin_damage = float(damage([(age_cycles, mean_cycles)], model.m))

    if not run.cache.keeps_all:
        run.cache.in_memory.pop(joints.global_solution.condensed_key, None)

    # 6. DN residual life: each joint's life is DN, and the package's survival is the product of theirs.
    return build_result(
        Solution(part, joints, joints_by_depth, models, anchor, lives, miner_sums, consumption),
        age_cycles=age_cycles,
        moskvitin_damage=moskvitin_damage,
        survival=float(lives.package.survival(age_cycles)),
        residual_mean_cycles=lives.package.mean_residual(age_cycles),
        residual_gamma_cycles=lives.package.gamma_residual(age_cycles, case.service.gamma),
    )
