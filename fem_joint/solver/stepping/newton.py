"""The full solver: equilibrium in one time step by Newton's method on all degrees of freedom."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..body import Body, Response
from ..errors import NotConverged
from ..linalg.cholesky import Cholesky, Elimination
from ..linalg.dissection import dissect
from .step import Step, StepSolution, shear_energy

# The limit on Newton iterations in one step.
_MAX_NEWTON = 25
# The limit on conjugate-gradient iterations in one linear solve.
_MAX_CG_ITERATIONS = 30
# The forcing term of inexact Newton: each linear solve reduces the error by this factor.
_FORCING = 0.1
# A factorisation costs about this many substitutions. Counting, not timing, keeps runs repeatable.
_FACTOR_COST = 60


class Newton:
    """Newton's method with the consistent tangent.

    Each linear system is solved by conjugate gradients, with an older factorisation as the preconditioner. That is
    renewed once the extra iterations it has caused would have paid for a new one.
    """

    basis_size = basis_vectors = None

    def __init__(self, body: Body, prescribed_dofs: np.ndarray) -> None:
        self._body, self._prescribed_dofs, free = body, prescribed_dofs, body.free(prescribed_dofs)
        self._elimination = Elimination(dissect(body, free, body.tangent_index), free)
        self._cholesky: Cholesky | None = None
        self._extra_iterations = 0
        self.initial_unknowns = np.zeros((body.node_count, 3))
        self._no_forces = self.initial_unknowns

    def solve(self, step: Step, guess: np.ndarray, tolerance: float) -> StepSolution:
        """Solve one step from the displacements ``guess`` (nodes, 3), or raise `NotConverged`.

        With r the residual, it has converged when the error's energy rᵀ K⁻¹ r is at most tolerance² × `shear_energy`.
        """
        respond = partial(
            self._body.respond,
            t_c=step.t_c,
            stress_free_c=step.stress_free_c,
            creep_strain=step.creep_strain,
            seconds=step.seconds,
            hardening=step.hardening,
        )
        u = guess.copy()
        applied = self._no_forces if step.forces is None else step.forces
        u[self._prescribed_dofs] = 0 if step.motion is None else step.motion
        response = respond(u)
        for _ in range(_MAX_NEWTON):
            residual = applied - response.forces
            if not np.isfinite(residual).all():
                break
            cholesky = self._preconditioner(response.tangents)
            direction = cholesky.solve(residual)
            allowed_energy = tolerance**2 * self._reference_energy(response, u)
            if np.vdot(residual, direction) <= allowed_energy:
                return StepSolution(
                    u.view, u, response.mechanical_strain, response.stress, response.creep_strain, response.hardening
                )
            correction = self._conjugate_gradients(cholesky, response.tangents, residual, direction, allowed_energy)
            u, response = self._line_search(respond, u, correction, residual, applied)
        self._cholesky = None
        raise NotConverged("Newton's method did not converge")

    def _reference_energy(self, response: Response, u: np.ndarray) -> float:
        """Return the reference energy in N mm of the convergence test, even for a body in which nothing creeps."""
        energy = shear_energy(self._body, response.tangents[: len(self._body.materials)], response.stress)
        return energy if len(response.stress) else energy + 1e-8 * abs(float(np.vdot(u, response.forces)))

    def _preconditioner(self, tangents: np.ndarray) -> Cholesky:
        """Return the last factorisation, or a new one if the last has cost too many extra iterations."""
        if self._cholesky is None or self._extra_iterations > _FACTOR_COST:
            self._cholesky, self._extra_iterations = None, 0
            try:
                self._cholesky, _ = self._elimination.factorise(self._body.elements, tangents, self._body.tangent_index)
            except ArithmeticError:
                raise NotConverged("the stiffness matrix is singular") from None
        return self._cholesky

    def _conjugate_gradients(
        self,
        cholesky: Cholesky,
        tangents: np.ndarray,
        residual: np.ndarray,
        direction: np.ndarray,
        allowed_energy: float,
    ) -> np.ndarray:
        """Solve K Δu = r approximately by preconditioned CG. ``direction`` is the preconditioned residual."""
        correction = np.zeros_like(residual)
        energy = np.vdot(residual, direction)
        target = max(_FORCING**2 * energy, 0.5 * allowed_energy)
        for iteration in range(_MAX_CG_ITERATIONS):
            product = self._body.stiffness_times(tangents, direction)
            step_length = energy / np.vdot(direction, product)
            correction += step_length * direction
            residual = residual - step_length * product
            preconditioned = cholesky.solve(residual)
            previous, energy = energy, np.vdot(residual, preconditioned)
            self._extra_iterations += iteration > 1
            if energy <= target:
                break
            direction = preconditioned + energy / previous * direction
        return correction

    def _line_search(
        self,
        respond: Callable[[np.ndarray], Response],
        u: np.ndarray,
        correction: np.ndarray,
        residual: np.ndarray,
        applied: np.ndarray,
    ) -> tuple[np.ndarray, Response]:
        """Apply the correction, shortened if it overshoots the minimum of the step's convex potential by far."""
        descent, step_length = np.vdot(correction, residual), 1.0
        for _ in range(8):
            new_u = u + step_length * correction
            response = respond(new_u)
            descent_after = np.vdot(correction, applied - response.forces)
            if not descent_after < -0.5 * descent:
                break
            step_length *= max(descent / (descent - descent_after), 0.2)
        return new_u, response
