"""The choice of the balls that get a local model or a crack, and the solving of those in rounds."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from functools import partial
from itertools import compress

import numpy as np

from ...errors import SolveError
from ...fatigue import LifeModel
from ...geometry import Assembly, Case, Site
from ...meshing import MeshError
from ...runtime.context import RunContext
from ...runtime.parallel import raise_if_cancelled, side_by_side
from ..crack.grower import CrackGrower
from ..models.global_model import GlobalSolution
from ..models.local_model import LocalSolution, local_mesh, solve_local
from .joint_table import JointTable
from .screening import could_be_first, could_move_the_package, life_bounds

# With local = "auto", all voided balls get a local model if there are no more than this. Failing that, the balls
# under [[voids]] do, if they are that few.
FEW_VOIDED = 8
# All voided balls get the quick estimate if there are no more than this. Past it they get the rough one first.
FEW_TO_CRACK = 20
# Voids so small that the area rule is right within this factor get no rough estimate, unless their ball matters.
CLOSE_ENOUGH = 1.08
# The rough estimates' errors have both signs, so the package's life feels no more than this share of them.
_COMMON_ROUGH_ERROR = 0.5
# Where all balls are loaded alike, only this many of them are solved to find the weakest.
MAX_WEAKEST_CANDIDATES = 16
# The share by which balls without a local model may change the package's life: as built, and at other void depths.
LIFE_TOLERANCE, LIFE_TOLERANCE_AT_OTHER_DEPTHS = 0.02, 0.05


def solve_local_models(
    case: Case, global_solution: GlobalSolution, life_model: LifeModel, active_balls: Collection[str], run: RunContext
) -> "SolvedJoints":
    """Solve the local models that ``analysis.local`` asks for, and those that could decide the package's life.

    ``active_balls``, which have acoustic emission, get one in any case, unless the case asks for none.
    """
    joints, assembly = SolvedJoints(case, global_solution, life_model, run), global_solution.assembly
    local, find = case.analysis.local, assembly.layout.find
    requested = [] if local == "none" else list(map(find, (*_requested_balls(case, assembly), *active_balls)))
    named, voided = list(map(find, case.analysis.crack)), list(map(find, assembly.voided_joints))

    def grow_first_cracks() -> None:
        joints.grow_cracks([*named, *requested, *(voided if local == "auto" and not joints.starts_rough else ())])
        if joints.starts_rough:
            joints.estimate_every_ball()

    if local == "none":
        grow_first_cracks()
    else:
        joints.solve_with_weakest_candidates([*requested, *named], meanwhile=grow_first_cracks)
    if local == "auto":
        joints.solve_until_life_is_within(LIFE_TOLERANCE)
    return joints


def mesh_ahead(case: Case, assembly: Assembly, run: RunContext) -> None:
    """Mesh the local models that are likely to be asked for, while the global model is being solved."""
    if case.analysis.local == "none":
        return
    farthest = max(assembly.modelled_sites(), key=lambda ball: ball.x_mm**2 + ball.y_mm**2)
    requested = map(assembly.layout.find, _requested_balls(case, assembly)[:2])
    for ball, joint in ((farthest, assembly.void_free_joint), *((ball, assembly.joint(ball)) for ball in requested)):
        raise_if_cancelled()
        # A mesh that is needed fails again later, with its message.
        with suppress(Exception):
            local_mesh(case, assembly, ball, joint if any(joint.meshed) else assembly.void_free_joint, run)


def _requested_balls(case: Case, assembly: Assembly) -> list[str]:
    """Return the names of the balls that get a local model without being screened."""
    choice, layout = case.analysis.local, assembly.layout
    if choice == "all":
        return list(layout.by_name)
    if choice != "auto":
        return list(choice)
    if len(assembly.voided_joints) <= FEW_VOIDED:
        return list(assembly.voided_joints)
    listed = {layout.find(void.ball).name for void in case.voids}
    return list(listed) if len(listed) <= FEW_VOIDED else []


class SolvedJoints(JointTable):
    """A `JointTable` that can solve local models and grow cracks, and add them to itself. It starts with none.

    `screening.py` tells which balls need one, by ``life_model``.
    """

    def __init__(self, case: Case, global_solution: GlobalSolution, life_model: LifeModel, run: RunContext) -> None:
        super().__init__(global_solution, case.life)
        self._case, self._life_model, self._run = case, life_model, run
        self._solved_candidates: frozenset[Site] = frozenset()
        self._name_suffix = ""

    @property
    def starts_rough(self) -> bool:
        """Whether so many balls are voided that they get the rough estimate first."""
        return self._case.analysis.local == "auto" and len(self.assembly.voided_joints) > FEW_TO_CRACK

    def solve(
        self, balls: Iterable[Site], without_voids: Collection[Site] = (), meanwhile: Callable[[], None] = lambda: None
    ) -> None:
        """Solve, in parallel, ``balls`` as built, and the balls of ``without_voids`` with their voids filled.

        A voided ball is solved without its voids too, since that gives the life which its voids then change.
        Its model with voids gives only strains and pictures, so one that fails is listed in ``local_failures``.
        ``meanwhile`` is called on the first thread that is free, and may grow cracks.
        """
        representative = self.assembly.symmetry_representative
        new_balls = sorted(set(balls) - {*self.local, *self.local_failures}, key=self.row_of.__getitem__)
        representatives = dict.fromkeys(map(representative, (*without_voids, *new_balls)))
        void_free = [ball for ball in representatives if ball not in self.void_free_solutions]
        voided = [ball for ball in new_balls if any(self.assembly.joint(ball).meshed)]

        solved: dict[tuple[Site, bool], LocalSolution] = {}

        def solve_one(ball: Site, has_voids: bool) -> None:
            joint = self.assembly.joint(ball) if has_voids else self.assembly.void_free_joint
            name = f"local model of {ball.name} {'with' if has_voids else 'without'} voids"
            try:
                solved[ball, has_voids] = solve_local(self._case, self.global_solution, ball, joint, name, self._run)
            except Exception as error:
                if not has_voids or error in self._run.progress_errors:
                    raise
                self.local_failures[ball] = str(error) if isinstance(error, MeshError | SolveError) else repr(error)

        # The longest first, so that the threads finish together.
        jobs = [(ball, True) for ball in voided] + [(ball, False) for ball in void_free]
        side_by_side(*(partial(solve_one, *job) for job in jobs), meanwhile)

        self._solved_candidates |= set(map(representative, without_voids))
        self.void_free_solutions.update({ball: solved[ball, False] for ball in void_free})
        for ball in new_balls:
            if ball not in self.local_failures:
                self.local[ball] = solved.get((ball, True)) or self.void_free_solutions[representative(ball)]

    def grow_cracks(self, balls: Iterable[Site], may_refine: bool = True) -> None:
        """Find what their voids cost these balls, by the quick estimate or, with ``may_refine``, by the crack model.

        That is for the balls of ``analysis.crack``, with or without voids, and those out of the estimate's range.
        """
        named = set(map(self.assembly.layout.find, self._case.analysis.crack if may_refine else ()))
        joints = {
            ball: self.assembly.joint(ball)
            for ball in sorted(set(balls) - (self._cracked - self.roughly_cracked), key=self.row_of.__getitem__)
            if ball in named or self.assembly.joint(ball).voids
        }
        effects, failures = self._grower.void_effects(joints, named, may_refine)
        self.void_effects |= effects
        self.crack_failures |= failures

    def estimate_roughly(self, balls: Iterable[Site]) -> None:
        """Give these voided balls the rough estimate, or the quick one if that stops or is out of its range."""
        new = sorted(set(balls) - self._cracked, key=self.row_of.__getitem__)
        effects, _ = self._grower.grow({ball: self.assembly.joint(ball) for ball in new}, "rough estimate")
        self.void_effects |= effects
        self.grow_cracks([ball for ball in new if ball not in effects or not effects[ball].is_in_range], False)

    def estimate_like(self, ball: Site, other: JointTable | None) -> None:
        """Give a ball the estimate that it has in another table, so that their errors cancel, or the rough one."""
        if not self.assembly.joint(ball).voids:
            return
        if other is None:
            self.estimate_roughly([ball])
        elif ball in other.void_effects:
            grown = self._grower.grow({ball: self.assembly.joint(ball)}, other.void_effects[ball].source)
            self.void_effects, self.crack_failures = self.void_effects | grown[0], self.crack_failures | grown[1]

    def estimate_every_ball(self) -> None:
        """Give the rough estimate to each ball whose life the area rule could miss by much."""
        lives = life_bounds(self, self._life_model, strain_uncertainty=1, with_redundant=True)
        is_unsure = np.maximum(lives.best / lives.estimate, lives.estimate / lives.worst) > CLOSE_ENOUGH
        self.estimate_roughly(compress(self.balls, is_unsure))

    def solve_with_weakest_candidates(self, balls: Iterable[Site], meanwhile: Callable[[], None]) -> None:
        """Solve these balls, and a void-free model of each ball that could be the weakest without voids."""
        expected_weakest = self.weakest(self.lives(self._life_model, voids=False))
        self.solve(balls, [expected_weakest, *self._weakest_candidates()], meanwhile)
        while candidates := self._weakest_candidates():
            self.solve([], candidates)

    def solve_until_life_is_within(self, tolerance: float, may_refine: bool = True) -> None:
        """Solve in rounds, until no other ball could fail first or change the package's life by this share.

        Each round takes the cheapest step that narrows the lives. Without ``may_refine``, the first estimate stands.
        """
        while True:
            balls, could_fail_first = self._decisive_balls(tolerance, may_refine)
            if self.starts_rough and set(balls) - self._cracked:
                self.estimate_roughly(balls)
                continue
            candidates = self._weakest_candidates()
            if not candidates and not balls:
                break
            to_crack = balls if may_refine or not self.starts_rough else []
            to_model = [*candidates, *(balls if could_fail_first else ())]
            self.solve([], to_model, meanwhile=partial(self.grow_cracks, to_crack, may_refine))

    def solve_critical_ball(self) -> None:
        """Give the ball that fails first a local model as built, for its strains and its pictures."""
        if self._case.analysis.local != "auto":
            return
        while (ball := self.weakest(self.lives(self._life_model))) not in {*self.local, *self.local_failures}:
            self.solve([ball])
        self._assign_void_free_solutions()

    def at_other_depth(self, assembly: Assembly, name_suffix: str) -> "SolvedJoints":
        """Return a table of the same part with another assembly's voids. ``name_suffix`` ends its cracks' names."""
        other = self.with_voids(assembly)
        other._name_suffix = name_suffix
        for ball, effect in self.void_effects.items():
            if assembly.joint(ball).voids == self.assembly.joint(ball).voids:
                other.void_effects[ball] = effect
        return other

    def estimate_life(self, cracked_as_built: Iterable[Site]) -> None:
        """Solve what the package's life needs, in a table from `at_other_depth`."""
        if self._case.analysis.local == "auto":
            self.solve_until_life_is_within(LIFE_TOLERANCE_AT_OTHER_DEPTHS, may_refine=False)
        else:
            self.grow_cracks(cracked_as_built, may_refine=False)

    @property
    def _grower(self) -> CrackGrower:
        return CrackGrower(self._case, self.global_solution, self._run, self._name_suffix)

    @property
    def _cracked(self) -> set[Site]:
        """The balls whose crack has been grown or has stopped."""
        return {*self.void_effects, *self.crack_failures}

    def _weakest_candidates(self) -> list[Site]:
        """Return the unsolved balls that could be the weakest without voids, the shortest life first.

        They matter because life constants that predict a package refer to its weakest void-free joint.
        """
        lives = life_bounds(self, self._life_model, voids=False)
        ranked = np.argsort(lives.estimate, kind="stable")
        rows = ranked[could_be_first(lives)[ranked]]
        representatives = dict.fromkeys(self.assembly.symmetry_representative(self.balls[row]) for row in rows)
        return list(representatives)[: max(MAX_WEAKEST_CANDIDATES - len(self._solved_candidates), 0)]

    def _decisive_balls(self, tolerance: float, may_refine: bool) -> tuple[list[Site], bool]:
        """Return the unsolved voided balls that could fail first and True, or those that could move the life."""
        tried = self._cracked - self.roughly_cracked if may_refine else self._cracked
        representative = self.assembly.symmetry_representative
        is_voided = np.array([bool(self.assembly.joint(ball).voids) for ball in self.balls])
        needs_crack = is_voided & [ball not in tried for ball in self.balls]
        needs_model = is_voided & [representative(ball) not in self.void_free_solutions for ball in self.balls]
        is_first = could_be_first(life_bounds(self, self._life_model, rough_weight=may_refine))
        is_first &= needs_crack | (needs_model & (may_refine or not self.starts_rough))
        if is_first.any():
            return list(compress(self.balls, is_first)), True
        cv = self.distributions(self._life_model).joint_cv
        lives = life_bounds(self, self._life_model, strain_uncertainty=1, rough_weight=may_refine * _COMMON_ROUGH_ERROR)
        return list(compress(self.balls, could_move_the_package(lives, cv, tolerance) & needs_crack)), False

    def _assign_void_free_solutions(self) -> None:
        """List each void-free model in ``local`` under one of its void-free mirror images, so that it is reported."""
        representative = self.assembly.symmetry_representative
        for ball in self.balls:
            solved = representative(ball)
            is_unlisted = solved in self.void_free_solutions and solved not in map(representative, self.local)
            if is_unlisted and not self.assembly.joint(ball).voids:
                self.local[ball] = self.void_free_solutions[solved]
