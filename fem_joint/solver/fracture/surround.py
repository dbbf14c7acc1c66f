"""The elastic part of a body, condensed onto the nodes that it shares with the creeping part."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from .. import kernels
from ..body import Body
from ..cholesky import Cholesky, factorise
from ..dissection import Front, dissect
from ..frontal import UpperTriangle


@dataclass(frozen=True)
class Surround:
    """The elastic materials and the loads on them, as a superelement.

    With u the displacements of the ``interface`` nodes, and a the amplitudes of a few modes of motion that are added
    to the prescribed displacements, its energy is::

        ½ uᵀ stiffness u + uᵀ (forces + coupling a) + ½ aᵀ mode_stiffness a + aᵀ mode_forces

    ``fronts`` eliminate the creeping part, and the last of them has the superelement as its child ``front``.
    """

    body: Body
    fronts: list[Front]
    front: Front
    interface: np.ndarray
    stiffness: np.ndarray
    forces: np.ndarray
    coupling: np.ndarray
    mode_stiffness: np.ndarray
    mode_forces: np.ndarray

    @classmethod
    def of(
        cls, body: Body, cut_nodes: np.ndarray, motions: np.ndarray, moduli: np.ndarray, thermal_strain: np.ndarray
    ) -> "Surround":
        """Condense a body whose creeping elements and their nodes come first, and fill its last tile.

        Parameters
        ----------
        cut_nodes : the nodes whose displacements are prescribed.
        motions : (1 + modes, cut nodes, 3), those displacements in mm, and then each mode's.
        moduli : (materials, 6, 6) in MPa.
        thermal_strain : (elements, 6).
        """
        free = np.ones((body.node_count, 3), dtype=bool)
        free[cut_nodes] = False
        fronts = dissect(body, free, body.tangent_index)
        top = fronts[-1].children[0]
        elastic_fronts, interface = fronts[: fronts.index(top) + 1], top.copies[0][top.interior_count :]
        complements: dict[Front, UpperTriangle] = {}
        cholesky = factorise(body, free, elastic_fronts, moduli, body.material_index, complements)

        def static_response(motion: np.ndarray, initial_strain: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
            """Return the forces on the fixed interface, and those on the modes."""
            u = np.zeros(free.shape)
            u[cut_nodes] = motion
            # The factor is in single precision, so its solution is refined once.
            for solves_left in (2, 1, 0):
                tensors = body.strain(u)
                tensors -= initial_strain
                kernels.multiply(moduli, body.material_index, tensors, tensors)
                tensors[body.creeping] = 0
                forces = body.forces(tensors)
                if solves_left:
                    u -= cholesky.solve(forces, fixed_nodes=interface)
            return forces[interface].ravel(), np.tensordot(motions[1:], forces[cut_nodes])

        forces, mode_forces = static_response(motions[0], thermal_strain[:, None])
        coupling, mode_stiffness = map(
            np.array, zip(*(static_response(mode, 0.0) for mode in motions[1:]), strict=True)
        )
        mode_stiffness = (mode_stiffness + mode_stiffness.T) / 2
        stiffness, creeping_fronts = complements[top].dense(), fronts[len(elastic_fronts) :]
        return cls(body, creeping_fronts, top, interface, stiffness, forces, coupling.T, mode_stiffness, mode_forces)

    @property
    def node_count(self) -> int:
        """The number of nodes of the creeping part."""
        elements = self.body.elements
        return int(elements.nodes[: elements.node_start[len(self.body.creeping)]].max()) + 1

    def reactions(self, u: np.ndarray) -> np.ndarray:
        """Return the forces (modes,) that hold the modes at zero, with the creeping part displaced by u (nodes, 3)."""
        return self.mode_forces + u[self.interface].ravel() @ self.coupling

    def on_springs(self, compliance: np.ndarray, reactions: np.ndarray) -> "Surround":
        """Return it with its modes free to move by a = ``compliance`` (``reactions`` - their actual reactions)."""
        flexibility = np.linalg.solve(np.eye(len(compliance)) + compliance @ self.mode_stiffness, compliance)
        released = self.coupling @ (flexibility + flexibility.T) / 2
        stiffness = self.stiffness - released @ self.coupling.T
        return replace(self, stiffness=stiffness, forces=self.forces + released @ (reactions - self.mode_forces))

    def factorised_with(self, tangents: np.ndarray) -> Cholesky:
        """Factorise it together with the creeping part, whose moduli are (creeping points, 6, 6) in MPa.

        Raises ArithmeticError unless the matrix is positive definite.
        """
        point_index = self.body.tangent_index - len(self.body.materials)
        free = np.ones((self.node_count, 3), dtype=bool)

        def factor_in(precision: type) -> Cholesky:
            complements = {self.front: UpperTriangle.of(self.stiffness)}
            return factorise(self.body, free, self.fronts, tangents, point_index, complements, precision)

        # Single precision is over twice as fast, but its round-off can hide the stiffness of a nearly parted joint.
        with suppress(ArithmeticError):
            return factor_in(np.float32)
        return factor_in(np.float64)

    def stiffness_of_modes(self, moduli: np.ndarray) -> np.ndarray:
        """Return the modes' stiffness (modes, modes), with the creeping part in place at these moduli (6, 6)."""
        cholesky = self.factorised_with(np.tile(moduli, (len(self.body.creep_volumes), 1, 1)))
        forces, relief = np.zeros((self.node_count, 3)), []
        for column in self.coupling.T:
            forces[self.interface] = column.reshape(-1, 3)
            relief.append(cholesky.solve(forces)[self.interface].ravel() @ self.coupling)
        return self.mode_stiffness - (np.array(relief) + np.transpose(relief)) / 2
