"""A study's main effects and interactions, as means of ln(life) over the other factors."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy.stats import qmc

from .surface import Axis, Surface

_PLACES, _LINES, _SAMPLES = 7, 3, 256


@dataclass(frozen=True)
class Effect:
    axis: Axis
    places: list[Any]
    means: np.ndarray


@dataclass(frozen=True)
class Interaction:
    """``means`` are (second's places, first's places). ``size`` is the most by which they stray from two effects
    that simply add, as a share of life.
    """

    first: Effect
    second: Effect
    means: np.ndarray
    size: float


class Effects:
    """From the points themselves if the design is balanced. If not, one factor's effect would leak into another's
    means, so they come from the surface, and without one there are none.
    """

    def __init__(self, axes: list[Axis], ln_lives: np.ndarray, surface: Surface | None) -> None:
        self._axes, self._ln_lives = axes, ln_lives
        self.is_balanced = all(_meet_evenly(*pair) for pair in combinations(axes, 2))
        self._surface = None if self.is_balanced else surface
        self._sample = qmc.Sobol(len(axes), rng=1).random(_SAMPLES) if self._surface else np.empty(0)
        self.main = [self._effect(axis, _PLACES) for axis in axes] if self.is_balanced or surface else []
        # A surface with no products could only show that it has none.
        shows_pairs = self.is_balanced or (surface is not None and surface.has_products)
        pairs = [self._interaction(*pair) for pair in combinations(axes, 2)] if shows_pairs else []
        self.interactions = sorted(pairs, key=lambda own: -own.size)

    def _effect(self, axis: Axis, most: int) -> Effect:
        places = axis.levels
        if self._surface and axis.is_numeric and len(places) > most:
            places = [float(f"{own:.6g}") for own in np.linspace(places[0], places[-1], most)]
        return Effect(axis, places, np.array([self._mean((axis, place)) for place in places]))

    def _interaction(self, *pair: Axis) -> Interaction:
        lined, along = sorted(pair, key=lambda axis: len(axis.levels))
        first, second = self._effect(along, _PLACES), self._effect(lined, _LINES)
        means = np.array([[self._mean((along, x), (lined, line)) for x in first.places] for line in second.places])
        stray = means - means.mean(axis=0) - means.mean(axis=1, keepdims=True) + means.mean()
        return Interaction(first, second, means, float(np.expm1(abs(stray).max())))

    def _mean(self, *fixed: tuple[Axis, Any]) -> float:
        if self._surface is None:
            chosen = np.all([axis.index == axis.levels.index(place) for axis, place in fixed], axis=0)
            return float(self._ln_lives[chosen].mean())
        shares, names = self._sample.copy(), [axis.name for axis in self._axes]
        for axis, place in fixed:
            shares[:, names.index(axis.name)] = axis.share(place)
        return float(self._surface.ln_life(shares).mean())


def _meet_evenly(first: Axis, second: Axis) -> bool:
    """Whether each level of one sees the same mix of the other's."""
    if len(first.levels) * len(second.levels) > len(first.index):
        return False
    counts = np.zeros((len(first.levels), len(second.levels)), dtype=int)
    np.add.at(counts, (first.index, second.index), 1)
    return np.array_equal(counts * counts.sum(), np.outer(counts.sum(axis=1), counts.sum(axis=0)))
