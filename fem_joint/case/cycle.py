"""The thermal cycle, given by its temperatures and times or by a standard's name."""

import re
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..materials import ZERO_C_IN_K, Number, Section

STANDARD_RANGES_C = {
    "IPC-9701 TC1": (0, 100),
    "IPC-9701 TC2": (-25, 100),
    "IPC-9701 TC3": (-40, 125),
    "IPC-9701 TC4": (-55, 125),
    "IPC-9701 TC5": (-55, 100),
    "JESD22-A104 A": (-55, 85),
    "JESD22-A104 B": (-55, 125),
    "JESD22-A104 C": (-65, 150),
    "JESD22-A104 G": (-40, 125),
    "JESD22-A104 H": (-55, 150),
    "JESD22-A104 K": (0, 125),
}
# The standards allow a range of rates and dwells; these lie inside it.
STANDARD_RAMP_K_PER_MIN = 10.0
STANDARD_DWELL_MIN = 10.0


def _standard_name(text: str) -> str:
    """The full name of a standard cycle, from any spelling such as "TC3" or "jesd22 a104 g"."""

    def squeeze(name: str) -> str:
        return re.sub(r"[^A-Z0-9]", "", name.upper())

    for name in STANDARD_RANGES_C:
        if squeeze(text) in (squeeze(name), name.split()[1]):
            return name
    raise ValueError(f"unknown standard {text!r}. Choose from: {', '.join(STANDARD_RANGES_C)}")


def _plausible_celsius(t_c: float) -> float:
    if t_c > 300:
        raise ValueError(f"{t_c:g} looks like kelvin; give degrees Celsius ({t_c - ZERO_C_IN_K:g})")
    if t_c < -200:
        raise ValueError(f"{t_c:g} °C is below the limit of -200 °C")
    return t_c


def _number_as_list(value: Any) -> Any:
    return [value] if isinstance(value, Real) else value


Celsius = Annotated[Number, AfterValidator(_plausible_celsius)]
Dwell = Annotated[Number, Field(ge=0, le=1e6)]


@dataclass(frozen=True)
class Profile:
    """A trapezoidal temperature cycle with every default filled in. It starts at the end of the hot dwell.

    Where a case gives no stress-free temperature, it is ``high_c`` until a solve finds the one at which the
    creep when hot balances that when cold.
    """

    low_c: float
    high_c: float
    ramp_min: float
    cold_dwell_min: float
    hot_dwell_min: float
    stress_free_c: float

    @property
    def period_min(self) -> float:
        return 2 * self.ramp_min + self.cold_dwell_min + self.hot_dwell_min

    @property
    def extremes_c(self) -> tuple[float, float]:
        """The lowest and the highest temperature, the stress-free one included."""
        return min(self.low_c, self.stress_free_c), max(self.high_c, self.stress_free_c)

    def segments(self) -> list[tuple[float, float]]:
        """The ramps and dwells of one cycle, each as (duration in s, final temperature in °C)."""
        segments = [
            (self.ramp_min, self.low_c),
            (self.cold_dwell_min, self.low_c),
            (self.ramp_min, self.high_c),
            (self.hot_dwell_min, self.high_c),
        ]
        return [(60 * minutes, t_c) for minutes, t_c in segments if minutes > 0]

    def lead_in(self) -> list[tuple[float, float]]:
        """The ramp and dwell from the stress-free temperature to the start of the first cycle, as in `segments`."""
        if self.stress_free_c == self.high_c:
            return []
        share = abs(self.high_c - self.stress_free_c) / (self.high_c - self.low_c)
        segments = [(60 * self.ramp_min * share, self.high_c), (60 * self.hot_dwell_min, self.high_c)]
        return [segment for segment in segments if segment[0] > 0]

    def t_c_at(self, time_s: float) -> float:
        """The temperature at this time from the stress-free start."""
        start_c, lead_in_s = self.stress_free_c, sum(seconds for seconds, _ in self.lead_in())
        segments = self.lead_in()
        if time_s >= lead_in_s:
            start_c, time_s, segments = self.high_c, (time_s - lead_in_s) % (60 * self.period_min), self.segments()
        seconds, ends_c = zip(*segments, strict=True)
        return float(np.interp(time_s, np.cumsum([0, *seconds]), [start_c, *ends_c]))


class Power(Section):
    """``[cycle.power]``: the dies' power, which is off at the cold end of the cycle and on at the hot end."""

    watts: Annotated[
        list[Annotated[Number, Field(ge=0, le=1000)]], BeforeValidator(_number_as_list), Field(min_length=1)
    ]
    """The power of the die in W, or a list with one value for each die."""
    convection_w_m2k: Annotated[Number, Field(ge=1, le=1e5)] = 10.0
    """The heat transfer coefficient in W/(m² K), on every outer face but those of the gap under the package."""
    board_mm: Annotated[Number, Field(ge=0, le=2000)] = 100.0
    """The side of the entire board, in mm. What lies beyond the modelled piece cools it as a ring-shaped fin."""

    def by_die(self, dies: int) -> list[float]:
        """The power of each die in W. Raises ValueError unless there is one value for each of these dies."""
        if len(self.watts) != dies:
            raise ValueError(f"watts needs one value for each of the package's {dies} dies, but has {len(self.watts)}")
        return self.watts


