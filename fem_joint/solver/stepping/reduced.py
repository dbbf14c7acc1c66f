"""The fast solver: equilibrium in one time step on a reduced basis, checked against the full mesh's residual."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ...errors import SolveError
from ...materials import Material
from ...materials.tensors import IDENTITY
from ...runtime.parallel import raise_if_cancelled
from ..body import Body
from ..creep.radial_return import relaxation
from ..elements import kernels
from ..errors import NotConverged
from ..linalg.cholesky import Cholesky, Elimination
from ..linalg.dissection import dissect
from .basis import ReducedBasis
from .prescribed_motion import PrescribedMotion
from .step import Step, StepSolution, least_shear_energy
from .zones import Zones

# The most basis vectors that are kept. A resin that turns to rubber between the joints needs over 300.
_MAX_BASIS_SIZE = 500
# A large model keeps only as many vectors as fit in this memory.
_BASIS_BYTES = 4e9
# The memory limit never cuts the basis below this size, which is enough for any ordinary part.
_MIN_BASIS_CAPACITY = 200
# The limit on BFGS iterations on one basis.
_MAX_ITERATIONS = 200
# The number of random probes, which estimate the error's norm with a standard deviation of 18%.
_PROBES = 16
# To allow for that scatter, the estimate accepts a step only below this share of the allowed error energy.
_PROBED_SHARE = 0.7
# The creeping material's shear modulus in the factorised stiffness, as a fraction of its elastic one.
_SHEAR_MODULUS_FACTOR = 0.3
# That softer stiffness makes the error's norm larger than `Newton`'s by about this factor.
_ERROR_OVERESTIMATE = 1.5
# The reduced equations are solved to this fraction of the step's tolerance.
_BFGS_TOLERANCE_FACTOR = 0.3
# Single-precision round-off in a strain, relative to the thermal strain. It matters in a body that is free of stress.
_ROUND_OFF = 3e-6


class BasisLimitExceeded(Exception):
    """The solution needs more basis vectors than are worth keeping, so the full solver should take over."""


class Condensed(NamedTuple):
    """A body's factorised elastic stiffness matrix, with the moduli (materials, 6, 6) that it was built from."""

    stiffness: np.ndarray
    cholesky: Cholesky


def cycle_moduli(material: Material, t_c: float) -> np.ndarray:
    """Return the elastic moduli (6, 6). A creeping material gets a lower shear modulus, closer to its tangent."""
    moduli = material.stiffness_mpa(t_c)
    if material.creep is None:
        return moduli
    return moduli - (1 - _SHEAR_MODULUS_FACTOR) * moduli[3, 3] * (np.eye(6) - np.outer(IDENTITY, IDENTITY) / 3)


def condense(body: Body, prescribed_dofs: np.ndarray, t_c: float) -> Condensed:
    """Factorise the body's stiffness with its `cycle_moduli`, as the reduced-basis solver's preconditioner."""
    stiffness = np.array([cycle_moduli(material, t_c) for material in body.materials])
    free, material_index = body.free(prescribed_dofs), body.material_index
    try:
        elimination = Elimination(dissect(body, free, material_index), free)
        return Condensed(stiffness, elimination.factorise(body.elements, stiffness, material_index)[0])
    except ArithmeticError:
        raise SolveError("the stiffness matrix is singular: a part is loose, or bricks stand in a single row") from None


class _Iterate(NamedTuple):
    """The state at the generalised coordinates q, as `ReducedBasis.relax` gives it, with the reduced residual."""

    q: np.ndarray
    tensors: np.ndarray
    hardening: np.ndarray
    residual: np.ndarray
    allowed_energy: float


