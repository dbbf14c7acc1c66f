"""A solder's cyclic stress-strain curve in one thermal cycle, from its creep law."""

from typing import NamedTuple

import numpy as np

from ...materials import Material

# The curve is tabulated against ln(equivalent strain amplitude), from this value on.
LN_STRAIN_START = -16.0
# The step in ln(strain amplitude) between the table's rows.
LN_STRAIN_STEP = 0.05
# The number of rows in the table.
_ROWS = 400
# The number of bisection steps that find the balance temperature T₀.
_BISECTIONS = 20


class CyclicCurve(NamedTuple):
    """The secant shear modulus (rows,) in MPa at each tabulated strain amplitude, and the elastic bulk modulus."""

    shear_mpa: np.ndarray
    bulk_mpa: float

    @classmethod
    def of(cls, solder: Material, t_c: np.ndarray, seconds: np.ndarray) -> "CyclicCurve":
        """Tabulate the curve for a cycle that spends ``seconds`` (instants,) at each of ``t_c`` (instants,).

        The stress follows the temperature, as k (T₀ - T), with T₀ such that the net creep strain of a cycle is zero.
        Then the amplitudes of stress and strain are::

            σ = k ΔT / 2        ε = σ / 3G + ¼ ∮ rate(k |T₀ - T|, T) dt
        """
        law, stiffness = solder.creep, solder.stiffness_mpa(float(t_c.min() + t_c.max()) / 2)
        assert law is not None
        shear_mpa, bulk_mpa = stiffness[3, 3] / 2, float(stiffness[:3, :3].mean())
        stress_mpa = np.geomspace(1e-3, 2e3, 150)
        low_c, high_c = np.full(len(stress_mpa), t_c.min()), np.full(len(stress_mpa), t_c.max())
        for _ in range(_BISECTIONS):
            balance_c = (low_c + high_c) / 2
            signed_mpa = 2 * stress_mpa[:, None] * (balance_c[:, None] - t_c) / np.ptp(t_c)
            with np.errstate(over="ignore"):
                creep = np.minimum(law.steady_rate(abs(signed_mpa), t_c) * seconds, 1e100)
            is_too_high = (np.sign(signed_mpa) * creep).sum(axis=1) > 0
            low_c, high_c = np.where(is_too_high, low_c, balance_c), np.where(is_too_high, balance_c, high_c)
        strain = np.maximum.accumulate(stress_mpa / (3 * shear_mpa) + creep.sum(axis=1) / 4)
        ln_strains = LN_STRAIN_START + LN_STRAIN_STEP * np.arange(_ROWS)
        return cls(np.exp(np.interp(ln_strains, np.log(strain), np.log(stress_mpa / (3 * strain)))), bulk_mpa)

    def shear_at(self, strain_amplitude: float) -> float:
        """Return the secant shear modulus in MPa at this equivalent strain amplitude."""
        row = (np.log(max(strain_amplitude, 1e-300)) - LN_STRAIN_START) / LN_STRAIN_STEP
        return float(np.interp(row, np.arange(len(self.shear_mpa)), self.shear_mpa))
