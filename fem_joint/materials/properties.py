"""Properties that may vary with temperature: a number, a straight line or a table."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Tag, model_validator

from ..schema import Number, Section


class Line(Section):
    """A property that is linear in the temperature t: value + per_k (t - at_c)."""

    value: Number
    """The property at ``at_c``, in the property's unit."""
    at_c: Number
    """The reference temperature, in °C."""
    per_k: Number
    """The slope, in the property's unit per kelvin."""


class Table(Section):
    """A property that is interpolated linearly between temperatures, and is constant beyond the first and the last."""

    t_c: list[Number]
    """The temperatures in °C: at least two, in rising order."""
    values: list[Number]
    """The property at each temperature, in the property's unit."""

    @model_validator(mode="after")
    def _check_points(self) -> Self:
        if len(self.t_c) != len(self.values) or len(self.t_c) < 2:
            raise ValueError("t_c and values need the same number of entries, two at least")
        if any(a >= b for a, b in pairwise(self.t_c)):
            raise ValueError("t_c must rise from each entry to the next")
        return self


def _property_tag(value: Any) -> str:
    """Tell pydantic whether a property is a table, a line or a number."""
    if isinstance(value, dict):
        return "<table>" if {"t_c", "values"} & value.keys() else "<line>"
    if isinstance(value, Table):
        return "<table>"
    return "<line>" if isinstance(value, Line) else "<number>"


Property = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Line, Tag("<line>")] | Annotated[Table, Tag("<table>")],
    Discriminator(_property_tag),
]


def value_at(prop: Property, t_c: float) -> float:
    if isinstance(prop, Line):
        return prop.value + prop.per_k * (t_c - prop.at_c)
    if isinstance(prop, Table):
        return float(np.interp(t_c, prop.t_c, prop.values))
    return prop


def knots(prop: Property, low_c: float, high_c: float) -> list[float]:
    """Return the breakpoints of the piecewise linear property from low to high, including both ends."""
    inner = [t for t in prop.t_c if low_c < t < high_c] if isinstance(prop, Table) else []
    return [low_c, *inner, high_c]


def integral(prop: Property, from_c: float, to_c: float) -> float:
    """Integrate the property over temperature. The result is exact, and changes sign with the direction."""
    t_c = knots(prop, min(from_c, to_c), max(from_c, to_c))
    return float(np.sign(to_c - from_c) * np.trapezoid([value_at(prop, t) for t in t_c], t_c))
