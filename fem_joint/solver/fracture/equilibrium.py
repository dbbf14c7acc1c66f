"""Equilibrium of damaged solder at one end of a stabilized cycle, in amplitudes of stress and strain."""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from .. import kernels
from ..cholesky import Cholesky
from ..errors import NotConverged
from ..kernels import compiled
from ..parallel import raise_if_cancelled
from .cyclic_curve import LN_STRAIN_START, LN_STRAIN_STEP, CyclicCurve
from .surround import Surround

# Voids and cracks keep this share of the solder's stiffness, so that the matrix can be factorised.
_LEAST_STIFFNESS = 1e-4
# The error's energy norm, relative to that of the solder's shear.
_TOLERANCE = 0.015
_MAX_ITERATIONS, _ITERATIONS_ON_ONE_FACTOR = 400, 60
# A factorisation is renewed once it has cost this many iterations more than a new one would have.
_FACTOR_COST, _ITERATIONS_WHEN_NEW = 100, 6
_NO_TANGENTS = np.empty((0, 6, 6))


class Softening(NamedTuple):
    """What damage and voids leave of the solder at each point. Each array is (points,).

    ``shear`` is a factor on the cyclic curve. ``bulk_mpa`` is the bulk modulus, and ``closure_mpa`` the modulus with
    which a crack resists being pressed together along z.
    """

    shear: np.ndarray
    bulk_mpa: np.ndarray
    closure_mpa: np.ndarray

    @classmethod
    def of(cls, intact: np.ndarray, solder_shares: np.ndarray, bulk_mpa: float, shear_mpa: float) -> "Softening":
        """Build it from the intact share of the solder, and the solder's share of the volume, at each point.

        ``shear_mpa`` is a typical secant modulus G. Pores make solder compressible as Mackenzie found for spherical
        ones, with s the solid share: 1/K = 1/(s K₀) + 3 (1 - s)/(4 s G). A closed crack is as stiff as solder, 3 G.
        """
        solid = np.maximum(intact * solder_shares, _LEAST_STIFFNESS)
        porous_mpa = solid / (1 / bulk_mpa + 0.75 * (1 - solid) / shear_mpa)
        return cls(solid, porous_mpa, 3 * shear_mpa * (1 - intact) * solder_shares)


