"""Material constants that are likely to be in the wrong unit."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..plausibility import UsualRange
from ..schema import ZERO_C_IN_K
from .material import Material

_PSI_MPA = 6.894757e-3
# The tables below convert from units that are entered by mistake to the expected unit.
_STRESS = {"GPa": 1e3, "psi": _PSI_MPA, "ksi": 1e3 * _PSI_MPA, "Msi": 1e6 * _PSI_MPA, "Pa": 1e-6}
_PER_STRESS = {f"1/{unit}": 1 / _STRESS[unit] for unit in ("psi", "ksi", "GPa", "Pa")}
_EXPANSION = {"1/K": 1e6, "%/K": 1e4, "1e-5/K": 10.0, "ppb/K": 1e-3}
_CONDUCTIVITY = {"W/(mm K)": 1e3, "W/(cm K)": 1e2, "W/(in K)": 1 / 0.0254, "mW/(m K)": 1e-3}
_TEMPERATURE = {"K": lambda kelvin: kelvin - ZERO_C_IN_K, "°F": lambda fahrenheit: (fahrenheit - 32) / 1.8}
_ENERGY = {"eV": 11_604.5, "kJ/mol": 120.272, "J/mol": 0.120272, "kcal/mol": 503.22}
_PERCENT = {"%": 0.01}


class _Kind(NamedTuple):
    """The usual ranges for a kind of material: of its highest modulus, its CTE and its conductivity."""

    e_mpa: tuple[float, float]
    cte_ppm: tuple[float, float]
    conductivity_w_mk: tuple[float, float]


_KINDS = {
    "solder": _Kind((8e3, 1.2e5), (8, 45), (5, 150)),
    "metal": _Kind((3e4, 7e5), (2, 35), (5, 2500)),
    "die": _Kind((3e4, 1.2e6), (0.4, 20), (1, 2500)),
    "carrier": _Kind((1e3, 5e5), (2, 120), (0.05, 500)),
    "resin": _Kind((100, 6e4), (3, 400), (0.05, 20)),
    "any": _Kind((0.05, 1.2e6), (0.3, 800), (0.02, 2500)),
}
_RANGES = {
    "melting_c": UsualRange(90, 330, "°C", _TEMPERATURE),
    "creep.c4": UsualRange(1500, 20_000, "K", _ENERGY),
    "creep.c2": UsualRange(0.003, 1, "1/MPa", _PER_STRESS),
    "creep.s0": UsualRange(0.5, 300, "MPa", _STRESS),
    "creep.s_hat": UsualRange(0.5, 300, "MPa", _STRESS),
    "creep.h0": UsualRange(200, 3e6, "MPa", _STRESS),
    "creep.zero_modulus_k": UsualRange(400, 2000, "K", {"°C": lambda celsius: celsius + ZERO_C_IN_K}),
    "creep_curve.c6": UsualRange(5e-4, 1, "1/MPa", _PER_STRESS),
    "fatigue.c_elastic": UsualRange(1e-4, 0.08, "", _PERCENT),
    "fatigue.fitted_strain_ranges": UsualRange(1e-5, 0.3, "", _PERCENT),
    "fatigue.tested_at_c": UsualRange(-80, 200, "°C", _TEMPERATURE),
}
# A modulus that differs from the library's by more than this factor is suspect, even within its usual range.
_MODULUS_FACTOR = 100
# The same limit for a conductivity.
_CONDUCTIVITY_FACTOR = 50
# The same limit for a creep law's rate factor.
_RATE_FACTOR = 50
# A typical strain rate in a thermal cycle, in 1/s.
_FLOW_RATE = 1e-5
# The usual range of a solder's flow stress at that rate and 25 °C.
_FLOW_MPA = (5, 120)
# The usual limits of the strain range at which a solder lasts 1,000 cycles.
_STRAIN_RANGE = (5e-4, 0.15)


def constant_slips(keys: Mapping[str, Any], kind: str = "any", base: Material | None = None) -> Iterator[str]:
    """Yield a warning for each constant outside its usual range.

    The keys need not be valid. Values that equal those of ``base`` are not checked.
    """
    known = base.model_dump() if base else {}
    for key, given in keys.items():
        values, known_values = _values(given), _values(known.get(key))
        if not values or given == known.get(key):
            continue
        value, typical = max(values, key=abs), max(known_values, key=abs, default=None)
        if value and (usual := _property_range(key, _KINDS[kind], typical)):
            yield from filter(None, [usual.slip(key, value, typical)])
        if isinstance(given, dict):
            yield from _temperature_slips(key, given)
    for path, usual in _RANGES.items():
        given, typical = _at(keys, path), _at(known, path)
        if given != typical and (value := max(_values(given), default=0)):
            yield from filter(None, [usual.slip(path, value, max(_values(typical), default=None))])


def material_slips(material: Material, kind: str, base: Material | None) -> list[str]:
    """Return warnings of likely unit errors: in single constants, and in the solder's flow stress and life."""
    keys = material.model_dump()
    slips = list(constant_slips(keys, kind, base))
    if material.creep and not any(slip.startswith("creep.") for slip in slips):
        slips += _creep_slips(material, base)
    if (curve := material.fatigue) and not (base and base.fatigue == curve):
        low, high = (float(f"{strain_range * 1000**curve.m:.2g}") for strain_range in _STRAIN_RANGE)
        usual = UsualRange(low, high, f"for m = {curve.m:g}", _PERCENT)
        slips += filter(None, [usual.slip("fatigue.c", curve.c)])
    return slips


