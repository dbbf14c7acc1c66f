"""The reduced basis: a few displacement fields, and the elastic materials' stiffness projected onto them."""

import numpy as np

from ...runtime.parallel import raise_if_cancelled
from ..body import Body
from ..creep.radial_return import Relaxation, radial_return
from ..elements.kernels import compiled, vectorised
from .zones import Zones

# The relative error allowed in the elastic materials' stiffness, at every temperature.
_STIFFNESS_TOLERANCE = 3e-4
# Points are processed in blocks of this size, so that the basis's strains stay in the cache between their two uses.
_CACHED_POINTS = 256


class ReducedBasis:
    """Basis vectors vᵢ that give the displacement u = Σ qᵢ vᵢ from generalised coordinates qᵢ.

    The elastic materials' stiffness at a temperature T is expanded as Σⱼ cⱼ(T) Dⱼ, and a term Dⱼ is added whenever a
    new temperature needs one. Their part of the generalised internal forces g then follows from small matrices, so
    only the creeping points are visited. With m running over the elastic `Zones`::

        gᵢ = Σⱼ cⱼ(T) (∫ ε(vᵢ) : Dⱼ ε(vₖ)) qₖ  -  Σₘ (∫ₘ ε(vᵢ)) : Dₘ ε_thermal,m  +  ∫creeping ε(vᵢ) : σ

    ``count`` is the number of basis vectors so far, up to ``max_size``. The first ``probes`` of them are random test
    vectors for the error estimate. Their coordinates must be zero, and their generalised forces from the creeping
    points come from `probe_creeping_stress`, not from `relax`.
    """

    def __init__(self, body: Body, zones: Zones, max_size: int, probes: int) -> None:
        self._body, self._zones, self._probes, self.count = body, zones, probes, 0
        self._vectors = np.empty((max_size, 3 * body.node_count), dtype=np.float32)
        self._creeping_strains = np.empty((max_size, 6 * len(body.creep_volumes)), dtype=np.float32)
        self._strain_integrals = np.zeros((max_size, len(zones.materials), 6))
        self._terms: list[np.ndarray] = []
        self._projected_terms: list[np.ndarray] = []
        self._integrate_by_zone = zones.integrator(len(zones.materials))
        self._scale: np.ndarray | None = None

    @property
    def vectors(self) -> np.ndarray:
        """The vectors (count, nodes × 3) so far."""
        return self._vectors[: self.count]

    def add(self, vector: np.ndarray) -> None:
        """Append a basis vector, given as displacements (nodes, 3)."""
        new, self.count = self.count, self.count + 1
        self._vectors[new] = vector.ravel()
        strain = self._body.strain(stored := self._vector(new))
        self._creeping_strains[new] = strain[self._body.creeping].ravel()
        self._strain_integrals[new] = self._integrate_by_zone @ strain.reshape(-1, 6)
        for term, projected_term in zip(self._terms, self._projected_terms, strict=True):
            self._project_term(new, stored, term, projected_term)

    def elastic_stiffness(self, stiffness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Expand the elastic materials' stiffness, and project it onto the basis.

        From ``stiffness`` (zones, 6, 6) in MPa, returns Σⱼ cⱼ Dⱼ (zones, 6, 6), which is zero for creeping
        materials, and the reduced stiffness matrix (count, count).
        """
        if self._scale is None:
            self._scale = np.linalg.norm(stiffness, axis=(1, 2), keepdims=True)
        remainder = stiffness * ~self._zones.creeps[:, None, None] / self._scale
        coefficients = [np.vdot(term / self._scale, remainder) for term in self._terms]
        remainder -= sum(
            coefficient * term / self._scale for coefficient, term in zip(coefficients, self._terms, strict=True)
        )
        zones_per_material = len(stiffness) / len(self._body.materials)
        if (size := np.linalg.norm(remainder)) > _STIFFNESS_TOLERANCE * np.sqrt(zones_per_material):
            coefficients.append(size)
            self._terms.append(remainder * self._scale / size)
            self._projected_terms.append(np.zeros((len(self._vectors),) * 2))
            for index in range(self.count):
                self._project_term(index, self._vector(index), self._terms[-1], self._projected_terms[-1])
        approximation, projected = np.zeros_like(stiffness), np.zeros((self.count, self.count))
        for coefficient, term, projected_term in zip(coefficients, self._terms, self._projected_terms, strict=True):
            approximation += coefficient * term
            projected += coefficient * projected_term[: self.count, : self.count]
        return approximation, projected

    def displacements(self, q: np.ndarray) -> np.ndarray:
        """Return the displacements Σ qᵢ vᵢ, (nodes, 3) in mm."""
        u = np.zeros(self._vectors.shape[1])
        _combine(self._vectors[self._probes :], q[self._probes :], u)
        return u.reshape(-1, 3)

    def relax(
        self, q: np.ndarray, laws: Relaxation, thermal: np.ndarray, creep_strain: np.ndarray, hardening: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """Update the creeping points' stress for the coordinates q, starting from this creep strain and hardening.

        Returns their mechanical strain, stress and creep increment (3, creeping points, 6), their hardening, the
        generalised forces ∫ ε(vᵢ) : σ dV (count,), and ∫ s:s / 2G dV. ``thermal`` is (zones, 6).
        """
        tensors, hardening = np.empty((3, *creep_strain.shape)), hardening.copy()
        points = self._zones.of_creeping_points, self._body.creep_volumes, thermal, creep_strain
        strains, coordinates = self._creeping_strains[self._probes :], q[self._probes :].astype(np.float32)
        forces, energy = _relax(strains, coordinates, laws, *points, tensors, hardening)
        return tensors, hardening, np.append(np.zeros(self._probes), forces), energy

    def probe_creeping_stress(self, stress: np.ndarray) -> np.ndarray:
        """Return the probes' generalised forces (probes,) of a stress (creeping points, 6)."""
        return _project(self._creeping_strains[: self._probes], (self._body.creep_volumes[:, None] * stress).ravel())

    def project_uniform_stress(self, stress: np.ndarray) -> np.ndarray:
        """Return the generalised forces (count,) of a stress (zones, 6) that is uniform in each zone."""
        return np.tensordot(self._strain_integrals[: self.count], stress)

    def project_forces(self, forces: np.ndarray) -> np.ndarray:
        """Return the generalised forces vᵢ · f, (count,), of nodal forces (nodes, 3)."""
        return _project(self._vectors[: self.count], forces.ravel())

    def _vector(self, index: int) -> np.ndarray:
        return self._vectors[index].reshape(-1, 3).astype(float)

    def _project_term(self, index: int, vector: np.ndarray, term: np.ndarray, projected_term: np.ndarray) -> None:
        """Fill one row and column of ∫ ε(vᵢ) : Dⱼ ε(vₖ) dV, given basis vector ``index``."""
        raise_if_cancelled()
        row = _project(self._vectors[: index + 1], self._body.elastic_forces(vector, term, self._zones.index).ravel())
        projected_term[index, : index + 1] = projected_term[: index + 1, index] = row


@compiled
def _relax(
    strains: np.ndarray,
    q: np.ndarray,
    laws: Relaxation,
    zone_of: np.ndarray,
    volumes: np.ndarray,
    thermal: np.ndarray,
    creep_strain: np.ndarray,
    tensors: np.ndarray,
    hardening: np.ndarray,
) -> tuple[np.ndarray, float]:
    """The kernel of `ReducedBasis.relax`, which reads the basis's ``strains`` from memory once."""
    mechanical, stress, increment, no_tangent = tensors[0], tensors[1], tensors[2], np.empty((0, 6, 6))
    forces, energy = np.zeros(len(q)), 0.0
    block, trial = np.empty(6 * _CACHED_POINTS, dtype=np.float32), np.empty((_CACHED_POINTS, 6))
    for low in range(0, len(volumes), _CACHED_POINTS):
        high = min(low + _CACHED_POINTS, len(volumes))
        block[:] = 0
        _add_combination(strains, q, 6 * low, block[: 6 * (high - low)])
        for k in range(high - low):
            p = np.uint64(low + k)
            for i in range(6):
                mechanical[p, i] = block[6 * k + i] - thermal[np.uint64(zone_of[p]), i]
                trial[k, i] = mechanical[p, i] - creep_strain[p, i]
        radial_return(
            laws, zone_of[low:], trial[: high - low], stress[low:], increment[low:], no_tangent, hardening[low:]
        )
        for k in range(high - low):
            p = np.uint64(low + k)
            mean, square = (stress[p, 0] + stress[p, 1] + stress[p, 2]) * (1 / 3), 0.0
            for i in range(6):
                block[6 * k + i] = volumes[p] * stress[p, i]
                square += (stress[p, i] - mean * (i < 3)) ** 2
            energy += volumes[p] * square / (2 * laws.constants[np.uint64(zone_of[p]), 1])
        _add_projection(strains, 6 * low, block[: 6 * (high - low)], forces)
    return forces, energy


# Basis vectors are stored in single precision but summed in double, since the strain in a thin layer is a small
# difference between displacements.
@compiled
def _combine(vectors: np.ndarray, q: np.ndarray, out: np.ndarray) -> None:
    """Add Σ qᵢ vᵢ to ``out``, in blocks that fit the cache."""
    for low in range(0, len(out), 4096):
        _add_combination(vectors, q, low, out[low : low + 4096])


@compiled
def _project(vectors: np.ndarray, forces: np.ndarray) -> np.ndarray:
    """Return vᵢ · f for each basis vector, in blocks that fit the cache."""
    out = np.zeros(len(vectors))
    for low in range(0, len(forces), 4096):
        _add_projection(vectors, low, forces[low : low + 4096], out)
    return out


@vectorised
def _add_combination(vectors: np.ndarray, q: np.ndarray, low: int, out: np.ndarray) -> None:
    """Add Σ qᵢ vᵢ, from its entry ``low`` on, to ``out``. Unrolled by four, to overlap the memory reads."""
    fours = len(q) // 4 * 4
    for k in range(0, fours, 4):
        a, b, c, d = vectors[k, low:], vectors[k + 1, low:], vectors[k + 2, low:], vectors[k + 3, low:]
        qa, qb, qc, qd = q[k], q[k + 1], q[k + 2], q[k + 3]
        for i in range(len(out)):
            out[i] += qa * a[i] + qb * b[i] + qc * c[i] + qd * d[i]
    for k in range(fours, len(q)):
        a, qa = vectors[k, low:], q[k]
        for i in range(len(out)):
            out[i] += qa * a[i]


@vectorised
def _add_projection(vectors: np.ndarray, low: int, block: np.ndarray, out: np.ndarray) -> None:
    """Add to ``out`` the product of ``block`` with each vector from its entry ``low`` on, in the block's precision."""
    last = len(out) - 1
    for k in range(0, len(out), 4):
        a, b = vectors[k, low:], vectors[min(k + 1, last), low:]
        c, d = vectors[min(k + 2, last), low:], vectors[min(k + 3, last), low:]
        with_a = with_b = with_c = with_d = block.dtype.type(0)
        for i in range(len(block)):
            with_a, with_b = with_a + block[i] * a[i], with_b + block[i] * b[i]
            with_c, with_d = with_c + block[i] * c[i], with_d + block[i] * d[i]
        sums = (with_a, with_b, with_c, with_d)
        for i in range(min(4, len(out) - k)):
            out[k + i] += sums[i]
