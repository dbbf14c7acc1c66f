"""The input and the output of one implicit time step, the same for every solver."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...materials.tensors import deviator
from ..body import Body
from ..creep.radial_return import Celsius


@dataclass(frozen=True)
class Step:
    """The loads and the initial state of one step, posed as a backward-Euler step."""

    t_c: Celsius
    """The temperature at the step's end: one value, or (nodes,)."""
    stress_free_c: Celsius
    """The temperature at which the thermal strain is zero, in the same form."""
    creep_strain: np.ndarray
    """The creep strain to start from, (creeping points, 6)."""
    hardening: np.ndarray
    """The hardening to start from, (creeping points,) in MPa."""
    seconds: float
    """The time for which the creep rate at the step's end acts."""
    motion: np.ndarray | None
    """The displacements of the prescribed degrees of freedom in mm. None means zero."""
    forces: np.ndarray | None
    """External forces on the independent nodes, (nodes, 3) in N."""


@dataclass(frozen=True)
class StepSolution:
    """The equilibrium state at the end of a step."""

    displacements: Callable[[], np.ndarray]
    """Returns `u`, which the fast solver computes only on demand."""
    unknowns: np.ndarray
    """The solver's unknowns, for its next initial guess: displacements, or generalised coordinates."""
    mechanical_strain: np.ndarray
    """Total less thermal strain, (creeping points, 6)."""
    stress: np.ndarray
    """(creeping points, 6) in MPa."""
    creep_strain: np.ndarray
    """(creeping points, 6)."""
    hardening: np.ndarray
    """Anand's deformation resistance less its initial value, (creeping points,) in MPa."""

    @property
    def u(self) -> np.ndarray:
        """Displacements (nodes, 3) in mm. ``body.ties @ u`` fills in those of the tied nodes."""
        return self.displacements()


class EquilibriumSolver(Protocol):
    """A solver for the equilibrium in each step: `Newton`, `ReducedBasisSolver` or `ReferenceSolver`."""

    initial_unknowns: np.ndarray

    @property
    def basis_size(self) -> int | None:
        """The size of the reduced basis, if there is one."""

    @property
    def basis_vectors(self) -> np.ndarray | None:
        """That basis, (size, nodes × 3)."""

    def solve(self, step: Step, guess: np.ndarray, tolerance: float) -> StepSolution:
        """Solve one step from the unknowns ``guess``, or raise `NotConverged`."""


def shear_energy(body: Body, stiffness: np.ndarray, stress: np.ndarray) -> float:
    """Return ∫ s:s / 2G dV over the creeping material in N mm, the reference for the convergence tests.

    s is the deviator of ``stress`` (creeping points, 6), and ``stiffness`` is (materials, 6, 6).
    `least_shear_energy` is added.
    """
    shear, two_g = deviator(stress), stiffness[:, 3, 3]
    energy = (body.creep_volumes / two_g[body.creep_material]) @ np.einsum("pi,pi->p", shear, shear)
    return least_shear_energy(body, stiffness) + float(energy)


def least_shear_energy(body: Body, stiffness: np.ndarray) -> float:
    """Return the energy in N mm of a strain of 1e-7, which lets a body that is free of stress converge."""
    return 1e-14 * stiffness[:, 3, 3].max() * body.volume