def _creep_slips(material: Material, base: Material | None) -> Iterator[str]:
    assert material.creep
    law, known = material.creep.model_dump(), base.creep.model_dump() if base and base.creep else {}
    changed = [key for key in law if law[key] != known.get(key)]
    with np.errstate(all="ignore"):
        flow_mpa = float(material.creep.steady_stress_mpa(_FLOW_RATE, 25.0))
    if changed and not _FLOW_MPA[0] <= flow_mpa <= _FLOW_MPA[1]:
        yield (
            f"creep makes this solder {'far too soft' if flow_mpa < _FLOW_MPA[0] else 'hardly creep'}: it flows at "
            f"{flow_mpa:.3g} MPa at 25 °C and {_FLOW_RATE:g}/s, outside the usual {_FLOW_MPA[0]} to {_FLOW_MPA[1]} "
            "MPa. Its constants must be for MPa and seconds, not for psi, Pa or hours."
        )
    elif changed in (["c1"], ["a"]):
        factor = known[changed[0]]
        usual = UsualRange(factor / _RATE_FACTOR, factor * _RATE_FACTOR, "1/s", {"1/h": 1 / 3600, "1/min": 1 / 60})
        yield from filter(None, [usual.slip(f"creep.{changed[0]}", law[changed[0]])])


def _property_range(key: str, kind: _Kind, typical: float | None) -> UsualRange | None:
    """The usual range of a modulus, a CTE or a conductivity. It is wider for a laminate's out-of-plane values."""
    is_out_of_plane = key not in ("e_mpa", "e_y_mpa", "cte_ppm", "cte_y_ppm", "conductivity_w_mk")
    if key.endswith("_ppm"):
        return UsualRange(kind.cte_ppm[0], kind.cte_ppm[1] * (4 if is_out_of_plane else 1), "ppm/K", _EXPANSION)
    if key.endswith("_mpa"):
        (low, high), factor, unit, slips = kind.e_mpa, _MODULUS_FACTOR, "MPa", _STRESS
        low /= 5 if is_out_of_plane else 1
    elif key.endswith("_w_mk"):
        (low, high), factor, unit, slips = kind.conductivity_w_mk, _CONDUCTIVITY_FACTOR, "W/(m K)", _CONDUCTIVITY
    else:
        return None
    if typical and kind is _KINDS["any"]:
        low, high = max(low, typical / factor), min(high, typical * factor)
    return UsualRange(low, high, unit, slips)


def _temperature_slips(key: str, given: dict[str, Any]) -> Iterator[str]:
    """Warn of a table or a line that starts above 170 °C. No cycle stays that hot, so it is probably in kelvin."""
    name = "t_c" if "t_c" in given else "at_c"
    if (coldest := min(_values(given.get(name)), default=0)) > 170:
        yield f"{key}.{name} starts at {coldest:g} °C. If that is in K, write {coldest - ZERO_C_IN_K:g}."


def _at(keys: Any, path: str) -> Any:
    for key in path.split("."):
        keys = keys.get(key) if isinstance(keys, Mapping) else None
    return keys


def _values(given: Any) -> list[float]:
    """The numbers of a constant, a list or a table, or a line's value at its reference temperature."""
    if isinstance(given, dict):
        given = given.get("values", given.get("value"))
    listed = given if isinstance(given, list | tuple) else [given]
    return [float(value) for value in listed if type(value) in (int, float) and abs(value) < 1e300]
