"""Equilibrium of damaged solder at one end of a stabilized cycle, in amplitudes of stress and strain."""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from ...runtime.parallel import raise_if_cancelled
from ..elements import kernels
from ..elements.kernels import compiled, vectorised
from ..elements.repeats import Elements
from ..errors import NotConverged
from ..linalg.cholesky import Cholesky
from ..linalg.substitution import substitute_backward, substitute_forward
from .cyclic_curve import LN_STRAIN_START, LN_STRAIN_STEP, CyclicCurve
from .surround import Surround

# Voids and cracks keep this share of the solder's stiffness, so that the matrix can be factorised.
_RESIDUAL_STIFFNESS = 1e-4
# The convergence limit on the error's energy norm, relative to that of the solder's deviatoric stress.
_TOLERANCE = 0.015
# The iteration limit of one solve.
_MAX_ITERATIONS = 400
# A solve refactorises the stiffness after this many iterations.
_ITERATIONS_ON_ONE_FACTOR = 40
# A factorisation is renewed once it has cost this many iterations more than a new one would have.
_FACTOR_COST = 30
# The iterations that a solve is expected to take with a new factorisation.
_ITERATIONS_WHEN_NEW = 4


class Softening(NamedTuple):
    """The solder's stiffness at each point, as reduced by damage and voids. Each array is (points,).

    ``shear`` is a factor on the cyclic curve. ``bulk_mpa`` is the bulk modulus, and ``closure_mpa`` the modulus of a
    closed crack in compression along z.
    """

    shear: np.ndarray
    bulk_mpa: np.ndarray
    closure_mpa: np.ndarray

    @classmethod
    def of(cls, intact: np.ndarray, solder_shares: np.ndarray, bulk_mpa: float, shear_mpa: float) -> "Softening":
        """Build it from the intact share of the solder, and the solder's share of the volume, at each point.

        ``shear_mpa`` is a typical secant modulus G. The bulk modulus is Mackenzie's for spherical pores, with s
        the solid fraction: 1/K = 1/(s K₀) + 3 (1 - s)/(4 s G). A closed crack is as stiff as solder, 3 G.
        """
        solid = np.maximum(intact * solder_shares, _RESIDUAL_STIFFNESS)
        porous_mpa = solid / (1 / bulk_mpa + 0.75 * (1 - solid) / shear_mpa)
        return cls(solid, porous_mpa, 3 * shear_mpa * (1 - intact) * solder_shares)


class _Forces(NamedTuple):
    """The data for computing the residual forces: the solder's elements and cyclic curve, and the `Surround`."""

    mesh: Elements
    secant_mpa: np.ndarray
    thermal_strain: float
    interface: np.ndarray
    stiffness: np.ndarray
    loads: np.ndarray


