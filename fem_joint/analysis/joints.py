"""Every ball's damage per cycle: from the global model, sharpened by local models."""

import numpy as np

from ..case import SIDES, Ball, Case
from ..fatigue import LifeModel, Measures
from .cycling import Progress
from .global_model import GlobalSolution
from .local_model import LocalSolution, solve_local


class Joints:
    """Chooses and runs the local models, and gives one consistent table of all balls.

    A ball with no local model takes its global measures times the ratio, local to global, that the most loaded ball
    shows. So all balls are on the mesh that life constants are fitted with, and can be ranked against each other.
    """

    def __init__(self, case: Case, whole: GlobalSolution, headline: LifeModel, progress: Progress) -> None:
        self._case, self.whole, self._progress = case, whole, progress
        assembly = whole.assembly
        self.balls = assembly.array.balls
        self._row = {ball: row for row, ball in enumerate(self.balls)}
        self._index = np.array([whole.index(ball) for ball in self.balls])
        self.crack_path_shares = np.array(
            [[assembly.joint(ball).crack_path_share(side) for side in SIDES] for ball in self.balls]
        )
        self.sound_solutions: dict[Ball, LocalSolution] = {}
        self.local: dict[Ball, LocalSolution] = {}
        self.reference: Ball | None = None

        choice = case.analysis.local
        if choice == "none":
            return
        self.reference = self.weakest(self.lives(headline, voids=False))
        self._solve_sound(self.reference)
        if isinstance(choice, list):
            wanted = set(choice)
        else:
            wanted = set(assembly.array.by_name if choice == "all" else assembly.voided_joints)
        for ball in self.balls:
            if ball.name in wanted:
                self._solve(ball)
        # A local model changes its ball's life, which can hand the lead to another.
        while choice == "auto" and (critical := self.weakest(self.lives(headline))) not in self.local:
            self._solve(critical)
        if choice == "auto" and self.reference not in map(assembly.twin, self.local):
            self._solve(self.reference)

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

    def _solve_sound(self, ball: Ball) -> LocalSolution:
        twin = self.whole.assembly.twin(ball)
        if twin not in self.sound_solutions:
            joint = self.whole.assembly.sound_joint
            self.sound_solutions[twin] = solve_local(self._case, self.whole, twin, joint, self._progress)
        return self.sound_solutions[twin]

    def _solve(self, ball: Ball) -> None:
        """A voided ball is solved without its voids too, since what they cost is the ratio of the two."""
        sound, joint = self._solve_sound(ball), self.whole.assembly.joint(ball)
        if joint.voids:
            self.local[ball] = solve_local(self._case, self.whole, ball, joint, self._progress, sound.settled)
        else:
            self.local[ball] = sound
