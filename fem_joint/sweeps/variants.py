"""Builds the case at one point of a study."""

import re
from copy import deepcopy
from typing import Any

import numpy as np

from ..case.cycle import Cycle
from ..case.errors import errors_under_key
from ..case.paths import paths_relative_to
from ..case.xray import SOURCES
from ..errors import CaseError
from ..geometry import Assembly, Case, Layout
from ..geometry.case import unresolved_case
from .designs import SAMPLE, TABLE_SUFFIXES, XRAY, Point, is_path
from .study import Population, Study

SIZES = ("volume_fraction", "area_fraction", "diameter_mm", "semi_axes_mm", "stl")
_DEPTHS = ("package", "board", "middle")
# Setting one key of a group removes the others.
_EXCLUSIVE_KEYS = (SIZES, ("at", "center_mm"), SOURCES, ("cv", "joint_cv", "processes"), ("copper", "layers"))


class BadFactor(CaseError):
    """A factor's path is not a key of the case. No value can make it valid, so the whole study is refused."""


def case_at(study: Study, point: Point) -> Case:
    """The study's case with this point's factors, X-ray and random voids. Raises CaseError if it is invalid."""
    keys = study.case.model_dump(mode="json", exclude_none=True)
    keys["population"] = study.population.model_dump() if study.population else {}
    for path, value in point.items():
        if value is not None and (path in study.factors or is_path(path)):
            try:
                _set(keys, steps_of(path), value)
            except ValueError as error:
                raise BadFactor(f"factors: {path}: {error}") from None
    population = keys.pop("population")
    if population and not study.population:
        raise BadFactor("factors: a population's keys need a [population] section")
    if isinstance(keys["voids"], list):
        keys["voids"] = [void for void in keys["voids"] if not _has_size_zero(void)]
    if XRAY in point:
        assert study.xrays
        path = study.xrays / point[XRAY]
        if study.case.xray:
            source = study.case.xray.source
        else:
            source = "table" if path.suffix.lower() in TABLE_SUFFIXES else "radiograph"
        _set(keys, ["xray", source], str(path))
    try:
        with paths_relative_to(study._folder):
            if SAMPLE in point:
                with errors_under_key("population"):
                    voids = Population(**population)
                keys["voids"] += _random_voids(voids, keys, [study.seed, point[SAMPLE]])
            return Case(**keys)
    except CaseError as error:
        if "unknown key" in str(error) and any(repr(step) in str(error) for path in point for step in steps_of(path)):
            raise BadFactor(f"factors: {error}") from None
        raise


def steps_of(path: str) -> list[str]:
    """Split a path at its dots and indices: "voids[1].at" gives ["voids", "1", "at"]."""
    return re.sub(r"\[(\d+)\]", r".\1", path.strip()).split(".")


def void_named(voids: list[dict[str, Any]], name: str) -> dict[str, Any] | None:
    """The void with this number in the case, counted from 1, or the one in this ball. None if there is none."""
    if name.isdecimal():
        return voids[int(name) - 1] if 1 <= int(name) <= len(voids) else None
    in_ball = [void for void in voids if void["ball"] == name.upper()]
    if len(in_ball) > 1:
        raise ValueError(f"{name} has {len(in_ball)} voids; name one by its number in the case, as in voids[1].at")
    return in_ball[0] if in_ball else None


def default_void(name: str) -> dict[str, Any]:
    """The void that a factor adds if the case lacks it: at the package pad of the named ball, or of A1 for a number."""
    return {"ball": "A1" if name.isdecimal() else name.upper(), "at": "package"}


def _has_size_zero(void: Any) -> bool:
    return isinstance(void, dict) and 0 in map(void.get, SIZES)