class CycleEnd:
    """The cold or the hot end of the cycle, as a nonlinear elastic problem about the cycle's middle.

    With e the deviatoric strain, θ the thermal strain and G the cyclic curve's secant modulus::

        σ = 2 shear G(e) e + bulk (tr ε - 3 θ) 1 + closure min(ε_zz - θ, 0) z⊗z

    That stress has a convex potential, which L-BFGS minimises. Its initial Hessian is a factorised stiffness, which is
    renewed when convergence slows. A new `CycleEnd` has the loads of the surround and ``thermal_strain``, and
    `opposite` gives the other end.
    """

    def __init__(self, surround: Surround, curve: CyclicCurve, thermal_strain: float) -> None:
        self._surround, stiffness = surround, surround.stiffness.astype(np.float32)
        self._forces = _Forces(
            surround.elements, curve.shear_mpa, thermal_strain, surround.interface, stiffness, surround.forces
        )
        self._cholesky: Cholesky | None = None
        self._extra_iterations = 0

    def opposite(self) -> "CycleEnd":
        """Return the cycle's other end. It starts with this one's factorisation."""
        other, forces = copy(self), self._forces
        other._forces = forces._replace(loads=-forces.loads, thermal_strain=-forces.thermal_strain)
        return other

    def solve_from_rest(self, softening: Softening, shear_mpa: float) -> np.ndarray:
        """Solve from u = 0, starting with this typical secant modulus, since unstrained solder is far too stiff."""
        u = np.zeros((self._surround.node_count, 3))
        self._factorise(softening, u, np.full_like(self._forces.secant_mpa, shear_mpa))
        return self.solve(softening, u)

    def strain(self, u: np.ndarray) -> np.ndarray:
        """Return the total strain (points, 6) of displacements u (nodes, 3)."""
        strain = np.empty((*self._forces.mesh.weights.shape, 6))
        kernels.strains(self._forces.mesh, u, strain)
        return strain.reshape(-1, 6)

    def stress(self, softening: Softening, u: np.ndarray) -> np.ndarray:
        """Return the stress (points, 6) in MPa under displacements u (nodes, 3)."""
        tensors, forces = self.strain(u), self._forces
        _stress(
            tensors, forces.thermal_strain, forces.secant_mpa, *softening, self._surround.volumes, np.empty((0, 6, 6))
        )
        return tensors

    def solve(self, softening: Softening, u: np.ndarray) -> np.ndarray:
        """Return the displacements (nodes, 3) in equilibrium, from this guess. Raises `NotConverged`."""
        u = u.copy()
        for attempt in range(_MAX_ITERATIONS // _ITERATIONS_ON_ONE_FACTOR):
            raise_if_cancelled()
            if self._cholesky is None or attempt or self._extra_iterations > _FACTOR_COST:
                self._factorise(softening, u, self._forces.secant_mpa)
            factor = self._cholesky
            assert factor is not None
            fronts = np.concatenate([*factor.branches, factor.trunk])
            iterations = _minimise(self._forces, softening, fronts, factor.nodes, factor.values, u, _TOLERANCE)
            if iterations < 0:
                break
            if iterations < _ITERATIONS_ON_ONE_FACTOR:
                self._extra_iterations += max(iterations - _ITERATIONS_WHEN_NEW, 0)
                return u
        self._cholesky = None
        raise NotConverged("the cracked joint found no equilibrium")

    def _factorise(self, softening: Softening, u: np.ndarray, secant_mpa: np.ndarray) -> None:
        tangents = np.empty((len(softening.shear), 6, 6))
        _stress(self.strain(u), self._forces.thermal_strain, secant_mpa, *softening, self._surround.volumes, tangents)
        self._cholesky, self._extra_iterations = None, 0
        try:
            self._cholesky = self._surround.factorised_with(tangents)
        except ArithmeticError:
            raise NotConverged("the cracked joint's stiffness matrix is singular") from None


@vectorised
def _minimise(
    forces: _Forces,
    softening: Softening,
    fronts: np.ndarray,
    nodes: np.ndarray,
    factor: np.ndarray,
    u: np.ndarray,
    tolerance: float,
) -> int:
    """Move u (nodes, 3) toward equilibrium by L-BFGS, on one factor. Return the iterations, or -1 if they diverged."""
    at, most = u.reshape(-1), _ITERATIONS_ON_ONE_FACTOR
    # Each L-BFGS update stores a step s, the change y in the gradient over it, and the curvature s · y.
    steps, gradient_changes = np.empty((most, len(at)), dtype=np.float32), np.empty((most, len(at)), dtype=np.float32)
    curvatures, weights, updates = np.empty(most), np.empty(most, dtype=np.float32), 0
    residual, energy = _residual(forces, softening, u)
    for iteration in range(most):
        change = residual.copy()
        for k in range(updates - 1, -1, -1):
            weights[k] = _dot(steps[k], change) / curvatures[k]
            _add(change, -weights[k], gradient_changes[k])
        substitute_forward(fronts, nodes, factor, change.reshape(1, -1, 3))
        substitute_backward(fronts, nodes, factor, change.reshape(-1, 3))
        for k in range(updates):
            _add(change, weights[k] - np.float32(_dot(gradient_changes[k], change) / curvatures[k]), steps[k])
        descent = _dot(change, residual)
        if not abs(descent) < np.inf:
            return -1
        if descent <= tolerance**2 * energy:
            return iteration
        _add(at, np.float32(1), change)
        for attempt in range(8):
            new_residual, energy = _residual(forces, softening, u)
            descent, descent_after = _dot(change, residual), _dot(change, new_residual)
            if attempt == 7 or not descent_after < -0.8 * descent:
                break
            kept = np.float32(max(descent / (descent - descent_after), 0.1))
            _add(at, kept - np.float32(1), change)
            _add(change, kept - np.float32(1), change)
        if descent > descent_after:
            for i in range(len(at)):
                steps[updates, i], gradient_changes[updates, i] = change[i], residual[i] - new_residual[i]
            curvatures[updates] = descent - descent_after
            updates += 1
        residual = new_residual
    return most


@vectorised
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    product = np.float32(0)
    for i in range(len(first)):
        product += first[i] * second[i]
    return float(product)


@vectorised
def _add(to: np.ndarray, factor: np.float32, vector: np.ndarray) -> None:
    for i in range(len(to)):
        to[i] += factor * vector[i]


@compiled
def _residual(forces: _Forces, softening: Softening, u: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the residual forces (nodes × 3,), and the reference energy in N mm of the convergence test."""
    mesh, interface = forces.mesh, forces.interface
    tensors, internal = np.empty((*mesh.weights.shape, 6)), np.zeros_like(u)
    kernels.strains(mesh, u, tensors)
    at_points, volumes, no_tangents = tensors.reshape(-1, 6), mesh.weights.reshape(-1), np.empty((0, 6, 6))
    shear, bulk_mpa, closure_mpa = softening
    energy = _stress(
        at_points, forces.thermal_strain, forces.secant_mpa, shear, bulk_mpa, closure_mpa, volumes, no_tangents
    )
    kernels.forces(mesh, tensors, internal)
    at_interface = np.empty(len(forces.loads), dtype=np.float32)
    for a, node in enumerate(interface):
        for i in range(3):
            at_interface[3 * a + i] = u[node, i]
    for a, node in enumerate(interface):
        for i in range(3):
            internal[node, i] += _dot(forces.stiffness[3 * a + i], at_interface) + forces.loads[3 * a + i]
    residual = np.empty(u.size, dtype=np.float32)
    for node in range(len(u)):
        for i in range(3):
            residual[3 * node + i] = -internal[node, i]
    return residual, energy


@compiled
def _stress(
    tensors: np.ndarray,
    thermal_strain: float,
    secant_mpa: np.ndarray,
    shear: np.ndarray,
    bulk_mpa: np.ndarray,
    closure_mpa: np.ndarray,
    volumes: np.ndarray,
    tangents: np.ndarray,
) -> float:
    """Turn strains (points, 6) into `CycleEnd`'s stresses in place, and return ∫ s:e dV of their deviators.

    ``tangents`` (points, 6, 6) is filled unless it is empty. In the direction of the strain, its modulus lies between
    the tangent and the secant one, which keeps a factorisation useful for longer than either would.
    """
    energy, e = 0.0, np.empty(6)
    for p in range(len(tensors)):
        mean, square = (tensors[p, 0] + tensors[p, 1] + tensors[p, 2]) / 3, 1e-300
        pressed = min(tensors[p, 2] - thermal_strain, 0.0)
        for i in range(6):
            e[i] = tensors[p, i] - mean * (i < 3)
            square += e[i] ** 2
        position = (0.5 * math.log(2 / 3 * square) - LN_STRAIN_START) / LN_STRAIN_STEP
        # Written so that a NaN strain picks the first row.
        position = min(position, len(secant_mpa) - 1.001) if position > 0 else 0.0
        row = int(position)
        rise = secant_mpa[row + 1] - secant_mpa[row]
        two_g = 2 * shear[p] * (secant_mpa[row] + (position - row) * rise)
        for i in range(6):
            tensors[p, i] = two_g * e[i] + 3 * bulk_mpa[p] * (mean - thermal_strain) * (i < 3)
        tensors[p, 2] += closure_mpa[p] * pressed
        energy += volumes[p] * two_g * square
        if len(tangents):
            along_strain = two_g * (math.sqrt(max(1 + rise / (LN_STRAIN_STEP * secant_mpa[row]), 0.01)) - 1) / square
            for i in range(6):
                for j in range(6):
                    tangents[p, i, j] = (bulk_mpa[p] - two_g / 3) * (i < 3 and j < 3) + along_strain * e[i] * e[j]
                tangents[p, i, i] += two_g
            tangents[p, 2, 2] += closure_mpa[p] * (1.0 if pressed < 0 else 0.1)
    return energy
