"""From one cycle of stress and strain to the measures that life models take."""

from dataclasses import astuple, dataclass

import numpy as np
from numba import njit

from ..materials.tensors import deviator


@dataclass(frozen=True)
class Measures:
    """Per cycle. Each is an array over points, or over layers once averaged."""

    strain_range: np.ndarray
    normal_range: np.ndarray
    shear_range: np.ndarray
    creep_strain: np.ndarray
    creep_energy_mpa: np.ndarray

    @classmethod
    def of_cycle(cls, mechanical_strain: np.ndarray, stress: np.ndarray, creep_strain: np.ndarray) -> "Measures":
        """From tensors (instants, points, 6) in Mandel's form, with z the joint's axis.

        ::

            strain_range = max sqrt(2/3 Δe:Δe) over pairs of instants, e the deviatoric mechanical strain
            normal_range = max |Δε_zz|
            shear_range  = max sqrt(Δε_xz² + Δε_yz²)      (tensor shear: half the engineering shear)
            creep_strain = ∮ sqrt(2/3 dε_cr:dε_cr)
            creep_energy = ∮ σ:dε_cr
        """
        square, shear_square = _widest_changes(deviator(mechanical_strain))
        creep = np.diff(creep_strain, axis=0)
        return cls(
            strain_range=np.sqrt(2 / 3 * square),
            normal_range=np.ptp(mechanical_strain[..., 2], axis=0),
            shear_range=np.sqrt(shear_square / 2),
            creep_strain=np.sqrt(2 / 3 * (creep**2).sum(axis=-1)).sum(axis=0),
            creep_energy_mpa=np.einsum("tpi,tpi->p", (stress[1:] + stress[:-1]) / 2, creep),
        )

    def table(self) -> np.ndarray:
        """(..., 5), in the order of the fields."""
        return np.stack(astuple(self), axis=-1)

    @classmethod
    def from_table(cls, table: np.ndarray) -> "Measures":
        return cls(*np.moveaxis(table, -1, 0))


@njit(cache=True, nogil=True)
def _widest_changes(tensors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the largest squared change between two instants: of the tensor, and of its shear along z."""
    whole, shear = np.zeros(tensors.shape[1]), np.zeros(tensors.shape[1])
    own = np.empty((len(tensors), 6))
    for point in range(tensors.shape[1]):
        for first in range(len(own)):
            for i in range(6):
                own[first, i] = tensors[first, point, i]
            for second in range(first):
                along_z = (own[first, 3] - own[second, 3]) ** 2 + (own[first, 4] - own[second, 4]) ** 2
                square = along_z + (own[first, 5] - own[second, 5]) ** 2
                for i in range(3):
                    square += (own[first, i] - own[second, i]) ** 2
                whole[point], shear[point] = max(whole[point], square), max(shear[point], along_z)
    return whole, shear
