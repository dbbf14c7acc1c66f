"""One material: elasticity, expansion and, for a solder, creep and fatigue. Tensors are in Mandel's form."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..schema import ZERO_C_IN_K, Number, Positive, Section
from .creep import AnyCreepLaw, CreepCurve, Garofalo
from .properties import Property, Table, integral, knots, value_at

_ORTHOTROPIC = ("e_z_mpa", "g_xy_mpa", "g_xz_mpa", "poisson_xz")
_ALONG_Y = ("e_y_mpa", "g_yz_mpa", "poisson_yz")


class Source(Section):
    """Where some constants come from: P read in the paper, S second hand, T typical, F fitted, U the user's."""

    constants: list[str]
    mark: Literal["P", "S", "T", "F", "U"]
    text: str


class FatigueCurve(Section):
    """Coffin-Manson: N^m Δε = c, with N the mean life of one joint or of a whole void-free package.

    ``measured_over_predicted`` are the misses on packages that the fit had not seen, which give a life its band.
    """

    m: Annotated[Number, Field(ge=0.1, le=2)]
    c: Positive
    predicts: Literal["joint", "package"] = "joint"
    tested_at_c: Number | None = None
    fitted_strain_ranges: tuple[Positive, Positive] | None = None
    measured_over_predicted: list[Positive] | None = None


class Material(Section):
    """Isotropic, or orthotropic about x, y and z. What is not given along y is as along x.

    ``smd_pads`` tells how a solder-mask-defined pad is made on it: under a mask (the default), behind a hole punched
    in the material itself, or with nothing round the solder.
    """

    e_mpa: Property
    poisson: Property
    cte_ppm: Property
    e_y_mpa: Property | None = None
    e_z_mpa: Property | None = None
    g_xy_mpa: Property | None = None
    g_xz_mpa: Property | None = None
    g_yz_mpa: Property | None = None
    poisson_xz: Property | None = None
    poisson_yz: Property | None = None
    cte_y_ppm: Property | None = None
    cte_z_ppm: Property | None = None
    conductivity_w_mk: Annotated[Positive, Field(le=1e6)] | None = None
    conductivity_z_w_mk: Annotated[Positive, Field(le=1e6)] | None = None
    smd_pads: Literal["masked", "punched", "bare"] | None = None
    melting_c: Number | None = None
    family: Literal["SnAgCu", "SnAg", "SnPb", "other"] | None = None
    creep: AnyCreepLaw | None = None
    creep_curve: CreepCurve | None = None
    fatigue: FatigueCurve | None = None
    sources: list[Source] = Field(default_factory=list)

    @model_validator(mode="after")
    def _orthotropy_is_whole(self) -> Self:
        if any(getattr(self, key) is not None for key in _ORTHOTROPIC + _ALONG_Y):
            if lacking := [key for key in _ORTHOTROPIC if getattr(self, key) is None]:
                raise ValueError(f"an orthotropic material also needs {', '.join(lacking)}")
            if self.creep is not None:
                raise ValueError("a material that creeps must be isotropic")
        return self

    def properties(self) -> dict[str, Property]:
        """The elastic and expansion properties that are given, by key."""
        others = ("smd_pads", "melting_c", "family", "creep", "creep_curve", "fatigue", "sources")
        return {key: value for key, value in self if value is not None and key not in others and "_w_mk" not in key}

    def conductivities_w_mk(self) -> tuple[float, float, float]:
        """Along x, y and z."""
        assert self.conductivity_w_mk is not None
        return self.conductivity_w_mk, self.conductivity_w_mk, self.conductivity_z_w_mk or self.conductivity_w_mk

    def mark(self, key: str) -> str | None:
        return next((source.mark for source in self.sources if key in source.constants), None)

    def stiffness_mpa(self, t_c: float) -> np.ndarray:
        """(6, 6). A Poisson ratio νij is the contraction along j under a pull along i."""
        at = {key: value_at(prop, t_c) for key, prop in self.properties().items()}
        e_x, nu_xy = at["e_mpa"], at["poisson"]
        e_y, e_z = at.get("e_y_mpa", e_x), at.get("e_z_mpa", e_x)
        nu_xz = at.get("poisson_xz", nu_xy)
        nu_yz = at.get("poisson_yz", nu_xz)
        g_xy = at.get("g_xy_mpa", e_x / (2 * (1 + nu_xy)))
        g_xz = at.get("g_xz_mpa", g_xy)
        g_yz = at.get("g_yz_mpa", g_xz)
        compliance = np.diag([1 / e_x, 1 / e_y, 1 / e_z, 0.5 / g_yz, 0.5 / g_xz, 0.5 / g_xy])
        compliance[0, 1] = compliance[1, 0] = -nu_xy / e_x
        compliance[0, 2] = compliance[2, 0] = -nu_xz / e_x
        compliance[1, 2] = compliance[2, 1] = -nu_yz / e_y
        return np.linalg.inv(compliance)

    def modulus_mpa(self, t_c: float) -> float:
        return value_at(self.e_mpa, t_c)

    def thermal_strain(self, from_c: float, to_c: float) -> np.ndarray:
        """(6,). The expansion coefficients are instantaneous ones, so they are integrated."""
        ctes = [self.cte_ppm if cte is None else cte for cte in (self.cte_ppm, self.cte_y_ppm, self.cte_z_ppm)]
        return np.array([1e-6 * integral(cte, from_c, to_c) for cte in ctes] + [0.0] * 3)

    def check_between(self, low_c: float, high_c: float) -> None:
        """Raise ValueError unless this is a stable solid at every temperature from low to high."""
        temperatures: set[float] = set()
        for key, prop in self.properties().items():
            for t_c in knots(prop, low_c, high_c):
                _check_value(key, value_at(prop, t_c), t_c, isotropic=self.e_z_mpa is None)
                temperatures.add(t_c)
        for t_c in sorted(temperatures):
            if np.linalg.eigvalsh(self.stiffness_mpa(t_c)).min() <= 0:
                raise ValueError(f"its moduli and Poisson ratios make no stable solid at {t_c:g} °C; are all in MPa?")
        limit_k = self.creep.zero_modulus_k if isinstance(self.creep, Garofalo) else None
        if limit_k is not None and high_c + ZERO_C_IN_K >= limit_k:
            raise ValueError(f"creep.zero_modulus_k must lie above the cycle's {high_c + ZERO_C_IN_K:g} K")

    def tables_short_of(self, low_c: float, high_c: float) -> list[str]:
        """Keys whose tables stop inside this range of temperature."""
        tables = {key: prop for key, prop in self.properties().items() if isinstance(prop, Table)}
        return [key for key, table in tables.items() if table.t_c[0] > low_c or table.t_c[-1] < high_c]


def _check_value(key: str, value: float, t_c: float, isotropic: bool) -> None:
    found = f"{key} is {value:g} at {t_c:g} °C"
    if key.endswith("_mpa") and not 0 < value <= 2e6:
        raise ValueError(f"{found}; give a modulus in MPa, above 0 and up to 2,000,000")
    if key.endswith("_ppm") and (0 < abs(value) < 1e-3 or abs(value) > 1000):
        raise ValueError(f"{found}; give it in ppm/K, such as 17 for copper")
    if key == "poisson" and not -1 < value < (0.5 if isotropic else 1):
        raise ValueError(f"{found}; a Poisson ratio lies between -1 and 0.5")
