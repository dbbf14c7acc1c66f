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
    """A creep law at one temperature: rate = factor sinh(per_mpa σ)^n, or factor σ^n when per_mpa is 0."""

    factor: Values
    per_mpa: Values
    n: float


class CreepLaw(Section):
    """The base class of every creep law. Its fields are the keys of a material's ``creep`` table.

    Examples
    --------
    A power law with two keys:

    >>> from fem_joint.plugins import CreepLaw
    >>> class PowerLaw(CreepLaw):
    ...     a: float
    ...     n: float
    ...
    ...     def rate(self, stress_mpa, t_c):
    ...         return self.a * stress_mpa**self.n
    >>> law = PowerLaw(law="power", a=1e-9, n=4)
    >>> round(law.rate(10.0, t_c=25), 9)
    1e-05
    """

    law: str
    """The name under which the law is registered."""

    def rate(self, stress_mpa: Values, t_c: Values) -> Values:
        """Return the von Mises creep rate in 1/s, for arrays that broadcast. It must increase with stress.

        Examples
        --------
        A subclass defines it. With this Arrhenius term, creep is 154 times faster at 125 °C than at 25 °C:

        >>> import numpy as np
        >>> from fem_joint.plugins import CreepLaw
        >>> class PowerLaw(CreepLaw):
        ...     def rate(self, stress_mpa, t_c):
        ...         return 0.5 * stress_mpa**4 * np.exp(-5980 / (t_c + 273.15))
        >>> law = PowerLaw(law="power")
        >>> round(float(law.rate(10, t_c=125) / law.rate(10, t_c=25)))
        154
        """
        raise NotImplementedError(f"the creep law {self.law!r} defines no rate(stress_mpa, t_c)")

    def steady_stress_mpa(self, rate: Values, t_c: Values) -> Values:
        """Return the von Mises stress in MPa at which the steady-state creep rate is ``rate``, in 1/s.

        Examples
        --------
        >>> from fem_joint.plugins import CreepLaw
        >>> class PowerLaw(CreepLaw):
        ...     def rate(self, stress_mpa, t_c):
        ...         return 1e-9 * stress_mpa**4
        >>> round(float(PowerLaw(law="power").steady_stress_mpa(1e-5, t_c=25)), 3)
        10.0
        """
        ln_stress = np.zeros(np.broadcast(rate, t_c).shape)
        with np.errstate(over="ignore"):
            for step in 8 / 2.0 ** np.arange(50):
                ln_stress += np.where(self.rate(np.exp(ln_stress), t_c) < rate, step, -step)
        return np.exp(ln_stress)

    def steady_rate(self, stress_mpa: Values, t_c: Values) -> Values:
        """Return the steady-state creep rate in 1/s, by bisection on its logarithm, which works for every law.

        Examples
        --------
        >>> from fem_joint.plugins import CreepLaw
        >>> class PowerLaw(CreepLaw):
        ...     def rate(self, stress_mpa, t_c):
        ...         return 1e-9 * stress_mpa**4
        >>> round(float(PowerLaw(law="power").steady_rate(20, t_c=25)), 8)
        0.00016
        """
        ln_rate = np.full(np.broadcast(stress_mpa, t_c).shape, -100.0)
        for step in 64 * 0.5 ** np.arange(50):
            ln_rate += np.where(self.steady_stress_mpa(np.exp(ln_rate), t_c) < stress_mpa, step, -step)
        return np.exp(ln_rate)


