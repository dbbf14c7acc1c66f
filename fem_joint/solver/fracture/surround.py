"""The elastic part of a body, condensed onto the nodes that it shares with the creeping part."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..body import Body
from ..elements.repeats import Elements
from ..linalg.cholesky import Cholesky, Elimination
from ..linalg.dissection import dissect
from ..linalg.frontal import UpperTriangle


@dataclass(frozen=True)
class ElasticPart:
    """The elastic materials of a body, factorised with the ``interface`` to the creeping part and the cut faces fixed.

    ``modes`` (modes, cut nodes, 3) are motions of the ``cut_nodes``, and ``moduli`` (materials, 6, 6) are in MPa.
    """

    body: Body
    cholesky: Cholesky
    interface: np.ndarray
    cut_nodes: np.ndarray
    modes: np.ndarray
    moduli: np.ndarray

    def static_response(self, motion: np.ndarray, thermal_strain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the forces on the fixed interface, and those on the modes.

        ``motion`` (cut nodes, 3) is in mm, and ``thermal_strain`` is (elements, 6).
        """
        body, u = self.body, np.zeros((self.body.node_count, 3))
        u[self.cut_nodes] = motion
        moduli = self.moduli[body.material_of]
        element = np.repeat(np.arange(len(moduli), dtype=np.int32)[:, None], body.weights.shape[1], axis=1)
        # The factor is in single precision, so its solution is refined once.
        for solves_left in (2, 1, 0):
            forces = body.elastic_forces(u, moduli, element, thermal_strain)
            if solves_left:
                u -= self.cholesky.solve(forces, fixed_nodes=self.interface)
        return forces[self.interface].ravel(), np.tensordot(self.modes, forces[self.cut_nodes])


@dataclass(frozen=True)
class Surround:
    """The elastic materials and the loads on them, as a superelement round the creeping ``elements``.

    With u the displacements of the ``interface`` nodes, and a the amplitudes of a few modes of motion that are added
    to the prescribed displacements, its energy is::

        ½ uᵀ stiffness u + uᵀ (forces + coupling a) + ½ aᵀ mode_stiffness a + aᵀ mode_forces

    ``elimination`` is that of the creeping part, whose ``node_count`` nodes come first. One surround serves every load,
    and every shape of the creeping part that leaves the interface in place.
    """

    elastic_part: ElasticPart
    elements: Elements
    elimination: Elimination
    node_count: int
    stiffness: np.ndarray
    forces: np.ndarray
    coupling: np.ndarray
    mode_stiffness: np.ndarray
    mode_forces: np.ndarray

    @classmethod
    def of(cls, body: Body, cut_nodes: np.ndarray, modes: np.ndarray, moduli: np.ndarray) -> "Surround":
        """Condense a body's elastic materials into an unloaded superelement.

        The creeping elements and their nodes must be numbered first, and those elements must fill the body's last
        tile. The arguments are those of `ElasticPart`.
        """
        free = np.ones((body.node_count, 3), dtype=bool)
        free[cut_nodes] = False
        fronts = dissect(body, free, body.tangent_index)
        top = fronts[-1].children[0]
        elastic_fronts, interface = fronts[: fronts.index(top) + 1], top.copies[0][top.interior_count :]
        cholesky, complement = Elimination(elastic_fronts, free).factorise(body.elements, moduli, body.material_index)
        node_count = int(body.elements.nodes[: body.elements.node_start[len(body.creeping)]].max()) + 1
        part, no_strain = (
            ElasticPart(body, cholesky, interface, cut_nodes, modes, moduli),
            np.zeros((len(body.weights), 6)),
        )
        coupling, mode_stiffness = map(
            np.array, zip(*(part.static_response(mode, no_strain) for mode in modes), strict=True)
        )
        return cls(
            part,
            body.elements._replace(weights=body.weights[: len(body.creeping)]),
            Elimination(fronts[len(elastic_fronts) :], np.ones((node_count, 3), dtype=bool)),
            node_count,
            complement.dense(),
            np.zeros(3 * len(interface)),
            coupling.T,
            (mode_stiffness + mode_stiffness.T) / 2,
            np.zeros(len(modes)),
        )

    @property
    def interface(self) -> np.ndarray:
        return self.elastic_part.interface

    @property
    def volumes(self) -> np.ndarray:
        """The volumes (creeping points,) in mm³."""
        return self.elements.weights.ravel()

    def under(self, loads: tuple[np.ndarray, np.ndarray]) -> "Surround":
        """Return a copy under the loads that `ElasticPart.static_response` gives."""
        return replace(self, forces=loads[0], mode_forces=loads[1])

    def moved(self, motion: np.ndarray) -> "Surround":
        """Return a copy whose prescribed displacements have these amplitudes (modes,) of the modes added."""
        return self.under((self.forces + self.coupling @ motion, self.mode_forces + self.mode_stiffness @ motion))

    def reactions(self, u: np.ndarray) -> np.ndarray:
        """Return the forces (modes,) that hold the modes at zero, with the creeping part displaced by u (nodes, 3)."""
        return self.mode_forces + u[self.interface].ravel() @ self.coupling

    def on_springs(self, compliance: np.ndarray, reactions: np.ndarray) -> "Surround":
        """Return a copy whose modes are free to move by a = ``compliance`` (``reactions`` - their actual reactions)."""
        released = self.coupling @ self._flexibility(compliance)
        stiffness = -released @ self.coupling.T
        stiffness += self.stiffness
        return replace(self, stiffness=stiffness, forces=self.forces + released @ (reactions - self.mode_forces))

    def motion_on_springs(self, compliance: np.ndarray, reactions: np.ndarray, u: np.ndarray) -> np.ndarray:
        """Return the motion a (modes,) of `on_springs`, with the creeping part displaced by u (nodes, 3)."""
        return self._flexibility(compliance) @ (reactions - self.reactions(u))

    def _flexibility(self, compliance: np.ndarray) -> np.ndarray:
        flexibility = np.linalg.solve(np.eye(len(compliance)) + compliance @ self.mode_stiffness, compliance)
        return (flexibility + flexibility.T) / 2

    def factorised_with(self, tangents: np.ndarray) -> Cholesky:
        """Factorise the superelement together with the creeping part, whose moduli are (creeping points, 6, 6) in MPa.

        Raises ArithmeticError unless the matrix is positive definite.
        """
        point_index = np.arange(len(tangents), dtype=np.int32).reshape(self.elements.weights.shape)

        def factor_in(precision: type) -> Cholesky:
            complement = UpperTriangle.of(self.stiffness.astype(precision, copy=False))
            return self.elimination.factorise(self.elements, tangents, point_index, complement, precision)[0]

        # Single precision is twice as fast, but its round-off can hide the stiffness of a joint that is almost cracked.
        with suppress(ArithmeticError):
            return factor_in(np.float32)
        return factor_in(np.float64)

    def stiffness_of_modes(self, moduli: np.ndarray) -> np.ndarray:
        """Return the modes' stiffness (modes, modes), with the creeping part in place at these moduli (6, 6)."""
        cholesky = self.factorised_with(np.tile(moduli, (len(self.volumes), 1, 1)))
        loads = np.zeros((len(self.mode_stiffness), self.node_count, 3))
        loads[:, self.interface] = self.coupling.T.reshape(len(loads), -1, 3)
        return self.mode_stiffness - cholesky.flexibility(loads)
