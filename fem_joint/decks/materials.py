"""A deck's material cards, and a fitted Norton law to replace a creep law that the program lacks."""

import math
from collections.abc import Iterator
from typing import Literal

import numpy as np

from ..materials import ZERO_C_IN_K, Anand, CreepLaw, Garofalo, Material, Norton
from ..materials.properties import knots, value_at
from .cards import row

Dialect = Literal["calculix", "abaqus"]
# The strain rates for the Norton fit, from the end of a long dwell to a fast ramp.
_FIT_RATES_PER_S = np.geomspace(3e-7, 3e-5, 5)


def has_law(dialect: Dialect, law: CreepLaw) -> bool:
    """Tell whether the program has this creep law built in.

    Abaqus's hyperbolic sine law lacks the temperature-dependent modulus of Darveaux's form.
    """
    in_abaqus = type(law) is Anand or (type(law) is Garofalo and not law.zero_modulus_k)
    return type(law) is Norton or (dialect == "abaqus" and in_abaqus)


def fit_norton(law: CreepLaw, low_c: float, high_c: float) -> tuple[Norton, float]:
    """Fit a Norton law to this law's steady stresses. Return it, and its largest relative error in stress.

    The law is rate = a σ^n exp(-c4/T), and the fit is by least squares on ln σ between ``low_c`` and ``high_c``.
    """
    t_c, rates = (grid.ravel() for grid in np.meshgrid(np.linspace(low_c, high_c, 9), _FIT_RATES_PER_S))
    ln_stress = np.log(law.steady_stress_mpa(rates, t_c))
    terms = np.column_stack([np.ones(len(t_c)), np.log(rates), 1 / (t_c + ZERO_C_IN_K)])
    _, rate_slope, inverse_t_slope = np.linalg.lstsq(terms, ln_stress)[0]
    n = float(np.clip(1 / rate_slope, 1, 20))
    c4 = float(np.clip(inverse_t_slope * n, 0, 50_000))
    ln_a = np.mean(np.log(rates) - n * ln_stress + c4 * terms[:, 2])
    norton = Norton(a=float(f"{np.exp(ln_a):.6g}"), n=round(n, 6), c4=round(c4, 3))
    return norton, float(abs(norton.steady_stress_mpa(rates, t_c) / np.exp(ln_stress) - 1).max())


def material_cards(
    name: str, material: Material, extremes_c: tuple[float, float], stress_free_c: float, dialect: Dialect
) -> Iterator[str]:
    """Yield a material's elastic, expansion and creep cards.

    Both programs interpolate linearly, so the tables have a row per kelvin where a property is not linear.
    """
    t_c = {t for prop in material.properties().values() for t in knots(prop, *extremes_c)}
    is_curved = material.creep is not None or any(
        not isinstance(prop, float) for key, prop in material.properties().items() if key.endswith("_ppm")
    )
    if is_curved:
        t_c |= set(range(math.ceil(extremes_c[0]), math.ceil(extremes_c[1])))
    temperatures = [t for t, before in zip(sorted(t_c), [-np.inf, *sorted(t_c)], strict=False) if t - before > 1e-6]
    yield f"*MATERIAL, NAME={name}"
    yield "*ELASTIC" if material.e_z_mpa is None else "*ELASTIC, TYPE=ENGINEERING CONSTANTS"
    for t in temperatures:
        if material.e_z_mpa is None:
            yield row(material.modulus_mpa(t), value_at(material.poisson, t), t)
        else:
            compliance = np.linalg.inv(material.stiffness_mpa(t))
            moduli, (g_yz, g_xz, g_xy) = 1 / compliance.diagonal()[:3], 0.5 / compliance.diagonal()[3:]
            ratios = -compliance[[0, 0, 1], [1, 2, 2]] * moduli[[0, 0, 1]]
            yield from (row(*moduli, *ratios, g_xy, g_xz), row(g_yz, t))
    is_isotropic = material.cte_y_ppm is None and material.cte_z_ppm is None
    yield f"*EXPANSION, {'' if is_isotropic else 'TYPE=ORTHO, '}ZERO={stress_free_c:.10g}"
    for t in temperatures:
        # A deck's coefficients are secant ones, from the stress-free temperature.
        other = t if abs(t - stress_free_c) > 1e-3 else stress_free_c - 1e-3
        secant = material.thermal_strain(stress_free_c, other)[: 1 if is_isotropic else 3] / (other - stress_free_c)
        yield row(*secant, t)
    law = material.creep
    if isinstance(law, Norton):
        yield f"*CREEP, LAW={'NORTON' if dialect == 'calculix' else 'TIME'}"
        yield from (row(law.at(t).factor, law.n, 0.0, t) for t in temperatures)
    elif isinstance(law, Garofalo):
        # With a gas constant of 1, the activation energy is c4.
        yield from ("*CREEP, LAW=HYPERB", row(law.c1, law.c2, law.n, law.c4, 1.0))
    elif isinstance(law, Anand):
        yield "*CREEP, LAW=ANAND"
        yield from (row(law.s0, law.c4, law.a, law.xi, law.m, law.h0, law.s_hat, law.n), row(law.exponent))
