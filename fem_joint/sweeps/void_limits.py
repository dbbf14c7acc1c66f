"""The largest void at each ball and depth with which a study's points still meet a required life."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from .designs import SAMPLE, XRAY, Point, is_number, is_path
from .study import Study
from .surface import label
from .variants import SIZES, default_void, steps_of, void_named


@dataclass(frozen=True)
class AllowedVoid:
    """The largest void that gives the required life, for one ball, depth and setting of the other factors.

    ``largest`` is None if even the smallest size fell short. ``is_bound`` means that it is only a lower bound,
    since no larger size was tried or the next one failed to solve. ``others`` is the other factors' setting, as text.
    """

    ball: str
    depth: str
    size_key: str
    others: str
    largest: float | None
    is_bound: bool


def size_factors(point: Point) -> list[str]:
    """The paths among a point's factors that give a void's size as one number."""
    steps_by_path = {path: steps_of(path) for path in point}
    return [
        path
        for path, steps in steps_by_path.items()
        if len(steps) == 3 and steps[0] == "voids" and steps[2] in SIZES[:3]
    ]


def allowed_voids(study: Study, points: list[Point], lives: list[float], required: float) -> list[AllowedVoid]:
    """The limit on a void's size at each setting of the other factors at which several sizes were tried."""
    found = []
    for path in size_factors(points[0]):
        steps = steps_of(path)
        void_factors = {steps_of(key)[2]: key for key in points[0] if steps_of(key)[:2] == steps[:2]}
        base = void_named([void.model_dump() for void in study.case.voids], steps[1])
        base = base or default_void(steps[1])
        others = [
            key
            for key in points[0]
            if (is_path(key) or key in (*study.factors, SAMPLE, XRAY))
            and key not in (path, void_factors.get("ball"), void_factors.get("at"), void_factors.get("center_mm"))
        ]
        series: dict[tuple[str, str, str], list[tuple[float, float]]] = defaultdict(list)
        for point, life in zip(points, lives, strict=True):
            void = base | {key: point[name] for key, name in void_factors.items() if point[name] is not None}
            has_center = void.get("center_mm") and ("center_mm" in void_factors or "at" not in void_factors)
            depth = label(void["center_mm"] if has_center else void["at"])
            setting = ", ".join(f"{key} = {label(point[key])}" for key in others)
            if is_number(point[path]):
                series[str(void["ball"]).upper(), depth, setting].append((point[path], life))
        found += [
            AllowedVoid(ball, depth, steps[2], setting, *_limit(tried, required))
            for (ball, depth, setting), tried in series.items()
            if len(dict(tried)) > 1
        ]
    return found


def _limit(tried: list[tuple[float, float]], required: float) -> tuple[float | None, bool]:
    """The ``largest`` and ``is_bound`` of an `AllowedVoid`, from pairs of (size, life).

    It stops at the first size that falls short, since life need not be monotonic in size. Between that size and the
    one before, ln(life) is taken as linear in size.
    """
    falling_short = [(size, life) for size, life in tried if not life >= required]
    if not falling_short:
        return max(size for size, _ in tried), True
    size, life = min(falling_short, key=lambda trial: trial[0])
    last_size, last_life = max((trial for trial in tried if trial[0] < size), default=(None, 0.0))
    if last_size is None or np.isnan(life):
        return last_size, bool(np.isnan(life))
    return float(last_size + np.log(last_life / required) / np.log(last_life / life) * (size - last_size)), False
