"""Dimensions that are likely to be in the wrong unit."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..errors import CaseError
from ..materials.unit_slips import constant_slips
from ..plausibility import UsualRange

_LENGTHS = {"inches": 25.4, "mils": 0.0254, "µm": 1e-3, "m": 1e3}
_COPPER = _LENGTHS | {"ounces": 0.035}
# The least, the typical and the largest of each dimension in real parts, in mm.
_DIMENSIONS_MM = {
    "board.thickness_mm": (0.26, 1.6, 7),
    "board.size_mm": (2, 50, 600),
    "board.copper.thickness_mm": (0.005, 0.035, 0.42),
    "board.layers.thickness_mm": (0.005, 0.1, 4),
    "board.frame.thickness_mm": (0.3, 2, 15),
    "board.frame.glue_mm": (0.02, 0.1, 1),
    "package.size_mm": (0.5, 12, 120),
    "package.substrate.thickness_mm": (0.025, 0.4, 6),
    "package.mold.thickness_mm": (0.1, 0.7, 5),
    "package.mold.size_mm": (0.5, 12, 120),
    "package.dies.size_mm": (0.4, 6, 60),
    "package.dies.thickness_mm": (0.035, 0.3, 1.5),
    "package.dies.attach_mm": (0.005, 0.03, 0.25),
    "package.lid.thickness_mm": (0.1, 1, 5),
    "package.lid.size_mm": (2, 25, 120),
    "package.lid.foot_mm": (0.2, 2, 15),
    "package.lid.adhesive_mm": (0.015, 0.1, 0.6),
    "package.lid.interface_mm": (0.01, 0.05, 0.6),
    "package.dielectric.thickness_mm": (0.002, 0.015, 0.1),
    "underfill.width_mm": (0.15, 1, 20),
    "underfill.length_mm": (0.3, 3, 40),
    "coating.thickness_mm": (0.005, 0.05, 0.8),
    "balls.pitch_mm": (0.1, 0.8, 5.1),
    "balls.diameter_mm": (0.06, 0.45, 1.5),
    "balls.standoff_mm": (0.04, 0.35, 2.5),
    "balls.pad.diameter_mm": (0.05, 0.4, 1.5),
    "balls.pad.thickness_mm": (0.005, 0.025, 0.11),
    "balls.pad.mask_mm": (0.005, 0.025, 0.08),
    "voids.diameter_mm": (0.01, 0.1, 1.5),
    "voids.semi_axes_mm": (0.005, 0.05, 0.8),
}


def dimension_slips(keys: Mapping[str, Any]) -> list[str]:
    """Return a sentence for each dimension outside the range of real parts. The keys need not be valid."""
    slips: dict[str, str] = {}
    for key, value in _lengths({name: section for name, section in keys.items() if name != "materials"}, ""):
        path = re.sub(r"\[\d+\]|(package|board)_(?=pad)", "", key)
        if value > 0 and path in _DIMENSIONS_MM:
            low, typical, high = _DIMENSIONS_MM[path]
            units = _COPPER if re.search(r"(copper|pad)\.thickness", path) else _LENGTHS
            # Of many layers or voids, only the first is reported.
            if slip := UsualRange(low, high, "mm", units).slip(key, value, typical):
                slips.setdefault(re.sub(r"\[\d+\]", "", key), slip)
    return list(slips.values())


@contextmanager
def naming_unit_slips(keys: Callable[[], Mapping[str, Any]]) -> Iterator[None]:
    """Add the likely units to an error, since a wrong unit often shows only as parts that do not fit together."""
    try:
        yield
    except CaseError as error:
        given = keys()
        slips, materials = dimension_slips(given), given.get("materials")
        for name, constants in materials.items() if isinstance(materials, Mapping) else ():
            if isinstance(constants, Mapping):
                slips += [f"materials.{name}.{slip}" for slip in constant_slips(constants)]
        if named := [slip for slip in slips if "If that is" in slip and slip not in str(error)]:
            error.args = (" ".join([f"{str(error).rstrip('.')}.", *named[:3]]).rstrip("."),)
        raise


def _lengths(given: Any, key: str, depth: int = 0) -> Iterator[tuple[str, float]]:
    """Yield each length with its key as the user wrote it. Of an ellipsoid, only the longest axis counts."""
    if key.endswith("_mm"):
        listed = given if isinstance(given, list | tuple) else [given]
        numbers = [float(value) for value in listed if type(value) in (int, float) and abs(value) < 1e300]
        yield from ((key, value) for value in (sorted(numbers)[-1:] if key.endswith("axes_mm") else numbers))
    elif isinstance(given, Mapping) and depth < 5:
        for name, value in given.items():
            yield from _lengths(value, f"{key}.{name}".lstrip("."), depth + 1)
    elif isinstance(given, list | tuple) and depth < 5:
        for number, value in enumerate(given, start=1):
            yield from _lengths(value, f"{key}[{number}]", depth + 1)