def _set(keys: dict[str, Any], steps: list[str], value: Any) -> None:
    """Set the value at a path's steps in a case's keys, and remove the keys that conflict with it."""
    if steps[0] == "voids" and len(steps) > 2:
        if (void := void_named(keys["voids"], steps[1])) is None:
            if steps[1].isdecimal() and int(steps[1]) != len(keys["voids"]) + 1:
                raise ValueError(f"the case has {len(keys['voids'])} voids, and a new one takes the next number")
            keys["voids"].append(void := default_void(steps[1]))
        return _set(void, steps[2:], value)
    section: Any = keys
    for step in steps[:-1]:
        section = section[_index(section, step)] if isinstance(section, list) else section.setdefault(step, {})
        if not isinstance(section, dict | list):
            raise ValueError(f"{step} is a single value, with no keys of its own")
    if isinstance(section, list):
        section[_index(section, steps[-1])] = value
        return None
    if steps[-1] in ("low_c", "high_c", "standard") and ("standard" in section or "low_c" in section):
        _resolve_cycle_conflict(section, steps[-1])
    for group in _EXCLUSIVE_KEYS:
        if steps[-1] in group and steps[0] != "mission":
            for key in group:
                section.pop(key, None)
    # A copy, since a later factor may change what lies within it.
    section[steps[-1]] = deepcopy(value)
    return None


def _index(items: list[Any], step: str) -> int:
    """The list index that a step names: a number from 1, or x, y or z."""
    number = int(step) if step.isdecimal() else {"x": 1, "y": 2, "z": 3}.get(step, 0)
    if not 1 <= number <= len(items):
        raise ValueError(f"{step!r} is no place in a list of {len(items)}, which counts from 1")
    return number - 1


def _resolve_cycle_conflict(cycle: dict[str, Any], key: str) -> None:
    """Prepare a cycle for setting this key: drop its temperatures, or replace its standard by explicit values."""
    if key == "standard":
        cycle.pop("low_c", None)
        cycle.pop("high_c", None)
    elif "standard" in cycle:
        profile = Cycle(standard=cycle.pop("standard")).profile()
        given = {
            "low_c": profile.low_c,
            "high_c": profile.high_c,
            "ramp_min": profile.ramp_min,
            "dwell_min": profile.hot_dwell_min,
        }
        cycle.update(given | cycle)


def _random_voids(population: Population, keys: dict[str, Any], seed: list[int]) -> list[dict[str, Any]]:
    """Draw one sample of a population, as the keys of its voids.

    Each ball has a separate random stream, so that a sample keeps its voids when the other factors change.
    """
    on_axis: list[dict[str, Any]] = []
    spots = []
    layout = Layout.of(unresolved_case(**keys).balls)
    for ball in layout.sites:
        stream = layout.grid.row_and_column(ball) if layout.grid else ball.name.encode()
        random = np.random.default_rng([*seed, *stream])
        if random.random() >= population.voided_share:
            continue
        count = 1 + random.poisson(population.voids_per_ball - 1)
        areas = population.median_area_fraction * np.exp(population.sigma * random.standard_normal(count))
        areas *= min(1, population.most_area_fraction / areas.sum())
        for number, (area, (depth_draw, radius_draw, turn)) in enumerate(
            zip(areas, random.random((count, 3)), strict=True)
        ):
            at = _DEPTHS[np.searchsorted(np.cumsum([population.at_package, population.at_board]), depth_draw)]
            on_axis.append({"ball": ball.name, "area_fraction": max(round(float(area), 5), 1e-5), "at": at})
            spots.append(
                (number, np.sqrt(radius_draw) * np.array([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)]))
            )
    # A void's radius and height depend on how much the voids swell the joint, so each is first placed on the axis.
    joints, voids = Assembly.of(unresolved_case(**keys | {"voids": on_axis})).voided_joints, []
    for given, (number, spot) in zip(on_axis, spots, strict=True):
        joint = joints[given["ball"]]
        void = joint.voids[number]
        max_offset_mm = max(0.9 * min(land.wetted_mm for land in joint.lands) - void.box_mm[1, 0], 0)
        center_mm = np.round([*max_offset_mm * spot, void.center_mm[2]], 5).tolist()
        voids.append({"ball": given["ball"], "area_fraction": given["area_fraction"], "center_mm": center_mm})
    return voids
