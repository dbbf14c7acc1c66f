"""The damage measures and lives of all balls, from the global model and the local models solved so far."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...case.sections.life import Life
from ...fatigue import LifeModel, Measures
from ...geometry import Assembly, Site
from ...runtime.parallel import until_cancelled
from ..crack.fidelity import Fidelity
from ..crack.void_effect import VoidEffect
from ..life.distributions import LifeDistributions
from ..models.global_model import GlobalSolution
from ..models.local_model import LocalSolution
from .jobs import Job, VoidFreeModel

# Creep rises no faster than with the solder's stress exponent, and its energy a little faster, as the stress rises too.
_MOST_CREEP_EXPONENT, _ENERGY_OVER_CREEP_EXPONENT = 5.0, 1.2
# The fast solver works in single precision, so balls that are loaded alike differ in life by up to this share.
_ROUND_OFF = 1e-5


@dataclass(frozen=True, eq=False)
class JointTable:
    """All balls' damage measures and lives, a row a ball. It solves nothing, and never changes.

    A ball with no local model takes its global measures times the ratio, local to global, that the solved balls
    show. So all balls are on the mesh that life constants are fitted with, and can be ranked against each other.
    """

    global_solution: GlobalSolution
    assembly: Assembly
    """The part with its voids."""
    life_options: Life
    done: frozenset[Job] = frozenset()
    """The jobs that have been solved or have failed."""
    void_free_solutions: dict[Site, LocalSolution] = field(default_factory=dict)
    """The local models without voids, by symmetry representative."""
    local: dict[Site, LocalSolution] = field(default_factory=dict)
    """The local model of each ball that has one, as built."""
    local_failures: dict[Site, str] = field(default_factory=dict)
    """Why a ball's local model with voids could not be meshed or solved."""
    void_effects: dict[Site, VoidEffect] = field(default_factory=dict)
    """The cracks, with and without voids, of each ball that has had them grown."""
    crack_failures: dict[Site, str] = field(default_factory=dict)
    """Why a ball's crack could not be grown as finely as it should have been."""

    @classmethod
    def of(cls, global_solution: GlobalSolution, life_options: Life) -> "JointTable":
        """Return the table that the global model alone gives."""
        return cls(global_solution, global_solution.assembly, life_options)

    @property
    def balls(self) -> list[Site]:
        """The sites, in the order of the rows."""
        return self.assembly.layout.sites

    @cached_property
    def row_of(self) -> dict[Site, int]:
        return {ball: row for row, ball in enumerate(self.balls)}

    @cached_property
    def is_counted(self) -> np.ndarray:
        """(balls,), false for the redundant balls, which are never the weakest or the worst."""
        return self.assembly.layout.is_counted

    @cached_property
    def crack_path_shares(self) -> np.ndarray:
        """(balls, paths), the least share of solder in any plane of each layer."""
        joints, paths = map(self.assembly.joint, until_cancelled(self.balls)), self.assembly.void_free_joint.crack_paths
        return np.array([[joint.crack_path_share(path) for path in paths] for joint in joints])

    @cached_property
    def solder_area_shares(self) -> np.ndarray:
        """(balls, 1), the share of each ball's X-ray image that is not void."""
        return np.array([[1 - self.assembly.joint(ball).void_area_fraction] for ball in self.balls])

    @cached_property
    def refinable(self) -> set[Site]:
        """The balls that a finer crack could help: those with the rough estimate, or with one out of its range."""
        effects = self.void_effects.items()
        rough = {ball for ball, each in effects if each.fidelity is Fidelity.ROUGH_ESTIMATE or not each.is_in_range}
        return rough - set(self.crack_failures)

    def has_tried_crack(self, ball: Site) -> bool:
        """Whether a crack through this ball has been grown, or has stopped."""
        return ball in self.void_effects or ball in self.crack_failures

    def fidelity(self, ball: Site) -> Fidelity:
        """Return what gives this ball's life ratio."""
        return self.void_effects[ball].fidelity if ball in self.void_effects else Fidelity.AREA_RULE

    def measures(self, voids: bool = True) -> Measures:
        """Return the layer averages (balls, paths), of the part as built or with its voids filled."""
        void_free = self._void_free_measures
        if not voids:
            return void_free
        table = self._measures_by_rule(void_free).table()
        for ball, solution in self.local.items():
            table[self.row_of[ball]] = solution.stabilized.layers.table()[0]
        return Measures.from_table(table)

    def lives(self, model: LifeModel, voids: bool = True) -> np.ndarray:
        """Return the cycles to failure (balls, paths), as built or with the voids filled.

        Without voids they are the model's formula. Voids multiply that by the ratio of the ball's two cracks. A ball
        with none takes the area rule.
        """
        void_free = model.cycles(self.measures(voids=False))
        if not voids:
            return void_free
        cycles = self.lives_by_area_rule(model)
        for ball, effect in self.void_effects.items():
            cycles[self.row_of[ball]] = void_free[self.row_of[ball]] * effect.life_ratio
        return cycles

    def lives_by_area_rule(self, model: LifeModel) -> np.ndarray:
        """Return the model's cycles (balls, paths) at a raised strain, times each crack path's share of solder."""
        void_free = self.measures(voids=False)
        raised = self._measures_by_rule(void_free)
        return np.minimum(model.cycles(raised), model.cycles(void_free)) * self.crack_path_shares

    def failing_paths(self, model: LifeModel) -> np.ndarray:
        """Return the index (balls,) of the crack path that fails first, or is nearest to a voided ball's crack."""
        paths = self.lives(model).argmin(axis=1)
        heights_mm = np.array([np.mean(path.z_mm) for path in self.assembly.void_free_joint.crack_paths])
        for ball, effect in self.void_effects.items():
            if self.assembly.joint(ball).voids:
                paths[self.row_of[ball]] = abs(heights_mm - effect.crack.height_mm).argmin()
        return paths

    def distributions(self, model: LifeModel) -> LifeDistributions:
        """Return the life distributions of the joints and of the package by this model."""
        as_built, void_free = self.lives(model), self.lives(model, voids=False)
        return LifeDistributions.from_cycles(model, as_built, void_free, self.is_counted, self.life_options)

    def worst_strain_ranges(self) -> tuple[float, float]:
        """Return the largest total strain range of any layer without voids, and that layer's inelastic range."""
        layers = self.measures(voids=False)
        worst = (layers.strain_range * self.is_counted[:, None]).argmax()
        return float(layers.strain_range.flat[worst]), float(layers.inelastic_range.flat[worst])

    def weakest(self, lives: np.ndarray) -> Site:
        """Return the ball with the shortest of ``lives`` (balls, paths), or the first of those equal to round-off."""
        shortest = np.where(self.is_counted, lives.min(axis=1), np.inf)
        return self.balls[int(np.argmax(shortest <= shortest.min() * (1 + _ROUND_OFF)))]

    def with_voids(self, assembly: Assembly) -> "JointTable":
        """Return a table of the same part with another assembly's voids.

        It keeps the void-free models, and the cracks of the balls whose voids are the same in both.
        """
        return JointTable(
            self.global_solution,
            assembly,
            self.life_options,
            frozenset(job for job in self.done if isinstance(job, VoidFreeModel)),
            self.void_free_solutions,
            void_effects={
                ball: effect
                for ball, effect in self.void_effects.items()
                if assembly.joint(ball).voids == self.assembly.joint(ball).voids
            },
        )

    def with_void_free_models_listed(self) -> "JointTable":
        """Return the table with each void-free model in ``local``, under one of its mirror images that has no voids."""
        local, representative = dict(self.local), self.assembly.symmetry_representative
        for ball in self.balls:
            solved = representative(ball)
            is_unlisted = solved in self.void_free_solutions and solved not in map(representative, local)
            if is_unlisted and not self.assembly.joint(ball).voids:
                local[ball] = self.void_free_solutions[solved]
        return replace(self, local=local)

    def _measures_by_rule(self, void_free: Measures) -> Measures:
        """Take a voided layer's strain half way between that under a given displacement and under a given force."""
        return with_strain_scaled(void_free, self.crack_path_shares**-0.5)

    @cached_property
    def _void_free_measures(self) -> Measures:
        table = self.global_solution.stabilized.layers.table()
        if self.void_free_solutions:
            solved_rows = [self.global_solution.index(ball) for ball in self.void_free_solutions]
            local_table = np.array([local.stabilized.layers.table()[0] for local in self.void_free_solutions.values()])
            local_sum, global_sum = local_table.sum(axis=0), table[solved_rows].sum(axis=0)
            table *= np.divide(local_sum, global_sum, out=np.ones_like(global_sum), where=global_sum > 1e-12)
            table[solved_rows] = local_table
        return Measures.from_table(table[[self.global_solution.index(ball) for ball in self.balls]])


def with_strain_scaled(layers: Measures, factor: np.ndarray) -> Measures:
    """Return the measures with the total strain ranges times ``factor`` (balls, paths).

    Further strain goes into creep, so creep grows with the power total / inelastic range of the factor.
    """
    power = np.clip(layers.strain_range / np.maximum(layers.inelastic_range, 1e-300), 1, _MOST_CREEP_EXPONENT)
    ones = np.ones_like(power)
    powers = np.stack([ones, ones, ones, power, _ENERGY_OVER_CREEP_EXPONENT * power], axis=-1)
    return Measures.from_table(layers.table() * factor[..., None] ** powers)
