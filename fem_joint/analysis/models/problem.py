"""A meshed model with its supports, ready to be cycled by any of the solvers."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse

from ...case.cycle import Profile
from ...case.sections.analysis import Analysis
from ...errors import SolveError
from ...materials import Material
from ...meshing import Mesh
from ...runtime.cache import CacheScope
from ...runtime.context import TaskProgress
from ...runtime.fingerprint import fingerprint
from ...solver import BasisLimitExceeded, Body, Condensed, Loads, ReducedBasisSolver, State, Stepper, condense
from ...solver.reference import ReferenceSolver
from ...solver.stepping.step import EquilibriumSolver
from .cycling import AveragingRegions, StabilizedCycle, cycle_until_stabilized

T = TypeVar("T")
# The reduced basis is stored in single precision, which is too coarse for a tighter step tolerance.
_TIGHTEST_FAST_TOLERANCE = 0.001
# Cycles share a condensed stiffness if ln(modulus) of each elastic material differs by at most this. That stiffness is
# only the solver's preconditioner, and the crack model's elastic surroundings.
_NEAR_MODULI = 0.15
# The limit for solder is wider, since its modulus in that stiffness is a rough guess in any case.
_NEAR_CREEPING_MODULI = 0.4


@dataclass(frozen=True)
class CyclingProblem:
    """A meshed model with its materials, boundary conditions and thermal cycle."""

    name: str
    profile: Profile
    options: Analysis
    materials: dict[str, Material]
    mesh: Mesh
    mesh_key: str
    """The fingerprint of the mesh and of its prescribed degrees of freedom."""
    averaging: AveragingRegions
    prescribed_dofs: np.ndarray
    """(nodes, 3), true where the displacement is prescribed."""
    ties: sparse.csr_array | None = None
    """(nodes, nodes) multi-point constraints: all displacements are ``ties @ u``."""
    tiles: np.ndarray | None = None
    """(elements, 2), each element's column and row in the grid along which the mesh repeats itself."""
    motion: Callable[[float], np.ndarray] | None = None
    """The prescribed displacements in mm at a time in s. With None they are zero."""
    motion_key: str = ""
    """The fingerprint of the motion."""
    rise_k: np.ndarray | None = None
    """(nodes,), what the power adds to the profile's temperature at the hot end."""
    shared_stiffness_c: float | None = None
    """The temperature of another cycle's condensed stiffness, which is reused if its moduli are close enough."""
    strength: np.ndarray | None = None
    """(elements,), a factor on each element's stress. The condensed stiffness is that without it."""

    @cached_property
    def body(self) -> Body:
        materials = [self.materials[region.material] for region in self.mesh.regions]
        mesh, is_nonuniform = self.mesh, self._nonuniform_rise_k is not None
        return Body(
            mesh.points, mesh.cells, materials, mesh.region_of, self.ties, is_nonuniform, self.tiles, self.strength
        )

    @property
    def _nonuniform_rise_k(self) -> np.ndarray | None:
        """``rise_k``, or None if it is zero everywhere, so that 0 W gives exactly the life without power."""
        return self.rise_k if self.rise_k is not None and self.rise_k.any() else None

    @property
    def untied_prescribed_dofs(self) -> np.ndarray:
        """``prescribed_dofs`` without the tied nodes, which a deck may not constrain twice."""
        if self.ties is None:
            return self.prescribed_dofs
        return self.prescribed_dofs & (self.body.ties.diagonal() != 0)[:, None]

    def solution_key(self, step_schedule: StabilizedCycle | None) -> str:
        """Return the fingerprint of all that the solution depends on."""
        options = self.options.model_copy(update={"local": "auto", "crack": []})
        steps = step_schedule and (step_schedule.step_ends, step_schedule.cycles)
        loads = (self.motion_key, self.rise_k, self.profile)
        return fingerprint(self._body_key, self.strength, loads, self.stiffness_c, options, steps)

    def stabilize(
        self,
        factors: CacheScope,
        progress: TaskProgress,
        step_schedule: StabilizedCycle | None,
        record: Callable[[State], T],
    ) -> tuple[StabilizedCycle, list[T], np.ndarray | None]:
        """Cycle the model until it stabilizes.

        Returns its last cycle, ``record(state)`` of every instant, and `Stepper.basis_vectors`. The instants are the
        start, and the end of every step of every cycle.
        """
        options, profile, rise_k = self.options, self.profile, self._nonuniform_rise_k

        def warmer_k(t_c: float) -> np.ndarray:
            return np.clip((t_c - profile.low_c) / (profile.high_c - profile.low_c), 0, 1) * rise_k

        loads = Loads(
            profile.stress_free_c, self.prescribed_dofs, self.motion, warmer_k=None if rise_k is None else warmer_k
        )

        def cycle_with(solver: EquilibriumSolver | None) -> tuple[StabilizedCycle, list[T], np.ndarray | None]:
            stepper = Stepper(self.body, loads, options.step_tolerance, solver)
            recorded = [record(stepper.state)]
            stabilized = cycle_until_stabilized(
                stepper,
                profile,
                options,
                self.averaging,
                self.name,
                progress,
                step_schedule,
                lambda state: recorded.append(record(state)),
            )
            return stabilized, recorded, stepper.basis_vectors

        if options.solver == "scikit-fem":
            return cycle_with(ReferenceSolver(self.body, self.prescribed_dofs))
        if options.solver == "fast" and options.step_tolerance >= _TIGHTEST_FAST_TOLERANCE:
            condensed = factors.get(self.condensed_key, self.condensed)
            # Fall back to full Newton if the reduced basis overflows or fails.
            with suppress(BasisLimitExceeded, SolveError):
                return cycle_with(ReducedBasisSolver(self.body, self.prescribed_dofs, condensed, rise_k))
        return cycle_with(None)

    @cached_property
    def _body_key(self) -> str:
        """The fingerprint of the mesh and its materials, without the life constants and sources that no solve reads."""
        unused_by_solver: dict[str, object] = {"fatigue": None, "sources": [], "family": None, "creep_curve": None}
        used = [self.materials[region.material].model_copy(update=unused_by_solver) for region in self.mesh.regions]
        return fingerprint(self.mesh_key, used)

    @cached_property
    def stiffness_c(self) -> float:
        """The temperature of the condensed stiffness: the cycle's mean, or ``shared_stiffness_c``."""
        mean_c, shared_c = (self.profile.low_c + self.profile.high_c) / 2, self.shared_stiffness_c
        if shared_c is None:
            return mean_c
        for material in (self.materials[region.material] for region in self.mesh.regions):
            ratios = material.stiffness_mpa(shared_c).diagonal() / material.stiffness_mpa(mean_c).diagonal()
            if abs(np.log(ratios)).max() > (_NEAR_MODULI if material.creep is None else _NEAR_CREEPING_MODULI):
                return mean_c
        return shared_c

    @property
    def condensed_key(self) -> str:
        return fingerprint(self._body_key, self.stiffness_c)

    def condensed(self) -> Condensed:
        """Return the fast solver's condensed model."""
        body = self.body if self.strength is None else replace(self, strength=None).body
        return condense(body, self.prescribed_dofs, self.stiffness_c)
