"""Equilibrium at the end of one step, by Newton's method on a reused factorisation."""

from collections.abc import Callable

import numpy as np

from ..materials.tensors import deviator
from .body import Body, Response
from .cholesky import Cholesky

_MAX_NEWTON = 25
_MAX_GRADIENT_STEPS = 30
# Each linear solve cuts the error to this share; tighter is wasted while the tangent still moves.
_FORCING = 0.1
# A factorisation costs about this many substitutions. Counting, not timing, keeps runs repeatable.
_FACTOR_COST = 25


class SolveError(RuntimeError):
    """The analysis failed, and gives no life. The message says where, and what to try."""


class NotConverged(Exception):
    """One step failed; a shorter one may do."""


class Equilibrium:
    """Newton's method with the consistent tangent.

    Each linear system is solved by conjugate gradients, with an older factorisation as the preconditioner. That is
    renewed once the extra iterations it has caused would have paid for a new one.
    """

    def __init__(self, body: Body, free: np.ndarray) -> None:
        self._body, self._free = body, np.flatnonzero(free)
        self._cholesky = Cholesky(body.pattern, free)
        self._wasted = float("inf")

    def solve(
        self, respond: Callable[[np.ndarray], Response], u: np.ndarray, applied: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, Response]:
        """From a guess (nodes, 3) that holds the prescribed values, to the solution and its response.

        It stops when sqrt(rᵀ K⁻¹ r), the error's energy norm, is within ``tolerance`` of the creeping material's.
        """
        response = respond(u)
        for _ in range(_MAX_NEWTON):
            residual = self._residual(response, applied)
            if not np.isfinite(residual).all():
                break
            if self._wasted > _FACTOR_COST:
                self._factorise(response.tangents)
            search = self._cholesky.solve(residual)
            allowed = tolerance**2 * self._reference_energy(response, u)
            if residual @ search <= allowed:
                return u, response
            step = self._conjugate_gradients(response.tangents, residual, search, allowed)
            u, response = self._line_search(respond, u, step, residual, applied)
        self._wasted = float("inf")
        raise NotConverged("Newton's method did not converge")

    def _reference_energy(self, response: Response, u: np.ndarray) -> float:
        volumes = self._body.creep_volumes
        stiffest = response.tangents[: len(self._body.materials), 3, 3].max()
        # A strain of 1e-7 is the floor, for a body that is free of stress.
        floor = 1e-14 * stiffest * self._body.weights.sum()
        if not len(volumes):
            return floor + 1e-8 * abs(float(np.vdot(u, response.forces)))
        shear = deviator(response.stress)
        two_g = response.tangents[self._body.material_of[self._body.creeping[0]], 3, 3]
        return floor + float(volumes @ np.einsum("pi,pi->p", shear, shear)) / two_g

    def _residual(self, response: Response, applied: np.ndarray) -> np.ndarray:
        return (applied - response.forces).ravel()[self._free]

    def _spread(self, unknowns: np.ndarray) -> np.ndarray:
        u = np.zeros(3 * self._body.node_count)
        u[self._free] = unknowns
        return u.reshape(-1, 3)

    def _factorise(self, tangents: np.ndarray) -> None:
        try:
            self._cholesky.factorise(self._body.stiffness_blocks(tangents))
        except ArithmeticError:
            raise NotConverged("the stiffness matrix is singular") from None
        self._wasted = 0

    def _conjugate_gradients(
        self, tangents: np.ndarray, residual: np.ndarray, search: np.ndarray, allowed: float
    ) -> np.ndarray:
        step = np.zeros_like(residual)
        energy = residual @ search
        target = max(_FORCING**2 * energy, 0.5 * allowed)
        for iteration in range(_MAX_GRADIENT_STEPS):
            product = self._body.stiffness_times(tangents, self._spread(search)).ravel()[self._free]
            length = energy / (search @ product)
            step += length * search
            residual = residual - length * product
            preconditioned = self._cholesky.solve(residual)
            previous, energy = energy, residual @ preconditioned
            self._wasted += iteration > 1
            if energy <= target:
                break
            search = preconditioned + energy / previous * search
        return step

    def _line_search(
        self,
        respond: Callable[[np.ndarray], Response],
        u: np.ndarray,
        step: np.ndarray,
        residual: np.ndarray,
        applied: np.ndarray,
    ) -> tuple[np.ndarray, Response]:
        """Shorten a step that runs far past the minimum of the step's convex potential."""
        descent, length, motion = step @ residual, 1.0, self._spread(step)
        for _ in range(8):
            moved = u + length * motion
            response = respond(moved)
            left = step @ self._residual(response, applied)
            if not left < -0.5 * descent:
                break
            length *= max(descent / (descent - left), 0.2)
        return moved, response
