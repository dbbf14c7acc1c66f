"""A response surface of ln(life) over a study's factors, and the sensitivities that it implies."""

import json
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ..runtime.host import warnings_ignored
from .designs import is_number

# The base sample size for the Sobol indices.
_SAMPLES = 1024


def label(level: Any) -> str:
    """A factor's level as text."""
    if level is None:
        return "not given"
    if isinstance(level, str):
        return level
    return f"{level:.6g}" if is_number(level) else json.dumps(level)


@dataclass(frozen=True)
class Axis:
    """One factor. ``levels`` are its distinct values, in order if it is a number, and ``index`` each point's level."""

    name: str
    levels: list[Any]
    index: np.ndarray

    @classmethod
    def of(cls, name: str, values: list[Any]) -> "Axis":
        is_numeric = all(map(is_number, values))
        point_levels = values if is_numeric else list(map(label, values))
        index_of = {
            level: at
            for at, level in enumerate(sorted(set(point_levels)) if is_numeric else dict.fromkeys(point_levels))
        }
        return cls(name, list(index_of), np.array([index_of[value] for value in point_levels]))

    @property
    def is_numeric(self) -> bool:
        return is_number(self.levels[0])

    @property
    def values(self) -> np.ndarray:
        """Each point's coded value: from -1 to 1 for a numeric factor, or else its level's index."""
        if not self.is_numeric:
            return self.index.astype(float)
        return 2 * (np.array(self.levels)[self.index] - self.levels[0]) / (self.levels[-1] - self.levels[0]) - 1

    def coded(self, fractions: np.ndarray) -> np.ndarray:
        """The coded values at these fractions, from 0 to 1, of the range or of the levels."""
        return (
            2 * fractions - 1
            if self.is_numeric
            else np.minimum(fractions * len(self.levels) // 1, len(self.levels) - 1)
        )

    def fraction(self, place: Any) -> float:
        """How far along the axis a number or a level lies, from 0 to 1."""
        if self.is_numeric:
            return (place - self.levels[0]) / (self.levels[-1] - self.levels[0])
        return (self.levels.index(place) + 0.5) / len(self.levels)

    def terms(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The regression's columns for these coded values: one for a number, or one for each level but the first."""
        if self.is_numeric:
            return {self.name: values}
        return {f"{self.name} = {level}": 1.0 * (values == at) for at, level in enumerate(self.levels) if at}


@dataclass(frozen=True)
class Surface:
    """A least-squares polynomial for ln(life) in the coded factors.

    ``left_out`` is each point's ln(life) by a fit without that point, or NaN if the fit needs the point. ``error`` and
    ``worst_error`` are the root mean square and the largest of those predictions' errors, as fractions of life.
    """

    axes: list[Axis]
    form: str
    coefficients: dict[str, float]
    left_out: np.ndarray
    error: float
    worst_error: float

    @classmethod
    def fitted(cls, axes: list[Axis], ln_lives: np.ndarray) -> "Surface | None":
        """Fit each form that the points support, and return the one with the least leave-one-out error."""
        candidates = []
        for form in _FORMS:
            terms = _terms(axes, np.array([axis.values for axis in axes]).T, form)
            matrix = np.column_stack(list(terms.values()))
            inverse = np.linalg.pinv(matrix)
            leverage = np.einsum("ij,ji->i", matrix, inverse)
            # One point may be indispensable: only Box-Behnken's centre separates the squares from the constant.
            can_leave_out = leverage < 1 - 1e-6
            if np.linalg.matrix_rank(matrix) == len(terms) and (~can_leave_out).sum() <= min(len(matrix) // 10, 1):
                fitted = inverse @ ln_lives
                residuals = (ln_lives - matrix @ fitted) / np.where(can_leave_out, 1 - leverage, np.nan)
                errors = np.expm1([np.sqrt(np.nanmean(residuals**2)), np.nanmax(abs(residuals))]).tolist()
                coefficients = dict(zip(terms, fitted.tolist(), strict=True))
                candidates.append(cls(axes, form, coefficients, ln_lives - residuals, *errors))
        return min(candidates, key=lambda surface: round(surface.error, 9), default=None)

    @property
    def has_products(self) -> bool:
        return _FORMS[self.form][1]

    def ln_life(self, fractions: np.ndarray) -> np.ndarray:
        """The surface's ln(life) at (points, factors) fractions, each from 0 to 1 along its axis."""
        values = np.array([axis.coded(column) for axis, column in zip(self.axes, fractions.T, strict=True)]).T
        return sum(self.coefficients[name] * term for name, term in _terms(self.axes, values, self.form).items())  # type: ignore[return-value]

    def sobol_indices(self) -> dict[str, tuple[float, float]]:
        """Each factor's first-order and total Sobol index, for the variance of ln(life)."""
        from SALib.analyze import sobol
        from SALib.sample.sobol import sample

        names = [axis.name for axis in self.axes]
        problem = {"num_vars": len(names), "names": names, "bounds": [[0, 1]] * len(names)}
        with warnings_ignored():
            ln_lives = self.ln_life(sample(problem, _SAMPLES, calc_second_order=False, seed=1))
            if len(names) == 1 or np.ptp(ln_lives) < 1e-9:
                return {}
            found = sobol.analyze(problem, ln_lives, calc_second_order=False, num_resamples=2, seed=1)
        indices = np.clip([found["S1"], found["ST"]], 0, 1).T.tolist()
        return {name: (alone, total) for name, (alone, total) in zip(names, indices, strict=True)}


# For each form of polynomial: whether it has squared terms, and whether it has interaction terms.
_FORMS = {
    "linear": (False, False),
    "linear with squares": (True, False),
    "linear with interactions": (False, True),
    "quadratic": (True, True),
}


def _terms(axes: list[Axis], values: np.ndarray, form: str) -> dict[str, np.ndarray]:
    """The columns of this form's regression by name, from (points, factors) coded values."""
    has_squares, has_products = _FORMS[form]
    terms_by_axis = [axis.terms(column) for axis, column in zip(axes, values.T, strict=True)]
    terms = {"constant": np.ones(len(values))} | {
        name: term for axis_terms in terms_by_axis for name, term in axis_terms.items()
    }
    for axis in axes if has_squares else ():
        if axis.is_numeric and len(axis.levels) > 2:
            terms[f"{axis.name}²"] = terms[axis.name] ** 2
    for first, second in combinations(terms_by_axis, 2) if has_products else ():
        terms |= {f"{one} × {other}": first[one] * second[other] for one in first for other in second}
    return terms
