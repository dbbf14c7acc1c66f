"""A meshed solid: its strains, stresses, nodal forces and tangent stiffness."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from ..materials import Material
from . import kernels
from .creep import Celsius, Relaxation, at_each, creep_step, relaxation
from .elements import point_values
from .repeats import elements_of, ranks


@dataclass(frozen=True)
class Response:
    """What a displacement leads to. ``forces`` is (nodes, 3), and the rest are (creeping points, 6)."""

    forces: np.ndarray
    mechanical_strain: np.ndarray
    stress: np.ndarray
    creep_strain: np.ndarray
    hardening: np.ndarray  # (creeping points,)
    tangents: np.ndarray  # (materials + points with their own, 6, 6), as `Body.slots` indexes them


class Body:
    """Small-strain thermo-elasticity and creep on one mesh.

    Parameters
    ----------
    points : (nodes, 3) in mm.
    cells : (elements, 10 or 20), in VTK's order.
    materials, material_of : the materials, and (elements,) indices into them.
    ties : (nodes, nodes), each node's displacement from those of the independent nodes.
    uneven : whether its temperature may differ from node to node, which takes a stiffness for every point.
    tiles : (elements, 2), the column and row of each element in a grid along which the mesh repeats itself.
    """

    def __init__(
        self,
        points: np.ndarray,
        cells: np.ndarray,
        materials: Sequence[Material],
        material_of: np.ndarray,
        ties: sparse.csr_array | None = None,
        uneven: bool = False,
        tiles: np.ndarray | None = None,
    ) -> None:
        self.materials = [material for index, material in enumerate(materials) if material not in materials[:index]]
        self.material_of = np.array([self.materials.index(material) for material in materials])[material_of]
        materials, material_of = self.materials, self.material_of
        self.node_count = len(points)
        self.ties = sparse.eye_array(len(points), format="csr") if ties is None else ties
        self.points, self.centers = points, points[cells[:, :4]].mean(axis=1)
        self.rank, self.element_rank = ranks(points), ranks(self.centers)
        self.tiles = np.zeros((len(cells), 2), dtype=int) if tiles is None else tiles
        self.elements = elements_of(points, cells, self.ties, self.rank)
        self.weights = self.elements.weights
        self.volume = float(self.weights.sum())

        creeps = np.array([material.creep is not None for material in materials])[material_of]
        self.creeping = np.flatnonzero(creeps)
        per_cell = self.weights.shape[1]
        self.creep_volumes = self.weights[self.creeping].ravel()
        self.creep_material = np.repeat(material_of[self.creeping], per_cell)
        self.material_slots = np.repeat(material_of[:, None], per_cell, axis=1).astype(np.int32)
        self.slots = self.material_slots.copy()
        self.slots[self.creeping] = len(materials) + np.arange(len(self.creep_volumes)).reshape(-1, per_cell)
        self._own_elastic = np.flatnonzero(~creeps & uneven)
        first = len(materials) + len(self.creep_volumes)
        self.slots[self._own_elastic] = first + np.arange(len(self._own_elastic) * per_cell).reshape(-1, per_cell)
        self._to_points = (cells, point_values(cells.shape[1])) if uneven else None
        self._last_field: tuple[Celsius, float, tuple[np.ndarray, np.ndarray, np.ndarray]] | None = None
        self._work = np.empty((*self.weights.shape, 6))

    def free(self, held: np.ndarray) -> np.ndarray:
        """(nodes, 3), true for the unknowns: what is neither held nor tied."""
        return ~held & (np.bincount(self.elements.nodes, minlength=self.node_count) > 0)[:, None]

    def respond(
        self,
        u: np.ndarray,
        t_c: Celsius,
        stress_free_c: float,
        creep: np.ndarray,
        seconds: float,
        hardening: np.ndarray | None = None,
    ) -> Response:
        """Creep for some seconds from the creep strain given, under displacements (nodes, 3).

        ``t_c`` is one temperature, or in an uneven body (nodes,).
        """
        tensors, count = self.strain(u), len(self.materials)
        tangents = np.empty((count + len(creep) + self.slots[self._own_elastic].size, 6, 6))
        tangents[:count] = [material.stiffness_mpa(float(np.mean(t_c))) for material in self.materials]
        creeping_c = t_c
        if self._to_points is None:
            thermal = np.array([material.thermal_strain(stress_free_c, float(t_c)) for material in self.materials])
            tensors -= thermal[self.material_of, None]
        else:
            creeping_c, thermal, tangents[count + len(creep) :] = self._at_points(t_c, stress_free_c)
            tensors -= thermal
        mechanical = tensors[self.creeping].reshape(-1, 6)
        stress, added = np.empty_like(creep), np.empty_like(creep)
        hardening = np.zeros(len(creep)) if hardening is None else hardening.copy()
        for index, at in self._creep_groups:
            own_c = creeping_c[at] if isinstance(creeping_c, np.ndarray) else creeping_c
            step = creep_step(self.materials[index], own_c, seconds, mechanical[at] - creep[at], hardening[at])
            stress[at], added[at], tangents[count : count + len(creep)][at], hardening[at] = step
        kernels.multiply(tangents, self.slots, tensors, tensors)
        tensors[self.creeping] = stress.reshape(len(self.creeping), -1, 6) if len(stress) else 0
        return Response(self.forces(tensors), mechanical, stress, creep + added, hardening, tangents)

    def _at_points(self, t_c: Celsius, stress_free_c: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The creeping points' temperatures, all points' thermal strains, and the elastic points' stiffnesses."""
        # A step asks many times for the same field.
        if self._last_field and self._last_field[0] is t_c and self._last_field[1] == stress_free_c:
            return self._last_field[2]
        assert self._to_points is not None
        points_c = np.broadcast_to(t_c, self.node_count)[self._to_points[0]] @ self._to_points[1]
        thermal, stiffness = np.empty((*points_c.shape, 6)), np.empty((*points_c[self._own_elastic].shape, 6, 6))
        for index in np.unique(self.material_of):
            own, material = self.material_of == index, self.materials[index]
            thermal[own] = at_each(partial(material.thermal_strain, stress_free_c), points_c[own])
            if material.creep is None:
                stiffness[own[self._own_elastic]] = at_each(material.stiffness_mpa, points_c[own])
        found = points_c[self.creeping].ravel(), thermal, stiffness.reshape(-1, 6, 6)
        self._last_field = t_c, stress_free_c, found
        return found

    def stiffness_times(self, tangents: np.ndarray, u: np.ndarray) -> np.ndarray:
        """K u without K, which reads less memory than the assembled matrix would."""
        tensors = self.strain(u)
        kernels.multiply(tangents, self.slots, tensors, tensors)
        return self.forces(tensors)

    def relaxation(self, t_c: float, seconds: float) -> Relaxation:
        """From the creeping points' trial strain and hardening to their stress, added creep strain and hardening."""
        laws = [(at, relaxation(self.materials[index], t_c, seconds)) for index, at in self._creep_groups]

        def relax(trial_strain: np.ndarray, hardening: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            stress, added, hardening = np.empty_like(trial_strain), np.empty_like(trial_strain), hardening.copy()
            for at, law in laws:
                stress[at], added[at], hardening[at] = law(trial_strain[at], hardening[at])
            return stress, added, hardening

        return laws[0][1] if len(laws) == 1 else relax

    def strain(self, u: np.ndarray) -> np.ndarray:
        """(elements, points, 6), in an array that the next call overwrites."""
        kernels.strains(*self.elements, u, self._work)
        return self._work

    def forces(self, stress: np.ndarray) -> np.ndarray:
        forces = np.zeros((self.node_count, 3))
        kernels.forces(*self.elements, stress, forces)
        return forces

    @cached_property
    def _creep_groups(self) -> list[tuple[int, np.ndarray | slice]]:
        indices = np.unique(self.creep_material)
        return [(i, slice(None) if len(indices) == 1 else self.creep_material == i) for i in indices]
