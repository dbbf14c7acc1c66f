"""The reference solver: equilibrium and creep in one time step, written in scikit-fem's forms and NumPy.

Read this file to learn the method, and change `creep_stress` to try a new law. ``analysis.solver = "scikit-fem"``
selects it. The tuned solvers are tested against it, and share with it only the mesh, the quadrature rule and `Stepper`,
which poses each step as a backward-Euler step of length Δt. Find the displacement u such that, for every v::

    ∫ σ : ε(v) dV = f · v                          equilibrium
    σ = C(T) : (ε(u) - ε_th(T) - ε_cr)             Hooke's law
    ε_cr = ε_cr,old + Δt rate(q, T) 3 s / (2 q)    creep, with s the deviator of σ and q its von Mises stress

As in scikit-fem, an array has a tensor's indices first, and then (elements, points).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import skfem
from scipy import sparse
from scipy.optimize.elementwise import find_root
from scipy.sparse.linalg import LinearOperator, cg
from skfem.helpers import ddot, sym_grad, trace

from ..materials import Anand, CreepLaw, Material
from ..materials.tensors import MANDEL_BASIS
from ..runtime.parallel import raise_if_cancelled
from .body import Body
from .creep.radial_return import at_each
from .elements.shape_functions import point_values, vector_basis
from .errors import NotConverged
from .linalg.superlu import superlu_factor
from .stepping.step import Step, StepSolution

_MAX_NEWTON_ITERATIONS = 25
# A reference must err less than the solvers that it checks, so equilibrium is solved to this share of their tolerance.
_SHARE_OF_TOLERANCE = 0.1
# The factor by which each linear solve reduces its residual.
_CG_TOLERANCE = 0.05
# The stiffness is factorised anew once an older factor, as the preconditioner, needs more iterations than this.
_MAX_CG_ITERATIONS = 25
# A strain of this size counts as no load, so that a body that is free of stress converges.
_NEGLIGIBLE_STRAIN = 1e-7

ONE = np.eye(3)[..., None, None]
"""The unit tensor."""


def contracted(fourth_order: np.ndarray, second_order: np.ndarray) -> np.ndarray:
    """A : b"""
    return np.einsum("ijkl...,kl...->ij...", fourth_order, second_order)


def outer(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """a ⊗ b"""
    return a[:, :, None, None] * b


def deviator(tensor: np.ndarray) -> np.ndarray:
    return tensor - trace(tensor) / 3 * ONE


@skfem.LinearForm
def internal_force(v: Any, w: Any) -> np.ndarray:
    return ddot(w.stress, sym_grad(v))


@skfem.BilinearForm
def tangent_stiffness(u: Any, v: Any, w: Any) -> np.ndarray:
    raise_if_cancelled()
    return ddot(contracted(w.tangent, sym_grad(u)), sym_grad(v))


def creep_stress(
    law: CreepLaw, q_trial: np.ndarray, shear_mpa: np.ndarray, t_c: np.ndarray, seconds: float, hardening: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the von Mises stress q and the hardening at the step's end. ``q_trial`` is the stress if nothing crept.

    The step's creep strain p relaxes the stress by 3 G p, and the law must give that p: q_trial - q = 3 G Δt rate(q).
    """

    def imbalance(q: np.ndarray, q_trial: np.ndarray, shear_mpa: np.ndarray, t_c: np.ndarray, old: np.ndarray) -> Any:
        p = (q_trial - q) / (3 * shear_mpa)
        if isinstance(law, Anand):
            resistance = law.s0 + anand_hardening(law, p, t_c, seconds, old)
            return q - resistance / law.xi * np.arcsinh((p / (seconds * law.factor(t_c))) ** law.m)
        # Compared through arcsinh, since the rate at the trial stress can overflow.
        with np.errstate(over="ignore"):
            return np.arcsinh(np.minimum(seconds * law.rate(q, t_c), 1e300)) - np.arcsinh(p)

    if not seconds:
        return q_trial, hardening
    q = find_root(imbalance, (0 * q_trial, q_trial), args=(q_trial, shear_mpa, t_c, hardening)).x
    if isinstance(law, Anand):
        hardening = anand_hardening(law, (q_trial - q) / (3 * shear_mpa), t_c, seconds, hardening)
    return q, hardening


def anand_hardening(law: Anand, p: np.ndarray, t_c: np.ndarray, seconds: float, old: np.ndarray) -> np.ndarray:
    """Return s - s0 after a creep strain p, from s = s_old ± h0 |1 - s/s*|^a p. It moves toward the saturation s*."""
    saturation = law.s_hat * (np.maximum(p, 1e-100) / (seconds * law.factor(t_c))) ** law.n

    def imbalance(s: np.ndarray, old_s: np.ndarray, saturation: np.ndarray, p: np.ndarray) -> np.ndarray:
        gap = 1 - s / saturation
        return s - old_s - law.h0 * np.sign(gap) * abs(gap) ** law.exponent * p

    old_s = law.s0 + old
    bracket = np.minimum(old_s, saturation), np.maximum(old_s, saturation)
    return find_root(imbalance, bracket, args=(old_s, saturation, p)).x - law.s0