class CycleEnd:
    """The cold or the hot end of the cycle, as a nonlinear elastic problem about the cycle's middle.

    With e the deviatoric strain, θ the thermal strain and G the cyclic curve's secant modulus::

        σ = 2 shear G(e) e + bulk (tr ε - 3 θ) 1 + closure min(ε_zz - θ, 0) z⊗z

    That stress has a convex potential, which L-BFGS minimises. A factorised stiffness, renewed now and then, is its
    first guess of the Hessian. A new `CycleEnd` has the loads of the surround and ``thermal_strain``, and `opposite`
    gives the other end.
    """

    def __init__(self, surround: Surround, curve: CyclicCurve, thermal_strain: float) -> None:
        self._surround, self._curve, self._thermal_strain = surround, curve, thermal_strain
        self._loads, body = surround.forces, surround.body
        self._elements = body.elements._replace(weights=body.weights[: len(body.creeping)])
        self._volumes = body.creep_volumes
        self._cholesky: Cholesky | None = None
        self._extra_iterations = 0

    def opposite(self) -> "CycleEnd":
        """Return the cycle's other end. It starts with this one's factorisation."""
        other = copy(self)
        other._loads, other._thermal_strain = -self._loads, -self._thermal_strain
        return other

    def solve_from_rest(self, softening: Softening, shear_mpa: float) -> np.ndarray:
        """Solve with no guess but this typical secant modulus, since that of unstrained solder is far too stiff."""
        u = np.zeros((self._surround.node_count, 3))
        self._factorise(softening, u, np.full_like(self._curve.shear_mpa, shear_mpa))
        return self.solve(softening, u)

    def strain(self, u: np.ndarray) -> np.ndarray:
        """Return the total strain (points, 6) of displacements u (nodes, 3)."""
        strain = np.empty((*self._elements.weights.shape, 6))
        kernels.strains(self._elements, u, strain)
        return strain.reshape(-1, 6)

    def solve(self, softening: Softening, u: np.ndarray) -> np.ndarray:
        """Return the displacements (nodes, 3) in equilibrium, from this guess. Raises `NotConverged`."""
        residual, energy = self._residual(softening, u)
        updates: list[tuple[np.ndarray, np.ndarray, float]] = []
        for iteration in range(_MAX_ITERATIONS):
            raise_if_cancelled()
            is_stale = len(updates) >= _ITERATIONS_ON_ONE_FACTOR if iteration else self._extra_iterations > _FACTOR_COST
            if self._cholesky is None or is_stale:
                self._factorise(softening, u, self._curve.shear_mpa)
                updates = []
            change = self._quasi_newton_step(residual, updates)
            if not math.isfinite(descent := float(np.vdot(change, residual))):
                break
            if descent <= _TOLERANCE**2 * energy:
                return u
            for _ in range(8):
                new_residual, energy = self._residual(softening, new_u := u + change)
                descent, descent_after = float(np.vdot(change, residual)), float(np.vdot(change, new_residual))
                if not descent_after < -0.8 * descent:
                    break
                change = change * max(descent / (descent - descent_after), 0.1)
            if descent > descent_after:
                updates.append((new_u - u, residual - new_residual, descent - descent_after))
            u, residual = new_u, new_residual
            self._extra_iterations += len(updates) > _ITERATIONS_WHEN_NEW
        self._cholesky = None
        raise NotConverged("the cracked joint found no equilibrium")

    def _quasi_newton_step(
        self, residual: np.ndarray, updates: list[tuple[np.ndarray, np.ndarray, float]]
    ) -> np.ndarray:
        """L-BFGS's two-loop recursion. An update is a step, the fall in the residual over it, and their product."""
        assert self._cholesky is not None
        weights = []
        for step, fall, curvature in reversed(updates):
            weights.append(np.vdot(step, residual) / curvature)
            residual = residual - weights[-1] * fall
        change = self._cholesky.solve(residual)
        for (step, fall, curvature), weight in zip(updates, reversed(weights), strict=True):
            change += (weight - np.vdot(fall, change) / curvature) * step
        return change

    def _residual(self, softening: Softening, u: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the unbalanced forces (nodes, 3), and the energy in N mm that they are compared with."""
        surround, tensors, forces = self._surround, self.strain(u), np.zeros_like(u)
        energy = _stress(tensors, self._thermal_strain, self._curve.shear_mpa, *softening, self._volumes, _NO_TANGENTS)
        kernels.forces(self._elements, tensors.reshape(*self._elements.weights.shape, 6), forces)
        forces[surround.interface] += (surround.stiffness @ u[surround.interface].ravel() + self._loads).reshape(-1, 3)
        return -forces, energy

    def _factorise(self, softening: Softening, u: np.ndarray, secant_mpa: np.ndarray) -> None:
        tangents = np.empty((len(softening.shear), 6, 6))
        _stress(self.strain(u), self._thermal_strain, secant_mpa, *softening, self._volumes, tangents)
        self._cholesky, self._extra_iterations = None, 0
        try:
            self._cholesky = self._surround.factorised_with(tangents)
        except ArithmeticError:
            raise NotConverged("the cracked joint's stiffness matrix is singular") from None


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

    ``tangents`` (points, 6, 6) is filled unless it is empty. Along the strain it takes a modulus between the tangent
    and the secant, which stays useful for longer than either.
    """
    energy, e = 0.0, np.empty(6)
    for p in range(len(tensors)):
        mean, square = (tensors[p, 0] + tensors[p, 1] + tensors[p, 2]) / 3, 1e-300
        pressed = min(tensors[p, 2] - thermal_strain, 0.0)
        for i in range(6):
            e[i] = tensors[p, i] - mean * (i < 3)
            square += e[i] ** 2
        position = (0.5 * math.log(2 / 3 * square) - LN_STRAIN_START) / LN_STRAIN_STEP
        # Written so that a strain that is not a number picks the first row.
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