class ReducedBasisSolver:
    """Galerkin's method on a reduced basis that is enriched as the solution needs it.

    A step is first solved for the generalised coordinates q by BFGS. With r the residual of the full mesh, and K = Uᵀ U
    the factorised elastic stiffness, it is accepted if sqrt(rᵀ K⁻¹ r) is small, as in `Newton`. If not, K⁻¹ r becomes
    the next basis vector, and the step is solved again.

    Most steps pass without r being formed. For a probe z = U⁻¹ ω, with ω white noise, the mean of (z · r)² is
    rᵀ K⁻¹ r (Smetana, Zahm and Patera 2019), and z · r follows from the reduced equations like any generalised force.

    Prescribed displacements enter through constraint modes: basis vectors that are the static response to a mode of the
    boundary's motion, and whose coordinates are given.
    """

    def __init__(
        self, body: Body, prescribed_dofs: np.ndarray, condensed: Condensed, rise_k: np.ndarray | None = None
    ) -> None:
        """A non-uniform temperature needs its pattern ``rise_k`` (nodes,). Every rise must be a multiple of that."""
        zones = Zones(body, rise_k)
        self._body, self._prescribed_dofs, self._condensed, self._zones = body, prescribed_dofs, condensed, zones
        self._creeping_volumes = np.bincount(zones.of_creeping_points, body.creep_volumes, len(zones.materials))
        vector_bytes = 4 * (3 * body.node_count + 6 * len(body.creep_volumes))
        self._capacity = _PROBES + min(_MAX_BASIS_SIZE, max(_MIN_BASIS_CAPACITY, int(_BASIS_BYTES / vector_bytes)))
        self._basis = ReducedBasis(body, zones, self._capacity, _PROBES)
        cholesky, noise = condensed.cholesky, np.random.default_rng(0)
        for _ in range(_PROBES):
            self._basis.add(
                cholesky.backward(noise.standard_normal(cholesky.free.shape, np.float32) * cholesky.free, 1)
            )
        # Corrections are K-orthonormal, so each adds a 1 on the diagonal. Probes and constraint modes keep zero rows.
        self._inverse_hessian = np.zeros((self._capacity, self._capacity))
        self._constraint_modes: list[int] = []
        self.initial_unknowns = np.zeros(self._capacity)

    @property
    def basis_size(self) -> int:
        return self._basis.count - _PROBES

    @property
    def basis_vectors(self) -> np.ndarray:
        return self._basis.vectors

    def solve(self, step: Step, guess: np.ndarray, tolerance: float) -> StepSolution:
        """Solve one step from the generalised coordinates ``guess``, adding basis vectors until it converges."""
        body, basis, zones, cholesky = self._body, self._basis, self._zones, self._condensed.cholesky
        t_c = zones.temperatures_c(step.t_c)
        stiffness, thermal = zones.properties(t_c, zones.temperatures_c(step.stress_free_c))
        laws, least_energy = relaxation(zones.materials, t_c, step.seconds), least_shear_energy(body, stiffness)
        round_off_energy = _ROUND_OFF**2 * np.einsum("m,mi,mij,mj", self._creeping_volumes, thermal, stiffness, thermal)

        forces, inelastic = step.forces, step.creep_strain
        if within := zones.expansion_within(step.t_c, step.stress_free_c, stiffness):
            forces, inelastic = within[0] + (0 if forces is None else forces), inelastic + within[1]

        def evaluate(load: np.ndarray, reduced_stiffness: np.ndarray, q: np.ndarray) -> _Iterate:
            tensors, hardening, internal, energy = basis.relax(q, laws, thermal, inelastic, step.hardening)
            allowed_energy = max((_ERROR_OVERESTIMATE * tolerance) ** 2 * (energy + least_energy), round_off_energy)
            return _Iterate(q, tensors, hardening, load - reduced_stiffness @ q - internal, allowed_energy)

        q = guess.copy()
        rigid = 0.0 if step.motion is None else self._impose_motion(step.motion, q)
        while True:
            raise_if_cancelled()
            elastic_moduli, reduced_stiffness = basis.elastic_stiffness(stiffness)
            load = basis.project_uniform_stress(np.einsum("mij,mj->mi", elastic_moduli, thermal))
            load += 0 if forces is None else basis.project_forces(forces)
            iterate = self._minimise(partial(evaluate, load, reduced_stiffness), q[: basis.count])
            mechanical_strain, stress, creep_increment = iterate.tensors
            q[: basis.count] = iterate.q
            energy = np.mean((iterate.residual[:_PROBES] - basis.probe_creeping_stress(stress)) ** 2)
            if not energy <= _PROBED_SHARE * iterate.allowed_energy:
                unbalanced = body.elastic_forces(
                    basis.displacements(iterate.q), elastic_moduli, zones.index, thermal, stress
                )
                if forces is not None:
                    unbalanced -= forces
                # The forward substitution alone gives the error's energy.
                half_solved, scale = cholesky.forward(unbalanced)
                energy = scale**2 * float(np.vdot(half_solved, half_solved))
            if energy <= iterate.allowed_energy:
                creep_increment += step.creep_strain
                if within:
                    mechanical_strain -= within[1]
                u = partial(self._displacements, iterate.q, rigid)
                return StepSolution(u, q, mechanical_strain, stress, creep_increment, iterate.hardening)
            new = self._add_vector(cholesky.backward(half_solved, -scale / np.sqrt(energy)))
            self._inverse_hessian[new, new], q[new] = 1, np.sqrt(energy)

    def _displacements(self, q: np.ndarray, rigid: np.ndarray | float) -> np.ndarray:
        return (self._basis.displacements(q) + rigid).astype(np.float32)

    def _add_vector(self, vector: np.ndarray) -> int:
        """Append a basis vector (nodes, 3), and return its index."""
        if self._basis.count == self._capacity:
            raise BasisLimitExceeded
        self._basis.add(vector)
        return self._basis.count - 1

    @cached_property
    def _prescribed_motion(self) -> PrescribedMotion:
        return PrescribedMotion(self._body.points, self._prescribed_dofs)

    def _impose_motion(self, motion: np.ndarray, q: np.ndarray) -> np.ndarray:
        """Set the constraint modes' coordinates in q, and return the rigid-body part of the motion (nodes, 3)."""
        rigid, amplitudes = self._prescribed_motion.split(motion)
        if len(amplitudes) > len(self._constraint_modes):
            vector = np.zeros(self._prescribed_dofs.shape)
            vector[self._prescribed_dofs] = self._prescribed_motion.modes[-1]
            tensors = self._body.strain(vector)
            kernels.multiply(self._condensed.stiffness, self._body.material_index, tensors, tensors)
            static_response = vector - self._condensed.cholesky.solve(self._body.forces(tensors))
            self._constraint_modes.append(self._add_vector(static_response))
        q[self._constraint_modes] = amplitudes
        return rigid

    def _minimise(self, evaluate: Callable[[np.ndarray], _Iterate], q: np.ndarray) -> _Iterate:
        """Minimise the step's convex potential over q by BFGS.

        The inverse Hessian is updated in place, so the next step starts from it.
        """
        inverse_hessian, current = self._inverse_hessian[: len(q), : len(q)], evaluate(q.copy())
        is_free = inverse_hessian.diagonal() > 0
        for _ in range(_MAX_ITERATIONS):
            change = inverse_hessian @ current.residual
            if not np.isfinite(descent := change @ current.residual):
                break
            free_residual = current.residual[is_free]
            if max(descent, free_residual @ free_residual) <= _BFGS_TOLERANCE_FACTOR**2 * current.allowed_energy:
                return current
            # Line search: shorten a change that overshoots the minimum by far.
            for _ in range(8):
                candidate = evaluate(current.q + change)
                descent_after, descent = change @ candidate.residual, change @ current.residual
                if not descent_after < -0.5 * descent:
                    break
                change = change * max(descent / (descent - descent_after), 0.1)
            change, gradient_change = candidate.q - current.q, (current.residual - candidate.residual) * is_free
            if (curvature := change @ gradient_change) > 0:
                predicted_change = inverse_hessian @ gradient_change
                weight = (1 + gradient_change @ predicted_change / curvature) / curvature
                half = np.outer(change, weight / 2 * change - predicted_change / curvature)
                inverse_hessian += half + half.T
            current = candidate
        inverse_hessian[:] = np.diag(is_free)
        raise NotConverged("the iteration did not converge")
