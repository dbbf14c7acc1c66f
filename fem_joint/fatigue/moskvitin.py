"""Moskvitin's damage function, which is 0 when new and 1 at failure."""

from collections.abc import Sequence
from typing import Literal

import numpy as np


def damage(phases: Sequence[tuple[float, float]], m: float, form: Literal["reduced", "literal"] = "reduced") -> float:
    """Damage after phases of (cycles, life under that load), with p = 1/m from the Coffin-Manson exponent.

    ::

        reduced   ω = (Σ n/N)^p
        literal   ω(t) = ∫ p (t - τ)^(p-1) / N(τ)^p dτ

    They agree under a constant load. The literal form keeps growing after the load has gone.
    """
    cycles, lives = np.array(phases, dtype=float).T
    if form == "reduced":
        return float((cycles / lives).sum() ** (1 / m))
    since_start = np.cumsum(cycles[::-1])[::-1]
    since_end = np.append(since_start[1:], 0)
    return float(((since_start / lives) ** (1 / m) - (since_end / lives) ** (1 / m)).sum())
