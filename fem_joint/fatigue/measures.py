"""From one cycle of stress and strain to the measures that life models take."""

from dataclasses import astuple, dataclass
from itertools import combinations

import numpy as np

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
        square, shear_square = np.zeros((2, mechanical_strain.shape[1]))
        for first, second in combinations(deviator(mechanical_strain), 2):
            change = (second - first) ** 2
            np.maximum(square, change @ np.ones(6), out=square)
            np.maximum(shear_square, change[:, 3] + change[:, 4], out=shear_square)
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