def radial_return(
    law: CreepLaw, moduli: np.ndarray, trial_stress: np.ndarray, t_c: np.ndarray, seconds: float, hardening: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the stress, the creep strain increment, the consistent tangent dσ/dε and the hardening of a solder.

    Creep shrinks the deviator along its own direction n by the ratio r = q / q_trial. With r' = dq / dq_trial::

        σ = σ_trial - (1 - r) s_trial        dσ/dε = C - (1 - r) C_dev - 2 G (r - r') n ⊗ n
    """
    shear_mpa, s_trial = moduli[0, 1, 0, 1], deviator(trial_stress)
    norm = np.maximum(np.sqrt(ddot(s_trial, s_trial)), 1e-12)
    n, q_trial = s_trial / norm, math.sqrt(1.5) * norm
    q, new_hardening = creep_stress(law, q_trial, shear_mpa, t_c, seconds, hardening)
    # By a difference, so that a new law needs no derivative. A softening one is kept from a negative stiffness.
    nudged, _ = creep_stress(law, q_trial * (1 + 1e-6), shear_mpa, t_c, seconds, hardening)
    ratio, slope = q / q_trial, np.maximum((nudged - q) / (1e-6 * q_trial), 1e-6)
    deviatoric_moduli = moduli - outer(ONE, contracted(moduli, ONE)) / 3
    tangent = moduli - (1 - ratio) * deviatoric_moduli - 2 * shear_mpa * (ratio - slope) * outer(n, n)
    return trial_stress - (1 - ratio) * s_trial, (1 - ratio) * s_trial / (2 * shear_mpa), tangent, new_hardening


class MaterialState(NamedTuple):
    """The state at every quadrature point under one displacement."""

    mechanical_strain: np.ndarray
    stress: np.ndarray
    creep_strain: np.ndarray
    hardening: np.ndarray
    tangent: np.ndarray


class ReferenceSolver:
    """Newton's method on all degrees of freedom. Each linear system is solved by conjugate gradients and SuperLU."""

    basis_size = basis_vectors = None

    def __init__(self, body: Body, prescribed_dofs: np.ndarray) -> None:
        self._body, self._prescribed = body, prescribed_dofs.ravel()
        self._basis = vector_basis(body.points, body.cells)
        self._basis.dx = self._basis.dx * body.strength[:, None]
        # All displacements follow from those of the independent nodes: u = ties @ unknowns.
        self._ties = sparse.kron(body.ties, np.eye(3), format="csr")
        self._free = np.flatnonzero(body.free(prescribed_dofs))
        self._factor: Any = None
        self.initial_unknowns = np.zeros((body.node_count, 3))

    def solve(self, step: Step, guess: np.ndarray, tolerance: float) -> StepSolution:
        """Solve one step from the displacements ``guess`` (nodes, 3), or raise `NotConverged`.

        It has converged when the energy of the error, rᵀ K⁻¹ r, is at most (`_SHARE_OF_TOLERANCE` × tolerance)² times
        the solder's shear energy.
        """
        tolerance *= _SHARE_OF_TOLERANCE
        state_under, applied = self._material_law(step), 0 if step.forces is None else step.forces.ravel()[self._free]
        u = guess.flatten()
        u[self._prescribed] = 0 if step.motion is None else step.motion
        state = state_under(u)
        for _ in range(_MAX_NEWTON_ITERATIONS):
            if not np.isfinite(residual := applied - self._forces(state.stress)).all():
                break
            self._factor = self._factor or self._factorised(state.tangent)
            if residual @ self._factor.solve(residual) <= tolerance**2 * self._shear_energy(state, step):
                return self._solution(u, state)
            correction = self._correction(state.tangent, residual)
            # The step minimises a convex energy, so a correction is halved until it does not overshoot by far.
            for length in 0.5 ** np.arange(8):
                state = state_under(moved := u + length * self._on_all_dofs(correction))
                if correction @ (applied - self._forces(state.stress)) > -0.5 * correction @ residual:
                    break
            u = moved
        self._factor = None
        raise NotConverged("Newton's method did not converge")

    def _material_law(self, step: Step) -> Callable[[np.ndarray], MaterialState]:
        """Return the function that gives the state at the step's end under the displacements u (dofs,)."""
        body, t_c = self._body, self._at_points(step.t_c)
        moduli = _tensor(self._property(Material.stiffness_mpa, t_c))
        at_end, at_start = (self._property(_expansion, each) for each in (t_c, self._at_points(step.stress_free_c)))
        thermal_strain = _tensor(at_end - at_start)
        old_creep, old_hardening = _tensor(self._in_solder(step.creep_strain)), self._in_solder(step.hardening)

        def state_under(u: np.ndarray) -> MaterialState:
            mechanical_strain = self._strain(u) - thermal_strain
            stress = contracted(moduli, mechanical_strain - old_creep)
            creep_strain, hardening, tangent = old_creep.copy(), old_hardening.copy(), moduli.copy()
            for index, material in enumerate(body.materials):
                if material.creep and (is_in := body.material_of == index).any():
                    at = np.s_[..., is_in, :]
                    updated = radial_return(
                        material.creep, moduli[at], stress[at], t_c[at], step.seconds, hardening[at]
                    )
                    stress[at], creep_increment, tangent[at], hardening[at] = updated
                    creep_strain[at] += creep_increment
            return MaterialState(mechanical_strain, stress, creep_strain, hardening, tangent)

        return state_under

    def _strain(self, u: np.ndarray) -> np.ndarray:
        raise_if_cancelled()
        return sym_grad(self._basis.interpolate(self._ties @ u))

    def _forces(self, stress: np.ndarray) -> np.ndarray:
        """Return the internal forces in N on the free degrees of freedom."""
        return (self._ties.T @ internal_force.assemble(self._basis, stress=stress))[self._free]

    def _correction(self, tangent: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """Solve K Δu = r. K Δu is the force of the stress that Δu causes, so only the preconditioner is assembled."""
        shape = (len(residual),) * 2
        stiffness = LinearOperator(
            shape, lambda du: self._forces(contracted(tangent, self._strain(self._on_all_dofs(du)))), dtype=float
        )
        preconditioner = LinearOperator(shape, self._factor.solve, dtype=float)
        correction, is_unfinished = cg(
            stiffness, residual, rtol=_CG_TOLERANCE, maxiter=_MAX_CG_ITERATIONS, M=preconditioner
        )
        if is_unfinished:
            self._factor = self._factorised(tangent)
            return self._factor.solve(residual)
        return correction

    def _factorised(self, tangent: np.ndarray) -> Any:
        matrix = self._ties.T @ tangent_stiffness.assemble(self._basis, tangent=tangent) @ self._ties
        free_part = skfem.condense(sparse.csr_matrix(matrix), I=self._free, expand=False)
        try:
            return superlu_factor(free_part)
        except RuntimeError:
            raise NotConverged("the stiffness matrix is singular") from None

    def _shear_energy(self, state: MaterialState, step: Step) -> float:
        """Return ∫ s : s / 2G dV over the solder in N mm, which the error is measured against."""
        body, volumes = self._body, self._basis.dx
        two_g = np.array([each.stiffness_mpa(float(np.mean(step.t_c)))[3, 3] for each in body.materials])
        s = deviator(state.stress)
        energies = ddot(s, s) / two_g[body.material_of, None] * volumes
        return energies[body.creeping].sum() + two_g.max() * _NEGLIGIBLE_STRAIN**2 * volumes.sum()

    # The rest converts between the arrays of `Stepper` and those of scikit-fem.

    def _on_all_dofs(self, free_values: np.ndarray) -> np.ndarray:
        values = np.zeros(self._basis.N)
        values[self._free] = free_values
        return values

    def _at_points(self, t_c: float | np.ndarray) -> np.ndarray:
        """Return one temperature, or those of the nodes, as (elements, points)."""
        if not isinstance(t_c, np.ndarray):
            return np.full(self._basis.dx.shape, t_c, dtype=float)
        return t_c[self._body.cells] @ point_values(self._body.cells.shape[1])

    def _property(self, value_at: Callable[[Material, float], np.ndarray], t_c: np.ndarray) -> np.ndarray:
        """Return each point's property at its temperature, as (elements, points, ...) in Mandel's form."""
        body = self._body
        values = np.empty((*t_c.shape, *value_at(body.materials[0], 20.0).shape))
        for index in np.unique(body.material_of):
            is_in, of_material = body.material_of == index, partial(value_at, body.materials[index])
            values[is_in] = at_each(of_material, t_c[is_in] if np.ptp(t_c) else float(t_c[0, 0]))
        return values

    def _in_solder(self, values: np.ndarray) -> np.ndarray:
        """Return values (creeping points, ...) as (elements, points, ...), with 0 where nothing creeps."""
        everywhere = np.zeros((*self._basis.dx.shape, *values.shape[1:]))
        everywhere[self._body.creeping] = values.reshape(len(self._body.creeping), *everywhere.shape[1:])
        return everywhere

    def _solution(self, u: np.ndarray, state: MaterialState) -> StepSolution:
        creeping, nodal = self._body.creeping, u.reshape(-1, 3)
        tensors = (state.mechanical_strain, state.stress, state.creep_strain)
        strain, stress, creep = (
            np.einsum("aij,ijep->epa", MANDEL_BASIS, each[:, :, creeping]).reshape(-1, 6) for each in tensors
        )
        return StepSolution(nodal.view, nodal, strain, stress, creep, state.hardening[creeping].ravel())


def _expansion(material: Material, t_c: float) -> np.ndarray:
    """The thermal strain from 20 °C. Only its differences count."""
    return material.thermal_strain(20.0, t_c)


def _tensor(mandel: np.ndarray) -> np.ndarray:
    """Return (elements, points, 6) as (3, 3, elements, points), and (elements, points, 6, 6) likewise."""
    if mandel.ndim == 3:
        return np.einsum("aij,epa->ijep", MANDEL_BASIS, mandel, order="C")
    return np.ascontiguousarray(np.einsum("aij,bkl,epab->ijklep", MANDEL_BASIS, MANDEL_BASIS, mandel, optimize=True))
