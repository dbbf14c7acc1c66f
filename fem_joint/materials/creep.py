"""Steady creep laws, as the von Mises creep rate per second at a stress in MPa."""

import math
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from .schema import ZERO_C_IN_K, Number, Positive, Section

StressExponent = Annotated[Number, Field(ge=1, le=20)]
ActivationK = Annotated[Number, Field(ge=0, le=50_000)]


class Flow(NamedTuple):
    """A law at one temperature: rate = factor sinh(per_mpa σ)^n, or factor σ^n when per_mpa is 0."""

    factor: float
    per_mpa: float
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

    def at(self, t_c: float) -> Flow:
        t_k = t_c + ZERO_C_IN_K
        c1, c2 = self.c1, self.c2
        if self.zero_modulus_k is not None:
            c1 *= (self.zero_modulus_k - t_k) / t_k
            c2 *= self.zero_modulus_k / (self.zero_modulus_k - t_k)
        return Flow(c1 * math.exp(-self.c4 / t_k), c2, self.n)


class Norton(Section):
    """rate = a σ^n exp(-c4/T)."""

    law: Literal["norton"] = "norton"
    a: Positive
    n: StressExponent
    c4: ActivationK = 0.0

    def at(self, t_c: float) -> Flow:
        return Flow(self.a * math.exp(-self.c4 / (t_c + ZERO_C_IN_K)), 0.0, self.n)


CreepLaw = Annotated[Garofalo | Norton, Field(discriminator="law")]
