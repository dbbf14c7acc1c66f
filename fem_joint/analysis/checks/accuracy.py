"""How far a case's life moves when its mesh, its time steps and its cycle count are refined, one at a time."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...runtime.context import RunContext
from ...xray import InspectedPart
from ..life.life_models import selected_life_model
from ..models.cycling import StabilizedCycle
from ..pipeline import solve_joints

STEP_DIVISION = 4


@dataclass(frozen=True)
class Refinement:
    """The lives with one setting refined.

    ``nodes``, ``steps_per_cycle`` and ``cycles`` are of the critical ball's model. ``change`` and ``void_free_change``
    are shares of the unrefined lives.
    """

    refined: str
    setting: str
    nodes: int
    steps_per_cycle: int
    cycles: int
    critical_ball: str
    mean_cycles: float
    void_free_mean_cycles: float
    change: float = 0.0
    void_free_change: float = 0.0


def refinements(part: InspectedPart, run: RunContext) -> list[Refinement]:
    """Solve the case as it stands, and then with a finer mesh, shorter steps and more cycles in turn."""
    options = part.case.analysis

    def solved(
        refined: str, setting: str, step_schedule: StabilizedCycle | None = None, **changes: object
    ) -> tuple[Refinement, StabilizedCycle]:
        case = part.case.model_copy(update={"analysis": options.model_copy(update=changes)})
        joints, _ = solve_joints(replace(part, case=case), run.named(setting), step_schedule)
        model = selected_life_model(case, part.assembly, joints.global_solution.profile)
        ball, lives = joints.weakest(joints.lives(model)), joints.distributions(model)
        critical = joints.local[ball].stabilized if ball in joints.local else joints.global_solution.stabilized
        means = (lives.package.moments()[0], lives.void_free_package.moments()[0])
        counts = (len(critical.hot_u), len(critical.times_s) - 1, critical.cycles)
        return Refinement(refined, setting, *counts, ball.name, *means), joints.global_solution.stabilized

    baseline, stabilized = solved("nothing", "as the case stands")
    # Nothing is finer than the fine mesh, so that is compared with the one before.
    mesh = {"coarse": "standard", "standard": "fine", "fine": "standard"}[options.mesh]
    step_ends = [
        [
            share
            for ends in pairwise([0.0, *segment_ends])
            for share in np.linspace(*ends, STEP_DIVISION + 1)[1:].tolist()
        ]
        for segment_ends in stabilized.step_ends
    ]
    tighter = max(options.settle_tolerance / 10, 1e-4)
    others = [
        solved("mesh", f'mesh = "{mesh}"', mesh=mesh),
        solved(
            "steps",
            f"each step in {STEP_DIVISION}",
            replace(stabilized, step_ends=step_ends),
            step_tolerance=options.step_tolerance / STEP_DIVISION,
        ),
        solved(
            "cycles",
            f"settle_tolerance = {tighter:g}",
            settle_tolerance=tighter,
            max_cycles=max(30, options.max_cycles),
        ),
    ]
    return [baseline] + [
        replace(
            other,
            change=other.mean_cycles / baseline.mean_cycles - 1,
            void_free_change=other.void_free_mean_cycles / baseline.void_free_mean_cycles - 1,
        )
        for other, _ in others
    ]
