"""Every ball's damage per cycle: from the global model, sharpened by local models."""

from collections.abc import Collection, Iterable
from copy import copy
from functools import partial

import numpy as np

from ..case import SIDES, Assembly, Ball, Case
from ..fatigue import LifeModel, Measures
from ..reliability import Series
from ..reliability.dn import log_survival
from ..solver.parallel import each
from .global_model import GlobalSolution
from .lives import Lives
from .local_model import LocalSolution, solve_local
from .running import Run

# Up to this many voided balls all get a local model. Of more, only those that can matter do.
FEW_VOIDED = 8
# How far the balls without one may leave the package's life in doubt: as built, and at another depth of the voids.
DOUBT, DOUBT_AT_OTHER_DEPTHS = 0.02, 0.05


class Joints:
    """Chooses and runs the local models, and gives one consistent table of all balls.

    A ball with no local model takes its global measures times the ratio, local to global, that the most loaded ball
    shows. So all balls are on the mesh that life constants are fitted with, and can be ranked against each other.
    ``active`` balls get a local model in any case, unless the case asks for none.
    """

    def __init__(
        self, case: Case, whole: GlobalSolution, headline: LifeModel, active: Collection[str], run: Run
    ) -> None:
        self._case, self.whole, self._headline, self._run = case, whole, headline, run
        self.balls = whole.assembly.array.balls
        self._row = {ball: row for row, ball in enumerate(self.balls)}
        self._index = np.array([whole.index(ball) for ball in self.balls])
        self.sound_solutions: dict[Ball, LocalSolution] = {}
        self.reference: Ball | None = None
        self._take(whole.assembly, "")

        choice, array, voided = case.analysis.local, whole.assembly.array, whole.assembly.voided_joints
        if choice == "none":
            return
        self.reference = self.weakest(self.lives(headline, voids=False))
        if choice == "auto":
            wanted = list(voided) if len(voided) <= FEW_VOIDED else [void.ball for void in case.voids]
        else:
            wanted = list(array.by_name) if choice == "all" else list(choice)
        self._solve(map(array.find, (*wanted, *active)))
        if choice == "auto":
            self._confirm(DOUBT)
            if self.reference not in map(whole.assembly.twin, self.local):
                self._solve([self.reference])

    def with_voids_of(self, assembly: Assembly, remark: str) -> "Joints":
        """The same part with its voids elsewhere. ``remark`` ends the names of its local models."""
        other = copy(self)
        other.sound_solutions = dict(self.sound_solutions)
        other._take(assembly, remark)
        for ball, solution in self.local.items():
            if assembly.joint(ball).voids == self.assembly.joint(ball).voids:
                other.local[ball] = solution
        if self._case.analysis.local == "auto":
            other._confirm(DOUBT_AT_OTHER_DEPTHS)
        else:
            other._solve(self.local)
        return other

    def spread(self, model: LifeModel) -> Lives:
        as_built, sound = (self.lives(model, voids).min(axis=1) for voids in (True, False))
        return Lives.spread(model, as_built, sound, self._case.life)

    def measures(self, voids: bool = True) -> Measures:
        """Layer averages of shape (balls, 2 sides), of the part as built or with its voids filled."""
        table = self.whole.settled.layers.table()
        if self.reference is not None:
            coarse = table[self.whole.index(self.reference)]
            sharp = self.sound_solutions[self.reference].settled.layers.table()[0]
            table = table * np.divide(sharp, coarse, out=np.ones_like(sharp), where=coarse > 1e-12)
        for twin, solution in self.sound_solutions.items():
            table[self.whole.index(twin)] = solution.settled.layers.table()[0]
        table = table[self._index]
        if voids:
            # With no local model, the same load is taken to pass through less solder.
            table /= self.crack_path_shares[..., None]
            for ball, solution in self.local.items():
                table[self._row[ball]] = solution.settled.layers.table()[0]
        return Measures.from_table(table)

    def lives(self, model: LifeModel, voids: bool = True) -> np.ndarray:
        """(balls, 2 sides) by the model's own formula, times the share of each crack path that is solder.

        A void can lower a layer's average strain by hollowing the joint. No test shows that this lengthens life,
        so it earns no credit.
        """
        sound = model.cycles(self.measures(voids=False))
        return np.minimum(model.cycles(self.measures()), sound) * self.crack_path_shares if voids else sound

    def weakest(self, lives: np.ndarray) -> Ball:
        """Of balls that differ by round-off alone, the first."""
        shortest = lives.min(axis=1)
        return self.balls[int(np.argmax(shortest <= shortest.min() * (1 + 1e-9)))]

    def _take(self, assembly: Assembly, remark: str) -> None:
        self.assembly, self._remark = assembly, remark
        self.local: dict[Ball, LocalSolution] = {}
        self.crack_path_shares = np.array(
            [[assembly.joint(ball).crack_path_share(side) for side in SIDES] for ball in self.balls]
        )

    def _confirm(self, doubt: float) -> None:
        """Solve the ball that leaves most in doubt, until the weakest is solved and the rest cannot matter.

        A voided ball lasts at best as long as its crack path allows. At worst it is taken to last its estimate times
        the share of its X-ray image that is solder, which allows for voids that the estimate does not see.
        """
        model, cv = self._headline, self.spread(self._headline).joint_cv
        solid = np.array([1 - self.assembly.joint(ball).void_area_fraction for ball in self.balls])
        while True:
            lives, is_open = self.lives(model), np.array([ball not in self.local for ball in self.balls])
            worst = lives * np.where(is_open, solid, 1)[:, None]
            best = np.where(is_open[:, None], self.lives(model, voids=False) * self.crack_path_shares, lives)
            # A local model changes its ball's life, which can hand the lead to another.
            if (ball := self.weakest(worst)) in self.local:
                worst, best = worst.min(axis=1), best.min(axis=1)
                life = Series(worst, cv).moments()[0]
                if Series(best, cv).moments()[0] <= (1 + doubt) * life:
                    return
                ball = self.balls[int(np.argmax(log_survival(life, best, cv) - log_survival(life, worst, cv)))]
            self._solve([ball])

    def _solve(self, balls: Iterable[Ball]) -> None:
        """Side by side. A voided ball is solved without its voids too, since what they cost is the ratio of the two."""
        wanted, twin = sorted(set(balls) - set(self.local), key=self._row.__getitem__), self.assembly.twin
        needed = wanted if self.reference is None else [self.reference, *wanted]
        twins = [ball for ball in dict.fromkeys(map(twin, needed)) if ball not in self.sound_solutions]
        voided = [ball for ball in wanted if any(self.assembly.joint(ball).meshed)]
        jobs = [partial(self._sound, ball) for ball in twins] + [partial(self._voided, ball) for ball in voided]
        solutions = each(lambda job: job(), jobs)
        self.sound_solutions.update(zip(twins, solutions, strict=False))
        self.local.update({ball: self.sound_solutions[twin(ball)] for ball in wanted})
        self.local.update(zip(voided, solutions[len(twins) :], strict=True))

    def _sound(self, twin: Ball) -> LocalSolution:
        name = f"local model of {twin.name} without voids"
        return solve_local(self._case, self.whole, twin, self.assembly.sound_joint, name, self._run)

    def _voided(self, ball: Ball) -> LocalSolution:
        name, twin = f"local model of {ball.name} with voids{self._remark}", self.assembly.twin(ball)
        joint = self.assembly.joint(ball)
        return solve_local(self._case, self.whole, ball, joint, name, self._run, lambda: self._sound(twin).settled)
