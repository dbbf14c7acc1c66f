"""Creep laws, as the von Mises creep rate per second at a stress in MPa."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field, SerializeAsAny

from .. import registry
from ..schema import ZERO_C_IN_K, Number, Positive, Section

Values = Any  # A float, or an array of them.
StressExponent = Annotated[Number, Field(ge=1, le=20)]
ActivationK = Annotated[Number, Field(ge=0, le=50_000)]


class Flow(NamedTuple):
    """A law at one temperature: rate = factor sinh(per_mpa σ)^n, or factor σ^n when per_mpa is 0."""

    factor: Values
    per_mpa: Values
    n: float


class CreepLaw(Section):
    """The base of every law. Its fields are the keys of a ``creep`` table, and ``law`` is its registered name."""

    law: str

    def rate(self, stress_mpa: Values, t_c: Values) -> Values:
        """Per second, for arrays that broadcast. It must rise with the stress."""
        raise NotImplementedError(f"the creep law {self.law!r} defines no rate(stress_mpa, t_c)")

    def steady_stress_mpa(self, rate: Values, t_c: Values) -> Values:
        ln_stress = np.zeros(np.broadcast(rate, t_c).shape)
        with np.errstate(over="ignore"):
            for step in 8 / 2.0 ** np.arange(50):
                ln_stress += np.where(self.rate(np.exp(ln_stress), t_c) < rate, step, -step)
        return np.exp(ln_stress)


class Garofalo(CreepLaw):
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

    def rate(self, stress_mpa: Values, t_c: Values) -> Values:
        flow = self.at(t_c)
        return flow.factor * np.sinh(flow.per_mpa * stress_mpa) ** self.n

    def steady_stress_mpa(self, rate: Values, t_c: Values) -> Values:
        flow = self.at(t_c)
        return np.arcsinh((rate / flow.factor) ** (1 / self.n)) / flow.per_mpa


class Norton(CreepLaw):
    """rate = a σ^n exp(-c4/T)."""

    law: Literal["norton"] = "norton"
    a: Positive
    n: StressExponent
    c4: ActivationK = 0.0

    def at(self, t_c: Values) -> Flow:
        return Flow(self.a * np.exp(-self.c4 / (t_c + ZERO_C_IN_K)), 0.0, self.n)

    def rate(self, stress_mpa: Values, t_c: Values) -> Values:
        return self.at(t_c).factor * stress_mpa**self.n

    def steady_stress_mpa(self, rate: Values, t_c: Values) -> Values:
        return (rate / self.at(t_c).factor) ** (1 / self.n)


class Anand(CreepLaw):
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


def _of_its_law(keys: Any) -> Any:
    if not isinstance(keys, dict):
        return keys
    if not isinstance(name := keys.get("law"), str):
        raise ValueError(f"give its law, one of {', '.join(registry.registered('creep_laws'))}")
    law = registry.load("creep_laws", name.strip().lower())
    if not (isinstance(law, type) and issubclass(law, CreepLaw)):
        raise ValueError(f"what is registered as the law {name!r} is no subclass of fem_joint.plugins.CreepLaw")
    return law.model_validate(keys | {"law": name.strip().lower()})


AnyCreepLaw = Annotated[SerializeAsAny[CreepLaw], BeforeValidator(_of_its_law)]
