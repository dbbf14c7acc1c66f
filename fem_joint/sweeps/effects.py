"""A study's main effects and interactions, as means of ln(life) over the other factors."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy.stats import qmc

from .surface import Axis, Surface

# The most values of a numeric factor at which the response surface is evaluated.
_MAX_PLACES = 7
# The same limit for the second factor of an interaction plot, which has a line for each value.
_MAX_LINES = 3
# The number of Sobol points over which the other factors are averaged.
_SAMPLES = 256


@dataclass(frozen=True)
class Effect:
    """One factor's main effect: the ``means`` of ln(life) at its levels, or at ``places`` along its range."""

    axis: Axis
    places: list[Any]
    means: np.ndarray


@dataclass(frozen=True)
class Interaction:
    """The interaction of two factors.

    ``means`` of ln(life) have the shape (second's places, first's places). ``size`` is their largest departure from
    additive effects, as a fraction of life.
    """

    first: Effect
    second: Effect
    means: np.ndarray
    size: float


class Effects:
    """The ``main`` effects of a study's factors, and their ``interactions``, the largest first.

    A balanced design gives them from its points. In any other design those means would confound the factors, so the
    effects come from the response surface. Without a surface there are none.
    """

    def __init__(self, axes: list[Axis], ln_lives: np.ndarray, surface: Surface | None) -> None:
        self._axes, self._ln_lives = axes, ln_lives
        self.is_balanced = all(_are_balanced(*pair) for pair in combinations(axes, 2))
        self._surface = None if self.is_balanced else surface
        self._sample = qmc.Sobol(len(axes), rng=1).random(_SAMPLES) if self._surface else np.empty(0)
        self.main = [self._effect(axis, _MAX_PLACES) for axis in axes] if self.is_balanced or surface else []
        # A surface without interaction terms says nothing about interactions.
        shows_pairs = self.is_balanced or (surface is not None and surface.has_products)
        pairs = [self._interaction(*pair) for pair in combinations(axes, 2)] if shows_pairs else []
        self.interactions = sorted(pairs, key=lambda pair: -pair.size)

    def _effect(self, axis: Axis, max_places: int) -> Effect:
        places = axis.levels
        if self._surface and axis.is_numeric and len(places) > max_places:
            places = [float(f"{place:.6g}") for place in np.linspace(places[0], places[-1], max_places)]
        return Effect(axis, places, np.array([self._mean((axis, place)) for place in places]))

    def _interaction(self, *pair: Axis) -> Interaction:
        line_axis, x_axis = sorted(pair, key=lambda axis: len(axis.levels))
        first, second = self._effect(x_axis, _MAX_PLACES), self._effect(line_axis, _MAX_LINES)
        means = np.array([[self._mean((x_axis, x), (line_axis, line)) for x in first.places] for line in second.places])
        departure = means - means.mean(axis=0) - means.mean(axis=1, keepdims=True) + means.mean()
        return Interaction(first, second, means, float(np.expm1(abs(departure).max())))

    def _mean(self, *fixed: tuple[Axis, Any]) -> float:
        """The mean ln(life) over the other factors, with these factors fixed at these places."""
        if self._surface is None:
            chosen = np.all([axis.index == axis.levels.index(place) for axis, place in fixed], axis=0)
            return float(self._ln_lives[chosen].mean())
        fractions, names = self._sample.copy(), [axis.name for axis in self._axes]
        for axis, place in fixed:
            fractions[:, names.index(axis.name)] = axis.fraction(place)
        return float(self._surface.ln_life(fractions).mean())


def _are_balanced(first: Axis, second: Axis) -> bool:
    """Whether each level of one factor occurs with the same mix of the other's levels."""
    if len(first.levels) * len(second.levels) > len(first.index):
        return False
    counts = np.zeros((len(first.levels), len(second.levels)), dtype=int)
    np.add.at(counts, (first.index, second.index), 1)
    return np.array_equal(counts * counts.sum(), np.outer(counts.sum(axis=1), counts.sum(axis=0)))
