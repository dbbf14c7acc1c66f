"""One material: elasticity, expansion and, for a solder, creep and fatigue. Tensors are in Mandel's form."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..schema import ZERO_C_IN_K, Number, Positive, Section
from .creep import AnyCreepLaw, CreepCurve, Garofalo
from .fatigue_curve import FatigueCurve
from .properties import Property, Table, integral, knots, value_at

# The keys that every orthotropic material needs.
_ORTHOTROPIC = ("e_z_mpa", "g_xy_mpa", "g_xz_mpa", "poisson_xz")
# Optional keys, for one that also differs between x and y.
_ALONG_Y = ("e_y_mpa", "g_yz_mpa", "poisson_yz")


class Source(Section):
    """The source of some of a material's constants, for the report."""

    constants: list[str]
    """The keys of the material that it covers."""
    mark: Literal["P", "S", "T", "F", "U"]
    """P: read in the paper named. S: read at second hand. T: typical, unchecked. F: fitted. U: given in the case."""
    text: str
    """The citation, or a note on where the values come from."""


class Material(Section):
    """The elastic, thermal, creep and fatigue properties of a material.

    It is isotropic, or orthotropic about x, y and z if ``e_z_mpa``, ``g_xy_mpa``, ``g_xz_mpa`` and ``poisson_xz`` are
    all given. Each elastic or expansion property is a number, a `Line` or a `Table` over temperature.

    Examples
    --------
    A mold compound whose modulus drops at its glass transition:

    >>> from fem_joint.plugins import Material
    >>> mold = Material(e_mpa={"t_c": [125, 145], "values": [22_000, 1000]}, poisson=0.25, cte_ppm=10)
    >>> mold.modulus_mpa(25), mold.modulus_mpa(135)
    (22000.0, 11500.0)
    """

    e_mpa: Property
    """Young's modulus in MPa; along x if the material is orthotropic."""
    poisson: Property
    """Poisson's ratio; in the xy plane if the material is orthotropic."""
    cte_ppm: Property
    """The coefficient of thermal expansion along x, in ppm/K. It is instantaneous, not secant."""
    e_y_mpa: Property | None = None
    """Young's modulus along y in MPa, if it differs from ``e_mpa``."""
    e_z_mpa: Property | None = None
    """Young's modulus along z in MPa, for an orthotropic material."""
    g_xy_mpa: Property | None = None
    """The shear modulus in the xy plane in MPa, for an orthotropic material."""
    g_xz_mpa: Property | None = None
    """The shear modulus in the xz plane in MPa, for an orthotropic material."""
    g_yz_mpa: Property | None = None
    """The shear modulus in the yz plane in MPa, if it differs from ``g_xz_mpa``."""
    poisson_xz: Property | None = None
    """Poisson's ratio for the contraction along z under tension along x, for an orthotropic material."""
    poisson_yz: Property | None = None
    """Poisson's ratio for the contraction along z under tension along y, if it differs from ``poisson_xz``."""
    cte_y_ppm: Property | None = None
    """The coefficient of thermal expansion along y in ppm/K, if it differs from ``cte_ppm``."""
    cte_z_ppm: Property | None = None
    """The coefficient of thermal expansion along z in ppm/K, if it differs from ``cte_ppm``."""
    conductivity_w_mk: Annotated[Positive, Field(le=1e6)] | None = None
    """The thermal conductivity in the xy plane, in W/(m K). Power cycles need it."""
    conductivity_z_w_mk: Annotated[Positive, Field(le=1e6)] | None = None
    """The thermal conductivity along z in W/(m K), if it differs from ``conductivity_w_mk``."""
    smd_pads: Literal["masked", "punched", "bare"] | None = None
    """How an SMD pad is made on it: under a mask (the default), behind a hole punched in a tape, or bare."""
    unclad: bool = False
    """Whether the constants are those of a laminate without copper. A board of it that has no stack-up then gets a
    typical board's copper."""
    melting_c: Number | None = None
    """The melting temperature in °C. A hotter cycle is refused."""
    family: Literal["SnAgCu", "SnAg", "SnPb", "other"] | None = None
    """The solder's alloy family, which decides which published life models apply."""
    creep: AnyCreepLaw | None = None
    """The creep law, for the balls only. A table with no ``law`` adjusts the constants of the base material's."""
    creep_curve: CreepCurve | None = None
    """The constants of the strain-time curve, for simulated creep tests only."""
    fatigue: FatigueCurve | None = None
    """The solder's Coffin-Manson constants."""
    sources: list[Source] = Field(default_factory=list)
    """Where the constants come from, for the report."""

    @model_validator(mode="after")
    def _check_orthotropic_keys(self) -> Self:
        if any(getattr(self, key) is not None for key in _ORTHOTROPIC + _ALONG_Y):
            if missing := [key for key in _ORTHOTROPIC if getattr(self, key) is None]:
                raise ValueError(f"an orthotropic material also needs {', '.join(missing)}")
            if self.creep is not None:
                raise ValueError("a material that creeps must be isotropic")
        return self

    def properties(self) -> dict[str, Property]:
        """Return the elastic and expansion properties that are given, by key.

        Examples
        --------
        >>> from fem_joint.plugins import Material
        >>> copper = Material(e_mpa=121_000, poisson=0.34, cte_ppm=17)
        >>> copper.properties()
        {'e_mpa': 121000.0, 'poisson': 0.34, 'cte_ppm': 17.0}
        """
        other_keys = ("smd_pads", "unclad", "melting_c", "family", "creep", "creep_curve", "fatigue", "sources")
        return {key: value for key, value in self if value is not None and key not in other_keys and "_w_mk" not in key}

    def conductivities_w_mk(self) -> tuple[float, float, float]:
        """Return the thermal conductivities along x, y and z, in W/(m K).

        Examples
        --------
        >>> from fem_joint.plugins import Material
        >>> board = Material(e_mpa=22_000, poisson=0.2, cte_ppm=16, conductivity_w_mk=0.8, conductivity_z_w_mk=0.3)
        >>> board.conductivities_w_mk()
        (0.8, 0.8, 0.3)
        """
        assert self.conductivity_w_mk is not None
        return self.conductivity_w_mk, self.conductivity_w_mk, self.conductivity_z_w_mk or self.conductivity_w_mk

    def mark(self, key: str) -> str | None:
        """Return the `Source.mark` of this key's source, or None if it has no source.

        Examples
        --------
        >>> from fem_joint.plugins import Material
        >>> source = {"constants": ["cte_ppm"], "mark": "S", "text": "The supplier's data sheet"}
        >>> mold = Material(e_mpa=22_000, poisson=0.25, cte_ppm=10, sources=[source])
        >>> mold.mark("cte_ppm"), mold.mark("e_mpa")
        ('S', None)
        """
        return next((source.mark for source in self.sources if key in source.constants), None)

    def stiffness_mpa(self, t_c: float) -> np.ndarray:
        """Return the elastic stiffness (6, 6) in MPa at this temperature, in Mandel's form.

        Examples
        --------
        For an isotropic material, the diagonal holds λ + 2G and 2G:

        >>> from fem_joint.plugins import Material
        >>> Material(e_mpa=25_000, poisson=0.25, cte_ppm=10).stiffness_mpa(25).diagonal().round().tolist()
        [30000.0, 30000.0, 30000.0, 20000.0, 20000.0, 20000.0]
        """
        values = {key: value_at(prop, t_c) for key, prop in self.properties().items()}
        e_x, nu_xy = values["e_mpa"], values["poisson"]
        e_y, e_z = values.get("e_y_mpa", e_x), values.get("e_z_mpa", e_x)
        nu_xz = values.get("poisson_xz", nu_xy)
        nu_yz = values.get("poisson_yz", nu_xz)
        g_xy = values.get("g_xy_mpa", e_x / (2 * (1 + nu_xy)))
        g_xz = values.get("g_xz_mpa", g_xy)
        g_yz = values.get("g_yz_mpa", g_xz)
        # A Poisson ratio νij is the contraction along j under tension along i.
        compliance = np.diag([1 / e_x, 1 / e_y, 1 / e_z, 0.5 / g_yz, 0.5 / g_xz, 0.5 / g_xy])
        compliance[0, 1] = compliance[1, 0] = -nu_xy / e_x
        compliance[0, 2] = compliance[2, 0] = -nu_xz / e_x
        compliance[1, 2] = compliance[2, 1] = -nu_yz / e_y
        return np.linalg.inv(compliance)

    def modulus_mpa(self, t_c: float) -> float:
        """Return Young's modulus along x in MPa at this temperature.

        Examples
        --------
        >>> from fem_joint.plugins import Material
        >>> solder = Material(e_mpa={"t_c": [25, 125], "values": [45_000, 30_000]}, poisson=0.36, cte_ppm=20)
        >>> solder.modulus_mpa(75)
        37500.0
        """
        return value_at(self.e_mpa, t_c)

    def thermal_strain(self, from_c: float, to_c: float) -> np.ndarray:
        """Return the thermal strain (6,) between two temperatures, by integrating the expansion coefficients.

        Examples
        --------
        >>> from fem_joint.plugins import Material
        >>> copper = Material(e_mpa=121_000, poisson=0.34, cte_ppm=17)
        >>> copper.thermal_strain(25, 125).round(6).tolist()
        [0.0017, 0.0017, 0.0017, 0.0, 0.0, 0.0]
        """
        ctes = [self.cte_ppm if cte is None else cte for cte in (self.cte_ppm, self.cte_y_ppm, self.cte_z_ppm)]
        return np.array([1e-6 * integral(cte, from_c, to_c) for cte in ctes] + [0.0] * 3)

    def check_between(self, low_c: float, high_c: float) -> None:
        """Raise ValueError unless the constants are physically valid at every temperature from low to high.

        Examples
        --------
        A modulus whose straight line falls below zero within the cycle:

        >>> from fem_joint.plugins import Material
        >>> resin = Material(e_mpa={"value": 3000, "at_c": 25, "per_k": -40}, poisson=0.35, cte_ppm=60)
        >>> resin.check_between(-40, 85)
        >>> resin.check_between(-40, 125)
        Traceback (most recent call last):
            ...
        ValueError: e_mpa is -1000 at 125 °C; give a modulus in MPa, above 0 and up to 2,000,000
        """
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
        """Return the keys whose tables do not cover this range of temperature.

        Examples
        --------
        >>> from fem_joint.plugins import Material
        >>> solder = Material(e_mpa={"t_c": [25, 125], "values": [45_000, 30_000]}, poisson=0.36, cte_ppm=20)
        >>> solder.tables_short_of(-40, 125)
        ['e_mpa']
        """
        tables = {key: prop for key, prop in self.properties().items() if isinstance(prop, Table)}
        return [key for key, table in tables.items() if table.t_c[0] > low_c or table.t_c[-1] < high_c]


def _check_value(key: str, value: float, t_c: float, isotropic: bool) -> None:
    """Raise ValueError if a property's value is impossible, or is likely to be in the wrong unit."""
    found = f"{key} is {value:g} at {t_c:g} °C"
    if key.endswith("_mpa") and not 0 < value <= 2e6:
        raise ValueError(f"{found}; give a modulus in MPa, above 0 and up to 2,000,000")
    if key.endswith("_ppm") and (0 < abs(value) < 1e-3 or abs(value) > 1000):
        raise ValueError(f"{found}; give it in ppm/K, such as 17 for copper")
    if key == "poisson" and not -1 < value < (0.5 if isotropic else 1):
        raise ValueError(f"{found}; a Poisson ratio lies between -1 and 0.5")
