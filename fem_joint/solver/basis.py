"""A few displacement shapes that stand for a whole body, and the body's linear parts condensed onto them."""

import numpy as np
from scipy import sparse

from . import kernels
from .body import Body
from .kernels import vectorised

# A linear material's stiffness is matched to this share at every temperature.
_STIFFNESS_TOLERANCE = 3e-4


class Basis:
    """Shapes vᵢ, with u = Σ qᵢ vᵢ.

    The linear materials' stiffness at any temperature is a blend of a few terms Dⱼ, which are found as temperatures
    come. So their forces on the shapes follow from small matrices, and only the creeping points are ever visited::

        gᵢ = Σⱼ cⱼ(T) (∫ ε(vᵢ) : Dⱼ ε(vₖ)) qₖ  -  Σₘ (∫ₘ ε(vᵢ)) : Dₘ ε_thermal,m  +  ∫creeping ε(vᵢ) : σ
    """

    def __init__(self, body: Body, room: int) -> None:
        self._body, self.count = body, 0
        self._shapes = np.empty((room, 3 * body.node_count), dtype=np.float32)
        self._strains = np.empty((room, 6 * len(body.creep_volumes)), dtype=np.float32)
        self._strain_sums = np.zeros((room, len(body.materials), 6))
        self._terms: list[np.ndarray] = []
        self._stiffnesses: list[np.ndarray] = []
        self._is_linear = np.array([material.creep is None for material in body.materials])
        slots = body.material_slots.ravel()
        self._sums = sparse.csc_array(
            (body.weights.ravel(), slots, np.arange(len(slots) + 1)), (len(body.materials), len(slots))
        )
        self._scale: np.ndarray | None = None
        self._stress = np.empty((*body.weights.shape, 6))

    def add(self, shape: np.ndarray) -> None:
        """From displacements (nodes, 3)."""
        new, self.count = self.count, self.count + 1
        self._shapes[new] = shape.ravel()
        strain = self._strain_of(new)
        self._strains[new] = strain[self._body.creeping].ravel()
        self._strain_sums[new] = self._sums @ strain.reshape(-1, 6)
        for term, stiffness in zip(self._terms, self._stiffnesses, strict=True):
            self._condense(new, strain, term, stiffness)

    def linear_parts(self, stiffness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the materials' stiffness (materials, 6, 6): the blend that stands for it, with none for those that
        creep, and that blend condensed onto the shapes (room, room).
        """
        if self._scale is None:
            self._scale = np.linalg.norm(stiffness, axis=(1, 2), keepdims=True)
        left = stiffness * self._is_linear[:, None, None] / self._scale
        shares = [np.vdot(term / self._scale, left) for term in self._terms]
        left -= sum(share * term / self._scale for share, term in zip(shares, self._terms, strict=True))
        if (size := np.linalg.norm(left)) > _STIFFNESS_TOLERANCE:
            shares.append(size)
            self._terms.append(left * self._scale / size)
            self._stiffnesses.append(np.zeros((len(self._shapes),) * 2))
            for index in range(self.count):
                self._condense(index, self._strain_of(index), self._terms[-1], self._stiffnesses[-1])
        blend, condensed = np.zeros_like(stiffness), np.zeros((self.count, self.count))
        for share, term, own in zip(shares, self._terms, self._stiffnesses, strict=True):
            blend += share * term
            condensed += share * own[: self.count, : self.count]
        return blend, condensed

    def displacements(self, q: np.ndarray) -> np.ndarray:
        u = np.zeros(self._shapes.shape[1])
        _combine(self._shapes[: self.count], q, u)
        return u.reshape(-1, 3)

    def creeping_strain(self, q: np.ndarray) -> np.ndarray:
        return (q.astype(np.float32) @ self._strains[: self.count]).reshape(-1, 6)

    def work_of_creeping(self, stress: np.ndarray) -> np.ndarray:
        """On each shape, of a stress (creeping points, 6)."""
        return self._strains[: self.count] @ (self._body.creep_volumes[:, None] * stress).astype(np.float32).ravel()

    def work_of_uniform(self, stress: np.ndarray) -> np.ndarray:
        """On each shape, of one stress in each material (materials, 6)."""
        return np.tensordot(self._strain_sums[: self.count], stress)

    def work_of_forces(self, forces: np.ndarray) -> np.ndarray:
        return _project(self._shapes[: self.count], forces.ravel())

    def _strain_of(self, index: int) -> np.ndarray:
        return self._body.strain(self._shapes[index].reshape(-1, 3).astype(float))

    def _condense(self, index: int, strain: np.ndarray, term: np.ndarray, stiffness: np.ndarray) -> None:
        kernels.multiply(term, self._body.material_slots, strain, self._stress)
        row = _project(self._shapes[: index + 1], self._body.forces(self._stress).ravel())
        stiffness[index, : index + 1] = stiffness[: index + 1, index] = row


# The shapes are kept in single precision, but summed in double: thin layers strain by tiny differences.
@vectorised
def _combine(shapes: np.ndarray, q: np.ndarray, out: np.ndarray) -> None:
    for low in range(0, len(out), 2048):
        part = out[low : low + 2048]
        for index in range(len(shapes)):
            shape, share = shapes[index, low : low + 2048], q[index]
            for i in range(len(part)):
                part[i] += share * shape[i]


@vectorised
def _project(shapes: np.ndarray, forces: np.ndarray) -> np.ndarray:
    out = np.zeros(len(shapes))
    for low in range(0, len(forces), 2048):
        part = forces[low : low + 2048]
        for index in range(len(shapes)):
            shape, total = shapes[index, low : low + 2048], 0.0
            for i in range(len(part)):
                total += part[i] * shape[i]
            out[index] += total
    return out
