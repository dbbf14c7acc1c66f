"""Properties that may vary with temperature: a number, a straight line or a table."""

from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Tag, model_validator

from ..schema import Number, Section


class Line(Section):
    """value + per_k (t - at_c)."""

    value: Number
    at_c: Number
    per_k: Number


class Table(Section):
    """Straight between its points, and level beyond its ends."""

    t_c: list[Number]
    values: list[Number]

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.t_c) != len(self.values) or len(self.t_c) < 2:
            raise ValueError("t_c and values need the same number of entries, two at least")
        if any(a >= b for a, b in pairwise(self.t_c)):
            raise ValueError("t_c must rise from each entry to the next")
        return self


def _form(value: Any) -> str:
    if isinstance(value, dict):
        return "<table>" if {"t_c", "values"} & value.keys() else "<line>"
    return "<table>" if isinstance(value, Table) else "<line>" if isinstance(value, Line) else "<number>"


Property = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Line, Tag("<line>")] | Annotated[Table, Tag("<table>")],
    Discriminator(_form),
]


def value_at(prop: Property, t_c: float) -> float:
    if isinstance(prop, Line):
        return prop.value + prop.per_k * (t_c - prop.at_c)
    if isinstance(prop, Table):
        return float(np.interp(t_c, prop.t_c, prop.values))
    return prop


def knots(prop: Property, low_c: float, high_c: float) -> list[float]:
    """Temperatures from low to high between which the property is straight."""
    inner = [t for t in prop.t_c if low_c < t < high_c] if isinstance(prop, Table) else []
    return [low_c, *inner, high_c]


def integral(prop: Property, from_c: float, to_c: float) -> float:
    t_c = knots(prop, min(from_c, to_c), max(from_c, to_c))
    return float(np.sign(to_c - from_c) * np.trapezoid([value_at(prop, t) for t in t_c], t_c))