class Garofalo(CreepLaw):
    """Garofalo's hyperbolic-sine creep law: rate = c1 sinh(c2 σ)^n exp(-c4/T), with σ in MPa and T in kelvin.

    With ``zero_modulus_k`` = T0, as in Darveaux's form, the stress is relative to a shear modulus that falls to zero at
    T0: c1 becomes c1 (T0 - T)/T and c2 becomes c2 T0/(T0 - T).
    """

    law: Literal["garofalo"] = "garofalo"
    """Selects Garofalo's law."""
    c1: Positive
    """The rate factor, in 1/s."""
    c2: Positive
    """The stress multiplier, in 1/MPa."""
    n: StressExponent
    """The stress exponent, without unit."""
    c4: ActivationK
    """The activation energy over the gas constant, Q/R, in K."""
    zero_modulus_k: Positive | None = None
    """The temperature T0 in K at which the shear modulus extrapolates to zero, for Darveaux's form."""

    def at(self, t_c: Values) -> Flow:
        """Return the law's constants at this temperature."""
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
    """Norton's power-law creep: rate = a σ^n exp(-c4/T), with σ in MPa and T in kelvin."""

    law: Literal["norton"] = "norton"
    """Selects Norton's law."""
    a: Positive
    """The rate factor, in 1/(s MPa^n)."""
    n: StressExponent
    """The stress exponent, without unit."""
    c4: ActivationK = 0.0
    """The activation energy over the gas constant, Q/R, in K."""

    def at(self, t_c: Values) -> Flow:
        """Return the law's constants at this temperature."""
        return Flow(self.a * np.exp(-self.c4 / (t_c + ZERO_C_IN_K)), 0.0, self.n)

    def rate(self, stress_mpa: Values, t_c: Values) -> Values:
        return self.at(t_c).factor * stress_mpa**self.n

    def steady_stress_mpa(self, rate: Values, t_c: Values) -> Values:
        return (rate / self.at(t_c).factor) ** (1 / self.n)


class Anand(CreepLaw):
    """Anand's viscoplastic law, whose deformation resistance s starts at s0 and moves toward a saturation value s*.

    With σ in MPa and T in kelvin::

        rate = a exp(-c4/T) sinh(xi σ/s)^(1/m)
        ds/dt = ± h0 |1 - s/s*|^exponent rate
        s* = s_hat (rate exp(c4/T) / a)^n
    """

    law: Literal["anand"] = "anand"
    """Selects Anand's law."""
    a: Positive
    """The pre-exponential factor A, in 1/s."""
    c4: ActivationK
    """The activation energy over the gas constant, Q/R, in K."""
    xi: Annotated[Number, Field(gt=0, le=100)]
    """The stress multiplier ξ, without unit."""
    m: Annotated[Number, Field(ge=0.02, le=1)]
    """The strain rate sensitivity of the stress, without unit."""
    s_hat: Annotated[Number, Field(gt=0, le=5000)]
    """The coefficient ŝ of the saturation value of the deformation resistance, in MPa."""
    n: Annotated[Number, Field(ge=0, le=0.5)]
    """The strain rate sensitivity of the saturation value, without unit."""
    h0: Annotated[Number, Field(gt=0, le=1e7)]
    """The hardening or softening constant, in MPa."""
    exponent: Annotated[Number, Field(ge=1, le=5)]
    """The exponent of the hardening or softening (Anand's lower-case a), without unit."""
    s0: Annotated[Number, Field(gt=0, le=5000)]
    """The initial deformation resistance, in MPa."""

    def factor(self, t_c: Values) -> Values:
        """Return a exp(-c4/T), in 1/s."""
        return self.a * np.exp(-self.c4 / (t_c + ZERO_C_IN_K))

    def steady_stress_mpa(self, rate: Values, t_c: Values) -> Values:
        z = rate / self.factor(t_c)
        return self.s_hat * z**self.n / self.xi * np.arcsinh(z**self.m)


class CreepCurve(Section):
    """The strain in a creep test at constant stress: ε = σ/E + t^(c5 - c6 σ) × the steady rate, with t in seconds."""

    c5: Number
    """The time exponent at zero stress, without unit."""
    c6: Number
    """The decrease of the time exponent with stress, in 1/MPa."""


def _validate_as_named_law(keys: Any) -> Any:
    """Validate a ``creep`` table with the registered class that its ``law`` key names."""
    if not isinstance(keys, dict):
        return keys
    if not isinstance(name := keys.get("law"), str):
        raise ValueError(f"give its law, one of {', '.join(registry.registered('creep_laws'))}")
    law = registry.load("creep_laws", name.strip().lower())
    if not (isinstance(law, type) and issubclass(law, CreepLaw)):
        raise ValueError(f"what is registered as the law {name!r} is no subclass of fem_joint.plugins.CreepLaw")
    return law.model_validate(keys | {"law": name.strip().lower()})


AnyCreepLaw = Annotated[SerializeAsAny[CreepLaw], BeforeValidator(_validate_as_named_law)]
