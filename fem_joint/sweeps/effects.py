"""What a study's points show without a model: main effects, interactions, and the voids that can be allowed."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from .designs import XRAY, Point, is_number
from .study import Study
from .surface import Axis, label
from .variants import SIZES, steps_of, void_named

_MOST_LEVELS = 6


@dataclass(frozen=True)
class Groups:
    """A factor's points in a few groups. ``places`` are its levels, or the middles of stretches of its range."""

    name: str
    places: list[Any]
    index: np.ndarray

    @classmethod
    def of(cls, axis: Axis, most: int = _MOST_LEVELS) -> "Groups":
        if not axis.is_numeric or len(axis.levels) <= max(most, min(len(axis.index) // 3, 2 * _MOST_LEVELS)):
            return cls(axis.name, axis.levels, axis.index)
        count = min(most, max(len(axis.index) // 6, 2))
        index, values = axis.index * count // len(axis.levels), np.array(axis.levels)[axis.index]
        return cls(axis.name, [float(f"{values[index == at].mean():.3g}") for at in range(count)], index)

    def means(self, ln_lives: np.ndarray, among: np.ndarray | bool = True) -> np.ndarray:
        """NaN where a group has no point."""
        own = [ln_lives[(self.index == at) & among] for at in range(len(self.places))]
        return np.array([values.mean() if len(values) else np.nan for values in own])


@dataclass(frozen=True)
class Interaction:
    """``means`` (second's groups, first's groups) are of ln(life). ``size`` is the most by which they stray from two
    effects that simply add, as a share of life.
    """

    first: Groups
    second: Groups
    means: np.ndarray
    size: float


def interactions(axes: list[Axis], ln_lives: np.ndarray) -> list[Interaction]:
    """The strongest first. Pairs whose groups do not all meet are left out."""
    found = []
    for pair in combinations(axes, 2):
        second, first = sorted((Groups.of(axis, 3) for axis in pair), key=lambda groups: len(groups.places))
        means = np.array([first.means(ln_lives, second.index == at) for at in range(len(second.places))])
        if not np.isnan(means).any():
            stray = means - means.mean(axis=0) - means.mean(axis=1, keepdims=True) + means.mean()
            found.append(Interaction(first, second, means, float(np.expm1(abs(stray).max()))))
    return sorted(found, key=lambda own: -own.size)


@dataclass(frozen=True)
class AllowedVoid:
    """``largest`` is None if the smallest that was tried falls short. ``is_bound`` tells that none did."""

    ball: str
    depth: str
    size_key: str
    others: str
    largest: float | None
    is_bound: bool


def allowed_voids(study: Study, points: list[Point], lives: list[float], required: float) -> list[AllowedVoid]:
    """Up to the first size that falls short, since life need not fall steadily with size. A failed point falls short.

    On a grid the limit is interpolated for each setting of the other factors. Scattered points are pooled instead.
    """
    found = []
    for path in points[0]:
        steps = steps_of(path)
        if len(steps) != 3 or steps[0] != "voids" or steps[2] not in SIZES[:3] or XRAY in points[0]:
            continue
        own = {steps_of(key)[2]: key for key in points[0] if steps_of(key)[:2] == steps[:2]}
        base = void_named([void.model_dump() for void in study.case.voids], steps[1])
        base = base or {"ball": "A1" if steps[1].isdecimal() else steps[1], "at": "package"}
        series: dict[tuple[str, ...], list[tuple[float, float]]] = defaultdict(list)
        for point, life in zip(points, lives, strict=True):
            void = base | {key: point[name] for key, name in own.items() if point[name] is not None}
            depth = label(list(void["center_mm"])) if "center_mm" in own or not void["at"] else void["at"]
            others = [key for key in point if key not in (path, own.get("ball"), own.get("at"), own.get("center_mm"))]
            setting = ", ".join(
                f"{key} = {label(point[key])}"
                for key in others
                if "." in key or key in study.factors or key == "sample"
            )
            if is_number(point[path]):
                series[str(void["ball"]).upper(), depth, setting].append((point[path], life))
        is_grid = all(len({size for size, _ in tried}) > 1 for tried in series.values())
        pooled: dict[tuple[str, ...], list[tuple[float, float]]] = defaultdict(list)
        for (ball, depth, setting), tried in series.items():
            pooled[ball, depth, setting if is_grid else "any that was tried"] += tried
        for (ball, depth, setting), tried in pooled.items():
            found.append(AllowedVoid(ball, depth, steps[2], setting, *_limit(tried, required, is_grid)))
    return found


def _limit(tried: list[tuple[float, float]], required: float, interpolate: bool) -> tuple[float | None, bool]:
    short = [(size, life) for size, life in tried if not life >= required]
    if not short:
        return max(size for size, _ in tried), True
    size, life = min(short, key=lambda own: own[0])
    if not (below := [own for own in tried if own[0] < size]):
        return None, False
    last_size, last_life = max(below)
    share = np.log(last_life / required) / np.log(last_life / life) if interpolate and life > 0 else 0
    return float(last_size + share * (size - last_size)), False
