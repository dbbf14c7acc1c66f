"""Creep laws, as the von Mises creep rate per second at a stress in MPa."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from ..schema import ZERO_C_IN_K, Number, Positive, Section

Values = Any  # A float, or an array of them.
StressExponent = Annotated[Number, Field(ge=1, le=20)]
ActivationK = Annotated[Number, Field(ge=0, le=50_000)]


class Flow(NamedTuple):
    """A law at one temperature: rate = factor sinh(per_mpa σ)^n, or factor σ^n when per_mpa is 0."""

    factor: Values
    per_mpa: Values
    n: float


class Garofalo(Section):
    """rate = c1 sinh(c2 σ)^n exp(-c4/T).

    With ``zero_modulus_k`` = T0 the stress is measured against a shear modulus that falls to nothing at T0:
    c1 becomes c1 (T0 - T)/T and c2 becomes c2 T0/(T0 - T).
    """

    law: Literal["garofalo"] = "garofalo"
    c1: Positive
    c2: Positive
    n: StressExponent
    c4: ActivationK
    zero_modulus_k: Positive | None = None

    def at(self, t_c: Values) -> Flow:
        t_k = t_c + ZERO_C_IN_K
        c1, c2 = self.c1, self.c2
        if self.zero_modulus_k is not None:
            c1 *= (self.zero_modulus_k - t_k) / t_k
            c2 *= self.zero_modulus_k / (self.zero_modulus_k - t_k)
        return Flow(c1 * np.exp(-self.c4 / t_k), c2, self.n)

    def steady_stress_mpa(self, rate: Values, t_c: Values) -> Values:
        flow = self.at(t_c)
        return np.arcsinh((rate / flow.factor) ** (1 / self.n)) / flow.per_mpa


class Norton(Section):
    """rate = a σ^n exp(-c4/T)."""

    law: Literal["norton"] = "norton"
    a: Positive
    n: StressExponent
    c4: ActivationK = 0.0

    def at(self, t_c: Values) -> Flow:
        return Flow(self.a * np.exp(-self.c4 / (t_c + ZERO_C_IN_K)), 0.0, self.n)

    def steady_stress_mpa(self, rate: Values, t_c: Values) -> Values:
        return (rate / self.at(t_c).factor) ** (1 / self.n)


class Anand(Section):
    """Viscoplasticity with a resistance s that starts at s0 and hardens toward s*::

    rate = a exp(-c4/T) sinh(xi σ/s)^(1/m)
    ds/dt = ± h0 |1 - s/s*|^exponent rate
    s* = s_hat (rate exp(c4/T) / a)^n
    """

    law: Literal["anand"] = "anand"
    a: Positive
    c4: ActivationK
    xi: Annotated[Number, Field(gt=0, le=100)]
    m: Annotated[Number, Field(ge=0.02, le=1)]
    s_hat: Annotated[Number, Field(gt=0, le=5000)]
    n: Annotated[Number, Field(ge=0, le=0.5)]
    h0: Annotated[Number, Field(gt=0, le=1e7)]
    exponent: Annotated[Number, Field(ge=1, le=5)]
    s0: Annotated[Number, Field(gt=0, le=5000)]

    def factor(self, t_c: Values) -> Values:
        return self.a * np.exp(-self.c4 / (t_c + ZERO_C_IN_K))

    def steady_stress_mpa(self, rate: Values, t_c: Values) -> Values:
        z = rate / self.factor(t_c)
        return self.s_hat * z**self.n / self.xi * np.arcsinh(z**self.m)


class CreepCurve(Section):
    """For creep tests at constant stress only: ε = σ/E + t^(c5 - c6 σ) × the steady rate, with t in seconds."""

    c5: Number
    c6: Number


CreepLaw = Annotated[Garofalo | Norton | Anand, Field(discriminator="law")]