class Cycle(Section):
    """``[cycle]``: the thermal cycle, given by a standard's name or by its temperatures and times.

    With ``power``, the temperatures are those of the air. A mission's phase takes the same keys under ``cycle``.
    """

    standard: Annotated[str, AfterValidator(_standard_name)] | None = None
    """A standard cycle: "TC1" to "TC5" of IPC-9701, or "JESD22-A104 A", B, C, G, H or K. It sets ``low_c`` and
    ``high_c``, and gives defaults for the times."""
    low_c: Celsius | None = None
    """The temperature of the cold dwell, in °C. Required without a ``standard``."""
    high_c: Celsius | None = None
    """The temperature of the hot dwell, in °C. Required without a ``standard``. With ``power`` it may equal
    ``low_c``."""
    ramp_min: Annotated[Number, Field(ge=0.01, le=1e6)] | None = None
    """The duration of each ramp, in minutes. With a ``standard`` the default is a rate of 10 K/min; without one it is
    required."""
    dwell_min: Dwell | None = None
    """The duration of each dwell, in minutes. With a ``standard`` the default is 10; without one it is required."""
    cold_dwell_min: Dwell | None = None
    """The duration of the cold dwell, in minutes, if the dwells differ. The default is ``dwell_min``."""
    stress_free_c: Celsius | None = None
    """The temperature at which the part starts free of stress, in °C. By default it is the temperature at which the
    creep when hot balances that when cold, so that the cycle is stable from the start."""
    power: Power | None = None
    """The dies' power, which is on at the hot end. Without it the temperature is uniform."""

    @model_validator(mode="after")
    def _has_a_valid_profile(self) -> Self:
        self.profile()
        return self

    @classmethod
    def of(cls, profile: Profile) -> "Cycle":
        """The keys that give this profile."""
        times = {
            "ramp_min": profile.ramp_min,
            "dwell_min": profile.hot_dwell_min,
            "cold_dwell_min": profile.cold_dwell_min,
        }
        start = {} if profile.stress_free_c == profile.high_c else {"stress_free_c": profile.stress_free_c}
        return cls.model_validate({"low_c": profile.low_c, "high_c": profile.high_c} | times | start)

    def acts_like(self, other: "Cycle") -> bool:
        """Whether both give the same temperatures and power, however their keys are written."""
        return (self.profile(), self.power) == (other.profile(), other.power)

    def in_words(self, times: bool = True) -> str:
        """A description of the cycle for a report, with or without its ramp and dwell times."""
        profile = self.profile()
        power = f" air, with {sum(self.power.watts):g} W when hot" if self.power else ""
        text = f"{profile.low_c:.4g} to {profile.high_c:.4g} °C{power}"
        if times:
            text += (
                f", with ramps of {profile.ramp_min:g} min, {profile.cold_dwell_min:g} min cold "
                f"and {profile.hot_dwell_min:g} min hot"
            )
        return text

    def profile(self, rise_k: float = 0.0) -> Profile:
        """The cycle at the joints, with its defaults filled in. ``rise_k`` is how much the power warms them."""
        low_c, high_c, ramp_min, dwell_min = self.low_c, self.high_c, self.ramp_min, self.dwell_min
        if self.standard is not None:
            if low_c is not None or high_c is not None:
                raise ValueError("a standard sets the temperatures: give standard, or low_c and high_c")
            low_c, high_c = map(float, STANDARD_RANGES_C[self.standard])
            ramp_min = (high_c - low_c) / STANDARD_RAMP_K_PER_MIN if ramp_min is None else ramp_min
            dwell_min = STANDARD_DWELL_MIN if dwell_min is None else dwell_min
        if low_c is None or high_c is None or ramp_min is None or dwell_min is None:
            lacking = [key for key in ("low_c", "high_c", "ramp_min", "dwell_min") if getattr(self, key) is None]
            raise ValueError(f'give {", ".join(lacking)}, or name a standard such as "TC3"')
        if self.power and sum(self.power.watts):
            if high_c < low_c:
                raise ValueError(f"high_c ({high_c:g}) must not lie below low_c ({low_c:g})")
        elif high_c - low_c < 1 - 1e-9:
            raise ValueError(f"high_c ({high_c:g}) must be at least 1 K above low_c ({low_c:g})")
        high_c += rise_k
        return Profile(
            low_c,
            high_c,
            ramp_min,
            cold_dwell_min=dwell_min if self.cold_dwell_min is None else self.cold_dwell_min,
            hot_dwell_min=dwell_min,
            stress_free_c=high_c if self.stress_free_c is None else self.stress_free_c,
        )
