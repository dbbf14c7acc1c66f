"""The damage measures that life models take, from one cycle of stress and strain."""

from dataclasses import dataclass

import numpy as np

from ..runtime.compiling import compiler


@dataclass(frozen=True)
class Measures:
    """The damage measures of one cycle. Each is an array over points, or over layers once averaged.

    Examples
    --------
    The measures of two layers:

    >>> import numpy as np
    >>> from fem_joint.plugins import Measures
    >>> layers = Measures(
    ...     strain_range=np.array([0.010, 0.004]),
    ...     normal_range=np.array([0.003, 0.001]),
    ...     shear_range=np.array([0.008, 0.003]),
    ...     creep_strain=np.array([0.016, 0.006]),
    ...     creep_energy_mpa=np.array([0.4, 0.1]),
    ... )
    >>> float(layers.creep_energy_mpa.max())
    0.4
    """

    strain_range: np.ndarray
    """The equivalent range Δε of the deviatoric mechanical strain, as a fraction."""
    normal_range: np.ndarray
    """The range of the normal strain along the joint's axis, as a fraction."""
    shear_range: np.ndarray
    """The range of the shear strain across the joint's axis, as tensor shear: half the engineering shear."""
    creep_strain: np.ndarray
    """The equivalent creep strain accumulated in the cycle, as a fraction."""
    creep_energy_mpa: np.ndarray
    """The creep energy density dissipated in the cycle, in MPa (mJ/mm³)."""

    @classmethod
    def of_cycle(cls, mechanical_strain: np.ndarray, stress: np.ndarray, creep_strain: np.ndarray) -> "Measures":
        """Compute the measures from tensors (instants, points, 6) in Mandel's form, with z the joint's axis.

        ::

            strain_range = max sqrt(2/3 Δe:Δe) over pairs of instants, e the deviatoric mechanical strain
            normal_range = max |Δε_zz|
            shear_range  = max sqrt(Δε_xz² + Δε_yz²)      (tensor shear: half the engineering shear)
            creep_strain = ∮ sqrt(2/3 dε_cr:dε_cr)
            creep_energy = ∮ σ:dε_cr

        Examples
        --------
        An engineering shear strain γ of 1%, applied and removed, has the equivalent range γ/√3:

        >>> import numpy as np
        >>> from fem_joint.plugins import Measures
        >>> strain, zeros = np.zeros((2, 3, 1, 6))
        >>> strain[1, 0, 4] = 0.01 / np.sqrt(2)  # the xz component, in Mandel's form
        >>> measures = Measures.of_cycle(strain, stress=zeros, creep_strain=zeros)
        >>> measures.strain_range.round(5).tolist(), measures.shear_range.round(5).tolist()
        ([0.00577], [0.005])
        """
        return cls(*_measures(mechanical_strain, stress, creep_strain))

    @property
    def inelastic_range(self) -> np.ndarray:
        """The equivalent range of the inelastic strain: half of the creep strain accumulated in a cycle.

        Examples
        --------
        >>> import numpy as np
        >>> from fem_joint.plugins import Measures
        >>> layer = Measures.from_table(np.array([0.01, 0.003, 0.008, 0.016, 0.4]))
        >>> float(layer.creep_strain), float(layer.inelastic_range)
        (0.016, 0.008)
        """
        return self.creep_strain / 2

    def table(self) -> np.ndarray:
        """Stack the measures into one array (..., 5), in the order of the fields.

        Examples
        --------
        The mean of each measure over two points:

        >>> import numpy as np
        >>> from fem_joint.plugins import Measures
        >>> points = Measures.from_table(np.array([[0.01, 0.003, 0.008, 0.016, 0.4], [0.02, 0.005, 0.016, 0.032, 0.8]]))
        >>> points.table().mean(axis=0).round(3).tolist()
        [0.015, 0.004, 0.012, 0.024, 0.6]
        """
        return np.stack(list(vars(self).values()), axis=-1)

    @classmethod
    def from_table(cls, table: np.ndarray) -> "Measures":
        """Build the measures from an array (..., 5), as `table` returns it.

        Examples
        --------
        >>> import numpy as np
        >>> from fem_joint.plugins import Measures
        >>> rows = np.array([[0.01, 0.003, 0.008, 0.016, 0.4], [0.02, 0.005, 0.016, 0.032, 0.8]])
        >>> Measures.from_table(rows).creep_energy_mpa.tolist()
        [0.4, 0.8]
        """
        return cls(*np.moveaxis(table, -1, 0))


@compiler()
def _measures(strain: np.ndarray, stress: np.ndarray, creep: np.ndarray) -> np.ndarray:
    """Return the measures (5, points) of `Measures.of_cycle`."""
    instants, points = strain.shape[:2]
    out = np.zeros((5, points))
    # Time is the contiguous axis, so that the loop over pairs of instants vectorizes.
    history, square, shear_square = np.empty((6, instants)), np.empty(instants), np.empty(instants)
    for p in range(points):
        lowest, highest = np.inf, -np.inf
        for t in range(instants):
            mean, creep_square = (strain[t, p, 0] + strain[t, p, 1] + strain[t, p, 2]) / 3, 0.0
            lowest, highest = min(lowest, strain[t, p, 2]), max(highest, strain[t, p, 2])
            square[t] = shear_square[t] = 0
            before = max(t - 1, 0)
            for i in range(6):
                history[i, t] = strain[t, p, i] - mean * (i < 3)
                increment = creep[t, p, i] - creep[before, p, i]
                creep_square += increment**2
                out[4, p] += (stress[t, p, i] + stress[before, p, i]) / 2 * increment
            out[3, p] += np.sqrt(2 / 3 * creep_square)
        for first in range(instants):
            for t in range(first):
                shear = (history[3, first] - history[3, t]) ** 2 + (history[4, first] - history[4, t]) ** 2
                total = shear + (history[5, first] - history[5, t]) ** 2
                for i in range(3):
                    total += (history[i, first] - history[i, t]) ** 2
                square[t], shear_square[t] = max(square[t], total), max(shear_square[t], shear)
        out[0, p], out[1, p], out[2, p] = (
            np.sqrt(2 / 3 * square.max()),
            highest - lowest,
            np.sqrt(shear_square.max() / 2),
        )
    return out
