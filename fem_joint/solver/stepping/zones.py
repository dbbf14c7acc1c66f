"""Zones: sets of quadrature points that share a material and a temperature, and so all their properties."""

from functools import cache

import numpy as np
from scipy import sparse

from ..body import Body
from ..creep.radial_return import Celsius
from ..elements import kernels

# Each material's range of temperature is divided into this many zones.
_LEVELS = 16


class Zones:
    """A body's zones. Without ``rise_k`` they are its materials.

    ``rise_k`` (nodes,) is the pattern of a non-uniform temperature, of which every later field must be a multiple
    plus a constant. A zone then takes the mean temperature of its points, and `expansion_within` gives the thermal
    strain that this leaves out.

    Attributes
    ----------
    index : (elements, points), each point's zone.
    materials : each zone's material.
    creeps : (zones,), true where that material creeps.
    of_creeping_points : (creeping points,), the zone of each.
    """

    def __init__(self, body: Body, rise_k: np.ndarray | None = None) -> None:
        self._body, self._mean_of_nodes = body, None
        self.index: np.ndarray = body.material_index
        self._material_of: np.ndarray = np.arange(len(body.materials))
        if rise_k is not None:
            self._to_points = to_points = body.nodes_to_points()
            material_of = body.material_index.ravel()
            at_points_k, level = to_points @ rise_k, np.zeros(len(material_of), dtype=int)
            for material in np.unique(material_of):
                values_k = at_points_k[material_of == material]
                level[material_of == material] = (values_k - values_k.min()) * _LEVELS / (np.ptp(values_k) + 1e-9)
            kinds, zone_of = np.unique(material_of * _LEVELS + level, return_inverse=True)
            self.index, self._material_of = zone_of.astype(np.int32).reshape(body.weights.shape), kinds // _LEVELS
            volumes = self.integrator(len(kinds))
            self._mean_of_nodes = sparse.diags_array(1 / volumes.sum(axis=1)) @ volumes @ to_points
        self.materials = [body.materials[material] for material in self._material_of]
        self.creeps = np.array([material.creep is not None for material in self.materials])
        self.of_creeping_points = self.index[body.creeping].ravel()
        self._at_degree = cache(self._properties_at)

    def integrator(self, zones: int) -> sparse.csc_array:
        """Return the matrix (zones, elements × points) that integrates values at the points over each zone."""
        size = self.index.size
        return sparse.csc_array((self._body.weights.ravel(), self.index.ravel(), np.arange(size + 1)), (zones, size))

    def temperatures_c(self, t_c: Celsius) -> np.ndarray:
        """Return the temperatures (zones,) in a field that is one value, or (nodes,)."""
        return np.full(len(self.materials), t_c) if self._mean_of_nodes is None else self._mean_of_nodes @ t_c

    def properties(self, t_c: np.ndarray, stress_free_c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the moduli (zones, 6, 6) in MPa and the thermal strains (zones, 6), given (zones,) temperatures."""
        if self._mean_of_nodes is None:
            from_c, to_c = float(stress_free_c[0]), float(t_c[0])
            moduli = np.array([material.stiffness_mpa(to_c) for material in self.materials])
            return moduli, np.array([material.thermal_strain(from_c, to_c) for material in self.materials])
        now, start = self._interpolated(t_c)[0], self._interpolated(stress_free_c)[0]
        return np.ascontiguousarray(now[:, :6]), now[:, 6] - start[:, 6]

    def expansion_within(
        self, t_c: Celsius, stress_free_c: Celsius, moduli: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Return each point's thermal strain less its zone's, or None if the temperature is uniform.

        It comes as the nodal forces (nodes, 3) of the elastic points, and the strain (creeping points, 6) of the rest.
        """
        if self._mean_of_nodes is None:
            return None
        zone, strain = self.index.ravel(), np.zeros((*self.index.shape, 6))
        for field_c, sign in ((t_c, 1), (stress_free_c, -1)):
            means_c = self.temperatures_c(field_c)
            per_k, warmer_k = self._interpolated(means_c)[1][:, 6], self._to_points @ field_c - means_c[zone]
            strain += per_k[self.index] * (sign * warmer_k).reshape(*self.index.shape, 1)
        creeping = strain[self._body.creeping].reshape(-1, 6)
        kernels.multiply(moduli * ~self.creeps[:, None, None], self.index, strain, strain)
        return self._body.forces(strain), creeping

    def _interpolated(self, t_c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each zone's `_properties_at`, interpolated between whole degrees, and their slope per kelvin."""
        zones = list(zip(self._material_of.tolist(), np.floor(t_c).tolist(), strict=True))
        below, above = (np.array([self._at_degree(index, at_c + up) for index, at_c in zones]) for up in (0, 1))
        return below + (t_c % 1)[:, None, None] * (above - below), above - below

    def _properties_at(self, material_index: int, t_c: float) -> np.ndarray:
        """Return a material's moduli, with its thermal strain from 20 °C as a seventh row."""
        material = self._body.materials[material_index]
        return np.vstack([material.stiffness_mpa(t_c), material.thermal_strain(20, t_c)])
