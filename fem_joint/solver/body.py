"""A meshed solid: its strains, stresses, nodal forces and tangent stiffness."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from ..materials import Material
from .creep.radial_return import Celsius, at_each, creep_step
from .elements import kernels
from .elements.repeats import elements_of, ranks
from .elements.shape_functions import point_values


@dataclass(frozen=True)
class Response:
    """The internal forces and the state of the creeping points under a given displacement."""

    forces: np.ndarray
    """Internal forces, (nodes, 3) in N."""
    mechanical_strain: np.ndarray
    """Total less thermal strain, (creeping points, 6)."""
    stress: np.ndarray
    """(creeping points, 6) in MPa."""
    creep_strain: np.ndarray
    """(creeping points, 6)."""
    hardening: np.ndarray
    """Anand's deformation resistance less its initial value, (creeping points,) in MPa."""
    tangents: np.ndarray
    """Tangent moduli (n, 6, 6) in MPa, indexed by `Body.tangent_index`."""


class Body:
    """A mesh with its materials, in small-strain thermo-elasticity and creep.

    Parameters
    ----------
    points : (nodes, 3) in mm.
    cells : (elements, 10 or 20), in VTK's order.
    materials, material_of : the materials, and (elements,) indices into them. Equal materials are merged.
    ties : (nodes, nodes) multi-point constraints, which give each node's displacement from the independent nodes'.
    nonuniform_temperature : whether the temperature may differ between nodes. Every point then stores a stiffness.
    tiles : (elements, 2), the column and row of each element in a grid along which the mesh repeats itself.
    strength : (elements,), a factor on each element's stress, and so on its moduli and its creep stress alike.

    Attributes
    ----------
    weights : (elements, points), the volume of each quadrature point in mm³, times its element's strength.
    creeping : the indices of the elements whose material creeps.
    creep_volumes, creep_material : (creeping points,), the volume and the material index of each.
    material_index : (elements, points), each point's index in ``materials``.
    tangent_index : (elements, points), each point's index in `Response.tangents`. That table holds one entry for each
        material, then one for each creeping point, then one for each elastic point if the temperature is non-uniform.
    node_rank, element_rank : the position of each node and element when sorted by coordinates.
    """

    def __init__(
        self,
        points: np.ndarray,
        cells: np.ndarray,
        materials: Sequence[Material],
        material_of: np.ndarray,
        ties: sparse.csr_array | None = None,
        nonuniform_temperature: bool = False,
        tiles: np.ndarray | None = None,
        strength: np.ndarray | None = None,
    ) -> None:
        self.materials = [material for index, material in enumerate(materials) if material not in materials[:index]]
        self.material_of = np.array([self.materials.index(material) for material in materials])[material_of]
        materials, material_of = self.materials, self.material_of
        self.node_count = len(points)
        self.ties = sparse.eye_array(len(points), format="csr") if ties is None else ties
        self.points, self.cells, self.centers = points, cells, points[cells[:, :4]].mean(axis=1)
        self.node_rank, self.element_rank = ranks(points), ranks(self.centers)
        self.tiles = np.zeros((len(cells), 2), dtype=int) if tiles is None else tiles
        self.elements = elements_of(points, cells, self.ties, self.node_rank)
        self.strength = np.ones(len(cells)) if strength is None else strength
        if strength is not None:
            self.elements = self.elements.weakened(strength)
        self.weights = self.elements.weights
        self.volume = float(self.weights.sum())

        creeps = np.array([material.creep is not None for material in materials])[material_of]
        self.creeping = np.flatnonzero(creeps)
        points_per_cell = self.weights.shape[1]
        self.creep_volumes = self.weights[self.creeping].ravel()
        self.creep_material = np.repeat(material_of[self.creeping], points_per_cell)
        self.material_index = np.repeat(material_of[:, None], points_per_cell, axis=1).astype(np.int32)
        self.tangent_index = self.material_index.copy()
        self._pointwise_elastic_cells = np.flatnonzero(~creeps & nonuniform_temperature)
        pointwise_cells = np.concatenate([self.creeping, self._pointwise_elastic_cells])
        pointwise_index = len(materials) + np.arange(len(pointwise_cells) * points_per_cell)
        self.tangent_index[pointwise_cells] = pointwise_index.reshape(-1, points_per_cell)
        self._nodes_to_points = (cells, point_values(cells.shape[1])) if nonuniform_temperature else None
        self._cached_field: tuple[Celsius, Celsius, tuple[np.ndarray, np.ndarray, np.ndarray]] | None = None
        self._strain_buffer = np.empty((*self.weights.shape, 6))

    def free(self, prescribed_dofs: np.ndarray) -> np.ndarray:
        """Return a mask (nodes, 3) of the free degrees of freedom: those that are neither prescribed nor tied."""
        return ~prescribed_dofs & (np.bincount(self.elements.nodes, minlength=self.node_count) > 0)[:, None]

    def respond(
        self,
        u: np.ndarray,
        t_c: Celsius,
        stress_free_c: Celsius,
        creep_strain: np.ndarray,
        seconds: float,
        hardening: np.ndarray | None = None,
    ) -> Response:
        """Update the stresses for displacements u (nodes, 3), after an implicit creep step of ``seconds``.

        ``creep_strain`` (creeping points, 6) and ``hardening`` (creeping points,) are the values at the step's start.
        ``t_c`` and ``stress_free_c`` are each one temperature, or (nodes,) if the temperature is non-uniform.
        """
        tensors, material_count = self.strain(u), len(self.materials)
        elastic_start = material_count + len(creep_strain)
        tangents = np.empty((elastic_start + self.tangent_index[self._pointwise_elastic_cells].size, 6, 6))
        creep_tangents = tangents[material_count:elastic_start]
        tangents[:material_count] = [material.stiffness_mpa(float(np.mean(t_c))) for material in self.materials]
        creeping_c = t_c
        if self._nodes_to_points is None:
            ends_c = float(stress_free_c), float(t_c)
            thermal = np.array([material.thermal_strain(*ends_c) for material in self.materials])
            tensors -= thermal[self.material_of, None]
        else:
            creeping_c, thermal, tangents[elastic_start:] = self._pointwise_properties(t_c, stress_free_c)
            tensors -= thermal
        mechanical_strain = tensors[self.creeping].reshape(-1, 6)
        stress, creep_increment = np.empty_like(creep_strain), np.empty_like(creep_strain)
        hardening = np.zeros(len(creep_strain)) if hardening is None else hardening.copy()
        for index, selection in self._creep_groups:
            material_c = creeping_c[selection] if isinstance(creeping_c, np.ndarray) else creeping_c
            trial_strain = mechanical_strain[selection] - creep_strain[selection]
            updated = creep_step(self.materials[index], material_c, seconds, trial_strain, hardening[selection])
            stress[selection], creep_increment[selection], creep_tangents[selection], hardening[selection] = updated
        kernels.multiply(tangents, self.tangent_index, tensors, tensors)
        tensors[self.creeping] = stress.reshape(len(self.creeping), -1, 6) if len(stress) else 0
        forces = self.forces(tensors)
        return Response(forces, mechanical_strain, stress, creep_strain + creep_increment, hardening, tangents)

    def _pointwise_properties(self, t_c: Celsius, stress_free_c: Celsius) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the creeping points' temperatures, all thermal strains, and the elastic points' stiffnesses."""
        # Every iteration of a step uses the same temperature field.
        if self._cached_field and self._cached_field[0] is t_c and self._cached_field[1] is stress_free_c:
            return self._cached_field[2]
        assert self._nodes_to_points is not None
        cells, shape_functions = self._nodes_to_points
        elastic_cells = self._pointwise_elastic_cells
        points_c, start_c = (
            np.broadcast_to(field_c, self.node_count)[cells] @ shape_functions for field_c in (t_c, stress_free_c)
        )
        thermal = np.empty((*points_c.shape, 6))
        stiffness = np.empty((*points_c[elastic_cells].shape, 6, 6))
        for index in np.unique(self.material_of):
            in_material, material = self.material_of == index, self.materials[index]
            expansion = partial(material.thermal_strain, float(start_c.mean()))
            thermal[in_material] = at_each(expansion, points_c[in_material]) - at_each(expansion, start_c[in_material])
            if material.creep is None:
                stiffness[in_material[elastic_cells]] = at_each(material.stiffness_mpa, points_c[in_material])
        properties = points_c[self.creeping].ravel(), thermal, stiffness.reshape(-1, 6, 6)
        self._cached_field = t_c, stress_free_c, properties
        return properties

    def stiffness_times(self, tangents: np.ndarray, u: np.ndarray) -> np.ndarray:
        """Return K u, (nodes, 3), without assembling K. This reads less memory than the assembled matrix would."""
        tensors = self.strain(u)
        kernels.multiply(tangents, self.tangent_index, tensors, tensors)
        return self.forces(tensors)

    def elastic_forces(
        self,
        u: np.ndarray,
        moduli: np.ndarray,
        zone: np.ndarray,
        thermal: np.ndarray | None = None,
        creeping_stress: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the internal forces (nodes, 3) in N, with these orthotropic moduli (zones, 6, 6) outside the solder.

        ``zone`` (elements, points) picks each point's moduli and its ``thermal`` strain (zones, 6). The creeping points
        have ``creeping_stress`` (creeping points, 6), or zero stress if that is None.
        """
        thermal = np.zeros((len(moduli), 6)) if thermal is None else thermal
        stress = np.empty((0, 6)) if creeping_stress is None else creeping_stress
        return kernels.elastic_forces(self.elements, u, moduli, thermal, zone, self.creeping, stress)

    def nodes_to_points(self) -> sparse.csr_array:
        """Return the matrix (elements × points, nodes) that interpolates a non-uniform temperature."""
        assert self._nodes_to_points is not None
        cells, shape_functions = self._nodes_to_points
        values, nodes = np.tile(shape_functions.T, (len(cells), 1)), np.repeat(cells, shape_functions.shape[1], axis=0)
        starts = cells.shape[1] * np.arange(len(nodes) + 1)
        return sparse.csr_array((values.ravel(), nodes.ravel(), starts), (len(nodes), self.node_count))

    def strain(self, u: np.ndarray) -> np.ndarray:
        """Return the strain B u, (elements, points, 6), in an array that the next call overwrites."""
        kernels.strains(self.elements, np.ascontiguousarray(u, dtype=float), self._strain_buffer)
        return self._strain_buffer

    def forces(self, stress: np.ndarray) -> np.ndarray:
        """Return the internal forces ∫ Bᵀ σ dV, (nodes, 3) in N, of a stress (elements, points, 6)."""
        forces = np.zeros((self.node_count, 3))
        kernels.forces(self.elements, stress, forces)
        return forces

    @cached_property
    def _creep_groups(self) -> list[tuple[int, np.ndarray | slice]]:
        """The index of each creeping material, with the selection of creeping points that it fills."""
        indices = np.unique(self.creep_material)
        return [(i, slice(None) if len(indices) == 1 else self.creep_material == i) for i in indices]
